"""Upper bounds on c(mu) = max {I - mu E|X|}, the convex conjugate of the scalar capacity.

The product bounds add these up, and successive decoding splits its power by them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from owc_core._support.gaussian import DENSITY_AT_ZERO, NOISE_ENTROPY
from owc_core._support.types import FloatArray
from owc_core.extras.capacity.grid.scalar import solve_multipliers

# The grid solves these multipliers. Theorem 2 is as good below them, and Lemma D above.
_SOLVED = np.geomspace(0.01, 2.2, 34)
_STEEP = 2.6
_TOLERANCE = 0.002


def steep_conjugate(multipliers: FloatArray) -> FloatArray:
    """A closed form for multipliers of 1.3 or more (Lemma D). It falls as fast as c does."""
    return np.asarray(-np.log1p(-2 * np.exp(-np.minimum(2 * multipliers * (multipliers - 1), 700))))


def two_sided_conjugate(first: float, second: float) -> float:
    """c for X of either sign, with a multiplier for each side. Lowering one only raises c."""
    if min(first, second) > _STEEP:
        return float(steep_conjugate(np.array(min(first, second, 100))))
    return solve_multipliers(min(first, 5), min(second, 5), 3 * _TOLERANCE).intercept


@dataclass(frozen=True)
class ConjugateTable:
    """For X >= 0: bounds on c at some multipliers, and the powers that are best there."""

    multipliers: FloatArray
    values: FloatArray
    log_powers: FloatArray

    def bound(self, log_multipliers: FloatArray) -> FloatArray:
        """c is convex and falls, so chords of the table bound it. Theorem 2's nu bound does too."""
        log_multipliers = np.minimum(log_multipliers, 5)
        multipliers = np.exp(log_multipliers)
        gentle = (
            np.log1p(math.sqrt(math.pi * math.e / 2) * multipliers) + DENSITY_AT_ZERO * multipliers
        )
        chords = np.interp(multipliers, self.multipliers, self.values, left=np.inf)
        return np.asarray(np.minimum(chords, gentle - log_multipliers - NOISE_ENTROPY))

    def log_power(self, log_multipliers: FloatArray) -> FloatArray:
        """About the power that is best at this multiplier."""
        inside = np.interp(log_multipliers, np.log(self.multipliers), self.log_powers)
        return np.asarray(inside + np.maximum(math.log(self.multipliers[0]) - log_multipliers, 0))


@cache
def conjugate_table() -> ConjugateTable:
    """Worked out once, on first use."""
    solutions = [solve_multipliers(math.inf, mu, _TOLERANCE) for mu in _SOLVED]
    powers = np.array([each.probabilities @ each.points for each in solutions])
    steep = np.arange(_STEEP, 12, 0.1)
    values = np.concatenate([[each.intercept for each in solutions], steep_conjugate(steep)])
    log_powers = np.log(np.concatenate([powers, steep_conjugate(steep) * (4 * steep - 2)]))
    falling = np.minimum.accumulate(log_powers) - 1e-9 * np.arange(len(values))
    return ConjugateTable(np.concatenate([_SOLVED, steep]), values, falling)
