"""Limits on single LEDs: a peak, and an exact mean. Both are in units of the mean total power E."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.checks import real_array
from owc_core._support.types import FloatArray, Mask
from owc_core.extras.capacity.inputs import InputDistribution

# Shares that were typed with six digits, such as three of 0.333333, still sum to 1.
_SUM_TOLERANCE = 1e-5
_SLACK = 1 + 1e-12  # Rounding may put a value this far above its peak.
# A higher peak is lowered to this, which costs any input less than _CAPPING_LOSS nats.
HIGHEST_PEAK, _CAPPING_LOSS = 1e30, 1e-15
_LEAST_LIMIT = 1e-30  # Below it, the multipliers would overflow.
# The grids' inputs reach about this far, so they cannot keep a lower peak.
IDLE_PEAK = 7.0


@dataclass(frozen=True)
class Limits:
    """What `leds` LEDs may send.

    Attributes:
        leds: n_T.
        peaks: (n_T,), A_j / E, or None without a peak.
        shares: (n_T,), the exact means E_j / E, or None if only their sum is limited, to 1.
    """

    leds: int
    peaks: FloatArray | None = None
    shares: FloatArray | None = None

    @property
    def any(self) -> bool:
        """Whether there is more than the paper's constraint."""
        return self.peaks is not None or self.shares is not None

    @property
    def may_be_idle(self) -> bool:
        """Whether the best input without these limits may well keep them."""
        return self.shares is None and bool(self.ceilings.min() >= IDLE_PEAK)

    @property
    def ceilings(self) -> FloatArray:
        """The peaks, infinite if there are none."""
        return np.full(self.leds, np.inf) if self.peaks is None else self.peaks

    @property
    def varying(self) -> Mask:
        """The LEDs that have a choice. One whose mean is 0 or its peak is constant."""
        if self.shares is None:
            return self.ceilings > 0
        return (self.shares > 0) & (self.shares < self.ceilings)

    @property
    def capping_loss(self) -> float:
        """What an upper end must be raised by, if a peak was lowered to HIGHEST_PEAK."""
        return _CAPPING_LOSS * (HIGHEST_PEAK in self.ceilings)

    def kept_by(self, sent: InputDistribution, power: float) -> bool:
        """Whether an input keeps these limits and the mean total `power`, to rounding."""
        if self.peaks is not None and (sent.peak_intensities > power * self.peaks * _SLACK).any():
            return False
        if self.shares is None:
            return bool(sent.mean_intensities.sum() <= power * (1 + 1e-9))
        return np.allclose(sent.mean_intensities, power * self.shares, rtol=1e-9, atol=0)

    def mirrored(self, flipped: Mask) -> Limits:
        """The limits on A_j - X_j for the `flipped` LEDs, and on X_j for the others."""
        if self.shares is None or self.peaks is None:
            return self
        return Limits(
            self.leds, self.peaks, np.where(flipped, self.peaks - self.shares, self.shares)
        )


def _for_each_led(value: ArrayLike, name: str, leds: int, *, one_will_do: bool) -> FloatArray:
    values = real_array(value, name)
    if values.shape != (leds,) and not (one_will_do and not values.ndim):
        choice = "one number, or one" if one_will_do else "one number"
        raise ValueError(
            f"{name} has shape {values.shape}; give {choice} for each of the {leds} LEDs."
        )
    values = np.broadcast_to(values, leds)
    if (wrong := (values < _LEAST_LIMIT) & (values != 0)).any():
        led = int(wrong.argmax())
        raise ValueError(
            f"{name}[{led}], for LED {led + 1}, is {values[led]:g}; "
            f"give 0, or at least {_LEAST_LIMIT:g}."
        )
    return values


def check_limits(leds: int, peak_ratio: ArrayLike | None, led_shares: ArrayLike | None) -> Limits:
    """The user's limits, if they can all be kept."""
    peaks = shares = None
    if peak_ratio is not None:
        peaks = _for_each_led(peak_ratio, "peak_ratio", leds, one_will_do=True)
        peaks = np.minimum(peaks, HIGHEST_PEAK)
    if led_shares is not None:
        shares = _for_each_led(led_shares, "led_shares", leds, one_will_do=False)
        if abs(shares.sum() - 1) > _SUM_TOLERANCE:
            raise ValueError(
                f"led_shares sum to {shares.sum():g}; they are shares of the power E, so divide "
                "them by their sum."
            )
        shares = shares / max(shares.sum(), 1)  # The upper ends rely on a total of at most E.
    if peaks is not None and shares is not None:
        if (above := shares > peaks * _SLACK).any():
            led = int(above.argmax())
            raise ValueError(
                f"LED {led + 1} is to have the mean {shares[led]:g} E (led_shares[{led}]) but "
                f"never exceed {peaks[led]:g} E (peak_ratio); raise its peak or lower its share."
            )
        shares = np.minimum(shares, peaks)
    return Limits(leds, peaks, shares)
