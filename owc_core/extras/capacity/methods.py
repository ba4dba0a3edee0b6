"""The methods that `capacity` tries, cheapest first, until the bracket is narrow enough.

A method takes a `Search` and yields `Ends`. Where it does not apply, or the premises of its proof
fail, it yields nothing. To add one, write it and put it in the list.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from owc_core._support.types import FloatArray
from owc_core.bounds.theorems import capacity_bounds
from owc_core.extras.capacity.closed_forms import faint_bound, on_off_keying
from owc_core.extras.capacity.faces.ends import faces
from owc_core.extras.capacity.grid.plane import plane_grid
from owc_core.extras.capacity.grid.scalar import scalar_grid
from owc_core.extras.capacity.particles.ends import particles
from owc_core.extras.capacity.products import product_in_each_subcone
from owc_core.extras.capacity.search import Bracket, Ends, Problem, Search

# The lengths t for which the methods run. Below, flashes are too rare for their rounding, and
# closed forms are within 1e-7 nat. Above, squares overflow, and only Theorems 1 and 2 are left.
WINDOW = 1e-8, 1e60

METHODS: list[Callable[[Search], Iterable[Ends]]] = [
    scalar_grid,  # both ends, rank 1
    partial(plane_grid, quick=True),  # both ends, rank 2, where the grid is small
    faces,  # both ends, any rank; from rank 3 on usually the best
    partial(plane_grid, quick=False),  # both ends, rank 2
    product_in_each_subcone,  # upper end, nearly parallel channels
    particles,  # both ends, where the faces are too many
]


def narrow(search: Search) -> None:
    """Offer the closed forms to `search`, and then the ends of one method after another."""
    search.offer(on_off_keying(search))
    if search.length < WINDOW[0] or not search.problem.partition:
        search.offer(faint_bound(search))
    if WINDOW[0] <= search.length < WINDOW[1] and not search.closed:
        for ends in chain.from_iterable(method(search) for method in METHODS):
            search.offer(ends)
            if search.closed:
                return


def brackets(
    problem: Problem, snr_db: FloatArray, tolerance: float, seed: int = 0
) -> Iterator[Bracket]:
    """The bracket at each SNR. It starts from Theorems 1 and 2, where they can be had."""
    partition = problem.partition if problem.leds else None
    known = partition and capacity_bounds(partition.channel, snr_db, partition=partition)
    for place, snr in enumerate(snr_db.tolist()):
        search = Search(problem, 10 ** (snr / 10), tolerance, np.random.default_rng(seed))
        with np.errstate(under="ignore"):
            if partition and known:
                means = 1 / partition.rank
                sent = search.input(partition.weights, partition.subcones, exponential_means=means)
                search.offer(Ends("Theorem 2", known.upper[place]))
                search.offer(Ends("Theorem 1", lower=known.lower[place], input=sent))
            if problem.leds:
                narrow(search)
        yield search.best
