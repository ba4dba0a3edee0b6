"""The fading free-space link of Section VI-B: h = h_l h_a h_p."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from owc_core import paper
from owc_core._support.checks import check_count, check_number, check_seed, real_array
from owc_core._support.types import FloatArray, Seed
from owc_core.fading.turbulence import GammaGamma, LogNormal

_MODELS: dict[str, type[LogNormal | GammaGamma]] = {
    "log-normal": LogNormal,
    "gamma-gamma": GammaGamma,
}


@dataclass(frozen=True, kw_only=True)
class FsoLink:
    """Path loss h_l, turbulence h_a of mean 1, and pointing loss h_p. The defaults are Table II.

    h_p = A0 exp(-2 r^2 / w_eq^2), where the beam's offset r is Rayleigh of scale sigma_s.

    Args:
        path_loss: h_l, the fraction of power that the air lets through (not in dB).
        rytov_variance: sigma_R^2, which is the variance of log h_a for log-normal turbulence.
        aperture_diameter_m: 2a, the diameter of one receiver.
        beam_radius_m: w_z, the radius of the Gaussian beam at the receiver.
        jitter_std_m: sigma_s, the beam's jitter along each axis.
        turbulence: "log-normal" for weak turbulence, or "gamma-gamma" (plane wave) for any.

    >>> link = FsoLink()
    >>> print(f"{link.mean_gain:.4e}", link.sample((2, 4), rng=0).shape)
    2.4167e-05 (2, 4)
    """

    path_loss: float = paper.PATH_LOSS
    rytov_variance: float = paper.RYTOV_VARIANCE
    aperture_diameter_m: float = paper.APERTURE_DIAMETER_M
    beam_radius_m: float = paper.BEAM_RADIUS_M
    jitter_std_m: float = paper.JITTER_STD_M
    turbulence: str = "log-normal"

    def __post_init__(self) -> None:
        if self.turbulence not in _MODELS:
            raise ValueError(f"turbulence is {self.turbulence!r}; choose one of {list(_MODELS)}.")
        try:
            check_number(self.path_loss, "path_loss", at_most=1)
        except ValueError as error:
            raise ValueError(f"{error} For a loss in dB pass 10 ** (-abs(loss) / 10).") from None
        check_number(self.rytov_variance, "rytov_variance", zero=True, at_most=1e4)
        check_number(self.aperture_diameter_m, "aperture_diameter_m")
        check_number(self.beam_radius_m, "beam_radius_m")
        check_number(self.jitter_std_m, "jitter_std_m", zero=True)
        if self.aperture_diameter_m > 20 * self.beam_radius_m:
            raise ValueError(
                f"aperture_diameter_m is {self.aperture_diameter_m:g}, over 20 beam radii, far "
                "outside the pointing model; both lengths are in metres."
            )

    @property
    def _aperture_ratio(self) -> float:
        return math.sqrt(math.pi / 2) * self.aperture_diameter_m / (2 * self.beam_radius_m)

    @property
    def collected_fraction(self) -> float:
        """A0 = erf(v)^2, what a centred beam delivers, with v = sqrt(pi/2) a / w_z."""
        return math.erf(self._aperture_ratio) ** 2

    @property
    def equivalent_beam_radius_m(self) -> float:
        """w_eq = w_z sqrt(sqrt(pi) erf(v) exp(v^2) / (2 v))."""
        ratio = self._aperture_ratio
        widening = math.sqrt(math.pi) * math.erf(ratio) * math.exp(ratio**2) / (2 * ratio)
        return self.beam_radius_m * math.sqrt(widening)

    @property
    def _mean_log_loss(self) -> float:
        """The mean of log(A0 / h_p), which is exponentially distributed."""
        return (2 * self.jitter_std_m / self.equivalent_beam_radius_m) ** 2

    @property
    def _turbulence(self) -> LogNormal | GammaGamma:
        return _MODELS[self.turbulence](self.rytov_variance)

    @property
    def mean_gain(self) -> float:
        """The mean of h."""
        return self.path_loss * self.collected_fraction / (1 + self._mean_log_loss)

    @np.errstate(under="ignore")
    def sample(self, shape: int | tuple[int, ...], rng: Seed) -> FloatArray:
        """Independent gains of the given shape, from a seed or a Generator."""
        generator = check_seed(rng, "rng")
        size = tuple(
            check_count(length, "shape", at_least=0) for length in np.ravel(shape).tolist()
        )
        fading = self._turbulence.sample(size, generator) if self.rytov_variance else 1.0
        pointing = np.exp(-generator.exponential(self._mean_log_loss, size))
        return np.asarray(self.path_loss * self.collected_fraction * fading * pointing)

    @np.errstate(under="ignore", over="ignore")
    def pdf(self, gain: ArrayLike) -> FloatArray:
        """The density of h at `gain`, of any shape."""
        gains, loss = real_array(gain, "gain"), self._mean_log_loss
        if not (self.rytov_variance or loss):
            raise ValueError(
                "rytov_variance and jitter_std_m are both 0: the gain is fixed and has no density."
            )
        log_gains = np.log(gains[gains > 0])
        levels = log_gains - math.log(self.path_loss * self.collected_fraction)
        if self.rytov_variance:
            log_density = self._turbulence.log_density(levels, loss)
        else:
            log_density = np.where(levels <= 0, levels / loss - math.log(loss), -np.inf)
        density = np.zeros(gains.shape)
        density[gains > 0] = np.exp(log_density - log_gains)
        return density[()]
