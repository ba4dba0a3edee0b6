"""The candidate inputs of the rank-2 grid: nodes inside the cone, and points on its rays.

The best input puts much of its mass on the rays of single LEDs, which a tensor grid would miss.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from owc_core._support.batches import batches
from owc_core._support.gaussian import NOISE_REACH, normal_density, normal_loss
from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.extras.capacity.grid.axis import CLEARANCE, Axis, spreads
from owc_core.extras.capacity.grid.banded import gather, normal_kernels, scatter, window
from owc_core.extras.capacity.grid.plane_cone import PlaneCone

_RAY_POINTS_PER_BLOCK = 32
_MOST_RAYS = 10  # By trial: more rays gained nothing.

# The ray points, the nodes near them along u and v, and their output densities along and across.
_RayBlock = tuple[IndexArray, tuple[slice, slice], FloatArray, FloatArray]


@dataclass(frozen=True)
class Candidates:
    """K inputs: first the chosen nodes, then the ray points. Each is a point or is spread normally.

    Attributes:
        rays: (3, K), places in the cone: the two LEDs that are lit, and the one that is spread.
        intensities: (2, K), of the first two.
        deviations: (K,), of the third.
        costs: (K,), the mean least power.
        areas: (K,), the part of the cone that each stands for, as a start.
    """

    cone: PlaneCone
    axes: tuple[Axis, ...]
    chosen: Mask
    rays: IndexArray
    intensities: FloatArray
    deviations: FloatArray
    costs: FloatArray
    areas: FloatArray


def _ray_points(
    cone: PlaneCone, axes: tuple[Axis, ...], ray: int, width: float, most_power: float
) -> tuple[Any, ...]:
    """The fields of `Candidates` for one LED alone, at the nodes of the axis nearest to its ray."""
    column = cone.columns[:, ray]
    nearest = abs(column).argmax()
    nodes, steps = axes[nearest].nodes()
    intensities = nodes / column[nearest]
    kept = (intensities > 0) & (intensities < most_power)
    costs, deviations = intensities[kept], spreads(steps[kept]) / abs(column[nearest])
    areas = width * steps[kept] * np.hypot(*column / column[nearest])
    return np.full((3, len(costs)), ray), [costs, 0 * costs], deviations, costs, areas


def _spread_costs(cone: PlaneCone, u: FloatArray, v: FloatArray, spread: FloatArray) -> FloatArray:
    """The least power is convex, so near a ray a spread input pays more than its centre does."""
    extra, wide = np.zeros(len(u)), np.flatnonzero(spread)
    for along, across in np.diff(cone.power_gradients, axis=1).T:
        sizes = abs(along) * spread[wide]
        distances = abs(along * u[wide] + across * v[wide])
        extra[wide] += sizes * normal_loss(distances / (sizes + 1e-100))
    return extra


def place_candidates(cone: PlaneCone, axes: tuple[Axis, ...], most_power: float) -> Candidates:
    """The inputs up to a power of `most_power`."""
    (u, u_steps), (v, v_steps) = (axis.nodes() for axis in axes)
    main, spread = int(cone.columns[0].argmax()), spreads(u_steps)
    # Spreading along u can only cross a wall towards the origin, so one end decides.
    chosen = cone.locate((u - CLEARANCE * spread)[:, None], v)[0]
    rows, columns = np.nonzero(chosen)
    _, subcones, intensities = cone.locate(u[rows], v[columns])
    costs = intensities.sum(axis=0) + _spread_costs(cone, u[rows], v[columns], spread[rows])
    chosen[rows, columns] = cheap = costs <= most_power

    # Mass gathers where the least power bends, and most of all on a wall. So a ray starts with
    # that of a strip, whose width was found by trial.
    bends = np.hypot(*np.diff(cone.power_gradients, prepend=np.inf, append=np.inf))
    widths, sharpest = np.minimum(bends + 0.1, 2.5), np.argsort(-bends, kind="stable")[:_MOST_RAYS]
    areas = u_steps[rows] * (v_steps[columns] + widths[main] * (v[columns] == 0))
    rays = np.array([subcones, subcones + 1, np.full(len(rows), main)])
    fields = rays, intensities, spread[rows] / cone.columns[0, main], costs, areas
    parts = [tuple(each[..., cheap] for each in fields)]
    for ray in sharpest[sharpest != main]:
        parts.append(_ray_points(cone, axes, ray, widths[ray], most_power))
    merged = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    return Candidates(cone, axes, chosen, *merged)


class OutputMap:
    """The linear map from the candidates' probabilities to the output density on a grid."""

    def __init__(self, candidates: Candidates, refinement: int = 1) -> None:
        self.candidates, self.chosen = candidates, candidates.chosen
        self.count = np.count_nonzero(self.chosen)
        (u, u_steps), (v, _) = (axis.nodes() for axis in candidates.axes)
        self.nodes, self.weights = zip(
            *(axis.nodes(refinement) for axis in candidates.axes), strict=True
        )
        self.along = list(normal_kernels(u, spreads(u_steps), self.nodes[0]))
        self.across = list(normal_kernels(v, 0 * v, self.nodes[1]))
        self.kept = list(self._ray_blocks()) if refinement == 1 else None

    def _ray_blocks(self) -> Iterator[_RayBlock]:
        inputs, (u, v) = self.candidates, self.nodes
        for ray in np.unique(inputs.rays[2, self.count :]):
            column, points = (
                inputs.cone.columns[:, ray, None],
                np.flatnonzero(inputs.rays[2] == ray),
            )
            for part in batches(len(points), _RAY_POINTS_PER_BLOCK):
                some = points[part]
                centres, sizes = column * inputs.costs[some], column * inputs.deviations[some]
                widths = np.hypot(1, sizes)
                rows, columns = map(window, self.nodes, centres, NOISE_REACH * widths)
                ahead, aside = u[rows] - centres[0, :, None], v[columns] - centres[1, :, None]
                along, across = normal_density(ahead, widths[0, :, None]), normal_density(aside)
                if sizes.any():  # Spread along a slanted ray: y_v given y_u is normal.
                    drift = ahead * (sizes[0] * sizes[1] / widths[0] ** 2)[:, None]
                    rest = np.hypot(1, sizes[1] / widths[0])[:, None, None]
                    across = normal_density(aside[:, None] - drift[..., None], rest)
                yield some, (rows, columns), along, across

    def density(self, probabilities: FloatArray) -> FloatArray:
        masses = np.zeros(self.chosen.shape)
        masses[self.chosen] = probabilities[: self.count]
        blurred = scatter(self.across, masses.T, len(self.nodes[1]))
        density = scatter(self.along, blurred.T, len(self.nodes[0]))
        for some, near, along, across in self.kept or self._ray_blocks():
            weighted = along * probabilities[some, None]
            flat = across.ndim == 2
            density[near] += (
                weighted.T @ across if flat else np.einsum("ku,kuv->uv", weighted, across)
            )
        return density

    def means(self, values: FloatArray) -> FloatArray:
        """Each candidate's mean of `values` over its own output."""
        values = values * self.weights[0][:, None] * self.weights[1]
        rows, columns = self.chosen.shape
        result = np.empty(len(self.candidates.costs))
        on_grid = gather(self.across, gather(self.along, values, rows).T, columns).T
        result[: self.count] = on_grid[self.chosen]
        for some, near, along, across in self.kept or self._ray_blocks():
            flat = across.ndim == 2
            inner = (
                across @ values[near].T if flat else np.einsum("kuv,uv->ku", across, values[near])
            )
            result[some] = np.einsum("ku,ku->k", along, inner)
        return result
