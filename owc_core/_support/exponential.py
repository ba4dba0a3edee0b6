"""The exponential distribution, cut off at a width that may be infinite.

Its density is proportional to exp(-rate x) on [0, width]. Of all laws on that interval with its
mean, it has the most entropy. The rate is positive; a tiny one gives the uniform distribution.
"""

from __future__ import annotations

import numpy as np

from owc_core._support.types import FloatArray


def exponential_mass(rates: FloatArray, widths: FloatArray) -> FloatArray:
    """The integral of exp(-rate x) over [0, width]."""
    return -np.expm1(-rates * widths) / rates


def exponential_mean(rates: FloatArray, widths: FloatArray) -> FloatArray:
    """1 / rate - width / (exp(rate width) - 1)."""
    decays = np.minimum(rates * widths, 700)
    series = decays * (1 / 2 - decays / 12)  # The closed form cancels where the decay is small.
    large = np.maximum(decays, 1e-4)
    return np.where(decays < 1e-4, series, 1 - large / np.expm1(large)) / rates


def exponential_draws(rates: FloatArray, widths: FloatArray, uniforms: FloatArray) -> FloatArray:
    """The quantiles at `uniforms`."""
    return -np.log1p(uniforms * np.expm1(-rates * widths)) / rates


def exponential_rate(means: FloatArray) -> FloatArray:
    """The rate that gives these means, of at most 1/2, at the width 1. By bisection."""
    low, high = np.full(means.shape, 1e-15), 1 / np.maximum(means, 1e-100)
    for _ in range(60):
        middle = np.sqrt(low * high)
        low, high = np.where(
            exponential_mean(middle, np.ones(1)) > means, [middle, high], [low, middle]
        )
    return high
