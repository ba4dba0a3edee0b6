"""Under a peak every LED has a limited variance, and so a Gaussian channel bounds the capacity.

An intensity in [0, A_j] with the mean m_j has a variance of at most m_j (A_j - m_j). So for any
weights u_j > 0, every input obeys

    sum_j u_j Var(X_j) <= V = the largest sum_j u_j m_j (A_j - m_j) that the means allow.

Under that one constraint the capacity is known: water-filling of the power V over the singular
modes of H diag(u)^(-1/2). A strong mode gains less than that, since the peaks also limit its range.
Any weights give a bound, so the search for them needs no trust.

The faces charge up to 0.1 nat for each direction that is thinner than the noise, and this bound
far less. The noise is independent between directions, so each bound can take those that suit it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize
from scipy.special import erf, ndtr

from owc_core._support.types import FloatArray
from owc_core.extras.capacity.limits import Limits
from owc_core.extras.water_filling import water_level

# A direction that may carry more nats is left to the faces. This only saves time; by trial.
MOST_WEAK_RATE = 1.1
_LONGEST_SPLIT = 1e8  # Deviations. Beyond, the rounding of singular vectors starts to matter.
_ROUNDING = 1e-14  # Relative: of the singular values to the largest, and of a normaliser.
_HIGHEST_KAPPA = 1e6  # A lower one only loosens a bound, and this one cannot overflow.
_RISES = np.append(0, np.geomspace(0.01, 100, 60))  # Of the water level. Finer steps gain nothing.
_MOST_STEPS = 30  # More gained under 0.001 nat.


def _largest_power(weights: FloatArray, limits: Limits) -> float:
    """V. Where the means are free, by Lagrange duality with a multiplier for their sum."""
    peaks = limits.ceilings
    if limits.shares is not None:
        return float(weights @ (limits.shares * (peaks - limits.shares)))
    multiplier = max(0, -water_level(-weights * peaks, 1 / (2 * weights), 1))
    means = np.maximum(weights * peaks - multiplier, 0) / (2 * weights)
    return multiplier + float(weights @ means**2)


def range_bound(kappas: FloatArray, ranges: FloatArray) -> FloatArray:
    """A bound on I(U; U + N) - kappa Var(U) / 2, for U in an interval of the length `range`.

    It is the face bound for one LED, with a quadratic penalty: Lemma F of docs/capacity-proof.md.
    """
    kappa, half = np.minimum(kappas, _HIGHEST_KAPPA), ranges / 2
    stretch, decay = 1 + 2 * kappa, np.sqrt(kappa + 4 * kappa**2)
    inside = stretch * np.exp(-0.5 / stretch) * erf(decay * half / math.sqrt(2)) / decay
    ends = 2 * ndtr(-2 * kappa * half) * np.exp(-kappa * half**2 / 2)
    return np.asarray(np.log(inside + ends) + _ROUNDING)


def _water_filling(rows: FloatArray, power: float, peaks: FloatArray) -> float:
    """A bound for Y = rows X + N, if the variances of X sum to `power` and X is within `peaks`."""
    _, singular, modes = np.linalg.svd(rows, full_matrices=False)
    gains = singular + _ROUNDING * singular[0] + 1e-100
    noises = 1 / gains**2
    floors = noises - noises[0]  # Measured from the lowest, a weak signal keeps its digits.
    depth = water_level(floors, np.ones_like(floors), power)
    # A mode that its range holds back leaves power to the others, so higher levels are tried too.
    depths = depth + (noises[0] + depth) * _RISES[:, None]
    levels, signals = noises[0] + depths, np.maximum(depths - floors, 0) / noises
    gaussian = (np.log1p(signals) - signals / (1 + signals)) / 2
    limited = range_bound(noises / levels, gains * (abs(modes) @ peaks))
    return float((np.fmin(gaussian, limited).sum(axis=1) + power / (2 * levels[:, 0])).min())


def _deviations(limits: Limits) -> FloatArray:
    """The largest standard deviation of each LED, which on-off keying reaches."""
    means = np.minimum(limits.ceilings / 2, 1) if limits.shares is None else limits.shares
    return np.sqrt(means * (limits.ceilings - means))


def variance_bound(rows: FloatArray, limits: Limits) -> float:
    """An upper bound on the capacity of the channel `rows` (d, n_T), whose LEDs all have a peak."""
    deviations = _deviations(limits)

    def rate(log_weights: FloatArray) -> float:
        scales = np.exp(log_weights / 2) / deviations
        power = _largest_power(scales**2, limits)
        return _water_filling(rows / scales, power, limits.ceilings * scales)

    found = minimize(
        lambda log_weights: np.log(rate(log_weights) + 1e-300),
        np.zeros(limits.leds),
        bounds=[(-20, 20)] * limits.leds,
        options={"maxiter": _MOST_STEPS},
    )
    return rate(found.x) * (1 + 1e-9)


def splits(
    columns: FloatArray, length: float, limits: Limits
) -> Iterator[tuple[FloatArray, float]]:
    """The strongest singular directions, from none on, and a bound on the rate of the others."""
    if limits.peaks is None or length > _LONGEST_SPLIT:
        return
    yield columns[:0], variance_bound(length * columns, limits)
    rows = np.linalg.svd(columns * _deviations(limits), full_matrices=False)[0].T @ columns
    for kept in reversed(range(1, len(rows))):
        if variance_bound(length * rows[kept : kept + 1], limits) > MOST_WEAK_RATE:
            return
        yield rows[:kept], variance_bound(length * rows[kept:], limits)
