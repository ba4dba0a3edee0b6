"""The Blahut-Arimoto algorithm under a cost constraint (Blahut, IEEE Trans. Inf. Theory 18, 1972).

In Blahut's symbols, input j has the probability p_j and the expense e_j. With the multiplier s,

    p_j  <-  p_j exp(D_j - s e_j),    D_j = the divergence of j's output from the mean output.

Expenses are scaled so that their mean may be 1. The result is only ever a proposal: the callers
evaluate their rates and bounds for it afterwards.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from owc_core._support.types import FloatArray

MOST_STEPS = 4000  # Ten times what a tolerance of 0.001 usually takes.
_LEAST_LOG = -300.0  # An input that has fallen this low can still come back.
_MOST_NEWTON_STEPS = 60


class Iterate(NamedTuple):
    """The last probabilities p, their multiplier s (above 0, for duality), and if they settled."""

    probabilities: FloatArray
    multiplier: float
    converged: bool


def normalised(log_p: FloatArray) -> tuple[FloatArray, FloatArray]:
    """log p up to a constant, and p, along the last axis."""
    log_p = np.maximum(log_p - log_p.max(axis=-1, keepdims=True), _LEAST_LOG)
    p = np.exp(log_p)
    return log_p, p / p.sum(axis=-1, keepdims=True)


def tilt(
    log_p: FloatArray,
    e: FloatArray,
    stiffness: FloatArray | float = 1e9,
    least: FloatArray | float = -np.inf,
    tolerance: float = 1e-5,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The exponential tilt log_p - t'e that draws each mean expense to 1; its p; and t.

    Newton's method solves log(mean expense) = t / stiffness. A step that misses by more than the
    last one is shortened.

    Args:
        log_p: (..., M), up to a constant.
        e: (..., c, M), the c kinds of expense of each input.
        stiffness: A low one leaves some of the miss, and in return tilts less.
        least: (..., c), a floor on t. Where it is reached, a mean may stay below 1.
        tolerance: The relative miss that is good enough.
    """
    t, step = np.zeros((2, *e.shape[:-1]))
    least_miss, identity = np.inf, np.eye(e.shape[-2])
    for _ in range(_MOST_NEWTON_STEPS):
        trial = np.maximum(t + step, least)
        tilted, p = normalised(log_p - np.einsum("...c,...cm->...m", trial, e))
        means = np.vecdot(e, p[..., None, :]) + 1e-300
        misses = np.log(means) - trial / stiffness
        misses[(trial <= least) & (misses < 0)] = 0
        miss = abs(misses).max(axis=-1, keepdims=True)
        if miss.max() < tolerance:
            break
        slopes = (e * p[..., None, :]) @ e.mT / means[..., None] - means[..., None, :]
        slopes += identity * (1 / stiffness + 1e-9 * means)[..., None]
        newton = np.linalg.solve(slopes, misses[..., None])[..., 0]
        t, step = np.where(miss <= least_miss, [trial, newton], [t, step / 4])
        least_miss = np.minimum(miss, least_miss)
    return tilted, p, trial


def blahut_arimoto(
    divergences: Callable[[FloatArray], FloatArray],
    e: FloatArray,
    log_p: FloatArray,
    *,
    gaps: FloatArray,
    most_steps: int = MOST_STEPS,
    fixed_multiplier: bool = False,
) -> Iterate:
    """Maximise I at a mean expense of 1 or, if `fixed_multiplier`, I less the mean expense.

    s is the regression slope of D on e, and `tilt` keeps the mean expense. The steps have
    Nesterov's momentum, which restarts whenever the objective falls.

    Args:
        divergences: From p to D, up to a constant.
        e: The expense of each input.
        log_p: Where to start, up to a constant.
        gaps: Stop once no input's D - s e is further than this above the mean.
        most_steps: The budget.
        fixed_multiplier: Take s as 1.
    """
    previous, s, streak, last_value = None, 1.0, 0, -np.inf
    leeway = 1e-3 * gaps.min()
    for _ in range(min(most_steps, MOST_STEPS)):
        log_p, p = normalised(log_p) if fixed_multiplier else tilt(log_p, e[None])[:2]
        scores = divergences(p)
        if not fixed_multiplier:
            centred = p * (e - p @ e)
            s = float(centred @ scores / (centred @ e + 1e-12))
        scores -= s * e
        mean = float(p @ scores)
        if converged := (scores - gaps).max() < mean:
            break
        value = mean + s * (not fixed_multiplier)
        streak = streak + 1 if value > last_value - leeway else 0
        target, last_value = log_p + scores, value
        log_p = target if previous is None else target + streak / (streak + 3) * (target - previous)
        previous = target
    expense = float(p @ e) * (1 + 1e-12)
    if expense > 1 and not fixed_multiplier and not e.min():  # A free input takes the surplus.
        p /= expense
        p[e.argmin()] += 1 - 1 / expense
    return Iterate(p, max(s, 1e-12), converged)
