"""Lambertian emitters and flat detectors, which the direct and the reflected path share."""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.checks import (
    check_broadcast,
    check_number,
    check_positive,
    first_place,
    real_array,
    refuse,
)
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


def _check_angles(value: ArrayLike, name: str) -> FloatArray:
    """Half-angles in degrees, returned in radians."""
    degrees = check_positive(value, name, at_most=90)
    if (small := degrees <= math.pi / 2 + 1e-2).any():
        place, index = first_place(name, small)
        warnings.warn(
            f"{place} is {degrees[index]:g}, which looks like radians; it is taken as degrees. "
            f"For {degrees[index]:g} rad pass {math.degrees(degrees[index]):.4g}.",
            stacklevel=5,
        )
    return np.radians(degrees)


def _placed(**arguments: ArrayLike) -> tuple[FloatArray, ...]:
    """Positions and unit normals (..., n, 3), and half-angles (..., n, 1), under their names.

    Each of the three is given once, or for each device.
    """
    (position_name, places), (normal_name, facing), (angle_name, degrees) = arguments.items()
    positions = check_positions(places, position_name)
    normals = check_positions(facing, normal_name)
    angles = _check_angles(degrees, angle_name)
    shapes = positions.shape[:-1], normals.shape[:-1], angles.shape
    check_broadcast("numbers of devices", dict(zip(arguments, shapes, strict=True)))
    refuse(~normals.any(axis=-1), normal_name, normals, "is zero; give a direction.")
    normals /= np.hypot.reduce(normals, axis=-1, keepdims=True)
    positions, normals, angles = np.broadcast_arrays(positions, normals, angles[..., None])
    return positions, normals, angles[..., :1]


class Devices(NamedTuple):
    """Points that send or collect light in proportion to scale * cos^order, about their normals.

    The defaults describe a square metre of surface that collects light. An LED of unit power has
    the scale (order + 1) / (2 pi), and a detector has its area.
    """

    positions: FloatArray  # (..., n, 3)
    normals: FloatArray  # (..., n, 3)
    # One number for all, or (..., n, 1).
    scale: FloatArray | float = 1
    order: FloatArray | float = 1
    field_of_view: FloatArray | float = math.pi / 2

    def response(self, directions: FloatArray) -> FloatArray:
        """scale * cos^order for unit vectors (..., n, k, 3), or 0 outside the field of view."""
        cosines = np.einsum("...nkx,...nx->...nk", directions, self.normals)
        visible = cosines > np.maximum(np.cos(self.field_of_view) - _EDGE, _EDGE)
        return np.where(visible, self.scale * cosines.clip(0, 1) ** self.order, 0)


def make_emitters(leds: ArrayLike, normals: ArrayLike | None, half_power_deg: ArrayLike) -> Devices:
    """Checked LEDs, of Lambertian order -log 2 / log cos(half-power angle)."""
    positions, normals, angles = _placed(
        leds=leds,
        led_normals=DOWN if normals is None else normals,
        half_power_angle_deg=half_power_deg,
    )
    degrees = np.array(half_power_deg)
    refuse(
        degrees == 90, "half_power_angle_deg", degrees, "is 90; a Lambertian LED has less than 90."
    )
    orders = -math.log(2) / np.log1p(-2 * np.sin(angles / 2) ** 2)
    return Devices(positions, normals, (orders + 1) / (2 * math.pi), orders)


def make_receivers(
    detectors: ArrayLike,
    normals: ArrayLike | None,
    field_of_view_deg: ArrayLike,
    area_m2: float,
    concentrator_index: float | None,
) -> Devices:
    """Checked detectors. A concentrator multiplies the area by n^2 / sin^2(field of view)."""
    positions, normals, angles = _placed(
        detectors=detectors,
        detector_normals=UP if normals is None else normals,
        field_of_view_deg=field_of_view_deg,
    )
    area: FloatArray | float = check_number(area_m2, "area_m2")
    if concentrator_index is not None:
        if check_number(concentrator_index, "concentrator_index") < 1:
            raise ValueError(
                f"concentrator_index is {concentrator_index:g}; a refractive index is 1 or more."
            )
        area *= (concentrator_index / np.sin(angles)) ** 2
    return Devices(positions, normals, area, field_of_view=angles)


@np.errstate(under="ignore")
def link_gains(rows: Devices, columns: Devices) -> tuple[FloatArray, FloatArray]:
    """The product of the two responses over d^2, and the distance d, for each pair of devices.

    It does not matter which end sends. Devices at the same place have no gain.
    """
    rays = columns.positions[..., None, :, :] - rows.positions[..., None, :]
    distances = np.linalg.norm(rays, axis=-1)
    apart = np.where(distances > _SAME_PLACE, distances, np.inf)
    directions = rays / apart[..., None]
    back = columns.response(-directions.swapaxes(-2, -3)).swapaxes(-1, -2)
    return rows.response(directions) * back / apart**2, distances


def direct_gains(emitters: Devices, receivers: Devices) -> FloatArray:
    """The line-of-sight gains, where the model of point-like devices makes sense."""
    stacks = {"leds": emitters.positions.shape[:-2], "detectors": receivers.positions.shape[:-2]}
    check_broadcast("stacks", stacks)
    gains, distances = link_gains(receivers, emitters)
    if distances.min() <= _SAME_PLACE:
        *detector, led = np.argwhere(distances <= _SAME_PLACE)[0].tolist()
        raise ValueError(f"detectors{detector} is at the same place as leds[{led}]; part them.")
    if gains.max() > 1:
        *detector, led = np.argwhere(gains > 1)[0].tolist()
        raise ValueError(
            f"detectors{detector} would collect {gains[*detector, led]:.3g} times the light of "
            f"leds[{led}]; it is too near for its size. Lengths are in m, and 1 cm^2 is 1e-4 m^2."
        )
    below = emitters.positions[..., 2].max() < receivers.positions[..., 2].min()
    if below and (emitters.normals == DOWN).all():
        warnings.warn(
            "The leds face down and are all below the detectors, so no light arrives directly. "
            "z points up: give heights above the floor, or pass led_normals.",
            stacklevel=3,
        )
    return gains
