"""An empty box-shaped room whose surfaces reflect diffusely, by the radiosity method.

The surfaces are cut into patches. The LEDs light them, each bounce passes light from patch to patch
by their view factors, and the detectors collect what every patch gives off.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from owc_core._support.checks import (
    ConvergenceWarning,
    check_count,
    check_number,
    first_place,
    real_array,
    refuse,
)
from owc_core._support.progress import progress_bar
from owc_core._support.types import FloatArray
from owc_core.channels.optics import (
    Devices,
    direct_gains,
    link_gains,
    make_emitters,
    make_receivers,
)

MOST_PATCHES = 5000  # Their view factors take 200 MB.
_PATCHES_ACROSS = 20  # In a 5 x 5 x 3 m room, this agrees with ray tracing to 1.5%.
# In halls 3 m high and 14 to 100 m wide, a smaller change meant an error of 1% or less.
_MOST_CHANGE = 0.03
_ON_SURFACE = 1e-9  # In metres.
# Within a surface's plane a device sees none of it, but just inside the room that surface may fill
# half of its view. So devices are kept this many metres inside, which gives the limit from there.
_INSET = 3e-8


@dataclass(frozen=True)
class _Surface:
    """One of the six surfaces: the plane at `coordinate` along `axis`, cut into patches."""

    axis: int
    coordinate: float
    inwards: int
    edges: list[FloatArray]

    @property
    def areas(self) -> FloatArray:
        """The area of each patch, in the shape of their grid."""
        return np.outer(*map(np.diff, self.edges))

    def seen_from(self, device: Devices, step: float) -> FloatArray:
        """The gain between one device and a square metre of surface, integrated over each patch.

        Patches are cut again at equal angles from the device, for narrow beams and near walls.
        """
        position = device.positions[0]
        slopes = np.append(np.tan(np.arange(0, 1.5, step)), np.geomspace(15, 1e4, 40))
        offsets = (position[self.axis] - self.coordinate) * np.append(-slopes, slopes)
        fine = [
            np.union1d(edges, np.clip(foot + offsets, edges[0], edges[-1]))
            for edges, foot in zip(self.edges, np.delete(position, self.axis), strict=True)
        ]
        middles = np.meshgrid(*((each[1:] + each[:-1]) / 2 for each in fine), indexing="ij")
        centres = np.insert(np.reshape(middles, (2, -1)), self.axis, self.coordinate, axis=0).T
        gains, _ = link_gains(device, Devices(centres, self.inwards * np.eye(3)[[self.axis]]))
        areas = replace(self, edges=fine).areas
        light = areas * gains.reshape(areas.shape)
        for axis in 0, 1:
            firsts = np.searchsorted(fine[axis], self.edges[axis][:-1])
            light = np.add.reduceat(light, firsts, axis=axis)
        return light.ravel()


def _surfaces(low: FloatArray, high: FloatArray, patch: float) -> list[_Surface]:
    """Four walls, the floor and the ceiling."""
    counts = np.ceil((high - low) / check_number(patch, "patch_m") - 1e-9)
    if (total := 2 * counts @ np.roll(counts, 1)) > MOST_PATCHES:
        raise ValueError(
            f"patch_m is {patch:g}, which gives {total:,.0f} patches; "
            f"the limit is {MOST_PATCHES:,}."
        )
    edges = [np.linspace(a, b, int(n) + 1) for a, b, n in zip(low, high, counts, strict=True)]
    return [
        _Surface(axis, side[axis], inwards, edges[:axis] + edges[axis + 1 :])
        for axis in range(3)
        for side, inwards in ((low, 1), (high, -1))
    ]


def _each_device(
    devices: Devices, surfaces: list[_Surface], angles_deg: ArrayLike, progress: bool
) -> FloatArray:
    """`seen_from` for all devices and patches, shape (..., devices, patches)."""
    shape, rows = devices.positions.shape[:-1], []
    # A tenth of the beam's or the view's half-angle resolves it.
    steps = np.radians(np.clip(np.full(shape, angles_deg) / 10, 0.2, 1))
    fields = [np.broadcast_to(each, np.shape(each) or (*shape, 1)) for each in devices]
    for index, step in progress_bar(steps.size, "devices", progress, np.ndenumerate(steps)):
        device = Devices._make(each[index][None] for each in fields)
        rows += [surface.seen_from(device, step) for surface in surfaces]
    return np.concatenate(rows).reshape(*shape, -1)


def _view(first: _Surface, second: _Surface) -> FloatArray:
    """Area times view factor between all patches of two surfaces, in closed form.

    The integral over two rectangles is an alternating sum of one primitive over their corners.
    """
    if first is second:
        return np.zeros((first.areas.size,) * 2)
    # (x, y, z) of the corners on either surface. Each of the four lists of edges has its own axis.
    corners = list(np.ix_(*first.edges, *second.edges))
    one, other = corners[:2], corners[2:]
    one.insert(first.axis, np.array(first.coordinate))
    other.insert(second.axis, np.array(second.coordinate))
    gaps = [a - b for a, b in zip(one, other, strict=True)]

    # Parallel surfaces share two directions, and perpendicular ones share one.
    primitive: FloatArray | float = 0
    for shared in {0, 1, 2} - {first.axis, second.axis}:
        along, rest = gaps[shared], np.hypot(gaps[shared - 1], gaps[shared - 2])
        primitive = primitive + along * rest * np.arctan2(along, rest)
    weight = gaps[first.axis] ** 2 / 2 if first.axis == second.axis else (rest**2 - along**2) / 4
    total: FloatArray = primitive - xlogy(weight, along**2 + rest**2)
    for axis in range(4):
        total = np.diff(total, axis=axis)
    return abs(total).reshape(first.areas.size, -1) / (2 * math.pi)


def _coarsened(light: FloatArray, surfaces: list[_Surface], shift: int) -> FloatArray:
    """`light` (..., patches), spread evenly over blocks of 2 x 2 patches, moved by `shift`."""
    places = [
        (number, (row + shift) // 2, (column + shift) // 2)
        for number, surface in enumerate(surfaces)
        for row, column in np.ndindex(surface.areas.shape)
    ]
    _, blocks, sizes = np.unique(places, axis=0, return_inverse=True, return_counts=True)
    blocks = blocks.ravel()
    return np.apply_along_axis(lambda each: (np.bincount(blocks, each) / sizes)[blocks], -1, light)


def _warn_of_coarse_patches(
    fine: FloatArray, coarse: list[FloatArray], side: float, least: float
) -> None:
    """Compare the reflected gains with those from patches twice as wide.

    Symmetry can hide the change, as for an LED over the middle of a block. So there are two ways to
    form the blocks, and a patch that is wider than the room's `least` side is always too coarse.
    """
    change = np.max(abs(fine - coarse).sum(axis=(-2, -1)) / (fine.sum(axis=(-2, -1)) + 1e-300))
    if change > _MOST_CHANGE:
        reason = (
            f"twice as wide ones change the reflected light by {change:.0%}, "
            "and its error may be larger"
        )
    elif side > least and fine.any():
        reason = f"the room's shortest side is only {least:.3g} m"
    else:
        return
    warnings.warn(
        f"Patches of {side:.3g} m are too coarse here: {reason}. Pass a smaller patch_m. In a "
        "hall, keep only the part around the devices, with wall_reflectance=0.",
        ConvergenceWarning,
        stacklevel=3,
    )


def room_channel(
    leds: ArrayLike,
    detectors: ArrayLike,
    *,
    size_m: ArrayLike,
    reflections: int = 3,
    wall_reflectance: float = 0.8,
    ceiling_reflectance: float = 0.8,
    floor_reflectance: float = 0.3,
    patch_m: float | None = None,
    half_power_angle_deg: ArrayLike = 60,
    field_of_view_deg: ArrayLike = 60,
    area_m2: float = 1e-4,
    led_normals: ArrayLike | None = None,
    detector_normals: ArrayLike | None = None,
    concentrator_index: float | None = None,
    progress: bool = True,
) -> FloatArray:
    """The gains of `los_channel`, plus those of light that bounces off Lambertian surfaces.

    H = H_direct + D (I + F + ... + F^(reflections - 1)) L, where L is the light that each patch
    reflects from each LED, F holds the view factors times the reflectances, and D is what each
    detector collects from each patch. These are gains at zero frequency: all paths add, whatever
    their delay. The origin is the centre of the floor, and z points up. A device on a surface
    gets the limit from inside the room. The room is empty: there are no `blockers`, which would
    shade and reflect the light between the surfaces too.

    Args:
        leds: Positions in metres, shape (n_T, 3).
        detectors: Positions in metres, shape (n_R, 3) or a stack (..., n_R, 3).
        size_m: The room's extent along x, y and z.
        reflections: The most bounces on a path; 0 gives the line of sight alone.
        wall_reflectance: rho, the fraction of light that a wall sends back, from 0 to 1.
        ceiling_reflectance: The same for the ceiling.
        floor_reflectance: The same for the floor.
        patch_m: The side of a surface patch. By default the largest surface gets 400 patches.
            A `ConvergenceWarning` says when that is too coarse, as in a wide hall.
        half_power_angle_deg, field_of_view_deg, area_m2, led_normals, detector_normals,
        concentrator_index: As in `los_channel`, also with a normal or an angle for each device.
        progress: Show a bar once a stack has taken two seconds.

    Returns:
        H, shape (n_R, n_T) or (..., n_R, n_T).

    >>> gains = room_channel([0, 0, 3], [-2, -1.5, 0], size_m=[5, 5, 3], field_of_view_deg=85)
    >>> print(f"{gains.item():.1e}")
    2.4e-06
    """
    size = real_array(size_m, "size_m")
    if size.shape != (3,) or (size <= 0).any():
        raise ValueError(f"size_m is {size}; give three lengths above 0, along x, y and z.")
    low, high = size * [-0.5, -0.5, 0], size * [0.5, 0.5, 1]
    emitters = make_emitters(leds, led_normals, half_power_angle_deg)
    receivers = make_receivers(
        detectors, detector_normals, field_of_view_deg, area_m2, concentrator_index
    )
    for name, places in ("leds", emitters.positions), ("detectors", receivers.positions):
        reason = (
            f"= {{}} is outside the room, which runs from {low} to {high}; "
            "the origin is the centre of the floor."
        )
        refuse(
            abs(places.clip(low, high) - places).max(axis=-1) > _ON_SURFACE, name, places, reason
        )
    in_corner = (high - emitters.positions)[..., :2].max(axis=-1) < _ON_SURFACE
    if in_corner.any() and receivers.positions.min() >= 0:
        warnings.warn(
            f"{first_place('leds', in_corner)[0]} is in a corner of the room, as the origin is the "
            "centre of the floor. If you measured from a corner, subtract half of size_m from "
            "every x and y.",
            stacklevel=2,
        )
    wall = check_number(wall_reflectance, "wall_reflectance", zero=True, at_most=1)
    floor = check_number(floor_reflectance, "floor_reflectance", zero=True, at_most=1)
    ceiling = check_number(ceiling_reflectance, "ceiling_reflectance", zero=True, at_most=1)
    if patch_m is None:
        patch_m = np.sort(size)[1:].prod() ** 0.5 / _PATCHES_ACROSS
    gains, surfaces = direct_gains(emitters, receivers), _surfaces(low, high, patch_m)
    if not (bounces := check_count(reflections, "reflections", at_least=0)):
        return gains
    emitters, receivers = (
        each._replace(positions=each.positions.clip(low + _INSET, high - _INSET))
        for each in (emitters, receivers)
    )
    areas = np.concatenate([surface.areas for surface in surfaces], axis=None)
    kept = np.repeat([wall] * 4 + [floor, ceiling], [surface.areas.size for surface in surfaces])

    # The power that each patch gives off, (..., LEDs, patches): after one bounce, and after all.
    total = glow = kept * _each_device(emitters, surfaces, half_power_angle_deg, progress)
    if bounces > 1:
        exchange = np.block([[_view(one, other) for other in surfaces] for one in surfaces])
        for _ in range(bounces - 1):
            glow = kept * np.tensordot(glow / areas, exchange, axes=1)
            total = total + glow
            if glow.sum() <= 1e-16 * total.sum():
                break

    # A Lambertian patch has the radiance power / (pi area).
    collected = _each_device(receivers, surfaces, field_of_view_deg, progress) / (math.pi * areas)
    reflected: FloatArray = collected @ total.mT
    coarse = [collected @ _coarsened(total, surfaces, shift).mT for shift in (0, 1)]
    _warn_of_coarse_patches(reflected, coarse, patch_m, size.min())
    return gains + reflected
