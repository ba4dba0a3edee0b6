"""An input of independent LEDs, each with the law that suits it. None of this needs trust.

An LED is dark, or at its peak, or exponential between two gaps, as it is in the face bound of a
scalar channel. Its noise in that channel includes the other LEDs' signals. So a lamp in a corner,
which has fewer neighbours, gets other gaps and another share of the power than a central one.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from owc_core._support.exponential import exponential_mass, exponential_mean
from owc_core._support.types import FloatArray
from owc_core.extras.capacity.limits import Limits

_ROUNDS = 7  # Of the fixed point between the laws and the noises. By trial.
# For an LED that is hardly seen: its rate over its multiplier, and its noise, both stay moderate.
_STEEPEST, _MOST_NOISE = 10, 1e10


@dataclass(frozen=True)
class Laws:
    """For n LEDs, three pieces each: dark, at the peak, and exponential.

    Attributes:
        log_weights: (3, n), normalised.
        starts: (3, n), where each piece begins.
        rates, widths: (n,), of the exponential piece.
    """

    log_weights: FloatArray
    starts: FloatArray
    rates: FloatArray
    widths: FloatArray

    @classmethod
    def of(
        cls, multipliers: FloatArray, noises: FloatArray, peaks: FloatArray, shape: FloatArray
    ) -> Laws:
        """`shape` scales the gaps, the weight of the two ends, and the exponential's rate."""
        gap, end, slope = shape
        gaps = np.minimum(noises * np.hypot(gap, 2 * multipliers * noises), 0.49 * peaks)
        starts = np.array([0 * gaps, np.nan_to_num(peaks, posinf=0), gaps])
        widths = peaks - 2 * gaps
        masses = [end * noises, end * noises, exponential_mass(multipliers, widths)]
        logs = np.log(masses) - multipliers * [0 * gaps, peaks, gaps]
        rates = multipliers * np.minimum(1 + slope * multipliers * noises, _STEEPEST)
        return cls(logs - np.logaddexp.reduce(logs), starts, rates, widths)

    @cached_property
    def piece_means(self) -> FloatArray:
        return self.starts + np.outer([0, 0, 1], exponential_mean(self.rates, self.widths))

    @property
    def means(self) -> FloatArray:
        return np.asarray((np.exp(self.log_weights) * self.piece_means).sum(axis=0))

    @property
    def variances(self) -> FloatArray:
        """Slightly too large, which is the safe side, and never 0."""
        within = np.outer([0, 0, 1], exponential_mean(self.rates, self.widths) ** 2)
        spreads = (self.piece_means - self.means) ** 2 + np.minimum(within, self.widths**2 / 12)
        return np.asarray((np.exp(self.log_weights) * spreads).sum(axis=0) + 1e-20)


def _feasible(noises: FloatArray, limits: Limits, shape: FloatArray) -> Laws:
    """The laws whose means are as allowed, by bisection in log lambda."""
    low, high = np.outer([-30.0, 30.0], np.ones(limits.leds))
    noises = np.minimum(noises, _MOST_NOISE)
    for _ in range(50):
        middle = (low + high) / 2
        means = Laws.of(np.exp(middle), noises, limits.ceilings, shape).means
        too_bright = means.sum() > 1 if limits.shares is None else means > limits.shares
        low, high = np.where(too_bright, [middle, high], [low, middle])
    return Laws.of(np.exp(high), noises, limits.ceilings, shape)


def laws_for(H: FloatArray, limits: Limits, knobs: FloatArray) -> Laws:
    """Laws and noises that agree. Exact means must be at most half the peaks.

    Args:
        knobs: The share of the others' variance that counts as noise, and then the `shape`.
    """
    noises = 1 / (np.linalg.norm(H, axis=0) + 1e-30)
    variances = knobs[0] * _feasible(noises, limits, knobs[1:]).variances
    for _ in range(_ROUNDS):
        # An LED's gain after the best linear filter, from its own part of the error covariance.
        _, gains, modes = np.linalg.svd(H * np.sqrt(variances))
        squares = np.pad(gains**2, (0, limits.leds - len(gains)))
        errors, explained = np.array([np.ones(limits.leds), squares]) / (1 + squares) @ modes**2
        noises = np.sqrt(variances * errors / (explained + 1e-30))
        laws = _feasible(noises, limits, knobs[1:])
        variances = np.sqrt(variances * knobs[0] * laws.variances)  # Halfway, or it would swing.
    return laws
