"""The scalar channel Y = X + Z, on a grid."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from owc_core._support.types import FloatArray
from owc_core.solver.ascent import ascend
from owc_core.solver.axis import (
    LONGEST_POINT_AXIS,
    WIDEST_POINT_STEP,
    Axis,
    Resolution,
    achieved_rate,
    spreads,
)
from owc_core.solver.certificate import Certificate, certify
from owc_core.solver.gaussian import bells, gather, scatter

FINEST_TOLERANCE = 1e-5


@dataclass(frozen=True)
class ScalarSolution:
    """An input, its rate, and the bound: every input has I <= level + multiplier * mean cost."""

    points: FloatArray
    spreads: FloatArray
    probabilities: FloatArray
    rate: float
    multiplier: float
    level: float
    certificate: Certificate


def _solve(reaches: FloatArray, guess: float, tolerance: float, priced: bool) -> ScalarSolution:
    """A cost of 1 buys x = -reaches[0] or x = reaches[1]. `guess` is the expected multiplier."""
    resolution = Resolution(max(tolerance, FINEST_TOLERANCE))
    low, high = resolution.extent * reaches / guess
    high = max(high, 3.0)
    step, longest = resolution.step, max(low, high)
    widest = WIDEST_POINT_STEP if longest < LONGEST_POINT_AXIS else longest * step / 50
    axis = Axis.graded(low, high, step, lambda position: widest * min(1, 2 * step + position / 50))
    nodes, weights = axis.nodes()
    chosen = (nodes >= -low) & (nodes <= high)
    points, deviations = nodes[chosen], spreads(weights[chosen])
    costs = np.where(points < 0, -points / (reaches[0] or 1), points / reaches[1])
    kernel = list(bells(points, deviations, nodes))
    floor = resolution.floor_mass / (nodes[-1] - nodes[0])

    def scores(probabilities: FloatArray) -> FloatArray:
        density = scatter(kernel, probabilities, len(nodes))
        return gather(kernel, -np.log(density + floor / 10) * weights, len(points))

    start = np.log(weights[chosen] + 2 * (points == 0) * (low == 0)) - guess * costs
    found = ascend(scores, costs, start, gaps=resolution.gaps(guess * costs), priced=priced)

    fine, fine_weights = axis.nodes(resolution.refinement)
    density = scatter(bells(points, deviations, fine), found.probabilities, len(fine))
    scales = reaches / found.multiplier
    certificate = Certificate.around([fine], density, floor, scales[None])
    # The price is linear between nodes, since 0 is one.
    prices = np.where(fine < 0, -fine / scales[0] if low else np.inf, fine / scales[1])
    rate = achieved_rate(density, [fine_weights], bool(deviations.any()))
    ideal = rate - found.multiplier * (found.probabilities @ costs)
    level, certificate = certify(certificate, prices, lambda _: (), ideal, tolerance)
    return ScalarSolution(
        points, deviations, found.probabilities, rate, found.multiplier, level, certificate
    )


def expected_multiplier(power: float) -> float:
    """A little less than the slope of the scalar capacity against log(power)."""
    return power / (power + 2.4 / math.sqrt(1 + math.log1p(1 / power)))


def solve_power(power: float, tolerance: float) -> ScalarSolution:
    """X >= 0 with a mean of `power`. The capacity is at most level + multiplier."""
    return _solve(np.array([0, power]), expected_multiplier(power), tolerance, priced=False)


def solve_price(left: float, right: float, tolerance: float) -> ScalarSolution:
    """The most of I - E price(X), where the price rises with these slopes on the two sides of 0."""
    return _solve(1 / np.array([left, right]), 1.0, tolerance, priced=True)
