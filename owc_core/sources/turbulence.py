"""Turbulence factors h_a of mean 1.

`log_density(levels, loss)` is the log of the density of log h_a - L at `levels`, where the
pointing loss L is exponential with mean `loss`.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, log_ndtr

from owc_core.checks import FloatArray


@dataclass(frozen=True)
class LogNormal:
    """log h_a is normal with variance sigma_R^2: the model for weak turbulence."""

    rytov_variance: float

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return rng.lognormal(-self.rytov_variance / 2, math.sqrt(self.rytov_variance), shape)

    def log_density(self, levels: FloatArray, loss: float) -> FloatArray:
        spread = math.sqrt(self.rytov_variance)
        scores = (levels + self.rytov_variance / 2) / spread
        if not loss:
            return np.asarray(-(scores**2) / 2 - math.log(spread * math.sqrt(2 * math.pi)))
        # Two forms of one expression; each cancels badly where the other does not.
        shifted = scores + spread / loss
        upper = np.log(erfcx(abs(shifted) / math.sqrt(2)) / 2) - scores**2 / 2
        lower = log_ndtr(abs(shifted)) + spread / loss * (scores + spread / loss / 2)
        return np.asarray(np.where(shifted > 0, upper, lower) - math.log(loss))
