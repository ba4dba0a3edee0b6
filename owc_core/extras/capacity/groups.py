"""Fewer LEDs, by tying them into groups. An input of the groups is an input of the LEDs.

Two LEDs lose little by a tie if their columns point the same way, or if they rise and fall together
anyway. So the pair for which the product of these two differences is least is tied first.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist, squareform

from owc_core._support.types import FloatArray
from owc_core.extras.capacity.search import Problem, Search


def grouped(search: Search, intensities: FloatArray, count: int) -> Problem:
    """The problem of at most `count` groups, chosen by draws (N, n_T) of a good input."""
    problem, H = search.problem, search.problem.columns * search.length
    means = intensities.mean(axis=0) if problem.limits.shares is None else problem.limits.shares
    # Whitened, the outputs are equally wide in all directions.
    _, gains, modes = np.linalg.svd((intensities - means) @ H.T, full_matrices=False)
    whitened = modes @ H / np.sqrt(gains**2 / len(intensities) + 1)[:, None]
    members = np.eye(problem.leds)
    while len(members) > count:
        totals = members @ means
        columns = members * means @ whitened.T / totals[:, None]
        gram, squares = columns @ columns.T, np.square(columns).sum(axis=1)
        losses = (np.outer(squares, squares) - gram**2) / np.add.outer(squares, squares)
        losses *= squareform(pdist(members @ intensities.T / totals[:, None], "sqeuclidean"))
        losses /= np.add.outer(1 / totals, 1 / totals) ** 2
        losses[np.tril_indices(len(losses))] = np.inf
        first, second = np.unravel_index(losses.argmin(), losses.shape)
        members[first] += members[second]
        members = np.delete(members, second, axis=0)
    # Where means are free, members share by how bright they are while lit, and so peak together.
    levels = means
    if problem.limits.shares is None:
        levels = np.square(intensities).mean(axis=0) / means
    proportions = members * levels / (members @ levels)[:, None]
    return replace(problem, ties=csr_array(proportions) @ problem.ties)
