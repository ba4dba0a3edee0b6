"""Means and standard errors of a sample that arrives in chunks.

Two chunks are merged by moving their central moments to the common mean, where they add.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from owc_core._support.checks import ConvergenceWarning
from owc_core._support.types import FloatArray

# Cochran's rule: a mean is about normal once there are this many draws per squared skewness.
_DRAWS_PER_SQUARED_SKEWNESS = 25
# Standard errors, as shares of the mean, that need no warning. A low tail, such as a dark pose in
# a thousand, ends at the rate 0, so it cannot hide much more than it shows.
_ROUNDING, _HARMLESS_LOW_TAIL = 1e-12, 0.01


@dataclass(frozen=True)
class Moments:
    """A count, the means, and the sums of the squared and the cubed deviations from them."""

    count: int
    mean: FloatArray
    squares: FloatArray
    cubes: FloatArray

    @classmethod
    def of(cls, values: FloatArray) -> Moments:
        """For an array (quantities, draws, ...). Each field has its axes, but for the draws."""
        mean = values.mean(axis=1)
        deviations = values - mean[:, None]
        squares = deviations**2
        return cls(values.shape[1], mean, squares.sum(axis=1), (squares * deviations).sum(axis=1))

    def _sums_about(self, centre: FloatArray) -> FloatArray:
        """The sums of the squared and of the cubed deviations from `centre`."""
        shift = self.mean - centre
        squares = self.squares + self.count * shift**2
        return np.array([squares, self.cubes + shift * (squares + 2 * self.squares)])

    def __add__(self, other: Moments) -> Moments:
        count = self.count + other.count
        mean = self.mean + (other.mean - self.mean) * (other.count / count)
        return Moments(count, mean, *(self._sums_about(mean) + other._sums_about(mean)))

    @property
    def standard_error(self) -> FloatArray:
        return np.sqrt(self.squares / (self.count * (self.count - 1)))

    def warn_of_heavy_tails(self, snr_db: FloatArray, quantities: int | None = None) -> None:
        """Warn where a few draws carry the mean, so that its standard error is no guide.

        Only the first so many `quantities` count, if that is given.
        """
        least_share = np.where(self.cubes > 0, _ROUNDING, _HARMLESS_LOW_TAIL)
        varied = self.standard_error > least_share * abs(self.mean)
        # The squared skewness is count * (cubes / squares^1.5)^2, so the count cancels.
        with np.errstate(all="ignore"):
            needed_share = _DRAWS_PER_SQUARED_SKEWNESS * (self.cubes / self.squares**1.5) ** 2
        snrs = snr_db[(varied & (needed_share > 1))[:quantities].any(axis=0)]
        if snrs.size:
            warnings.warn(
                f"A few of the {self.count:,} draws carry the mean at {len(snrs)} of the SNRs, up "
                f"to {snrs.max():g} dB. There the standard error may understate the error. "
                "Raise realizations, or enlarge the stack, until this warning stops.",
                ConvergenceWarning,
                stacklevel=3,
            )
