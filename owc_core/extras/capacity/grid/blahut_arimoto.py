"""The Blahut-Arimoto algorithm under a cost constraint, with Nesterov's momentum.

Each step multiplies the probability of an input x by exp(its score), where the score is
E[-log p(Y) | x] - lambda cost(x). lambda is the regression slope of the first term on the cost, and
an exponential tilt keeps the mean cost at 1. The momentum restarts whenever the objective falls.
The result is only a proposal: both bounds are evaluated for it afterwards.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from owc_core._support.types import FloatArray

MOST_STEPS = 4000  # Ten times what a tolerance of 0.001 usually takes.
_LEAST_LOG_WEIGHT = -120.0  # An input that has fallen this low can still come back.


class Iterate(NamedTuple):
    """The last input, its multiplier lambda, and the steps taken."""

    probabilities: FloatArray
    multiplier: float
    steps: int


def _normalised(logs: FloatArray) -> tuple[FloatArray, FloatArray]:
    logs = np.maximum(logs - logs.max(), _LEAST_LOG_WEIGHT)
    weights = np.exp(logs)
    return logs, weights / weights.sum()


def _with_unit_power(logs: FloatArray, costs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Tilt the weights by exp(-t * cost) until the mean cost is 1, by Newton's method."""
    for _ in range(100):
        logs, weights = _normalised(logs)
        spent = weights * costs
        mean = spent.sum()
        if abs(mean - 1) < 1e-5:
            break
        tilt = np.log(mean) / max(spent @ costs / mean - mean, 1e-3 * mean)
        logs = logs - max(tilt, -10 / costs.max()) * costs
    return logs, weights


def blahut_arimoto(
    cross_entropies: Callable[[FloatArray], FloatArray],
    costs: FloatArray,
    logs: FloatArray,
    *,
    gaps: FloatArray,
    most_steps: int = MOST_STEPS,
    fixed_multiplier: bool = False,
) -> Iterate:
    """Maximise h(Y) at a mean cost of 1 or, if `fixed_multiplier`, h(Y) less the mean cost.

    Args:
        cross_entropies: From probabilities to each input's mean of -log(output density).
        costs: The cost of each input. That of the origin is 0.
        logs: The logarithms of the weights to start from.
        gaps: Stop once no input's score less its penalty is further than this above the mean.
        most_steps: The budget.
        fixed_multiplier: Take the multiplier as 1.
    """
    previous, multiplier, streak, last_value = None, 1.0, 0, -np.inf
    leeway, step = 1e-3 * gaps.min(), 0
    while step < min(most_steps, MOST_STEPS):
        step += 1
        logs, weights = _normalised(logs) if fixed_multiplier else _with_unit_power(logs, costs)
        scores = cross_entropies(weights)
        if not fixed_multiplier:
            centred = weights * (costs - weights @ costs)
            multiplier = max(float(centred @ scores / (centred @ costs)), 1e-3 / costs.max())
        scores -= multiplier * costs
        mean = float(weights @ scores)
        if (scores - gaps).max() < mean:
            break
        value = mean + multiplier * (not fixed_multiplier)
        streak = streak + 1 if value > last_value - leeway else 0
        target, last_value = logs + scores, value
        logs = target if previous is None else target + streak / (streak + 3) * (target - previous)
        previous = target
    power = 1.0 if fixed_multiplier else float(weights @ costs) * (1 + 1e-12)
    if power > 1:  # Move the surplus probability to x = 0.
        weights /= power
        weights[costs.argmin()] += 1 - 1 / power
    return Iterate(weights, float(multiplier), step)
