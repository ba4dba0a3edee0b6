"""Upper bounds at any rank, from output densities that are products of scalar ones (Lemma F)."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import minimize, minimize_scalar
from scipy.special import logsumexp, softmax

from owc_core._support.types import FloatArray
from owc_core.cone.partition import Partition
from owc_core.solver.prices import price_table, two_sided_level

_MOST_STEPS = 400
_ROUNDING = 1e-10
# The search rounds off |.| and max by this many nats.
_SOFTNESS = 0.01, 0.1
_SMOOTH_RANGE = -8.0, 2.0


def subcone_bound(partition: Partition, log_power: float) -> float:
    """Theorem 2 with c in place of its scalar terms."""
    (group,), table = partition._groups, price_table()
    log_deviations = group.log_deviations[0]
    log_weights = group.log_determinants[0] + log_deviations.sum(axis=1)
    log_prices = log_deviations - log_power - math.log(partition.largest_gamma)

    def bound(log_multiplier: float) -> float:
        levels = table.level(log_multiplier + log_prices).sum(axis=1)
        return math.exp(log_multiplier) + float(logsumexp(log_weights + levels))

    limits = -25, math.log(partition.rank + 1)
    return float(minimize_scalar(bound, bounds=limits).fun) + 1e-8


@cache
def _smooth_level() -> Any:
    log_prices = np.linspace(*_SMOOTH_RANGE, 41)
    return PchipInterpolator(log_prices, price_table().level(log_prices))


def _estimated_levels(log_prices: FloatArray) -> tuple[FloatArray, FloatArray]:
    """About the two-sided c, as if its two sides shared only the origin; and its slopes."""
    clipped = log_prices.clip(*_SMOOTH_RANGE)
    sides = np.exp(_smooth_level()(clipped) + np.maximum(clipped - log_prices, 0))
    slopes = np.where(log_prices < clipped, -1, _smooth_level()(clipped, 1))
    total = sides.sum(axis=0) - 1
    return np.log(total), sides * slopes / total


def product_bound(images: FloatArray) -> float:
    """The bound for the best basis found, from the columns' images at full power, shape (r, n_T).

    Row l of V prices the coordinate t = V_l D y at exp(skew_l) t above 0, exp(-skew_l) |t| below.
    D shrinks the strong directions, so that the search sees numbers near 1.
    """
    rank = len(images)
    shrink = 1 / np.maximum(abs(images).max(axis=1) / rank, 1)
    columns, signs = shrink[:, None] * images, np.array([[1], [-1]])

    def unpack(guess: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        rows, skews = guess[rank:].reshape(rank, rank), guess[:rank].clip(-150, 150)
        lengths = np.linalg.norm(rows * shrink, axis=1)
        return rows, skews[:, None], lengths, np.log(lengths) + signs * skews

    def estimate(guess: FloatArray) -> tuple[float, FloatArray]:
        rows, skews, lengths, log_prices = unpack(guess)
        levels, slopes = _estimated_levels(log_prices)
        parts, odd, even = rows @ columns, np.sinh(skews), np.cosh(skews)
        sizes = np.hypot(even * parts, _SOFTNESS[0])
        leaning = even * parts / sizes
        # Written so, the prices do not cancel when the skew is large.
        sharp = np.maximum(np.exp(skews) * parts, -np.exp(-skews) * parts)
        paid = (sharp + _SOFTNESS[0] ** 2 / (sizes + abs(even * parts))).sum(axis=0) / _SOFTNESS[1]
        shares = softmax(paid)
        value = levels.sum() + np.log(lengths).sum() - np.linalg.slogdet(rows)[1]
        by_rows = ((odd + even * leaning) * shares) @ columns.T - np.linalg.pinv(rows).T
        by_rows += ((slopes.sum(axis=0) + 1) / lengths**2)[:, None] * rows * shrink**2
        by_skews = slopes[0] - slopes[1] + ((even + odd * leaning) * parts) @ shares
        return value + _SOFTNESS[1] * np.logaddexp.reduce(paid), np.append(by_skews, by_rows)

    start = np.append(np.zeros(rank), np.linalg.svd(columns, full_matrices=False)[0].T)
    found = minimize(estimate, start, jac=True, method="L-BFGS-B", options={"maxfun": _MOST_STEPS})

    # From here on nothing is an estimate.
    rows, skews, lengths, log_prices = unpack(found.x)
    parts, errors = rows @ columns, _ROUNDING * abs(rows) @ abs(columns)
    paid = np.maximum(np.exp(skews) * (errors + parts), np.exp(-skews) * (errors - parts))
    levels = sum(two_sided_level(*np.exp(pair)) for pair in log_prices.T)
    log_determinant = np.linalg.slogdet(rows)[1] + np.log(shrink / lengths).sum()
    return float(levels + paid.sum(axis=0).max() - log_determinant) + 1e-8
