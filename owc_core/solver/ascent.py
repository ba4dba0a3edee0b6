"""Blahut and Arimoto's iteration with momentum. It only proposes; the bounds are checked apart."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from owc_core._support.types import FloatArray

MOST_STEPS = 4000
_LEAST_LOG_WEIGHT = -120.0


class Ascent(NamedTuple):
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


def ascend(
    scores: Callable[[FloatArray], FloatArray],
    costs: FloatArray,
    logs: FloatArray,
    *,
    gaps: FloatArray,
    most_steps: int = MOST_STEPS,
    priced: bool = False,
) -> Ascent:
    """Maximise h(Y) at a mean cost of 1 or, if `priced`, h(Y) less the mean cost.

    Args:
        scores: From probabilities to each input's mean of -log(output density).
        costs: The cost of each input. That of the origin is 0.
        logs: The logarithms of the weights to start from.
        gaps: Stop once no input's score less its price is further than this above the mean.
        most_steps: The budget.
        priced: Take the multiplier as 1.
    """
    previous, multiplier, run, last_value = None, 1.0, 0, -np.inf
    noise, step = 1e-3 * gaps.min(), 0
    while step < min(most_steps, MOST_STEPS):
        step += 1
        logs, weights = _normalised(logs) if priced else _with_unit_power(logs, costs)
        gains = scores(weights)
        if not priced:
            centred = weights * (costs - weights @ costs)
            multiplier = max(float(centred @ gains / (centred @ costs)), 1e-3 / costs.max())
        gains -= multiplier * costs
        mean = float(weights @ gains)
        if (gains - gaps).max() < mean:
            break
        value = mean + multiplier * (not priced)
        run = run + 1 if value > last_value - noise else 0
        target, last_value = logs + gains, value
        logs = target if previous is None else target + run / (run + 3) * (target - previous)
        previous = target
    power = 1.0 if priced else float(weights @ costs) * (1 + 1e-12)
    if power > 1:  # Silence takes up the rest.
        weights /= power
        weights[costs.argmin()] += 1 - 1 / power
    return Ascent(weights, float(multiplier), step)
