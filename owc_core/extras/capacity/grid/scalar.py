"""The scalar channel Y = X + N, on a grid: Blahut-Arimoto, and the certificate of its output."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from owc_core._support.types import FloatArray
from owc_core.extras.blahut_arimoto import blahut_arimoto
from owc_core.extras.capacity.grid.axis import (
    COARSEST_TOLERANCE,
    LONGEST_POINT_AXIS,
    WIDEST_POINT_STEP,
    Axis,
    Resolution,
    achieved_rate,
    spreads,
)
from owc_core.extras.capacity.grid.banded import gather, normal_kernels, scatter
from owc_core.extras.capacity.grid.certificate import Certificate, certify
from owc_core.extras.capacity.search import Ends, Search

FINEST_TOLERANCE = 1e-5  # Below it, the allowances for rounding and spread inputs would show.
# Under a peak the grid is even, so it has no room for shorter or longer ranges, in deviations.
# Outside these, the faces are within 0.001 nat.
PEAK_LENGTHS = 0.05, 8000.0


@dataclass(frozen=True)
class ScalarSolution:
    """An input and its rate. Every input has I <= intercept + multiplier * mean cost."""

    points: FloatArray
    spreads: FloatArray
    probabilities: FloatArray
    rate: float
    multiplier: float
    intercept: float
    certificate: Certificate


def _solve(
    reaches: FloatArray,
    guess: float,
    tolerance: float,
    fixed_multiplier: bool,
    peak: float = math.inf,
) -> ScalarSolution:
    """A cost of 1 buys x = -reaches[0] or x = reaches[1]. `guess` is the expected multiplier."""
    resolution = Resolution(max(tolerance, FINEST_TOLERANCE))
    low, high = resolution.extent * reaches / guess
    high = max(high, 3.0)
    step, longest = resolution.step, max(low, high)
    if peak < math.inf:
        high = min(high, peak)
        axis = Axis.even(high, step)
    else:
        widest = WIDEST_POINT_STEP if longest < LONGEST_POINT_AXIS else longest * step / 50
        axis = Axis.graded(
            low, high, step, lambda position: widest * min(1, 2 * step + position / 50)
        )
    nodes, weights = axis.nodes()
    chosen = (nodes >= -low) & (nodes <= high * (1 + 1e-9))
    points, deviations = nodes[chosen].clip(max=peak), spreads(weights[chosen])
    costs = np.where(points < 0, -points / (reaches[0] or 1), points / reaches[1])
    kernel = list(normal_kernels(points, deviations, nodes))
    floor = resolution.floor_mass / (nodes[-1] - nodes[0])

    def cross_entropies(probabilities: FloatArray) -> FloatArray:
        density = scatter(kernel, probabilities, len(nodes))
        return gather(kernel, -np.log(density + floor / 10) * weights, len(points))

    start = np.log(weights[chosen] + 2 * (points == 0) * (low == 0)) - guess * costs
    found = blahut_arimoto(
        cross_entropies,
        costs,
        start,
        gaps=resolution.gaps(guess * costs),
        fixed_multiplier=fixed_multiplier,
    )

    fine, fine_weights = axis.nodes(resolution.refinement)
    density = scatter(normal_kernels(points, deviations, fine), found.probabilities, len(fine))
    scales = reaches / found.multiplier
    certificate = Certificate.around([fine], density, floor, scales[None])
    # The penalty is linear between nodes, since 0 is one.
    penalties = np.where(fine < 0, -fine / scales[0] if low else np.inf, fine / scales[1])
    if peak < fine[-1]:
        # The first node from the peak on is kept, so that its cell is covered.
        penalties[np.searchsorted(fine, peak * (1 - 1e-12)) + 1 :] = np.inf
        certificate = replace(certificate, scales=np.ones((1, 2)), confined=True)
    rate = achieved_rate(density, [fine_weights], bool(deviations.any()))
    ideal = rate - found.multiplier * (found.probabilities @ costs)
    intercept, certificate = certify(certificate, penalties, lambda _: (), ideal, tolerance)
    return ScalarSolution(
        points, deviations, found.probabilities, rate, found.multiplier, intercept, certificate
    )


def expected_multiplier(power: float) -> float:
    """A little less than the slope of the scalar capacity against log(power). A fit, by trial."""
    return power / (power + 2.4 / math.sqrt(1 + math.log1p(1 / power)))


def solve_power(power: float, tolerance: float, peak: float = math.inf) -> ScalarSolution | None:
    """0 <= X <= `peak` with a mean of `power`, at most half the peak. None if no grid suits.

    The capacity is at most intercept + multiplier.
    """
    guess = expected_multiplier(power)
    if peak < math.inf:
        if not PEAK_LENGTHS[0] < min(peak, 20 * power / guess) < PEAK_LENGTHS[1]:
            return None
        guess *= max(1 - 2 * power / peak, 1e-3)
    return _solve(np.array([0, power]), guess, tolerance, False, peak)


def solve_multipliers(left: float, right: float, tolerance: float) -> ScalarSolution:
    """The most of I - E penalty(X), for a penalty with these slopes on the two sides of 0."""
    return _solve(1 / np.array([left, right]), 1.0, tolerance, fixed_multiplier=True)


def scalar_grid(search: Search) -> Iterator[Ends]:
    """Rank 1. Without limits on single LEDs, only the longest column is ever worth lighting."""
    limits, mean, peak, mirrored = search.problem.limits, 1.0, np.inf, False
    if len(search.problem.columns) != 1 or not (limits.leds == 1 or limits.may_be_idle):
        return
    if limits.leds == 1:
        # X and A - X give the same rate, so a mean of A / 2 is the best, and no more is needed.
        peak = limits.ceilings[0]
        mean = min(1, peak / 2) if limits.shares is None else limits.shares[0]
        mean, mirrored = min(mean, peak - mean), mean > peak / 2
    length, led = search.length, search.problem.column_lengths.argmax()
    for attempt in range(2):
        tolerance = min(search.tolerance, COARSEST_TOLERANCE) / 4**attempt
        if not (solution := solve_power(mean * length, tolerance, peak * length)):
            return
        points, weights = (solution.points / length).clip(max=peak), solution.probabilities
        if limits.shares is not None:
            # The mean is a little too low. Raising it moves the points towards the peak. Shrinking
            # an input by c lowers its rate by at most log(1 / c), as h(cX + N) >= h(cX + cN).
            lift = (mean - weights @ points) / (1 - weights @ points / peak)
            points, loss = points * (1 - lift / peak) + lift, -np.log1p(-lift / peak)
        else:
            loss = 0
        points = peak - points if mirrored else points
        deviations = solution.spreads[:, None] / length
        sent = search.input(weights, led, intensities=points[:, None], normal_deviations=deviations)
        yield Ends(
            "grid", solution.intercept + solution.multiplier, solution.rate - max(loss, 0), sent
        )
