"""The minimisation that both of Theorem 2's bounds share.

With the supremum over p taken in closed form, each bound is a constant plus

    min over s > 0 of  E/s + log sum_I exp(constant_I + drift_I/s + sum_l log(s + shift_Il)),

where s is nu or beta. This is convex in log s, and every s gives a valid bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from owc_core._support.checks import warn_unconverged
from owc_core._support.types import FloatArray

MOST_STEPS = 100
# With more subcones than this, numpy is faster on one problem at a time.
MANY_SUBCONES = 1500
# Less than this the scale cannot be, when the largest noise deviation is 1.
_LEAST_SCALE = 1e-9


class Terms(NamedTuple):
    """P problems with S subcones each. They lie along the last axis, where numpy is fastest."""

    constant: FloatArray  # (S, P)
    drift: FloatArray  # (S, P)
    shift: FloatArray  # (r, S, P)


def single_scale(total: FloatArray, shift: FloatArray | float, rank: int = 1) -> FloatArray:
    """The s that minimises total/s + rank * log(s + shift)."""
    return np.asarray((total + np.sqrt(total * (total + 4 * rank * shift))) / (2 * rank))


def _objective(terms: Terms, log_scale: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The value, slope and curvature in log s. The drift includes E."""
    inverse = np.exp(-log_scale)
    widths = terms.shift * inverse
    widths += 1
    spent = terms.drift * inverse
    exponents = np.log(widths).sum(axis=0)
    exponents += terms.constant
    exponents += spent
    shares = np.reciprocal(widths, out=widths)
    slopes = shares.sum(axis=0)
    curvatures = slopes + spent - np.square(shares, out=shares).sum(axis=0)
    slopes -= spent
    base = len(terms.shift) * log_scale
    if len(exponents) == 1:
        return base + exponents[0], slopes[0], curvatures[0]
    top = exponents.max(axis=0)
    weights = np.exp(exponents - top)
    total = weights.sum(axis=0)
    weights /= total
    slope = np.einsum("sp,sp->p", weights, slopes)
    curvatures += np.square(slopes - slope)
    return base + top + np.log(total), slope, np.einsum("sp,sp->p", weights, curvatures)


def minimize_scale(
    terms: Terms, powers: FloatArray, tolerance: float
) -> tuple[FloatArray, FloatArray]:
    """Newton's method, kept within a bracket, for the K powers (P, K) of each problem.

    Returns:
        The values reached, which are bounds, and how much a further step would gain, (P, K) each.
    """
    rank, repeats = len(terms.shift), powers.shape[1]
    weights = np.exp(terms.constant - terms.constant.max(axis=0))
    weights /= weights.sum(axis=0)
    largest = terms.drift.max(axis=0)[:, None]
    drift = (weights * terms.drift).sum(axis=0)[:, None]
    shift = (weights * terms.shift.mean(axis=0)).sum(axis=0)[:, None]
    guess = single_scale(powers + np.maximum(drift, largest / 4), shift, rank)
    most = 2 * (powers + largest) + terms.shift.max(axis=(0, 1))[:, None]
    starts = np.stack([powers, np.log(guess), np.log(most)])
    if len(terms.constant) > MANY_SUBCONES:
        results = [_newton(terms, starts[:, :, k], tolerance) for k in range(repeats)]
        values, gains = np.stack(results, axis=-1)
        return values, gains
    if repeats > 1:
        terms = Terms(*(np.repeat(part, repeats, axis=-1) for part in terms))
    values, gains = _newton(terms, starts.reshape(3, -1), tolerance).reshape(2, *powers.shape)
    return values, gains


def _newton(terms: Terms, starts: FloatArray, tolerance: float) -> FloatArray:
    powers, log_scale, high = starts
    low = np.full(powers.shape, np.log(_LEAST_SCALE))
    terms = terms._replace(drift=terms.drift + powers)
    values, gains = result = np.empty((2, powers.size))
    active = np.arange(powers.size)
    for _ in range(MOST_STEPS):
        value, slope, curvature = _objective(terms, log_scale)
        step = slope / curvature
        gain = step * slope / 2
        values[active], gains[active] = value, gain
        going = np.flatnonzero(gain > tolerance)
        if not going.size:
            break
        if going.size < 0.8 * active.size:  # Copying costs about as much as a step.
            terms = Terms(*(part.take(going, axis=-1) for part in terms))
            active, log_scale, step, low, high = (
                part[going] for part in (active, log_scale, step, low, high)
            )
        low, high = np.where(step < 0, log_scale, low), np.where(step > 0, log_scale, high)
        # Steps of at most half the bracket cannot cycle.
        reach = (high - low) / 2
        log_scale = log_scale - np.clip(step, -reach, reach)
    else:
        warn_unconverged("Theorem 2's minimisation over nu or beta")
    return result
