"""c(mu), the most of I - mu E|X| on the scalar channel, from above."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from owc_core._support.gaussian import DENSITY_AT_ZERO, NOISE_ENTROPY
from owc_core._support.types import FloatArray
from owc_core.solver.scalar import solve_price

_SOLVED = np.geomspace(0.01, 2.2, 34)
_STEEP = 2.6
_TOLERANCE = 0.002


def steep_price_level(prices: FloatArray) -> FloatArray:
    """A closed form for prices of 1.3 or more (Lemma E). It falls as fast as c does."""
    return np.asarray(-np.log1p(-2 * np.exp(-np.minimum(2 * prices * (prices - 1), 700))))


def two_sided_level(first: float, second: float) -> float:
    """c for X of either sign, at these prices on the two sides. Lowering a price only raises it."""
    if min(first, second) > _STEEP:
        return float(steep_price_level(np.array(min(first, second, 100))))
    return solve_price(min(first, 5), min(second, 5), 3 * _TOLERANCE).level


@dataclass(frozen=True)
class PriceTable:
    """For X >= 0: bounds on c at some prices, and the powers that are best there."""

    prices: FloatArray
    levels: FloatArray
    log_powers: FloatArray

    def level(self, log_prices: FloatArray) -> FloatArray:
        """c is convex and falls, so chords of the table bound it. Theorem 2's nu bound does too."""
        log_prices = np.minimum(log_prices, 5)
        prices = np.exp(log_prices)
        gentle = np.log1p(math.sqrt(math.pi * math.e / 2) * prices) + DENSITY_AT_ZERO * prices
        chords = np.interp(prices, self.prices, self.levels, left=np.inf)
        return np.asarray(np.minimum(chords, gentle - log_prices - NOISE_ENTROPY))

    def log_power(self, log_prices: FloatArray) -> FloatArray:
        """About the power that is best at this price."""
        inside = np.interp(log_prices, np.log(self.prices), self.log_powers)
        return np.asarray(inside + np.maximum(math.log(self.prices[0]) - log_prices, 0))


@cache
def price_table() -> PriceTable:
    """Worked out once, on first use."""
    solutions = [solve_price(math.inf, mu, _TOLERANCE) for mu in _SOLVED]
    powers = np.array([each.probabilities @ each.points for each in solutions])
    steep = np.arange(_STEEP, 12, 0.1)
    levels = np.concatenate([[each.level for each in solutions], steep_price_level(steep)])
    log_powers = np.log(np.concatenate([powers, steep_price_level(steep) * (4 * steep - 2)]))
    falling = np.minimum.accumulate(log_powers) - 1e-9 * np.arange(len(levels))
    return PriceTable(np.concatenate([_SOLVED, steep]), levels, falling)
