"""Turbulence factors h_a of mean 1.

A model can draw h_a, and gives the log of the density of log h_a. `log_density_with_loss` subtracts
the pointing loss, in one way for both. All quantities are pure numbers.

The log-normal model with pointing loss is that of Farid and Hranilovic, J. Lightw. Technol. 25(7),
2007. The gamma-gamma model is that of Al-Habash, Andrews and Phillips, Opt. Eng. 40(8), 2001.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, kve

from owc_core._support.gaussian import DENSITY_AT_ZERO
from owc_core._support.types import FloatArray

# Below this Rytov variance, terms of the size alpha log alpha cancel in the gamma-gamma density,
# and its log-normal limit is the more exact. Here they agree to 2e-4 over three deviations.
_LOG_NORMAL_LIMIT = 1e-9
# A pointing loss below this many deviations changes the density less than its rounding would.
_UNSEEN_LOSS = 1e-7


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
        return rng.lognormal(-self.rytov_variance / 2, self.spread, shape)

    @property
    def spread(self) -> float:
        """The deviation of log h_a."""
        return math.sqrt(self.rytov_variance)

    def log_density(self, levels: FloatArray) -> FloatArray:
        """The log density of log h_a."""
        scores = (levels + self.rytov_variance / 2) / self.spread
        return -(scores**2) / 2 + math.log(DENSITY_AT_ZERO / self.spread)


def _log_bessel_k(order: float, log_arguments: FloatArray) -> FloatArray:
    """log K, by Debye's expansion where even the scaled function overflows.

    K is the modified Bessel function of the second kind, at x = exp(log_arguments). The 3, 5 and 24
    are those of the expansion's first correction, u_1(p) = (3 p - 5 p^3) / 24.
    """
    arguments = np.exp(log_arguments)
    radius, exact = np.hypot(order, arguments), np.log(kve(order, arguments)) - arguments
    debye = order * (np.log(order + radius) - log_arguments) - radius
    debye += np.log(math.pi / 2 / radius) / 2 - (3 - 5 * (order / radius) ** 2) / (24 * radius)
    return np.where(np.isfinite(exact), exact, debye)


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

    @property
    def spread(self) -> float:
        """About the deviation of log h_a."""
        return math.sqrt(sum(1 / each for each in self.shapes))

    def log_density(self, levels: FloatArray) -> FloatArray:
        """The log density of log h_a."""
        if self.rytov_variance < _LOG_NORMAL_LIMIT:
            return LogNormal(self.rytov_variance).log_density(levels)
        alpha, beta = self.shapes
        logs = math.log(alpha * beta) + np.minimum(levels, 600)  # exp overflows at 709.
        constant = math.log(2) - math.lgamma(alpha) - math.lgamma(beta)
        bessel = _log_bessel_k(abs(alpha - beta), math.log(2) + logs / 2)
        return constant + (alpha + beta) / 2 * logs + bessel


def log_density_with_loss(
    model: LogNormal | GammaGamma, levels: FloatArray, loss: float
) -> FloatArray:
    """The log density of log h_a - L, where the pointing loss L is exponential.

    With w the density of log h_a, the density at t is the integral over s > t of
    w(s) exp((t - s) / loss) / loss. It is summed on a grid, taking log w as linear between points.

    Args:
        model: The turbulence.
        levels: t = log(h / (h_l A0)), of any shape, which the result keeps.
        loss: The mean of L = log(A0 / h_p); 0 without jitter.

    >>> levels = np.linspace(-20, 5, 1000)
    >>> density = np.exp(log_density_with_loss(GammaGamma(1), levels, 0.5))
    >>> print(np.trapezoid(density, levels).round(4))
    1.0
    """
    if loss < _UNSEEN_LOSS * model.spread:
        return model.log_density(levels)
    # From 200 deviations below 0, as that tail may be only exponential, to 45 above. These points
    # agree with quadrature to 1e-4, and with the log-normal closed form to 1e-5; see the tests.
    grid = model.spread * np.sinh(np.linspace(-6, 4.5, 16_000))
    logs = model.log_density(grid) - grid / loss
    widths = np.diff(grid) / loss * exprel(-abs(np.diff(logs)))
    pieces = np.maximum(logs[:-1], logs[1:]) + np.log(widths)
    onward = np.logaddexp.accumulate(pieces[::-1])[::-1]
    return np.interp(levels, grid[:-1], onward, right=-np.inf) + levels / loss
