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
from owc_core.extras.capacity.products import product_in_each_subcone, product_in_one_basis
from owc_core.extras.capacity.search import Bracket, Ends, Problem, Search
from owc_core.extras.capacity.streams import successive_decoding

# The lengths t for which the methods run. Below, flashes are too rare for their rounding, and
# closed forms are within 1e-7 nat. Above, squares overflow, and only Theorems 1 and 2 are left.
WINDOW = 1e-8, 1e60

METHODS: list[Callable[[Search], Iterable[Ends]]] = [
    scalar_grid,  # both ends, rank 1
    partial(plane_grid, quick=True),  # both ends, rank 2, where the grid is small
    faces,  # both ends, any rank; from rank 3 on usually the best
    partial(plane_grid, quick=False),  # both ends, rank 2
    successive_decoding,  # lower end, any size
    product_in_each_subcone,  # upper end, any size
    product_in_one_basis,  # upper end, any size
]


def narrow(search: Search) -> None:
    """Offer the closed forms to `search`, and then the ends of one method after another."""
    search.offer(on_off_keying(search))
    if search.length < WINDOW[0]:
        search.offer(faint_bound(search))
    elif search.length < WINDOW[1] and not search.closed:
        for ends in chain.from_iterable(method(search) for method in METHODS):
            search.offer(ends)
            if search.closed:
                return


def brackets(
    problem: Problem, snr_db: FloatArray, tolerance: float, seed: int = 0
) -> Iterator[Bracket]:
    """The bracket at each SNR. It starts from the paper's Theorems 1 and 2."""
    searches = (
        Search(problem, 10 ** (snr / 10), tolerance, np.random.default_rng(seed))
        for snr in snr_db.tolist()
    )
    if not len(problem.leds):
        yield from (search.best for search in searches)
        return
    partition = problem.partition
    known = capacity_bounds(partition.channel, snr_db, partition=partition)
    for search, lower, upper in zip(searches, known.lower, known.upper, strict=True):
        sent = search.input(
            partition.weights, partition.subcones, exponential_means=1 / partition.rank
        )
        with np.errstate(under="ignore"):
            search.offer(Ends("Theorem 2", upper))
            search.offer(Ends("Theorem 1", lower=lower, input=sent))
            narrow(search)
        yield search.best
