"""A channel of rank 2, on a tensor grid.

1. Place candidate inputs on the nodes and on the rays of the cone.
2. Weight them by Blahut-Arimoto. Their rate is the lower end.
3. Put their output density into the duality bound (`certificate`). That is the upper end.

The coordinates are those of H x / sigma: u along the longest column, and v across it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.ndimage import map_coordinates

from owc_core._support.batches import batches
from owc_core._support.types import FloatArray
from owc_core.extras.blahut_arimoto import blahut_arimoto
from owc_core.extras.capacity.grid.axis import (
    COARSEST_TOLERANCE,
    LONGEST_POINT_AXIS,
    WIDEST_POINT_STEP,
    Axis,
    Resolution,
    achieved_rate,
)
from owc_core.extras.capacity.grid.certificate import Certificate, Maxima, certify
from owc_core.extras.capacity.grid.plane_cone import PlaneCone
from owc_core.extras.capacity.grid.plane_inputs import Candidates, OutputMap, place_candidates
from owc_core.extras.capacity.grid.scalar import expected_multiplier
from owc_core.extras.capacity.search import Ends, Search

# The budget, about 8 s and 2 GB: the nodes of the certificate, and nodes times steps.
MOST_FINE_NODES = 20_000_000
MOST_WORK = 250_000_000
_QUICK_NODES = 400_000  # Such a grid takes about as long as the faces do.
_FINEST_TOLERANCE = 1e-4  # A finer one is over budget.
_NODES_PER_PASS = 2**18


@dataclass(frozen=True)
class PlaneSolution:
    """An input of mean power 1 and its rate. The capacity is at most intercept + multiplier."""

    candidates: Candidates
    probabilities: FloatArray
    rate: float
    multiplier: float
    intercept: float
    certificate: Certificate


def _most_power(cone: PlaneCone, resolution: Resolution, guess: float) -> float:
    """The cost of the dearest input on the grid. At low SNR it reaches 3 deviations at least."""
    return float(max(resolution.extent / guess, 3 / cone.reaches[0, 1]))


def make_axes(cone: PlaneCone, tolerance: float, guess: float) -> tuple[tuple[Axis, ...], float]:
    """The grid for a multiplier near `guess`, and the number of nodes of its certificate."""
    resolution = Resolution(tolerance)
    most_power = _most_power(cone, resolution, guess)
    (_, length), (low, high) = most_power * cone.reaches
    step, refinement = resolution.step, resolution.refinement
    if (low + high) * min(low + high, length) / 2 > MOST_FINE_NODES * (step / refinement) ** 2:
        return (), math.inf  # Even its axes would take long.
    # While a ray lasts, it may move only a fraction of sigma sideways in one step.
    u, v = cone.columns[:, cone.columns[1] != 0]
    slants = list(zip(most_power * u, 0.6 * step * u / abs(v), strict=True))
    longest = (
        WIDEST_POINT_STEP * min(1, 2 * step) if length < LONGEST_POINT_AXIS else length * step / 50
    )

    def widest(position: float) -> float:
        return min([longest, *(limit for end, limit in slants if position < 1.1 * end + 5)])

    axes = Axis.graded(0, length, step, widest), Axis.graded(low, high, step, lambda _: step)
    return axes, len(axes[0].steps.x) * len(axes[1].steps.x) * refinement**2


def _along_rays(
    unit_cone: PlaneCone, nodes: Sequence[FloatArray], values: FloatArray
) -> Iterator[Maxima]:
    """The most of interpolant - penalty on each piece of a ray within one cell (Lemma C)."""
    for end in unit_cone.columns.T:
        pairs = list(zip(nodes, end, strict=True))
        cuts = [
            each[each * np.sign(part) >= 0] / part for each, part in pairs if abs(part) > 1e-200
        ]
        penalties = np.unique(np.concatenate([[0], *cuts]))
        penalties = penalties[penalties <= min((each.max() for each in cuts), default=0)]
        penalties = np.interp(
            np.arange(0, len(penalties) - 0.9, 0.5), np.arange(len(penalties)), penalties
        )
        places = [np.interp(penalties * part, each, np.arange(len(each))) for each, part in pairs]
        scores = map_coordinates(values, places, order=1, mode="nearest") - penalties
        # Within a cell it is a parabola, which bulges most at the middle.
        starts, middles, ends = scores[:-1:2], scores[1::2], scores[2::2]
        heights = np.maximum(starts, ends) + np.maximum(middles - (starts + ends) / 2, 0)
        yield tuple(each[1::2].round().astype(np.intp) for each in places), heights


def _penalties(unit_cone: PlaneCone, u: FloatArray, v: FloatArray) -> FloatArray:
    """lambda times the least power at each node; infinite outside the cone."""
    penalties = np.full((len(u), len(v)), np.inf)
    for rows in batches(len(u), _NODES_PER_PASS // len(v)):
        inside, _, intensities = unit_cone.locate(u[rows, None], v)
        penalties[rows][inside] = intensities.sum(axis=0)
    return penalties


def guess_multiplier(cone: PlaneCone) -> float:
    """A little less than the slope of the capacity against log(power). A fit, by trial."""
    (_, length), (low, high) = cone.reaches
    return 0.97 * (expected_multiplier(length) + float((low + high) / (low + high + 7)))


def solve_plane(
    cone: PlaneCone, axes: tuple[Axis, ...], tolerance: float, guess: float
) -> PlaneSolution:
    """Both bounds from the grid that `make_axes` gave for the same arguments."""
    resolution = Resolution(tolerance)
    most_power = _most_power(cone, resolution, guess)
    candidates = place_candidates(cone, axes, most_power)
    outputs = OutputMap(candidates)
    floor = resolution.floor_mass / np.prod([np.ptp(each) for each in outputs.nodes])
    # A finer step widens the kernel, and so adds to the work of a node.
    size = round(len(outputs.nodes[0]) * len(outputs.nodes[1]) * max(1, 0.5 / resolution.step))
    found = blahut_arimoto(
        lambda probabilities: outputs.means(-np.log(outputs.density(probabilities) + floor / 10)),
        candidates.costs,
        np.log(candidates.areas) - guess * candidates.costs,
        gaps=resolution.gaps(guess * candidates.costs),
        most_steps=max(1, MOST_WORK // size),
    )

    fine = OutputMap(candidates, resolution.refinement)
    density = fine.density(found.probabilities)
    rate = achieved_rate(density, fine.weights, bool(candidates.deviations.any()))
    # In this cone the least power of a point is its penalty.
    unit_cone = cone.scaled(1 / found.multiplier)
    intercept, certificate = certify(
        Certificate.around(fine.nodes, density, floor, unit_cone.reaches),
        _penalties(unit_cone, *fine.nodes),
        partial(_along_rays, unit_cone, fine.nodes),
        rate - found.multiplier,
        tolerance,
    )
    return PlaneSolution(
        candidates, found.probabilities, rate, found.multiplier, intercept, certificate
    )


def plane_grid(search: Search, quick: bool) -> Iterator[Ends]:
    """Rank 2: a grid, and then a finer one if the budget allows.

    It is tried twice, and runs once: before the faces if it is `quick`, and otherwise after them.
    """
    if len(search.problem.columns) != 2 or not search.problem.limits.may_be_idle:
        return
    cone, largest_gamma = PlaneCone.of(search.problem)
    cone = cone.scaled(search.length)
    aim = float(np.clip(search.tolerance, _FINEST_TOLERANCE, COARSEST_TOLERANCE))
    guess = guess_multiplier(cone)
    nodes = make_axes(cone, aim, guess)[1]
    # Far below the noise, the faces are quicker than any grid.
    if quick != (nodes <= _QUICK_NODES and search.length > search.tolerance / 2):
        return
    while nodes > MOST_FINE_NODES and 2 * aim <= COARSEST_TOLERANCE:
        nodes = make_axes(cone, aim := 2 * aim, guess)[1]
    for tolerance in aim, aim / 2.5:
        axes, nodes = make_axes(cone, tolerance, guess)
        if nodes > MOST_FINE_NODES:
            return
        solution = solve_plane(cone, axes, tolerance, guess)
        candidates = solution.candidates
        sent = search.input(
            solution.probabilities,
            cone.leds[candidates.rays.T],
            intensities=candidates.intensities.T @ np.eye(2, 3),
            normal_deviations=candidates.deviations[:, None] * [0, 0, 1],
        )
        # The certificate knows only the used LEDs. Any column costs them `largest_gamma` at most.
        upper = solution.intercept + solution.multiplier * largest_gamma
        yield Ends("grid", upper, solution.rate, sent)
