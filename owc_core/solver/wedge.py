"""Quadrature over the plane, for functions that change quickly only near a fan's rays."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from owc_core._support.types import FloatArray
from owc_core.solver.frame import Fan

_ORDERS = (7, 5)
_NEAR = np.array([0, 1.5, 3, 4.5, 6.5, 9])
_ROWS_PER_PASS = 32


def _panels(edges: FloatArray, order: int) -> tuple[FloatArray, FloatArray]:
    """Gauss-Legendre nodes and weights between the edges along the last axis."""
    points, weights = np.polynomial.legendre.leggauss(order)
    halves = np.diff(edges)[..., None] / 2
    nodes = edges[..., :-1, None] + halves * (1 + points)
    return nodes.reshape(*edges.shape[:-1], -1), (halves * weights).reshape(*edges.shape[:-1], -1)


def _offsets(end: float, ratio: float) -> FloatArray:
    """Distances from 0: short steps across the noise's reach, then growing ones."""
    count = math.ceil(math.log(max(end, 40) / _NEAR[-1], ratio))
    return np.concatenate([_NEAR, _NEAR[-1] * ratio ** np.arange(1.0, count + 1)])


def bisector(fan: Fan) -> float:
    """The angle halfway between the cone's walls."""
    return float(np.arctan2(fan.columns[1], fan.columns[0])[[0, -1]].mean())


def _points(fan: Fan, corners: FloatArray, order: int) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Points (2, n) and weights, on lines across the bisector. Every ray crosses those steeply."""
    angle = bisector(fan)
    turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    along, across = turn.T @ fan.columns
    ahead = _offsets(100 * np.hypot(along, across).max(), 1.6)
    aside = _offsets(50 * np.ptp(np.append(across, 0)), 2.0)
    aside = np.concatenate([-aside[:0:-1], aside])
    starts = (turn.T @ corners)[0, :, None] + np.concatenate([-_NEAR, _NEAR])
    places, weights = _panels(np.union1d(np.append(-_offsets(0, 1.6), ahead), starts), order)
    for start in range(0, len(places), _ROWS_PER_PASS):
        rows = slice(start, start + _ROWS_PER_PASS)
        edges = (places[rows, None] * across / along)[:, :, None] + aside
        sides, widths = _panels(np.sort(edges.reshape(len(edges), -1)), order)
        points = np.array([np.broadcast_to(places[rows, None], sides.shape), sides])
        yield turn @ points.reshape(2, -1), (widths * weights[rows, None]).ravel()


def integrate_wedge(
    function: Callable[[FloatArray], FloatArray], fan: Fan, corners: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The integrals, and as their error the whole change from a rule of lower order.

    `function` takes points (2, n), and must fall by e along each of the fan's columns. It may
    also change quickly near `corners` (2, k).
    """
    fine, coarse = (
        np.sum(
            [function(points) @ weights for points, weights in _points(fan, corners, order)], axis=0
        )
        for order in _ORDERS
    )
    return fine, abs(fine - coarse) + 1e-9 * abs(fine)
