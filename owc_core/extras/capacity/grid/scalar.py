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
from owc_core.extras.capacity.grid.certificate import Certificate, Maxima, certify
from owc_core.extras.capacity.search import Ends, Search

FINEST_TOLERANCE = 1e-5  # Below it, the allowances for rounding and spread inputs would show.
# Under a peak the grid is even. Its range may not be shorter than this, in deviations.
_SHORTEST_RANGE = 0.05
_FACES_WIDTH = 4.0  # The faces leave at most about this many nats, divided by the range.
# The budgets, for some 3 s: the range over the squared step, and that times the steps taken.
_MOST_ENTRIES, _MOST_WORK = 60_000, 4e7
_WEAKEST = 1e-8  # A mean image below this needs flashes too rare for the rounding.
_IDLE_MULTIPLIER = 1e-7  # For a limit on the mean that may not bind.


@dataclass(frozen=True)
class Cost:
    """The least power for the image x, if LEDs of falling `gains` are lit in turn up to `peaks`."""

    gains: FloatArray
    peaks: FloatArray

    @property
    def bends(self) -> FloatArray:
        """The images at which an LED reaches its peak. The last is the largest of all."""
        return np.cumsum(self.gains * self.peaks)

    def intensities(self, images: FloatArray) -> FloatArray:
        """Shape (images, LEDs)."""
        starts = np.append(0, self.bends[:-1])
        return np.asarray(np.clip((images[:, None] - starts) / self.gains, 0, self.peaks))

    def __call__(self, images: FloatArray) -> FloatArray:
        """It is convex, and infinite for an image that cannot be sent."""
        can_be_sent = (images >= 0) & (images <= self.bends[-1])
        return np.where(can_be_sent, self.intensities(images).sum(axis=1), np.inf)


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
    cost: Cost, guess: float, tolerance: float, fixed_multiplier: bool
) -> ScalarSolution | None:
    """`guess` is the expected multiplier. None under a peak for which the faces do better."""
    resolution = Resolution(np.clip(tolerance, FINEST_TOLERANCE, COARSEST_TOLERANCE))
    peak = cost.bends[-1]
    high = min(max(resolution.extent * cost.gains[0] / guess, 3.0), peak)
    if peak < math.inf:
        while high > _MOST_ENTRIES * resolution.step**2 and resolution.tolerance < 1:
            resolution = Resolution(1.5 * resolution.tolerance)
        if not _SHORTEST_RANGE < high < _FACES_WIDTH / resolution.tolerance:
            return None
        step, widest = high / math.ceil(high / resolution.step), 0.0  # The peak is a node.
    else:
        step = resolution.step
        widest = WIDEST_POINT_STEP if high < LONGEST_POINT_AXIS else high * step / 50
    axis = Axis.graded(0, high, step, lambda position: widest * min(1, 2 * step + position / 50))
    nodes, weights = axis.nodes()
    chosen = (nodes >= 0) & (nodes <= high * (1 + 1e-9))
    # The best input may well sit where the cost bends.
    points = np.union1d(nodes[chosen].clip(max=peak), cost.bends[cost.bends < high])
    steps = np.interp(points, nodes, weights)
    deviations = spreads(steps)
    costs, kernel = cost(points), list(normal_kernels(points, deviations, nodes))
    floor = resolution.floor_mass / (nodes[-1] - nodes[0])

    def cross_entropies(probabilities: FloatArray) -> FloatArray:
        density = scatter(kernel, probabilities, len(nodes))
        return gather(kernel, -np.log(density + floor / 10) * weights, len(points))

    start = np.log(steps + 2 * (points == 0)) - guess * costs
    found = blahut_arimoto(
        cross_entropies,
        costs,
        start,
        gaps=resolution.gaps(guess * costs + (high == peak)),  # Up to a peak, no input is rare.
        most_steps=math.ceil(_MOST_WORK * resolution.step / len(nodes)),
        fixed_multiplier=fixed_multiplier,
    )

    fine, fine_weights = axis.nodes(resolution.refinement)
    density = scatter(normal_kernels(points, deviations, fine), found.probabilities, len(fine))
    confined = peak < fine[-1]
    scales = np.ones((1, 2)) if confined else np.array([[0, cost.gains[0] / found.multiplier]])
    certificate = Certificate.around([fine], density, floor, scales, confined)
    bends = cost.bends[cost.bends < fine[-1]]

    def at_bends(values: FloatArray) -> Iterator[Maxima]:
        """The penalty is linear between nodes, of which 0 is one, but for these."""
        heights = np.interp(bends, fine, values) - found.multiplier * cost(bends)
        yield (np.searchsorted(fine, bends),), heights

    rate = achieved_rate(density, [fine_weights], bool(deviations.any()))
    ideal = rate - found.multiplier * float(found.probabilities @ costs)
    penalties = found.multiplier * cost(fine)
    intercept, certificate = certify(certificate, penalties, at_bends, ideal, tolerance)
    return ScalarSolution(
        points, deviations, found.probabilities, rate, found.multiplier, intercept, certificate
    )


