"""Lambertian emitters and flat detectors, which the direct and the reflected path share."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.checks import check_number, first_place, real_array
from owc_core._support.types import FloatArray

DOWN, UP = (0.0, 0.0, -1.0), (0.0, 0.0, 1.0)
# So that a ray exactly on the edge of the field of view counts on both sides of a symmetric room.
_EDGE = 1e-12
_SAME_PLACE = 1e-9  # In metres.


def check_positions(value: ArrayLike, name: str) -> FloatArray:
    """Points (n, 3), or a stack (..., n, 3) of them. One point may be given alone."""
    points = np.atleast_2d(real_array(value, name))
    if points.shape[-1] != 3 or not points.size:
        raise ValueError(
            f"{name} has shape {np.shape(value)}; give one row (x, y, z) for each, shape (n, 3)."
        )
    return points


def check_normals(
    value: ArrayLike, name: str, positions: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The positions and their unit normals in one shape, from one direction or one for each."""
    normals = check_positions(value, name)
    if normals.shape[-2] not in (1, count := positions.shape[-2]):
        raise ValueError(f"{name} has {normals.shape[-2]} rows; give one direction, or {count}.")
    check_stacks({name: normals, "the positions": positions})
    lengths = np.hypot.reduce(normals, axis=-1)
    if (lengths == 0).any():
        raise ValueError(f"{first_place(name, lengths == 0)[0]} is zero; give a direction.")
    positions, normals = np.broadcast_arrays(positions, normals / lengths[..., None])
    return positions, normals


def check_stacks(stacks: dict[str, FloatArray]) -> None:
    """Stacks of points must broadcast against each other."""
    try:
        np.broadcast_shapes(*(each.shape[:-2] for each in stacks.values()))
    except ValueError:
        shapes = " and ".join(f"{name} {each.shape}" for name, each in stacks.items())
        raise ValueError(f"The stacks differ: {shapes}; give them the same leading axes.") from None


def check_angle(value: float, name: str) -> float:
    """A half-angle in degrees, returned in radians."""
    degrees = check_number(value, name, at_most=90)
    if degrees <= math.pi / 2 + 1e-2:
        warnings.warn(
            f"{name} is {degrees:g}, which looks like radians; it is taken as degrees. "
            f"For {degrees:g} rad pass {math.degrees(degrees):.4g}.",
            stacklevel=4,
        )
    return math.radians(degrees)


@dataclass(frozen=True)
class Emitters:
    """Sources of unit power whose intensity falls as cos^order."""

    positions: FloatArray
    normals: FloatArray
    order: float


@dataclass(frozen=True)
class Receivers:
    """Surfaces that collect light within `field_of_view` (radians) of their normal."""

    positions: FloatArray
    normals: FloatArray
    field_of_view: float
    area: float


def make_emitters(leds: ArrayLike, normals: ArrayLike | None, half_power_deg: float) -> Emitters:
    """Checked LEDs, of Lambertian order -log 2 / log cos(half-power angle)."""
    positions = check_positions(leds, "leds")
    angle = check_angle(half_power_deg, "half_power_angle_deg")
    if half_power_deg == 90:
        raise ValueError("half_power_angle_deg is 90; a Lambertian LED has less than 90.")
    order = -math.log(2) / math.log1p(-2 * math.sin(angle / 2) ** 2)
    return Emitters(
        *check_normals(DOWN if normals is None else normals, "led_normals", positions), order
    )


def make_receivers(
    detectors: ArrayLike,
    normals: ArrayLike | None,
    field_of_view_deg: float,
    area_m2: float,
    concentrator_index: float | None,
) -> Receivers:
    """Checked detectors. A concentrator multiplies the area by n^2 / sin^2(field of view)."""
    positions = check_positions(detectors, "detectors")
    angle, area = (
        check_angle(field_of_view_deg, "field_of_view_deg"),
        check_number(area_m2, "area_m2"),
    )
    if concentrator_index is not None:
        if check_number(concentrator_index, "concentrator_index") < 1:
            raise ValueError(
                f"concentrator_index is {concentrator_index:g}; a refractive index is 1 or more."
            )
        area *= (concentrator_index / math.sin(angle)) ** 2
    placed = check_normals(UP if normals is None else normals, "detector_normals", positions)
    return Receivers(*placed, angle, area)


@np.errstate(under="ignore")
def gains_per_area(emitters: Emitters, receivers: Receivers) -> FloatArray:
    """(order + 1) cos^order(phi) cos(psi) / (2 pi d^2), shape (..., receivers, emitters)."""
    rays = receivers.positions[..., None, :] - emitters.positions[..., None, :, :]
    distances = np.maximum(np.linalg.norm(rays, axis=-1), _SAME_PLACE)
    emission = np.einsum("...rtk,...tk->...rt", rays, emitters.normals) / distances
    incidence = -np.einsum("...rtk,...rk->...rt", rays, receivers.normals) / distances
    visible = (np.minimum(emission, incidence) > _EDGE) & (distances > _SAME_PLACE)
    visible &= incidence >= math.cos(receivers.field_of_view) - _EDGE
    intensity = (emitters.order + 1) / (2 * math.pi) * emission.clip(0, 1) ** emitters.order
    return np.where(visible, intensity * incidence / distances**2, 0.0)


def direct_gains(emitters: Emitters, receivers: Receivers) -> FloatArray:
    """The line-of-sight gains, where the model of point-like devices makes sense."""
    check_stacks({"leds": emitters.positions, "detectors": receivers.positions})
    rays = receivers.positions[..., None, :] - emitters.positions[..., None, :, :]
    if (together := np.linalg.norm(rays, axis=-1) <= _SAME_PLACE).any():
        *detector, led = np.argwhere(together)[0].tolist()
        raise ValueError(f"detectors{detector} is at the same place as leds[{led}]; part them.")
    gains = receivers.area * gains_per_area(emitters, receivers)
    if (gains > 1).any():
        *detector, led = np.argwhere(gains > 1)[0].tolist()
        raise ValueError(
            f"detectors{detector} would collect {gains[*detector, led]:.3g} times the light of "
            f"leds[{led}]; it is too near for its size. Lengths are in m, and 1 cm^2 is 1e-4 m^2."
        )
    return gains
