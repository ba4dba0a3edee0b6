"""The fading free-space link of Section VI-B: h = h_l h_a h_p.

The model is that of Farid and Hranilovic, "Outage capacity optimization for free-space optical
links with pointing errors", J. Lightw. Technol. 25(7), 2007.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from owc_core import paper
from owc_core._support.checks import check_count, check_number, check_seed, real_array
from owc_core._support.types import FloatArray, Seed
from owc_core.channels.turbulence import GammaGamma, LogNormal, log_density_with_loss

_MODELS: dict[str, type[LogNormal | GammaGamma]] = {
    "log-normal": LogNormal,
    "gamma-gamma": GammaGamma,
}
# Up to this Rytov variance the scintillation index of the log-normal model, exp(sigma_R^2) - 1, is
# within a quarter of that of the gamma-gamma model. At 1 it is 2.4 times as large.
_WEAK_TURBULENCE = 0.3
_MOST_RYTOV_VARIANCE = 1e4  # Far into saturation; real paths stay below a few hundred.


def _unit_slips(distance: float, wavelength: float, cn2: float, attenuation: float) -> list[str]:
    """What looks like the wrong unit. The ranges are wide around those of links through air."""
    slips = []
    if not 1e-7 <= wavelength <= 1e-4:  # From the far ultraviolet to the far infrared.
        guess = "nanometres" if wavelength >= 100 else "micrometres"
        looks = f"looks like {guess}" if wavelength >= 0.1 else "is not light"
        slips.append(f"wavelength_m is {wavelength:g}, which {looks}; write 1550 nm as 1550e-9.")
    if distance < 20:  # Paths of up to 20 km are common, and paths of under 20 m hardly fade.
        slips.append(f"distance_m is {distance:g}, which looks like kilometres; give metres.")
    if cn2 > 1e-11:  # A hundred times the usual figure for strong turbulence.
        slips.append(f"cn2 is {cn2:g}; give Cn^2, not Cn, in m^(-2/3): about 1e-17 to 1e-13.")
    if 0 < attenuation < 0.01:  # The clearest air takes some 0.1 dB/km.
        slips.append(
            f"attenuation_db_per_km is {attenuation:g}, which looks like a loss per metre; "
            "multiply dB/m by 1000, or an extinction coefficient in 1/m by 4343."
        )
    return slips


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
        cure = "For a loss in dB pass 10 ** (-abs(loss) / 10)."
        check_number(self.path_loss, "path_loss", at_most=1, cure=cure)
        check_number(self.rytov_variance, "rytov_variance", zero=True, at_most=_MOST_RYTOV_VARIANCE)
        check_number(self.aperture_diameter_m, "aperture_diameter_m")
        check_number(self.beam_radius_m, "beam_radius_m")
        check_number(self.jitter_std_m, "jitter_std_m", zero=True)
        # At 20 radii exp(v^2) in w_eq is 1e68, and soon after it overflows.
        if self.aperture_diameter_m > 20 * self.beam_radius_m:
            raise ValueError(
                f"aperture_diameter_m is {self.aperture_diameter_m:g}, over 20 beam radii, far "
                "outside the pointing model; both lengths are in metres."
            )

    @classmethod
    def from_path(
        cls,
        *,
        distance_m: float,
        wavelength_m: float,
        cn2: float,
        attenuation_db_per_km: float,
        **others: Any,
    ) -> FsoLink:
        """The link over a horizontal path, from its length and its weather.

        sigma_R^2 = 1.23 Cn^2 k^(7/6) L^(11/6), with k = 2 pi / lambda, is the Rytov variance of a
        plane wave. h_l = 10^(-attenuation * L / 10), with L in km, is the Beer-Lambert law.

        A `UserWarning` says when sigma_R^2 is above 0.3, too strong for log-normal fading, and when
        a number looks as if it were in another unit.

        Args:
            distance_m: L, in metres. Like the next three it is one number.
            wavelength_m: lambda, in metres, such as 1550e-9.
            cn2: Cn^2, the structure parameter of the refractive index, in m^(-2/3). From about
                1e-17 in weak turbulence to 1e-13 in strong.
            attenuation_db_per_km: The loss by absorption and scattering, 0 or more.
            **others: `aperture_diameter_m`, `beam_radius_m`, `jitter_std_m` and `turbulence`. The
                beam's radius and jitter do not follow the distance: the defaults are for 1 km.

        The light fog of Table II:

        >>> link = FsoLink.from_path(
        ...     distance_m=1000, wavelength_m=1550e-9, cn2=5e-15, attenuation_db_per_km=21
        ... )
        >>> print(f"{link.rytov_variance:.2f} {link.path_loss:.3f}")
        0.10 0.008
        """
        for name in "path_loss", "rytov_variance":
            if name in others:
                raise ValueError(f"{name} follows from the path; leave it out, or call FsoLink.")
        distance = check_number(distance_m, "distance_m")
        wavelength = check_number(wavelength_m, "wavelength_m")
        structure = check_number(cn2, "cn2", zero=True)
        attenuation = check_number(attenuation_db_per_km, "attenuation_db_per_km", zero=True)
        slips = _unit_slips(distance, wavelength, structure, attenuation)
        variance = 1.23 * structure * (2 * math.pi / wavelength) ** (7 / 6) * distance ** (11 / 6)
        loss_db = attenuation * distance / 1000
        if variance > _MOST_RYTOV_VARIANCE:
            raise ValueError(
                f"distance_m, wavelength_m and cn2 give a Rytov variance of {variance:.3g}, over "
                f"{_MOST_RYTOV_VARIANCE:g}. {' '.join(slips) or 'Check their units.'}"
            )
        if loss_db > 3000:  # 1e-300 is near the smallest float.
            raise ValueError(
                f"attenuation_db_per_km and distance_m give a loss of {loss_db:g} dB, so no light "
                "arrives; give dB per kilometre, and metres."
            )
        link = cls(path_loss=10 ** (-loss_db / 10), rytov_variance=variance, **others)
        if link.turbulence == "log-normal" and variance > _WEAK_TURBULENCE:
            slips.append(
                f"The Rytov variance is {variance:.3g}, and log-normal fading holds only up to "
                f'about {_WEAK_TURBULENCE}; pass turbulence="gamma-gamma".'
            )
        if link.aperture_diameter_m > 2 or link.beam_radius_m > distance / 10:
            slips.append(  # Wider than a large telescope, or a beam spread over 0.1 rad.
                f"aperture_diameter_m is {link.aperture_diameter_m:g} and beam_radius_m is "
                f"{link.beam_radius_m:g}, very wide for {distance:g} m; give both in metres."
            )
        if slips:
            warnings.warn(" ".join(slips), UserWarning, stacklevel=2)
        return link

    @property
    def _aperture_ratio(self) -> float:
        return math.sqrt(math.pi / 2) * self.aperture_diameter_m / (2 * self.beam_radius_m)

    @property
    def collected_fraction(self) -> float:
        """A0 = erf(v)^2, what a centred beam delivers, with v = sqrt(pi/2) a / w_z.

        From Farid and Hranilovic. It is a fraction of the power, not in dB.

        >>> print(f"{FsoLink().collected_fraction:.4f}")
        0.0032
        """
        return math.erf(self._aperture_ratio) ** 2

    @property
    def equivalent_beam_radius_m(self) -> float:
        """w_eq = w_z sqrt(sqrt(pi) erf(v) exp(v^2) / (2 v)), in metres.

        From Farid and Hranilovic: the aperture widens the beam that the pointing loss sees.

        >>> print(f"{FsoLink().equivalent_beam_radius_m:.3f}")
        2.502
        """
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
        """The mean of h, which is h_l A0 g^2 / (g^2 + 1), with g = w_eq / (2 sigma_s).

        The three factors are independent, and h_a has the mean 1.

        >>> print(f"{FsoLink(jitter_std_m=0).mean_gain:.3e}")
        2.556e-05
        """
        return self.path_loss * self.collected_fraction / (1 + self._mean_log_loss)

    @np.errstate(under="ignore")
    def sample(self, shape: int | tuple[int, ...], rng: Seed) -> FloatArray:
        """Independent gains h = h_l h_a h_p, as received over sent power.

        As r is Rayleigh, log(A0 / h_p) = 2 r^2 / w_eq^2 is drawn as an exponential variable.

        Args:
            shape: That of the result: (n_R, n_T) for one channel, (count, n_R, n_T) for a stack.
            rng: A whole number or a Generator.

        >>> gains = FsoLink().sample((10_000, 2, 4), rng=0)
        >>> print(gains.shape, f"{gains.mean():.1e}")
        (10000, 2, 4) 2.4e-05
        """
        generator = check_seed(rng, "rng")
        size = tuple(
            check_count(length, "shape", at_least=0) for length in np.ravel(shape).tolist()
        )
        fading = self._turbulence.sample(size, generator) if self.rytov_variance else 1.0
        pointing = np.exp(-generator.exponential(self._mean_log_loss, size))
        return self.path_loss * self.collected_fraction * fading * pointing

    @np.errstate(under="ignore", over="ignore")
    def pdf(self, gain: ArrayLike) -> FloatArray:
        """The density of h: the mean over h_a of g^2 h^(g^2 - 1) / (A0 h_l h_a)^(g^2).

        Here g = w_eq / (2 sigma_s), and only h_a above h / (A0 h_l) counts.

        Args:
            gain: h, as received over sent power (not in dB), of any shape, which the result keeps.
                The density is 0 at h <= 0.

        >>> gains = np.linspace(0, 2e-4, 1000)
        >>> print(f"{np.trapezoid(FsoLink().pdf(gains), gains):.4f}")
        1.0000
        """
        gains, loss = real_array(gain, "gain"), self._mean_log_loss
        if not (self.rytov_variance or loss):
            raise ValueError(
                "rytov_variance and jitter_std_m are both 0: the gain is fixed and has no density."
            )
        log_gains = np.log(gains[gains > 0])
        levels = log_gains - math.log(self.path_loss * self.collected_fraction)
        if self.rytov_variance:
            log_density = log_density_with_loss(self._turbulence, levels, loss)
        else:
            log_density = np.where(levels <= 0, levels / loss - math.log(loss), -np.inf)
        density = np.zeros(gains.shape)
        density[gains > 0] = np.exp(log_density - log_gains)
        return density[()]
