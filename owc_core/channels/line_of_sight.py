"""The Lambertian line-of-sight model of Section VI-A."""

from __future__ import annotations

from numpy.typing import ArrayLike

from owc_core._support.types import FloatArray
from owc_core.channels.optics import direct_gains, make_emitters, make_receivers


def los_channel(
    leds: ArrayLike,
    detectors: ArrayLike,
    *,
    half_power_angle_deg: float = 60,
    field_of_view_deg: float = 60,
    area_m2: float = 1e-4,
    led_normals: ArrayLike | None = None,
    detector_normals: ArrayLike | None = None,
    concentrator_index: float | None = None,
) -> FloatArray:
    """The gains h = (m + 1) A cos^m(phi) cos(psi) / (2 pi d^2), or 0 outside the field of view.

    d is the distance, phi the angle at the LED and psi that at the detector.

    Args:
        leds: Positions (x, y, z) in metres, shape (n_T, 3); z points up.
        detectors: Positions in metres, shape (n_R, 3). Positions and normals may also be stacks,
            such as (..., n_R, 3) for a receiver at many places. Stacks broadcast.
        half_power_angle_deg: Phi_1/2, the LEDs' semi-angle; m = -log 2 / log cos(Phi_1/2).
        field_of_view_deg: Psi_c, the detectors' semi-angle, up to 90.
        area_m2: A, the active area of one detector.
        led_normals: Where the LEDs point, shape (3,) or (n_T, 3). Down by default.
        detector_normals: Where the detectors face, shape (3,) or (n_R, 3). Up by default.
        concentrator_index: n, for an ideal concentrator of gain n^2 / sin^2(Psi_c).

    Returns:
        H, received over sent optical power, shape (n_R, n_T) or (..., n_R, n_T).

    >>> from owc_core import paper
    >>> (1e6 * los_channel(paper.LEDS_M, paper.DETECTORS_M)[0]).round(5)
    array([4.90983, 3.55895, 2.26255, 1.80856])
    """
    return direct_gains(
        make_emitters(leds, led_normals, half_power_angle_deg),
        make_receivers(detectors, detector_normals, field_of_view_deg, area_m2, concentrator_index),
    )
