"""The Lambertian line-of-sight model of Section VI-A."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.checks import check_broadcast, real_array, refuse
from owc_core._support.types import FloatArray, Mask
from owc_core.channels.optics import direct_gains, make_emitters, make_receivers

# In metres. A blocker is this much smaller, so that a device on its surface can see away from it.
_SKIN = 1e-9


def _is_shadowed(leds: FloatArray, detectors: FloatArray, blockers: ArrayLike) -> Mask:
    """(..., n_R, n_T): whether the straight path from the LED passes through any cylinder.

    The path is detector + t * ray, for t from 0 to 1. It is cut to the cylinder's heights, and the
    point of the rest that is nearest to the axis decides.
    """
    rows = np.atleast_2d(real_array(blockers, "blockers"))
    if not rows.size:
        return np.array(False)
    if rows.shape[-1] != 4:
        raise ValueError(
            f"blockers has shape {np.shape(blockers)}; give one row (x_m, y_m, radius_m, height_m) "
            "for each."
        )
    reason = "has a negative size; a row is (x_m, y_m, radius_m, height_m)."
    refuse(rows[..., 2:].min(axis=-1) < 0, "blockers", rows, reason)
    stacks = {"leds": leds, "detectors": detectors, "blockers": rows}
    check_broadcast("stacks", {name: each.shape[:-2] for name, each in stacks.items()})

    # The axes are (..., detector, LED, blocker). A place on the floor is the number x + i y.
    x, y, radius, height = np.moveaxis(rows[..., None, None, :, :], -1, 0)
    starts = detectors[..., None, None, :]
    rays = leds[..., None, :, None, :] - starts
    across, to_axis = rays @ [1, 1j, 0], x + 1j * y - starts @ [1, 1j, 0]
    above_floor, rise = starts[..., 2] + _SKIN, rays[..., 2]
    with np.errstate(all="ignore"):  # A level ray meets neither height, and gets infinities.
        at_floor, at_top = -above_floor / rise, (height - above_floor) / rise
        nearest = np.nan_to_num((to_axis / across).real)  # All of an upright ray is equally near.
    first, last = np.sort(np.broadcast_arrays(at_floor, at_top), axis=0).clip(0, 1)
    distances = abs(nearest.clip(first, last) * across - to_axis)
    return np.asarray(((first < last) & (distances < radius - _SKIN)).any(axis=-1))


def los_channel(
    leds: ArrayLike,
    detectors: ArrayLike,
    *,
    half_power_angle_deg: ArrayLike = 60,
    field_of_view_deg: ArrayLike = 60,
    area_m2: float = 1e-4,
    led_normals: ArrayLike | None = None,
    detector_normals: ArrayLike | None = None,
    concentrator_index: float | None = None,
    blockers: ArrayLike | None = None,
) -> FloatArray:
    """The gains h = (m + 1) A cos^m(phi) cos(psi) / (2 pi d^2), or 0 outside the field of view.

    d is the distance, phi the angle at the LED and psi that at the detector.

    A position, a normal or a half-angle is given once for all LEDs or detectors, or once for each.
    So one position with four normals is a pyramid of four detectors. Each may also be a stack, such
    as (..., n_R, 3) for a receiver in many poses, or (..., 1, 3) for a pyramid's places. Stacks
    broadcast.

    Args:
        leds: Positions (x, y, z) in metres, shape (n_T, 3); z points up.
        detectors: Positions in metres, shape (n_R, 3).
        half_power_angle_deg: Phi_1/2, the LEDs' semi-angle, a number or shape (n_T,);
            m = -log 2 / log cos(Phi_1/2).
        field_of_view_deg: Psi_c, the detectors' semi-angle, up to 90; a number or shape (n_R,).
        area_m2: A, the active area of one detector.
        led_normals: Where the LEDs point, shape (3,) or (n_T, 3). Down by default.
        detector_normals: Where the detectors face, shape (3,) or (n_R, 3). Up by default.
        concentrator_index: n, for an ideal concentrator of gain n^2 / sin^2(Psi_c).
        blockers: Rows (x_m, y_m, radius_m, height_m), shape (k, 4) or a stack (..., k, 4). Each is
            an opaque upright cylinder on the floor, z = 0, such as a person. A path through one
            has no gain, so a device inside one is dark.

    Returns:
        H, received over sent optical power, shape (n_R, n_T) or (..., n_R, n_T).

    >>> from owc_core import paper
    >>> (1e6 * los_channel(paper.LEDS_M, paper.DETECTORS_M)[0]).round(5)
    array([4.90983, 3.55895, 2.26255, 1.80856])

    A person stands between two tilted detectors and the first of two lamps:

    >>> lamps, facing = [[2, 0, 3], [-2, 0, 3]], [[1, 0, 9], [-1, 0, 9]]
    >>> los_channel(lamps, [0, 0, 1], detector_normals=facing, blockers=[(0.5, 0, 0.2, 1.8)]) > 0
    array([[False,  True], [False,  True]])
    """
    emitters = make_emitters(leds, led_normals, half_power_angle_deg)
    receivers = make_receivers(
        detectors, detector_normals, field_of_view_deg, area_m2, concentrator_index
    )
    gains = direct_gains(emitters, receivers)
    if blockers is None:
        return gains
    return np.where(_is_shadowed(emitters.positions, receivers.positions, blockers), 0, gains)
