"""The split of power p among the LEDs that maximises sum_i U(t_i), where t = received @ p + drift.

U(t) is the minimum over s of t/s + log(s + shift), so it is concave with slope 1/s.
"""

from __future__ import annotations

import numpy as np

from owc_core._support.checks import warn_unconverged
from owc_core._support.types import FloatArray
from owc_core.bounds.scale import single_scale

_TOLERANCE = 1e-7
_EXCHANGES = 30
_MOST_STEPS = 300


def _exchange(shares: FloatArray, slopes: FloatArray, bends: FloatArray) -> None:
    """Move power from the worst LED in use to the best one, by a damped Newton step."""
    each = np.arange(len(shares))
    best, worst = slopes.argmax(axis=1), np.where(shares > 0, slopes, np.inf).argmin(axis=1)
    curvature = np.square(bends[each, :, best] - bends[each, :, worst]).sum(axis=1)
    slope = slopes[each, best] - slopes[each, worst]
    step = np.minimum(slope / (curvature + slope * np.sqrt(curvature)), shares[each, worst])
    shares[each, best] += step
    shares[each, worst] -= step


def _barrier_step(
    shares: FloatArray, slopes: FloatArray, bends: FloatArray, weights: FloatArray
) -> None:
    """A Newton step on the objective plus weight * sum(log p). A centred problem's weight falls."""
    scaled = bends * shares[:, None]
    hessian = scaled.swapaxes(1, 2) @ scaled + weights[:, None, None] * np.eye(shares.shape[1])
    gradient = shares * (slopes - slopes.max(axis=1, keepdims=True)) + weights[:, None]
    free, along = np.linalg.solve(hessian, np.dstack([gradient, shares])).transpose(2, 0, 1)
    step = free - along * ((free * shares).sum(axis=1) / (along * shares).sum(axis=1))[:, None]
    size = abs(step).max(axis=1, keepdims=True)
    shares *= 1 + step / np.maximum(1, size + 0.1)
    shares /= shares.sum(axis=1, keepdims=True)
    weights[(size[:, 0] < 0.1) & (weights > 1e-12)] /= 5


def best_scales(received: FloatArray, drift: float, shift: float) -> FloatArray:
    """The scales s_i at the best split, for problems `received` of shape (P, n_R, n_T).

    Cheap exchanges settle most problems. They zigzag near ties, so a barrier method finishes.
    """
    count, detectors, leds = received.shape
    shares, weights = np.full((count, leds), 1 / leds), np.full(count, 0.1)
    result, active = np.empty((count, detectors)), np.arange(count)
    for step in range(_MOST_STEPS):
        if step == _EXCHANGES:
            shares[:] = 1 / leds
        totals = np.einsum("pij,pj->pi", received, shares) + drift
        result[active] = scales = single_scale(totals, shift)
        slopes = np.einsum("pij,pi->pj", received, 1 / scales)
        going = slopes.max(axis=1) - np.einsum("pj,pj->p", slopes, shares) > _TOLERANCE
        if not going.any():
            return result
        active, received, shares, weights, totals, scales, slopes = (
            part[going] for part in (active, received, shares, weights, totals, scales, slopes)
        )
        # The Hessian is -bends' bends.
        bends = received * (np.sqrt((scales + shift) / (2 * scales - totals)) / scales)[:, :, None]
        if step < _EXCHANGES:
            _exchange(shares, slopes, bends)
        else:
            _barrier_step(shares, slopes, bends, weights)
    warn_unconverged("The power allocation of the earlier upper bound")
    return result
