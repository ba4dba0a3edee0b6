"""The grids, as methods of `capacity`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from owc_core.extras.capacity.grid import plane
from owc_core.extras.capacity.grid.plane_cone import PlaneCone
from owc_core.extras.capacity.grid.scalar import solve_power
from owc_core.extras.capacity.inputs import InputDistribution
from owc_core.extras.capacity.search import Lower, Problem, Search, Upper

# E times the longest column, over sigma. Below this range the flashes are too rare for a grid's
# rounding, and above it the squares of its steps overflow.
LENGTHS = 1e-8, 1e60
# A plane grid for a finer tolerance is over budget, and a coarser one cannot resolve the noise.
TOLERANCES = 1e-4, 0.05
# A grid of so many nodes takes about as long as the faces do.
SMALL_GRID_NODES = 400_000
_ATTEMPTS = 3


def _applies(search: Search, rank: int) -> bool:
    return search.problem.partition.rank == rank and LENGTHS[0] < search.length < LENGTHS[1]


def scalar_grid(search: Search) -> Iterator[Lower | Upper]:
    """Rank 1. Without limits on single LEDs, only the longest column is ever worth lighting."""
    limits, mean, peak, mirrored = search.problem.limits, 1.0, np.inf, False
    if not _applies(search, 1) or not (limits.leds == 1 or limits.may_be_idle):
        return
    if limits.leds == 1:
        # X and A - X give the same rate, so a mean of A / 2 is the best, and no more is needed.
        peak = limits.ceilings[0]
        mean = min(1, peak / 2) if limits.shares is None else limits.shares[0]
        mean, mirrored = min(mean, peak - mean), mean > peak / 2
    length, led = search.length, search.problem.longest[0]
    for attempt in range(2 if mean * length > LENGTHS[0] else 0):
        tolerance = min(search.tolerance, TOLERANCES[1]) / 4**attempt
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
        sent = peak - points if mirrored else points
        parts = {
            "intensities": sent[:, None],
            "normal_deviations": solution.spreads[:, None] / length,
        }
        yield Lower(solution.rate - max(loss, 0), "grid", search.input(weights, led, 0, **parts))
        yield Upper(solution.intercept + solution.multiplier, "grid")


def _cone(problem: Problem) -> tuple[PlaneCone, float]:
    """The cone of the used LEDs, and the most power that they need for a column of any LED."""
    used = np.array(problem.partition.used_leds)
    # Where columns nearly tie, the very longest need not be among the used ones.
    longest = used[np.hypot(*problem.columns[:, used]).argmax()]
    every_led = PlaneCone.turned(*problem.factors, longest)
    cone = PlaneCone.by_angle(used, every_led[:, used])
    return cone, cone.largest_gamma(every_led)


def _input(search: Search, solution: plane.PlaneSolution) -> InputDistribution:
    candidates = solution.candidates
    rays = np.vstack([candidates.rays, candidates.spread_rays]).T
    return search.input(
        solution.probabilities,
        candidates.cone.leds[rays],
        intensities=np.pad(candidates.intensities.T, ((0, 0), (0, 1))),
        normal_deviations=candidates.deviations[:, None] * [0, 0, 1],
    )


def _plane_grid(search: Search, sizes: range, most_aim: float) -> Iterator[Lower | Upper]:
    """A grid with a number of nodes in `sizes`, and then finer ones while the budget lasts.

    `aim` is the tolerance that a grid is built for. If the first needs fewer nodes, an earlier
    method has tried it. If it needs more, `aim` is doubled until it fits, up to `most_aim`.
    """
    if not (_applies(search, 2) and search.problem.limits.may_be_idle):
        return
    cone, largest_gamma = search.problem.shared(_cone)
    cone, aim = cone.scaled(search.length), float(np.clip(search.tolerance, *TOLERANCES))
    guess, budget = plane.guess_multiplier(cone), plane.MOST_WORK
    if plane.make_axes(cone, aim, guess, sizes.start):
        return
    while not (axes := plane.make_axes(cone, aim, guess, sizes.stop)):
        if (aim := 2 * aim) > most_aim:
            return
    for _ in range(_ATTEMPTS):
        solution = plane.solve_plane(cone, axes, aim, guess, budget)
        yield Lower(solution.rate, "grid", _input(search, solution))
        # The certificate knows only the used LEDs. Any column costs them `largest_gamma` at most.
        yield Upper(solution.intercept + solution.multiplier * largest_gamma, "grid")
        budget, aim, guess = budget - solution.work, aim / 2.5, min(guess, solution.multiplier)
        if budget < 2 * solution.work or aim < TOLERANCES[0]:
            return
        if not (axes := plane.make_axes(cone, aim, guess, plane.MOST_FINE_NODES)):
            return


def small_plane_grid(search: Search) -> Iterator[Lower | Upper]:
    """Rank 2, where the grid is quick. Far below the noise, the faces are quicker still."""
    if search.length > search.tolerance / 2:
        yield from _plane_grid(search, range(min(SMALL_GRID_NODES, plane.MOST_FINE_NODES)), 0)


def large_plane_grid(search: Search) -> Iterator[Lower | Upper]:
    """Rank 2, where the faces have not sufficed."""
    tried = SMALL_GRID_NODES if search.length > search.tolerance / 2 else 0
    yield from _plane_grid(search, range(tried, plane.MOST_FINE_NODES), TOLERANCES[1])
