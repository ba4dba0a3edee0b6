"""An empty box-shaped room whose surfaces reflect diffusely."""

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
)
from owc_core._support.types import FloatArray
from owc_core.indoor.optics import (
    Emitters,
    Receivers,
    direct_gains,
    gains_per_area,
    make_emitters,
    make_receivers,
)

MOST_PATCHES = 5000
_PATCHES_ACROSS = 20
# In halls 3 m high and 14 to 100 m wide, a smaller change meant an error of 1% or less.
_MOST_CHANGE = 0.03
_ON_SURFACE = 1e-9


@dataclass(frozen=True)
class _Face:
    """One of the six surfaces: the plane where coordinate `axis` is `level`, cut into patches."""

    axis: int
    level: float
    inwards: int
    edges: list[FloatArray]

    def cells(self, edges: list[FloatArray]) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Centres, normals and areas of the rectangles between `edges`."""
        middles = np.meshgrid(*((each[1:] + each[:-1]) / 2 for each in edges), indexing="ij")
        centres = np.insert(np.reshape(middles, (2, -1)), self.axis, self.level, axis=0).T
        normals = np.broadcast_to(self.inwards * np.eye(3)[self.axis], centres.shape)
        return centres, normals, np.outer(*map(np.diff, edges)).ravel()

    def seen_from(self, device: Emitters | Receivers, step: float) -> FloatArray:
        """An LED's share of light on each patch, or a detector's gain times the patch's area.

        Patches are cut again at equal angles from the device, for narrow beams and near walls.
        """
        position = device.positions[0]
        slopes = np.append(np.tan(np.arange(0, 1.5, step)), np.geomspace(15, 1e4, 40))
        slopes = np.append(-slopes, slopes)
        cuts = np.delete(position, self.axis)[:, None] + (position[self.axis] - self.level) * slopes
        fine = [np.union1d(e, c.clip(e[0], e[-1])) for e, c in zip(self.edges, cuts, strict=True)]
        centres, normals, areas = self.cells(fine)
        if isinstance(device, Emitters):
            light = gains_per_area(device, Receivers(centres, normals, math.pi / 2, 1))[:, 0]
        else:
            light = device.area * gains_per_area(Emitters(centres, normals, 1), device)[0]
        light = (light * areas).reshape(len(fine[0]) - 1, -1)
        for axis, (edges, finer) in enumerate(zip(self.edges, fine, strict=True)):
            light = np.add.reduceat(light, np.searchsorted(finer, edges[:-1]), axis=axis)
        return light.ravel()


def _faces(low: FloatArray, high: FloatArray, patch_m: float | None) -> list[_Face]:
    """Four walls, the floor and the ceiling."""
    size = high - low
    patch = np.sort(size)[1:].prod() ** 0.5 / _PATCHES_ACROSS if patch_m is None else patch_m
    counts = np.ceil(size / check_number(patch, "patch_m") - 1e-9)
    if (total := 2 * counts @ np.roll(counts, 1)) > MOST_PATCHES:
        raise ValueError(
            f"patch_m is {patch:g}, which gives {total:,.0f} patches; "
            f"the limit is {MOST_PATCHES:,}."
        )
    edges = [np.linspace(a, b, int(n) + 1) for a, b, n in zip(low, high, counts, strict=True)]
    return [
        _Face(axis, side[axis], inwards, edges[:axis] + edges[axis + 1 :])
        for axis in range(3)
        for side, inwards in ((low, 1), (high, -1))
    ]


def _each_device(devices: Emitters | Receivers, faces: list[_Face], angle_deg: float) -> FloatArray:
    """`seen_from` for all devices and patches, shape (devices, patches)."""
    step = math.radians(np.clip(angle_deg / 10, 0.2, 1))
    pairs = zip(devices.positions[:, None], devices.normals[:, None], strict=True)
    singles = (replace(devices, positions=place, normals=normal) for place, normal in pairs)
    return np.array([np.concatenate([f.seen_from(each, step) for f in faces]) for each in singles])


def _view(first: _Face, second: _Face) -> FloatArray:
    """Area times view factor between all patches of two faces, in closed form."""
    if first is second:
        return np.zeros((math.prod(len(each) - 1 for each in first.edges),) * 2)
    corners, terms = np.ix_(*first.edges, *second.edges), []
    one, other = list(corners[:2]), list(corners[2:])
    one.insert(first.axis, np.array(first.level))
    other.insert(second.axis, np.array(second.level))
    gaps = [a - b for a, b in zip(one, other, strict=True)]
    square = gaps[0] ** 2 + gaps[1] ** 2 + gaps[2] ** 2
    for shared in {0, 1, 2} - {first.axis, second.axis}:
        along, rest = gaps[shared], np.hypot(gaps[shared - 1], gaps[shared - 2])
        terms.append(along * rest * np.arctan2(along, rest))
    weight = gaps[first.axis] ** 2 / 2 if first.axis == second.axis else (rest**2 - along**2) / 4
    total = (sum(terms) - xlogy(weight, square)) / (2 * math.pi)
    for axis in range(4):
        total = np.diff(total, axis=axis)
    return np.asarray(abs(total).reshape(total.shape[0] * total.shape[1], -1))


def _coarsened(light: FloatArray, faces: list[_Face]) -> FloatArray:
    """`light` (patches, LEDs), spread evenly over blocks of 2 x 2 patches."""
    places = [
        (number, row // 2, column // 2)
        for number, face in enumerate(faces)
        for row, column in np.ndindex(*(len(each) - 1 for each in face.edges))
    ]
    _, blocks, sizes = np.unique(places, axis=0, return_inverse=True, return_counts=True)
    totals = np.zeros((len(sizes), light.shape[1]))
    np.add.at(totals, blocks.ravel(), light)
    return np.asarray((totals / sizes[:, None])[blocks.ravel()])


def _warn_of_coarse_patches(fine: FloatArray, coarse: FloatArray, faces: list[_Face]) -> None:
    """Compare the reflected gains with those from patches twice as wide."""
    change = abs(fine - coarse).sum() / (fine.sum() or 1)
    if change > _MOST_CHANGE:
        side = max(each[1] - each[0] for face in faces for each in face.edges)
        warnings.warn(
            f"Patches of {side:.3g} m are too coarse here: twice as wide ones change the reflected "
            f"light by {change:.0%}, and its error may be larger. Pass a smaller patch_m. In a "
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
    half_power_angle_deg: float = 60,
    field_of_view_deg: float = 60,
    area_m2: float = 1e-4,
    led_normals: ArrayLike | None = None,
    detector_normals: ArrayLike | None = None,
    concentrator_index: float | None = None,
) -> FloatArray:
    """The gains of `los_channel`, plus those of light that bounces off Lambertian surfaces.

    These are gains at zero frequency: all paths add, whatever their delay. The origin is the centre
    of the floor, and z points up. The other arguments are those of `los_channel`.

    Args:
        leds: Positions in metres, shape (n_T, 3).
        detectors: Positions in metres, shape (n_R, 3).
        size_m: The room's extent along x, y and z.
        reflections: The most bounces on a path; 0 gives the line of sight alone.
        wall_reflectance: rho, the fraction of light that a wall sends back, from 0 to 1.
        ceiling_reflectance: The same for the ceiling.
        floor_reflectance: The same for the floor.
        patch_m: The side of a surface patch. By default the largest surface gets 400 patches.
            A `ConvergenceWarning` says when that is too coarse, as in a wide hall.

    Returns:
        H, shape (n_R, n_T).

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
        if (outside := (places.clip(low, high) - places) ** 2 > _ON_SURFACE**2).any():
            place, index = first_place(name, outside.any(axis=1))
            raise ValueError(
                f"{place} = {places[index]} is outside the room, which runs from {low} to {high}; "
                "the origin is the centre of the floor."
            )
    reflectances = [
        check_number(value, f"{name}_reflectance", zero=True, at_most=1)
        for name, value in [("wall", wall_reflectance)] * 4
        + [("floor", floor_reflectance), ("ceiling", ceiling_reflectance)]
    ]
    gains, faces = direct_gains(emitters, receivers), _faces(low, high, patch_m)
    if not (bounces := check_count(reflections, "reflections", at_least=0)):
        return gains
    patches = [face.cells(face.edges)[2] for face in faces]
    areas, kept = np.concatenate(patches), np.repeat(reflectances, list(map(len, patches)))[:, None]
    glow = kept * _each_device(emitters, faces, half_power_angle_deg).T
    total = glow.copy()
    if bounces > 1:
        exchange = (
            kept * np.block([[_view(one, other) for other in faces] for one in faces]) / areas
        )
        for _ in range(bounces - 1):
            glow = exchange @ glow
            total += glow
            if glow.sum() <= 1e-16 * total.sum():
                break
    collected = _each_device(receivers, faces, field_of_view_deg) / areas
    reflected = collected @ total
    _warn_of_coarse_patches(reflected, collected @ _coarsened(total, faces), faces)
    return np.asarray(gains + reflected)
