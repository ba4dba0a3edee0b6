"""Duality bounds that hold between the grid's nodes and beyond its end (Lemmas A and B).

A certificate is an output density exp(-f) / Z. By duality, every input has

    I <= log Z - h(N) + sup_x {E f(x + N) - penalty(x)} + its mean penalty.

Here f is linear between nodes along each axis, at most `ceiling`, equal to it on the border, and
rising linearly outside. Then the supremum over all x can be bounded by finite sums.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter

from owc_core._support.gaussian import (
    DENSITY_AT_ZERO,
    NOISE_ENTROPY,
    NOISE_REACH,
    normal_density,
    normal_loss,
)
from owc_core._support.types import FloatArray, IndexArray
from owc_core.extras.capacity.grid.axis import integrate
from owc_core.extras.capacity.grid.banded import banded, gather

# For rounding, and for the kinks of f further away than NOISE_REACH.
_ALLOWANCE = 1e-9
_LEAST_SCALE = 0.5  # Raising a scale only weakens what is assumed of the penalty.

# Heights of the dual function between nodes, with the nodes nearest to them.
Maxima = tuple[tuple[IndexArray, ...], FloatArray]


def majorant(nodes: FloatArray, values: FloatArray, outer_slopes: FloatArray) -> FloatArray:
    """Node values whose linear interpolant lies above E f(x + N), along the first axis.

    f interpolates `values`, and goes on to the left and right with the two `outer_slopes`.
    """
    count, steps = len(nodes), np.diff(nodes)
    left, right = outer_slopes
    jumps = np.diff(np.diff(values.T) / steps, prepend=left, append=right).T
    cells = np.maximum(np.append(steps, 0), np.append(0, steps))

    def sag(rows: slice, offsets: FloatArray) -> FloatArray:
        """How far omega can hang below its chord, on the two cells at a node."""
        width = cells[rows, None]
        return np.asarray(
            np.minimum(width**2 / 8, 1) * normal_density(np.maximum(abs(offsets) - width, 0))
        )

    smoothing = banded(
        nodes, np.full(count, NOISE_REACH), nodes, lambda _, gaps: normal_loss(abs(gaps))
    )
    result = gather(smoothing, jumps, count)
    result += values
    result -= gather(
        banded(nodes, NOISE_REACH + cells, nodes, sag), np.minimum(jumps, 0, out=jumps), count
    )
    return result


@dataclass(frozen=True)
class Certificate:
    """An auxiliary density for inputs whose penalty is at least x / scale along each half-axis.

    Attributes:
        nodes: The grid along each axis.
        exponent: f at the nodes.
        ceiling: f on the border.
        scales: (axes, 2), for the negative and the positive side.
        confined: Whether a peak limit keeps every input on the grid.
    """

    nodes: Sequence[FloatArray]
    exponent: FloatArray
    ceiling: float
    scales: FloatArray
    confined: bool

    @classmethod
    def around(
        cls,
        nodes: Sequence[FloatArray],
        density: FloatArray,
        floor: float,
        scales: FloatArray,
        confined: bool = False,
    ) -> Certificate:
        """The certificate for an output `density`, raised by `floor`."""
        scales = scales.clip(min=_LEAST_SCALE)
        return cls(nodes, -np.log(density + floor), -math.log(floor), scales, confined)

    def __post_init__(self) -> None:
        np.minimum(self.exponent, self.ceiling, out=self.exponent)
        for axis in range(self.exponent.ndim):
            self.exponent.swapaxes(0, axis)[[0, -1]] = self.ceiling

    @property
    def rises(self) -> FloatArray:
        """The slopes of f outside the grid. Together they never outrun the penalty."""
        return 1 / (len(self.nodes) * self.scales)

    def offset(self) -> float:
        """log Z - h(N), from above: exp(-f) is convex, so trapezoids overstate its integral."""
        weights = []
        for nodes, (left, right) in zip(self.nodes, self.rises, strict=True):
            halves = np.diff(nodes) / 2
            weights.append(np.append(halves, 1 / right) + np.append(1 / left, halves))
        mass = integrate(np.exp(-self.exponent), weights)
        return math.log(mass) - len(self.nodes) * NOISE_ENTROPY + _ALLOWANCE

    def inside(self) -> FloatArray:
        """Node values whose multilinear interpolant lies above E f(x + N) on the grid."""
        values = self.exponent
        for nodes, rises in zip(self.nodes, self.rises, strict=True):
            values = np.moveaxis(majorant(nodes, values, rises * [-1, 1]), 0, -1)
        return values

    def outside(self) -> float:
        """A bound on E f(x + N) - penalty(x) for every input x off the grid."""
        if self.confined:
            return -math.inf
        borders = np.array([[-nodes[0], nodes[-1]] for nodes in self.nodes])
        return float(
            self.ceiling + DENSITY_AT_ZERO * self.rises.sum() - (borders / self.scales).min()
        )


def certify(
    certificate: Certificate,
    penalties: FloatArray,
    between_nodes: Callable[[FloatArray], Iterable[Maxima]],
    ideal: float,
    tolerance: float,
) -> tuple[float, Certificate]:
    """An intercept such that I <= intercept + mean penalty for any input, and its certificate.

    Args:
        certificate: The first to try. Where its bound is too high, a second try has more density.
        penalties: At the nodes; infinite outside the cone.
        between_nodes: From `inside()` to the most that its interpolant, less the penalty,
            reaches where the penalty bends or the cone ends between nodes.
        ideal: The intercept that would close the bracket.
        tolerance: How far above that is good enough.
    """
    tried = []
    while True:
        scores, offset = certificate.inside(), certificate.offset()
        maxima = list(between_nodes(scores))
        scores -= penalties
        for places, heights in maxima:
            np.maximum.at(scores, places, heights)
        tried.append((float(scores.max(initial=certificate.outside())) + offset, certificate))
        if tried[-1][0] <= ideal + tolerance or len(tried) == 2:
            return min(tried, key=lambda each: each[0])
        excess = np.maximum(scores + (offset - ideal - 0.6 * tolerance), 0)
        # A patch 4 sigma wide keeps over 80% of its height when the noise blurs it.
        sizes = [round(4 / np.diff(nodes).min()) for nodes in certificate.nodes]
        patch = 1.25 * maximum_filter(excess, sizes)
        certificate = replace(certificate, exponent=certificate.exponent - patch)
