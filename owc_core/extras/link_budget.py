"""From watts and amperes to `snr_db`."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import Boltzmann, elementary_charge

from owc_core._support.checks import check_broadcast, check_positive
from owc_core._support.types import FloatArray


def link_snr_db(
    power_w: ArrayLike,
    *,
    responsivity_a_per_w: ArrayLike,
    bandwidth_hz: ArrayLike,
    background_power_w: ArrayLike = 0,
    load_ohm: ArrayLike = 1e4,
    temperature_k: ArrayLike = 295,
) -> FloatArray:
    """10 log10(R P / sigma), with sigma^2 = 2 q R P_b B + 4 k T B / R_L in A^2.

    The noise is white and Gaussian. The signal's own shot noise is left out, as the paper's model
    needs: that holds while the received light is weaker than the background, or thermal noise
    dominates. The amplifier's noise and the LED's own bandwidth are left out too.

    Every argument may be an array. They broadcast, and the result has their common shape.

    Args:
        power_w: P, the mean optical power of all LEDs together, in watts.
        responsivity_a_per_w: R, the detector's current for a watt of light.
        bandwidth_hz: B, the noise bandwidth.
        background_power_w: P_b, the ambient light on one detector, in watts.
        load_ohm: R_L, the load or feedback resistor.
        temperature_k: T, its temperature.

    >>> receiver = {"responsivity_a_per_w": 0.5, "bandwidth_hz": 2e7, "background_power_w": 3e-3}
    >>> print(link_snr_db(1, **receiver).round())
    67.0

    For unequal detectors, pass one value for each. Then divide each row of H by that detector's
    deviation sigma / R relative to the first, and use the first SNR. This is exact while the noises
    are independent, as scaling an output loses no information. Here the second faces a window:

    >>> from owc_core import capacity_bounds, paper
    >>> snr_db = link_snr_db(1, **receiver | {"background_power_w": [3e-3, 12e-3]})
    >>> deviations = 10 ** ((snr_db[0] - snr_db) / 10)
    >>> print(deviations.round(2))
    [1. 2.]
    >>> bounds = capacity_bounds(paper.H_A / deviations[:, None], snr_db[0])
    """
    shapes = {}

    def checked(value: ArrayLike, name: str, unit: str, *, zero: bool = False) -> FloatArray:
        array = check_positive(value, name, zero=zero, cure=f"Give {unit}.")
        shapes[name] = array.shape
        return array

    power = checked(power_w, "power_w", "watts, not dBm")
    responsivity = checked(responsivity_a_per_w, "responsivity_a_per_w", "amperes per watt")
    bandwidth = checked(bandwidth_hz, "bandwidth_hz", "hertz")
    background = checked(background_power_w, "background_power_w", "watts, not dBm", zero=True)
    load = checked(load_ohm, "load_ohm", "ohms")
    temperature = checked(temperature_k, "temperature_k", "kelvins, not degrees Celsius")
    check_broadcast("shapes", shapes)

    shot = 2 * elementary_charge * responsivity * background
    thermal = 4 * Boltzmann * temperature / load
    ratio: FloatArray = responsivity * power / np.sqrt((shot + thermal) * bandwidth)
    return 10 * np.log10(ratio)
