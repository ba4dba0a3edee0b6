"""The earlier upper bound: subadditivity of entropy, at the best split of the power.

If output i has unit noise and the mean t_i = sum_j received_ij p_j, where the shares p sum to 1,

    C <= max_p sum_i U(t_i),
    U(t) = min_s { constant + (t + noise_mean) / s + log(s + noise_width) } - log(2 pi e) / 2.

U is Theorem 2 at 1x1, in the form of `bounds/duality.py`. It is concave, with slope 1/s. For fixed
scales s_i the sum is linear in p, so its maximum gives all the power to one LED. That is the dual
of the problem, and a bound at any scales. The best scales are those of the best split, which the
pairwise Frank-Wolfe method finds.

Reference:
    S. Boyd and L. Vandenberghe, "Convex Optimization", 2004, chapter 5 (duality).
"""

from __future__ import annotations

import numpy as np

from owc_core._support.checks import warn_unconverged
from owc_core._support.gaussian import NOISE_ENTROPY
from owc_core._support.types import FloatArray
from owc_core.bounds.duality import MOST_LOG_POWER, delta_terms, nu_terms, single_scale

# The duality gap at which to stop, in nats: a tenth of the accuracy of `capacity_bounds`.
_GAP_TOLERANCE = 1e-7
# Most problems take under 30 steps. Near ties the steps zigzag, as in large symmetric arrays, and
# the budget may end first. A gap that is then below a thousandth of a nat needs no warning.
_MOST_STEPS, _HARMLESS_GAP = 3000, 1e-3
# (constant, noise_mean, noise_width) of U: the nu bound, and the (delta, beta) bound at delta -> 0.
# At 1x1 no other delta beats both, as the tests check from -40 to 60 dB.
_SCALAR_BOUNDS = [
    tuple(part.item() for part in terms)
    for terms in (
        nu_terms(np.zeros((1, 1)), np.ones((1, 1, 1))),
        delta_terms(np.zeros((1, 1)), np.ones((1, 1, 1)), np.zeros(1)),
    )
]


def summed_scalar_bounds(rows: FloatArray, log_sizes: FloatArray) -> FloatArray:
    """max_p sum_i U(t_i) in its dual form, shape (m, K).

    received_ij = exp(log_sizes_i) rows_ij, with `rows` (m, n_R, n_T) at most 1 and `log_sizes`
    (m, K, n_R) holding the power. An output with a log size of -inf is dark, and adds nothing.
    """
    _, detectors, leds = rows.shape
    received = rows[:, None] * np.exp(np.minimum(log_sizes, MOST_LOG_POWER))[..., None]
    received = received.reshape(-1, detectors, leds)
    lit = np.isfinite(log_sizes).reshape(-1, detectors)
    best = np.full(len(received), np.inf)
    for _, noise_mean, noise_width in _SCALAR_BOUNDS:
        scales = _best_scales(received, noise_mean, noise_width)
        # The part that p does not change. Each output takes the form of U that is lower there.
        fixed = np.min([c + m / scales + np.log(scales + w) for c, m, w in _SCALAR_BOUNDS], axis=0)
        fixed = (lit * (fixed - NOISE_ENTROPY)).sum(axis=1)
        best = np.minimum(best, fixed + np.einsum("pij,pi->pj", received, 1 / scales).max(axis=1))
    excess = np.maximum(log_sizes - MOST_LOG_POWER, 0).sum(axis=2)
    return np.asarray(best.reshape(excess.shape) + excess)


def _best_scales(received: FloatArray, noise_mean: float, noise_width: float) -> FloatArray:
    """The scales s_i at the best split, for problems `received` of shape (P, n_R, n_T)."""
    count, detectors, leds = received.shape
    shares = np.full((count, leds), 1 / leds)
    result, active = np.empty((count, detectors)), np.arange(count)
    for _ in range(_MOST_STEPS):
        totals = np.einsum("pij,pj->pi", received, shares) + noise_mean
        result[active] = scales = single_scale(totals, noise_width)
        slopes = np.einsum("pij,pi->pj", received, 1 / scales)
        gaps = slopes.max(axis=1) - np.vecdot(slopes, shares)
        if not (going := gaps > _GAP_TOLERANCE).any():
            break
        active, received, shares, totals, scales, slopes = (
            part[going] for part in (active, received, shares, totals, scales, slopes)
        )
        # A damped Newton step moves power from the worst lit LED to the best. `bends` is -U''(t).
        each = np.arange(len(active))
        best, worst = slopes.argmax(axis=1), np.where(shares > 0, slopes, np.inf).argmin(axis=1)
        bends = (scales + noise_width) / (2 * scales - totals) / scales**2
        curvature = np.vecdot(bends, (received[each, :, best] - received[each, :, worst]) ** 2)
        slope = slopes[each, best] - slopes[each, worst]
        step = np.minimum(slope / (curvature + slope * np.sqrt(curvature)), shares[each, worst])
        shares[each, best] += step
        shares[each, worst] -= step
    if gaps.max() > _HARMLESS_GAP:
        warn_unconverged("The power allocation of the earlier upper bound")
    return result
