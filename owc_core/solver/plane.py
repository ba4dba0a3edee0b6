"""A channel of rank 2, on a grid."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.ndimage import map_coordinates

from owc_core._support.types import FloatArray
from owc_core.solver.ascent import ascend
from owc_core.solver.axis import (
    LONGEST_POINT_AXIS,
    WIDEST_POINT_STEP,
    Axis,
    Resolution,
    achieved_rate,
)
from owc_core.solver.certificate import Certificate, Peaks, certify
from owc_core.solver.frame import Fan
from owc_core.solver.plane_inputs import Candidates, Outputs, place_candidates
from owc_core.solver.scalar import expected_multiplier

# The budget: nodes of the grid on which the bounds are evaluated, and nodes times steps.
MOST_FINE_NODES = 20_000_000
MOST_WORK = 250_000_000
_NODES_PER_PASS = 2**18


@dataclass(frozen=True)
class PlaneSolution:
    """An input of mean power 1 and its rate. The capacity is at most level + multiplier."""

    candidates: Candidates
    probabilities: FloatArray
    rate: float
    multiplier: float
    level: float
    certificate: Certificate
    work: int


def _axes(fan: Fan, most_power: float, resolution: Resolution) -> tuple[Axis, Axis] | None:
    """The grid, or None if it is over budget."""
    (_, length), (low, high) = most_power * fan.reaches
    step, most_nodes = resolution.step, MOST_FINE_NODES / resolution.refinement**2
    if (low + high) * min(low + high, length) / 2 > most_nodes * step**2:
        return None
    # While a ray lasts, it may move only a fraction of sigma sideways in one step.
    u, v = fan.columns[:, fan.columns[1] != 0]
    limits = list(zip(most_power * u, 0.6 * step * u / abs(v), strict=True))
    longest = (
        WIDEST_POINT_STEP * min(1, 2 * step) if length < LONGEST_POINT_AXIS else length * step / 50
    )

    def widest(position: float) -> float:
        return min([longest, *(limit for end, limit in limits if position < 1.1 * end + 5)])

    axes = Axis.graded(0, length, step, widest), Axis.graded(low, high, step, lambda _: step)
    return axes if len(axes[0].steps.x) * len(axes[1].steps.x) <= most_nodes else None


def _along_rays(priced: Fan, nodes: list[FloatArray], values: FloatArray) -> Iterator[Peaks]:
    """The most of interpolant - price on each piece of a ray within one cell (Lemma C)."""
    for end in priced.columns.T:
        pairs = list(zip(nodes, end, strict=True))
        cuts = [
            each[each * np.sign(part) >= 0] / part for each, part in pairs if abs(part) > 1e-200
        ]
        prices = np.unique(np.concatenate([[0], *cuts]))
        prices = prices[prices <= min((each.max() for each in cuts), default=0)]
        prices = np.interp(np.arange(0, len(prices) - 0.9, 0.5), np.arange(len(prices)), prices)
        places = [np.interp(prices * part, each, np.arange(len(each))) for each, part in pairs]
        gains = map_coordinates(values, places, order=1, mode="nearest") - prices
        # Within a cell it is a parabola, which bulges most at the middle.
        starts, middles, ends = gains[:-1:2], gains[1::2], gains[2::2]
        heights = np.maximum(starts, ends) + np.maximum(middles - (starts + ends) / 2, 0)
        yield tuple(each[1::2].round().astype(np.intp) for each in places), heights


def _prices(priced: Fan, u: FloatArray, v: FloatArray) -> FloatArray:
    """lambda times the least power at each node; infinite outside the cone."""
    prices, step = np.full((len(u), len(v)), np.inf), max(1, _NODES_PER_PASS // len(v))
    for start in range(np.searchsorted(u, 0), len(u), step):
        inside, _, levels = priced.locate(u[start : start + step, None], v)
        prices[start : start + step][inside] = levels.sum(axis=0)
    return prices


def guess_multiplier(fan: Fan) -> float:
    """A little less than the slope of the capacity against log(power)."""
    (_, length), (low, high) = fan.reaches
    return 0.97 * (expected_multiplier(length) + float((low + high) / (low + high + 7)))


def solve_plane(fan: Fan, tolerance: float, guess: float, most_work: int) -> PlaneSolution | None:
    """Both bounds from one grid, or None if that grid is over budget."""
    resolution = Resolution(tolerance)
    most_power = max(resolution.extent / guess, 3 / fan.reaches[0, 1])
    axes = _axes(fan, most_power, resolution)
    if axes is None:
        return None
    candidates = place_candidates(fan, axes, most_power)
    outputs = Outputs(candidates)
    floor = resolution.floor_mass / np.prod([np.ptp(each) for each in outputs.nodes])
    # A finer step widens the kernel, and so adds to the work of a node.
    size = round(len(outputs.nodes[0]) * len(outputs.nodes[1]) * max(1, 0.5 / resolution.step))
    found = ascend(
        lambda probabilities: outputs.means(-np.log(outputs.density(probabilities) + floor / 10)),
        candidates.costs,
        np.log(candidates.areas) - guess * candidates.costs,
        gaps=resolution.gaps(guess * candidates.costs),
        most_steps=max(1, most_work // size),
    )

    fine = Outputs(candidates, resolution.refinement)
    density = fine.density(found.probabilities)
    rate = achieved_rate(density, fine.weights, bool(candidates.deviations.any()))
    priced = fan.scaled(1 / found.multiplier)
    level, certificate = certify(
        Certificate.around(fine.nodes, density, floor, priced.reaches),
        _prices(priced, *fine.nodes),
        partial(_along_rays, priced, fine.nodes),
        rate - found.multiplier,
        tolerance,
    )
    work = size * (found.steps + 4 * resolution.refinement**2)
    return PlaneSolution(
        candidates, found.probabilities, rate, found.multiplier, level, certificate, work
    )
