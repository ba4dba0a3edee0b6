"""An upper end for nearly parallel channels: Theorem 2, with the best scalar terms (Lemma E).

c(mu) bounds max {I - mu E X} for the scalar channel, the convex conjugate of its capacity. The
faces are up to 0.01 nat above it for each stream, which shows only if they hardly interfere.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

from owc_core._support.gaussian import DENSITY_AT_ZERO, NOISE_ENTROPY
from owc_core._support.types import FloatArray
from owc_core.extras.capacity.grid.scalar import solve_multiplier
from owc_core.extras.capacity.search import Ends, Search

# The grid solves these multipliers. Theorem 2 is as good below them, and Lemma D for steep ones.
_SOLVED, _STEEP = np.geomspace(0.01, 2.2, 34), np.arange(2.6, 12, 0.1)
_TOLERANCE = 0.002
_ORTHOGONAL = 0.1  # Nats for each stream, by which a determinant falls short of Hadamard's bound.


@cache
def _table() -> FloatArray:
    """Bounds on c at the multipliers above, worked out on first use."""
    solved = [solve_multiplier(mu, _TOLERANCE).intercept for mu in _SOLVED]
    return np.append(solved, -np.log1p(-2 * np.exp(-2 * _STEEP * (_STEEP - 1))))


def conjugate(log_mu: FloatArray) -> FloatArray:
    """c is convex and falls, so chords of the table bound it. Theorem 2's nu bound does too."""
    mu = np.exp(log_mu := np.minimum(log_mu, 5))
    gentle = np.log1p(math.sqrt(math.pi * math.e / 2) * mu) + DENSITY_AT_ZERO * mu
    chords = np.interp(mu, np.append(_SOLVED, _STEEP), _table(), left=np.inf)
    return np.minimum(chords, gentle - log_mu - NOISE_ENTROPY)


def product_in_each_subcone(search: Search) -> Iterator[Ends]:
    """It is tried if a subcone has nearly orthogonal columns."""
    partition, log_power = search.problem.partition, math.log(search.power)
    if not partition:
        return
    log_lengths = np.log(search.problem.column_lengths)[np.array(partition.subcones)]
    if (log_lengths.sum(axis=1) - partition.log_determinants).min() > _ORTHOGONAL * partition.rank:
        return
    log_deviations = (group := partition._groups[0]).log_deviations[0]
    log_weights = group.log_determinants[0] + log_deviations.sum(axis=1)
    log_slopes = log_deviations - log_power - math.log(partition.largest_gamma)

    def bound(log_multiplier: float) -> float:
        conjugates = conjugate(log_multiplier + log_slopes).sum(axis=1)
        return math.exp(log_multiplier) + float(logsumexp(log_weights + conjugates))

    limits = -25, math.log(partition.rank + 1)
    yield Ends("product in each subcone", minimize_scalar(bound, bounds=limits).fun + 1e-8)
