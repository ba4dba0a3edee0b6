"""The methods that `capacity` tries, cheapest first, until the bracket is narrow enough.

A search starts from Theorems 1 and 2 (`start_searches` in capacity.py).

A method takes a `Search` and yields `Lower` and `Upper` bounds. Where it does not apply, or the
premises of its proof fail, it yields nothing. To add one, write it and put it in the list.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

from owc_core.extras.capacity.faces.methods import face_upper, plain_face_input, tuned_face_input
from owc_core.extras.capacity.grid.methods import large_plane_grid, scalar_grid, small_plane_grid
from owc_core.extras.capacity.products import product_in_each_subcone, product_in_one_basis
from owc_core.extras.capacity.search import Lower, Search, Upper
from owc_core.extras.capacity.streams import on_off_keying, successive_decoding

Method = Callable[[Search], Iterable[Lower | Upper]]

METHODS: list[Method] = [
    on_off_keying,  # lower end, below the noise
    scalar_grid,  # both ends, rank 1
    small_plane_grid,  # both ends, rank 2
    face_upper,  # upper end, any rank; from rank 3 on usually the best
    plain_face_input,  # lower end, any rank
    large_plane_grid,  # both ends, rank 2
    successive_decoding,  # lower end, any size
    tuned_face_input,  # lower end; at rank 3 and 4 usually the best
    product_in_each_subcone,  # upper end, any size
    product_in_one_basis,  # upper end, any size
]


def narrow(search: Search) -> Search:
    """Offer the bounds of one method after another to `search`."""
    for method in METHODS:
        if search.width <= search.tolerance:
            break
        for bound in method(search):
            search.offer(bound)
            # Stop only after an Upper: a grid yields Lower and then Upper from one computation.
            if isinstance(bound, Upper) and search.width <= search.tolerance:
                break
    return search
