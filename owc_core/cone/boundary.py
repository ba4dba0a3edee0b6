"""NN-BP for one image that rounding puts on the wrong side of a wall.

There H_I^-1 image is no answer: it may be negative, or burn enormous power in a weak LED to fit
the image's last digit. Nonnegative least squares does neither.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import nnls

from owc_core._support.types import FloatArray, IndexArray

ROUNDING_MISS = 1e-12
_MOST_STEPS = 40
_SUBCONES_TRIED = 50


def _nearest(matrix: FloatArray, target: FloatArray) -> tuple[FloatArray, float]:
    weights, _ = nnls(matrix, target, maxiter=100 * matrix.shape[1])
    return weights, float(np.linalg.norm(matrix @ weights - target))


def cheapest_fit(
    columns: FloatArray,
    log_costs: FloatArray,
    target: FloatArray,
    allowed: float,
    bases: IndexArray,
) -> FloatArray | None:
    """The cheapest weights >= 0 that give `target`, or None if all miss by more than `allowed`.

    Among equally cheap ones it prefers those on one of `bases`, which come best first.
    """
    best, distance = _nearest(columns, target)
    if distance > allowed:
        return None
    enough = distance + ROUNDING_MISS * max(1, best.sum())

    def log_cost(weights: FloatArray) -> float:
        lit = weights > 0
        return float(np.logaddexp.reduce(np.log(weights[lit]) + log_costs[lit]))

    # The cost joins as one more row, so faint that it only chooses among the fitting weights.
    faintness = 1e-6
    for _ in range(_MOST_STEPS):
        row = faintness * np.exp(np.minimum(log_costs - log_cost(best), 200))
        lengths = np.maximum(row, 1)
        weights = _nearest(np.vstack([columns, row]) / lengths, np.append(target, 0))[0] / lengths
        if np.linalg.norm(columns @ weights - target) > enough:
            faintness /= 30
            continue
        saved = log_cost(best) - log_cost(weights)
        best = weights if saved > 0 else best
        if saved < 1:
            break

    for basis in bases[:_SUBCONES_TRIED]:
        weights = np.zeros_like(best)
        weights[basis], miss = _nearest(columns[:, basis], target)
        if miss <= enough and log_cost(weights) <= log_cost(best) + 1e-4:
            return weights
    return best
