"""The candidate inputs of the rank-2 grid: nodes inside the cone, and points on its rays.

The best input puts much of its mass on the rays of single LEDs, which a tensor grid would miss.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from owc_core._support.gaussian import NOISE_REACH, normal_density, normal_loss
from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.extras.capacity.grid.axis import CLEARANCE, Axis, spreads
from owc_core.extras.capacity.grid.banded import gather, normal_kernels, scatter, window
from owc_core.extras.capacity.grid.plane_cone import PlaneCone

_RAY_POINTS_PER_BLOCK = 32
_MOST_RAYS = 10  # By trial, like the next: more rays gained nothing.
# A ray gets points of its own if the least power bends this much on it, per sigma.
_SHARP_BEND = 0.02

# The ray points, the nodes near them along u and v, and their output densities along and across.
_RayBlock = tuple[slice, tuple[slice, slice], FloatArray, FloatArray]


@dataclass(frozen=True)
class Candidates:
    """K inputs: first the chosen nodes, then the ray points. Each is a point or is spread normally.

    Attributes:
        rays: (2, K), the two LEDs of each, as places in the cone.
        intensities: (2, K), their intensities.
        spread_rays: (K,), the LED whose intensity is spread.
        deviations: (K,), by how much.
        costs: (K,), the mean least power.
        areas: (K,), the part of the cone that each stands for, as a start.
    """

    cone: PlaneCone
    axes: tuple[Axis, ...]
    chosen: Mask
    rays: IndexArray
    intensities: FloatArray
    spread_rays: IndexArray
    deviations: FloatArray
    costs: FloatArray
    areas: FloatArray


def _ray_points(
    cone: PlaneCone, axis: Axis, ray: int, step: float, most_power: float
) -> FloatArray:
    """Intensities of one LED, their spacing and their deviations."""
    (u, v), (nodes, steps) = cone.columns[:, ray], axis.nodes()
    length = np.hypot(u, v)
    if abs(v) > u / 2:
        intensities = np.arange(0, most_power * length, step)[1:] / length
        return np.array(
            [intensities, np.full_like(intensities, step / length), np.zeros_like(intensities)]
        )
    kept = (nodes > 0) & (nodes < most_power * u)
    return np.array([nodes[kept] / u, steps[kept] / u, spreads(steps[kept]) / u])


def _spread_costs(cone: PlaneCone, u: FloatArray, v: FloatArray, spread: FloatArray) -> FloatArray:
    """The least power is convex, so near a ray a spread input pays more than its centre does."""
    extra, wide = np.zeros(len(u)), np.flatnonzero(spread)
    for along, across in np.diff(cone.power_gradients, axis=1).T:
        sizes = abs(along) * spread[wide]
        distances = abs(along * u[wide] + across * v[wide])
        near = distances < 30 * sizes
        extra[wide[near]] += sizes[near] * normal_loss(distances[near] / sizes[near])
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
    rows, columns, subcones = rows[cheap], columns[cheap], subcones[cheap]
    intensities, costs = intensities[:, cheap], costs[cheap]

    # Mass gathers where the least power bends, and most of all on a wall.
    sharpness = np.concatenate(
        [[np.inf], np.hypot(*np.diff(cone.power_gradients, axis=1)), [np.inf]]
    )
    ray_widths = np.minimum(sharpness + 0.1, 2.5)
    areas = u_steps[rows] * (v_steps[columns] + ray_widths[main] * (v[columns] == 0))
    spread_rays, deviations = np.full(len(rows), main), spread[rows] / cone.columns[0, main]
    parts: list[tuple[Any, ...]]
    parts = [([subcones, subcones + 1], intensities, spread_rays, deviations, costs, areas)]
    for ray in np.argsort(-sharpness, kind="stable")[:_MOST_RAYS]:
        if ray != main and sharpness[ray] > _SHARP_BEND:
            intensity, spacing, deviation = _ray_points(cone, axes[0], ray, v_steps[0], most_power)
            area = spacing * np.hypot(*cone.columns[:, ray]) * ray_widths[ray]
            same = np.full(len(intensity), ray)
            parts.append(
                ([same, same], [intensity, 0 * intensity], same, deviation, intensity, area)
            )
    merged = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    return Candidates(cone, axes, chosen, *merged)


class OutputMap:
    """The linear map from the candidates' probabilities to the output density on a grid."""

    def __init__(self, candidates: Candidates, refinement: int = 1) -> None:
        self.candidates, self.chosen = candidates, candidates.chosen
        self.count = np.count_nonzero(self.chosen)
        (u, u_steps), (v, _) = (axis.nodes() for axis in candidates.axes)
        fine = [axis.nodes(refinement) for axis in candidates.axes]
        self.nodes, self.weights = [each[0] for each in fine], [each[1] for each in fine]
        # Rows and columns that hold no input are left out.
        used = [np.flatnonzero(self.chosen.any(axis=other))[[0, -1]] for other in (1, 0)]
        rows, columns = (slice(first, last + 1) for first, last in used)
        self.chosen = self.chosen[rows, columns]
        self.along = list(normal_kernels(u[rows], spreads(u_steps[rows]), self.nodes[0]))
        self.across = list(normal_kernels(v[columns], 0 * v[columns], self.nodes[1]))
        self.kept = list(self._ray_blocks()) if refinement == 1 else None

    def _ray_blocks(self) -> Iterator[_RayBlock]:
        inputs, (u, v) = self.candidates, self.nodes
        turns = np.flatnonzero(np.diff(inputs.spread_rays[self.count :], prepend=-1, append=-1))
        for first, end in zip(turns[:-1] + self.count, turns[1:] + self.count, strict=True):
            column = inputs.cone.columns[:, inputs.spread_rays[first], None]
            for start in range(first, end, _RAY_POINTS_PER_BLOCK):
                some = slice(start, min(start + _RAY_POINTS_PER_BLOCK, end))
                centres, sizes = (
                    column * inputs.intensities[0, some],
                    column * inputs.deviations[some],
                )
                widths = np.hypot(1, sizes)
                rows, columns = map(window, self.nodes, centres, NOISE_REACH * widths)
                ahead, aside = u[rows] - centres[0, :, None], v[columns] - centres[1, :, None]
                along = normal_density(ahead, widths[0, :, None])
                if sizes.any():  # Spread along a slanted ray: y_v given y_u is normal.
                    drift = ahead * (sizes[0] * sizes[1] / widths[0] ** 2)[:, None]
                    rest = np.hypot(1, sizes[1] / widths[0])[:, None, None]
                    yield (
                        some,
                        (rows, columns),
                        along,
                        normal_density(aside[:, None] - drift[..., None], rest),
                    )
                else:
                    yield some, (rows, columns), along, normal_density(aside)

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
