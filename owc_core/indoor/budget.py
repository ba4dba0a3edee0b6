"""From watts and amperes to `snr_db`."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import Boltzmann, elementary_charge

from owc_core._support.checks import check_number, first_place, real_array
from owc_core._support.types import FloatArray


def link_snr_db(
    power_w: ArrayLike,
    *,
    responsivity_a_per_w: float,
    bandwidth_hz: float,
    background_power_w: float = 0,
    load_ohm: float = 1e4,
    temperature_k: float = 295,
) -> FloatArray:
    """10 log10(R P / sigma), with sigma^2 = 2 q R P_b B + 4 k T B / R_L in A^2.

    The noise is white, Gaussian and the same at every detector. The signal's own shot noise is left
    out, as the paper's model needs: that holds while the received light is weaker than the
    background, or thermal noise dominates. The amplifier's noise and the LED's own bandwidth are
    left out too.

    Args:
        power_w: P, the mean optical power of all LEDs together, in watts, of any shape.
        responsivity_a_per_w: R, the detector's current for a watt of light.
        bandwidth_hz: B, the noise bandwidth.
        background_power_w: P_b, the ambient light on one detector, in watts.
        load_ohm: R_L, the load or feedback resistor.
        temperature_k: T, its temperature.

    >>> receiver = {"responsivity_a_per_w": 0.5, "bandwidth_hz": 2e7, "background_power_w": 3e-3}
    >>> print(link_snr_db(1, **receiver).round())
    67.0
    """
    power = real_array(power_w, "power_w")
    if (power <= 0).any():
        place, index = first_place("power_w", power <= 0)
        raise ValueError(f"{place} is {power[index]:g}; give watts above 0, not dBm.")
    responsivity = check_number(responsivity_a_per_w, "responsivity_a_per_w")
    background = check_number(background_power_w, "background_power_w", zero=True)
    shot = 2 * elementary_charge * responsivity * background
    thermal = 4 * Boltzmann * check_number(temperature_k, "temperature_k")
    density = shot + thermal / check_number(load_ohm, "load_ohm")
    variance = density * check_number(bandwidth_hz, "bandwidth_hz")
    return np.asarray(10 * np.log10(responsivity * power) - 5 * np.log10(variance))[()]
