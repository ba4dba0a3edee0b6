"""Banded matrices, kept as dense blocks: smoothing with the noise couples only nearby nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from owc_core._support.batches import batches
from owc_core._support.gaussian import NOISE_REACH, normal_density
from owc_core._support.types import FloatArray

_ROWS_PER_BLOCK = 64

Block = tuple[slice, slice, FloatArray]


def window(nodes: FloatArray, centres: FloatArray, reaches: FloatArray) -> slice:
    """The nodes within reach of some centre."""
    start, stop = np.searchsorted(nodes, [(centres - reaches).min(), (centres + reaches).max()])
    return slice(start, stop + 1)


def banded(
    centres: FloatArray,
    reaches: FloatArray,
    nodes: FloatArray,
    entries: Callable[[slice, FloatArray], FloatArray],
) -> Iterator[Block]:
    """Dense blocks of the matrix `entries(rows, node - centre)`. Beyond its reach a row is 0."""
    for rows in batches(len(centres), _ROWS_PER_BLOCK):
        columns = window(nodes, centres[rows], reaches[rows])
        yield rows, columns, entries(rows, nodes[columns] - centres[rows, None])


def normal_kernels(centres: FloatArray, spreads: FloatArray, nodes: FloatArray) -> Iterator[Block]:
    """The output densities at `nodes` of normal inputs, or of points where the spread is 0."""
    widths = np.hypot(1, spreads)
    return banded(
        centres,
        NOISE_REACH * widths,
        nodes,
        lambda rows, gaps: normal_density(gaps, widths[rows, None]),
    )


def gather(blocks: Iterable[Block], values: FloatArray, count: int) -> FloatArray:
    """matrix @ values, with `count` rows."""
    result = np.empty((count, *values.shape[1:]))
    for rows, columns, block in blocks:
        np.matmul(block, values[columns], out=result[rows])
    return result


def scatter(blocks: Iterable[Block], values: FloatArray, count: int) -> FloatArray:
    """matrix' @ values, with `count` rows."""
    result = np.zeros((count, *values.shape[1:]))
    for rows, columns, block in blocks:
        result[columns] += block.T @ values[rows]
    return result
