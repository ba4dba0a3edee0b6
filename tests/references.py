"""Second routes to the library's numbers that know nothing of subcones and share no code with it.

The paper's own formulas, and Algorithm 1 in exact arithmetic, are in `owc_core.as_printed`.
"""

import math

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull


def hull_determinants(channel):
    """r! times the volume of conv{0, h_1, ...}, in the span of the columns."""
    rank = np.linalg.matrix_rank(channel)
    points = (np.linalg.svd(channel)[0][:, :rank].T @ channel).T
    if rank == 1:
        return abs(points).max()
    return math.factorial(rank) * ConvexHull(np.vstack([points, np.zeros(rank)])).volume


def least_power(channel, image):
    """NN-BP's least power, from a general linear programme."""
    result = linprog(np.ones(channel.shape[1]), A_eq=channel, b_eq=image, method="highs")
    assert result.success
    return result.fun
