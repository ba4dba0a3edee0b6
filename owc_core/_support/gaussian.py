"""The standard normal distribution, whose density is phi and whose upper tail is Q."""

import math

import numpy as np
from scipy.special import ndtr

from owc_core._support.types import FloatArray

DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)
NOISE_ENTROPY = math.log(2 * math.pi * math.e) / 2
# Further out than this many deviations lies less than 1e-16 of the mass.
NOISE_REACH = 8.5


def normal_density(offsets: FloatArray, deviations: FloatArray | float = 1.0) -> FloatArray:
    """phi(offsets / deviations) / deviations, floored near 1e-66: subnormal numbers are slow."""
    squares = np.square(offsets / deviations)
    return np.exp(-0.5 * np.minimum(squares, 300)) * (DENSITY_AT_ZERO / deviations)


def normal_loss(distances: FloatArray) -> FloatArray:
    """The normal loss function omega(t) = E max(N - t, 0) = phi(t) - t Q(t), for t >= 0."""
    return np.asarray(normal_density(distances) - distances * ndtr(-distances))
