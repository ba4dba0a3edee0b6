"""Turbulence factors h_a of mean 1.

`log_density(levels, loss)` is the log of the density of log h_a - L at `levels`, where the
pointing loss L is exponential with mean `loss`. All quantities are pure numbers.

The log-normal model with pointing loss is that of Farid and Hranilovic, J. Lightw. Technol. 25(7),
2007. The gamma-gamma model is that of Al-Habash, Andrews and Phillips, Opt. Eng. 40(8), 2001.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, exprel, kve, log_ndtr

from owc_core._support.types import FloatArray


@dataclass(frozen=True)
class LogNormal:
    """log h_a is normal with variance sigma_R^2: the model for weak turbulence.

    Its mean is -sigma_R^2 / 2, so that h_a has the mean 1.

    Args:
        rytov_variance: sigma_R^2, above 0.
    """

    rytov_variance: float

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        """Independent h_a = exp(sigma_R N - sigma_R^2 / 2), with N standard normal.

        Args:
            shape: That of the result.
            rng: The source of randomness.

        >>> print(LogNormal(0.1).sample((100_000,), np.random.default_rng(0)).mean().round(2))
        1.0
        """
        return rng.lognormal(-self.rytov_variance / 2, math.sqrt(self.rytov_variance), shape)

    def log_density(self, levels: FloatArray, loss: float) -> FloatArray:
        """The log of exp(c u + c^2 / 2) Q(u + c) / loss, a normal less an exponential variable.

        Here u = (t + sigma_R^2 / 2) / sigma_R, c = sigma_R / loss, and Q is the normal tail.

        Args:
            levels: t = log(h / (h_l A0)), of any shape, which the result keeps.
            loss: The mean of L = log(A0 / h_p); 0 without jitter.

        >>> print(np.exp(LogNormal(1).log_density(np.array([-0.5]), 0)).round(4))  # 1 / sqrt(2 pi)
        [0.3989]
        """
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
    """log K, by Debye's expansion where even the scaled function overflows.

    K is the modified Bessel function of the second kind, at x = exp(log_arguments). The 3, 5 and 24
    are those of the expansion's first correction, u_1(p) = (3 p - 5 p^3) / 24.
    """
    arguments = np.exp(log_arguments)
    radius, scaled = np.hypot(order, arguments), kve(order, arguments)
    debye = order * (np.log(order + radius) - log_arguments) - radius
    debye += np.log(math.pi / 2 / radius) / 2 - (3 - 5 * (order / radius) ** 2) / (24 * radius)
    usable = np.isfinite(scaled) & (scaled > 0)
    return np.where(usable, np.log(np.where(usable, scaled, 1)) - arguments, debye)


@dataclass(frozen=True)
class GammaGamma:
    """h_a is a product of two gamma variables of mean 1: the model for strong turbulence.

    Its density is 2 (alpha beta)^m h^(m - 1) K_(alpha - beta)(2 sqrt(alpha beta h)), divided by
    Gamma(alpha) Gamma(beta), where m = (alpha + beta) / 2.

    Args:
        rytov_variance: sigma_R^2, above 0.
    """

    rytov_variance: float

    @property
    def shapes(self) -> tuple[float, float]:
        """alpha and beta, of the large and the small eddies, for a plane wave.

        1 / alpha = exp(0.49 sigma_R^2 / (1 + 1.11 sigma_R^(12/5))^(7/6)) - 1
        1 / beta  = exp(0.51 sigma_R^2 / (1 + 0.69 sigma_R^(12/5))^(5/6)) - 1

        The numbers are those of Al-Habash et al. for a point receiver and no inner scale.

        >>> print(np.round(GammaGamma(1).shapes, 2))
        [4.39 2.56]
        """
        variance, strength = self.rytov_variance, self.rytov_variance**1.2
        large = 0.49 * variance / (1 + 1.11 * strength) ** (7 / 6)
        small = 0.51 * variance / (1 + 0.69 * strength) ** (5 / 6)
        return 1 / math.expm1(large), 1 / math.expm1(small)

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        """Independent h_a = Gamma(alpha, scale 1 / alpha) * Gamma(beta, scale 1 / beta).

        Args:
            shape: That of the result.
            rng: The source of randomness.

        >>> print(GammaGamma(1).sample((100_000,), np.random.default_rng(0)).mean().round(1))
        1.0
        """
        large, small = (rng.gamma(each, 1 / each, shape) for each in self.shapes)
        return large * small

    def _without_loss(self, levels: FloatArray) -> FloatArray:
        """The log density of log h_a."""
        alpha, beta = self.shapes
        logs = math.log(alpha * beta) + np.minimum(levels, 600)  # exp overflows at 709.
        constant = math.log(2) - math.lgamma(alpha) - math.lgamma(beta)
        bessel = _log_bessel_k(abs(alpha - beta), math.log(2) + logs / 2)
        return np.asarray(constant + (alpha + beta) / 2 * logs + bessel)

    def log_density(self, levels: FloatArray, loss: float) -> FloatArray:
        """The log of the integral over s > t of w(s) exp((t - s) / loss) / loss.

        w is the density of log h_a. The integral is summed on a grid, taking log w as linear
        between its points.

        Args:
            levels: t = log(h / (h_l A0)), of any shape, which the result keeps.
            loss: The mean of L = log(A0 / h_p); 0 without jitter.

        >>> levels = np.linspace(-20, 5, 1000)
        >>> print(np.trapezoid(np.exp(GammaGamma(1).log_density(levels, 0.5)), levels).round(4))
        1.0
        """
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
        # From 200 deviations below 0, as that tail is only exponential, to 45 above. 8000 points
        # agree with quadrature to 1e-4, which tests/channels/test_fso.py checks.
        grid = spread * np.sinh(np.linspace(-6, 4.5, 8000))
        shifted = np.append(stretch(grid[:-1], grid[1:]) - grid[:-1] / loss, -np.inf)
        onward = np.logaddexp.accumulate(shifted[::-1])[::-1]
        inside = np.minimum(levels, grid[-2])
        after = np.searchsorted(grid, inside, side="right")
        density = np.logaddexp(stretch(inside, grid[after]), onward[after] + inside / loss)
        return np.where(levels > inside, -np.inf, density)
