"""Turbulence factors h_a of mean 1.

`log_density(levels, loss)` is the log of the density of log h_a - L at `levels`, where the
pointing loss L is exponential with mean `loss`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, exprel, kve, log_ndtr

from owc_core._support.types import FloatArray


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


def _log_bessel_k(order: float, log_arguments: FloatArray) -> FloatArray:
    """log K, by Debye's expansion where even the scaled function overflows."""
    arguments = np.exp(log_arguments)
    radius, scaled = np.hypot(order, arguments), kve(order, arguments)
    debye = order * (np.log(order + radius) - log_arguments) - radius
    debye += np.log(math.pi / 2 / radius) / 2 - (3 - 5 * (order / radius) ** 2) / (24 * radius)
    usable = np.isfinite(scaled) & (scaled > 0)
    return np.where(usable, np.log(np.where(usable, scaled, 1)) - arguments, debye)


@dataclass(frozen=True)
class GammaGamma:
    """h_a is a product of two gamma variables of mean 1: the model for strong turbulence."""

    rytov_variance: float

    @property
    def shapes(self) -> tuple[float, float]:
        """alpha and beta, of the large and the small eddies, for a plane wave."""
        variance, strength = self.rytov_variance, self.rytov_variance**1.2
        large = 0.49 * variance / (1 + 1.11 * strength) ** (7 / 6)
        small = 0.51 * variance / (1 + 0.69 * strength) ** (5 / 6)
        return 1 / math.expm1(large), 1 / math.expm1(small)

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        large, small = (rng.gamma(each, 1 / each, shape) for each in self.shapes)
        return large * small

    def _without_loss(self, levels: FloatArray) -> FloatArray:
        alpha, beta = self.shapes
        logs = math.log(alpha * beta) + np.minimum(levels, 600)
        constant = math.log(2) - math.lgamma(alpha) - math.lgamma(beta)
        bessel = _log_bessel_k(abs(alpha - beta), math.log(2) + logs / 2)
        return np.asarray(constant + (alpha + beta) / 2 * logs + bessel)

    def log_density(self, levels: FloatArray, loss: float) -> FloatArray:
        if not loss:
            return self._without_loss(levels)

        def stretch(starts: FloatArray, ends: FloatArray) -> FloatArray:
            """The part from log h_a between these ends, where its log density is nearly linear."""
            first, last = (
                self._without_loss(starts),
                self._without_loss(ends) - (ends - starts) / loss,
            )
            mean = np.maximum(first, last) + np.log(exprel(-abs(last - first)))
            return np.asarray(mean + np.log((ends - starts) / loss))

        spread = math.sqrt(sum(1 / each for each in self.shapes))
        grid = spread * np.sinh(np.linspace(-6, 4.5, 8000))
        shifted = np.append(stretch(grid[:-1], grid[1:]) - grid[:-1] / loss, -np.inf)
        onward = np.logaddexp.accumulate(shifted[::-1])[::-1]
        inside = np.minimum(levels, grid[-2])
        after = np.searchsorted(grid, inside, side="right")
        density = np.logaddexp(stretch(inside, grid[after]), onward[after] + inside / loss)
        return np.where(levels > inside, -np.inf, density)
