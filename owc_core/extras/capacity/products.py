"""Upper bounds from output densities that are products of scalar ones (Lemma E).

In a basis B with unit rows b_l, charge b_l'y with the slope mu_l+ above 0 and mu_l- below:

    C <= sum_l c(mu_l+, mu_l-) - log |det B| + the most that one column is charged.

c(mu) bounds max {I - mu E|X|} for the scalar channel (`grid/conjugate`).

These bounds need no faces, so they serve channels that have too many. They are also the better
ones for nearly diagonal channels.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import minimize, minimize_scalar
from scipy.special import logsumexp, softmax

from owc_core._support.types import FloatArray
from owc_core.extras.capacity.grid.conjugate import conjugate_table, two_sided_conjugate
from owc_core.extras.capacity.search import Ends, Search

_RELATIVE_ERROR = 1e-10  # Of a column, after the rank reduction.
# These only guide the search, and were found by trial. The soft ones are in nats.
_MOST_STEPS = 400
_SOFT_ABSOLUTE, _SOFT_MAXIMUM = 0.01, 0.1
_SMOOTH_RANGE = -8.0, 2.0


def product_in_each_subcone(search: Search) -> Iterator[Ends]:
    """Theorem 2, with c in place of its scalar terms."""
    partition, log_power = search.problem.partition, math.log(search.power)
    log_deviations = (group := partition._groups[0]).log_deviations[0]
    log_weights = group.log_determinants[0] + log_deviations.sum(axis=1)
    if search.problem.faces and not search.problem.is_nearly_diagonal:
        return
    table = conjugate_table()
    log_slopes = log_deviations - log_power - math.log(partition.largest_gamma)

    def bound(log_multiplier: float) -> float:
        conjugates = table.bound(log_multiplier + log_slopes).sum(axis=1)
        return math.exp(log_multiplier) + float(logsumexp(log_weights + conjugates))

    limits = -25, math.log(partition.rank + 1)
    yield Ends("product in each subcone", minimize_scalar(bound, bounds=limits).fun + 1e-8)


@cache
def _smooth_conjugate() -> Any:
    log_slopes = np.linspace(*_SMOOTH_RANGE, 41)
    return PchipInterpolator(log_slopes, conjugate_table().bound(log_slopes))


def _estimated_conjugates(log_slopes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """About the two-sided c, as if its two sides shared only the origin; and its slopes."""
    clipped = log_slopes.clip(*_SMOOTH_RANGE)
    sides = np.exp(_smooth_conjugate()(clipped) + np.maximum(clipped - log_slopes, 0))
    slopes = np.where(log_slopes < clipped, -1, _smooth_conjugate()(clipped, 1))
    total = sides.sum(axis=0) - 1
    return np.log(total), sides * slopes / total


def _estimate(
    variables: FloatArray, columns: FloatArray, shrink: FloatArray
) -> tuple[float, FloatArray]:
    """A smooth stand-in for the bound, and its gradient by the skews and then by the rows V."""
    rows, skews, lengths, log_slopes = _unpack(variables, shrink)
    conjugates, derivatives = _estimated_conjugates(log_slopes)
    # A coordinate t is charged sinh(skew) t + cosh(skew) |t|. Both |.| and the maximum are rounded.
    coordinates, sinh, cosh = rows @ columns, np.sinh(skews), np.cosh(skews)
    rounded = np.hypot(cosh * coordinates, _SOFT_ABSOLUTE)
    signs = cosh * coordinates / rounded
    exact = np.maximum(np.exp(skews) * coordinates, -np.exp(-skews) * coordinates)
    charges = (exact + _SOFT_ABSOLUTE**2 / (rounded + abs(cosh * coordinates))).sum(axis=0)
    dearest = softmax(charges / _SOFT_MAXIMUM)
    value = conjugates.sum() + np.log(lengths).sum() - np.linalg.slogdet(rows)[1]
    value += _SOFT_MAXIMUM * np.logaddexp.reduce(charges / _SOFT_MAXIMUM)

    charge_by_rows = ((sinh + cosh * signs) * dearest) @ columns.T
    lengths_by_rows = ((derivatives.sum(axis=0) + 1) / lengths**2)[:, None] * rows * shrink**2
    determinant_by_rows = np.linalg.pinv(rows).T
    by_skews = derivatives[0] - derivatives[1] + ((cosh + sinh * signs) * coordinates) @ dearest
    return value, np.append(by_skews, charge_by_rows - determinant_by_rows + lengths_by_rows)


def _unpack(
    variables: FloatArray, shrink: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """V, the skews, the lengths of the rows of V D, and log mu for both sides of each row."""
    rank = len(shrink)
    rows, skews = variables[rank:].reshape(rank, rank), variables[:rank].clip(-150, 150)
    lengths = np.linalg.norm(rows * shrink, axis=1)
    return rows, skews[:, None], lengths, np.log(lengths) + np.array([[1], [-1]]) * skews


def product_in_one_basis(search: Search) -> Iterator[Ends]:
    """The bound for the best basis that L-BFGS finds.

    Row l of a matrix V charges t = V_l D y with exp(skew_l) t above 0 and exp(-skew_l) |t| below.
    The diagonal D shrinks the strong directions, so that the search sees numbers near 1.
    """
    if search.problem.faces:
        return
    images = search.problem.columns * search.length
    shrink = 1 / np.maximum(abs(images).max(axis=1) / len(images), 1)
    columns = shrink[:, None] * images
    start = np.append(np.zeros(len(images)), np.linalg.svd(columns, full_matrices=False)[0].T)
    found = minimize(
        _estimate, start, (columns, shrink), "L-BFGS-B", True, options={"maxfun": _MOST_STEPS}
    )

    # From here on nothing is an estimate, and every column of the channel is charged.
    rows, skews, lengths, log_slopes = _unpack(found.x, shrink)
    coordinates, errors = rows @ columns, _RELATIVE_ERROR * abs(rows) @ abs(columns)
    charges = np.maximum(
        np.exp(skews) * (errors + coordinates), np.exp(-skews) * (errors - coordinates)
    )
    conjugates = sum(two_sided_conjugate(*np.exp(pair)) for pair in log_slopes.T)
    log_determinant = np.linalg.slogdet(rows)[1] + np.log(shrink / lengths).sum()
    rate = float(conjugates + charges.sum(axis=0).max() - log_determinant) + 1e-8
    yield Ends("product in one basis", rate)
