"""The earlier upper bound: subadditivity of entropy, at the best split of the power.

If output i has unit noise and the mean t_i = sum_j received_ij p_j, where the shares p sum to 1,

    C <= max_p sum_i U(t_i),
    U(t) = min_s { constant + (t + noise_mean) / s + log(s + noise_width) } - log(2 pi e) / 2.

U is Theorem 2 at 1x1, in the form of `bounds/duality.py`. It is concave, with slope 1/s. For fixed
scales s_i the sum is linear in p, so its maximum gives all the power to one LED. That is the dual
of the problem, and a bound at any scales. The best scales are those of the best split, which the
pairwise Frank-Wolfe method finds, or else a logarithmic barrier method.

Reference:
    S. Boyd and L. Vandenberghe, "Convex Optimization", 2004, chapters 5 and 11 (duality, barriers).
"""

from __future__ import annotations

import numpy as np

from owc_core._support.checks import warn_unconverged
from owc_core._support.gaussian import NOISE_ENTROPY
from owc_core._support.types import FloatArray
from owc_core.bounds.duality import MOST_LOG_POWER, delta_terms, nu_terms, single_scale

# The duality gap at which to stop, in nats: a tenth of the accuracy of `capacity_bounds`.
_GAP_TOLERANCE = 1e-7
# Frank-Wolfe steps before the barrier method takes over, and steps in all. By trial.
_EXCHANGES, _MOST_STEPS = 30, 300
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
    """The scales s_i at the best split, for problems `received` of shape (P, n_R, n_T).

    Frank-Wolfe steps settle most problems, some 17 times faster than the barrier method. They
    zigzag near ties, so that method finishes.
    """
    count, detectors, leds = received.shape
    shares, weights = np.full((count, leds), 1 / leds), np.full(count, 0.1)
    result, active = np.empty((count, detectors)), np.arange(count)
    for step in range(_MOST_STEPS):
        if step == _EXCHANGES:
            shares[:] = 1 / leds
        totals = np.einsum("pij,pj->pi", received, shares) + noise_mean
        result[active] = scales = single_scale(totals, noise_width)
        slopes = np.einsum("pij,pi->pj", received, 1 / scales)
        going = slopes.max(axis=1) - np.einsum("pj,pj->p", slopes, shares) > _GAP_TOLERANCE
        if not going.any():
            return result
        active, received, shares, weights, totals, scales, slopes = (
            part[going] for part in (active, received, shares, weights, totals, scales, slopes)
        )
        # A square root of the Hessian in p, which is -roots' roots.
        roots = (
            received
            * (np.sqrt((scales + noise_width) / (2 * scales - totals)) / scales)[:, :, None]
        )
        if step < _EXCHANGES:
            _exchange(shares, slopes, roots)
        else:
            _barrier_step(shares, slopes, roots, weights)
    warn_unconverged("The power allocation of the earlier upper bound")
    return result


def _exchange(shares: FloatArray, slopes: FloatArray, roots: FloatArray) -> None:
    """Pairwise Frank-Wolfe: a damped Newton step moves power from the worst lit LED to the best."""
    each = np.arange(len(shares))
    best, worst = slopes.argmax(axis=1), np.where(shares > 0, slopes, np.inf).argmin(axis=1)
    curvature = np.square(roots[each, :, best] - roots[each, :, worst]).sum(axis=1)
    slope = slopes[each, best] - slopes[each, worst]
    step = np.minimum(slope / (curvature + slope * np.sqrt(curvature)), shares[each, worst])
    shares[each, best] += step
    shares[each, worst] -= step


def _barrier_step(
    shares: FloatArray, slopes: FloatArray, roots: FloatArray, weights: FloatArray
) -> None:
    """A Newton step, relative to p, on the objective plus weight * sum(log p), keeping sum p = 1.

    Once the step is small, the problem is near the central path and its weight is cut. The first
    weight, the cut and the damping were found by trial.
    """
    scaled = roots * shares[:, None]
    hessian = scaled.swapaxes(1, 2) @ scaled + weights[:, None, None] * np.eye(shares.shape[1])
    gradient = shares * (slopes - slopes.max(axis=1, keepdims=True)) + weights[:, None]
    free, along = np.linalg.solve(hessian, np.dstack([gradient, shares])).transpose(2, 0, 1)
    step = free - along * ((free * shares).sum(axis=1) / (along * shares).sum(axis=1))[:, None]
    size = abs(step).max(axis=1, keepdims=True)
    shares *= 1 + step / np.maximum(1, size + 0.1)
    shares /= shares.sum(axis=1, keepdims=True)
    weights[(size[:, 0] < 0.1) & (weights > 1e-12)] /= 5