def expected_multiplier(power: float) -> float:
    """A little less than the slope of the scalar capacity against log(power). A fit, by trial."""
    return power / (power + 2.4 / math.sqrt(1 + math.log1p(1 / power)))


def solve_power(cost: Cost, tolerance: float) -> ScalarSolution | None:
    """The best input of mean cost at most 1. The capacity is at most intercept + multiplier."""
    room = cost(cost.bends[-1:] / 2)[0] if cost.bends[-1] < math.inf else math.inf
    if room <= 1:  # Without a limit on the mean the best input is symmetric, and it may keep it.
        cheap = Cost(cost.gains / _IDLE_MULTIPLIER, cost.peaks * _IDLE_MULTIPLIER * (1 - 1e-12))
        free = _solve(cheap, 1.0, tolerance, fixed_multiplier=True)
        if not free or free.probabilities @ cost(free.points) <= 1:
            return free and replace(free, multiplier=free.multiplier * _IDLE_MULTIPLIER)
    guess = expected_multiplier(cost.gains[0]) * max(1 - 1 / room, 1e-3)
    return _solve(cost, guess, tolerance, fixed_multiplier=False)


def solve_multiplier(mu: float, tolerance: float) -> ScalarSolution:
    """The most of I - mu E X."""
    solution = _solve(Cost(np.array([1 / mu]), np.array([np.inf])), 1.0, tolerance, True)
    assert solution
    return solution


def scalar_grid(search: Search) -> Iterator[Ends]:
    """Rank 1: a scalar channel with a convex cost, unless several LEDs have exact means."""
    problem, limits = search.problem, search.problem.limits
    if len(problem.columns) != 1 or (limits.shares is not None and limits.leds > 1):
        return
    # Without a peak, only the longest column is ever worth lighting.
    leds = np.argsort(-problem.column_lengths, kind="stable")[: 1 if limits.peaks is None else None]
    peaks, mean = limits.ceilings[leds], 1.0
    if limits.shares is not None:  # X and A - X give the same rate.
        mean = min(limits.shares[0], peaks[0] - limits.shares[0])
    cost = Cost(search.power * mean * problem.column_lengths[leds], peaks / mean)
    if cost.gains[0] < _WEAKEST or not (solution := solve_power(cost, search.tolerance)):
        return
    sent, weights, loss = mean * cost.intensities(solution.points), solution.probabilities, 0.0
    if limits.shares is not None:
        # The mean is a little too low. Raising it moves the points towards the peak. Shrinking
        # an input by c lowers its rate by at most log(1 / c), as h(cX + N) >= h(cX + cN).
        lift = (mean - weights @ sent) / (1 - weights @ sent / peaks)
        sent, loss = sent * (1 - lift / peaks) + lift, abs(math.log1p(-(lift / peaks)[0]))
        sent = sent if mean == limits.shares[0] else peaks - sent
    deviations = mean * solution.spreads[:, None] / cost.gains
    best = search.input(weights, leds, intensities=sent, normal_deviations=deviations)
    yield Ends("grid", solution.intercept + solution.multiplier, solution.rate - loss, best)
