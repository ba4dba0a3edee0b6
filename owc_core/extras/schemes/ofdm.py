"""The achievable rates of optical OFDM. docs/modulation.md says why they are achievable.

Each scheme is a sum of layers. In a layer, LED j sends max(0, U_j + bias * s_j), where U is a
Gaussian signal on a portion of the subcarriers and s_j is the deviation of U_j. That has the mean
s_j (phi(bias) + bias Phi(bias)), and is Phi(bias) U_j plus a distortion uncorrelated with U.

    scheme    portions        bias      the distortion falls on
    dco       1               chosen    the same subcarriers, and counts as noise
    aco       1/2             0         the others
    layered   1/2, 1/4, ...   0         later layers, and is subtracted before they are decoded

So the power limits the sum of the s_j. By Cauchy-Schwarz its square is at most |x|^2 times the sum
of (s_j / x_j)^2, with equality for the right `weights` x. Under a limit on that, water-filling is
best. This leaves only the weights to search for: one for each layer and LED.

Arrays have the axes (layer, frequency, row, column), and `portions` is a column. Frequencies are
evenly spaced from 0 to half the sample rate. A `response` is the channel's, times E / sigma.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.fft import irfft, rfft
from numpy.linalg import eigh
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d
from scipy.optimize import minimize
from scipy.special import ndtr, roots_sh_legendre

from owc_core._support.checks import check_snr, warn_unconverged
from owc_core._support.gaussian import normal_loss
from owc_core._support.records import LOWER, Column, Sweep
from owc_core._support.types import FloatArray, Mask, Unit
from owc_core._support.units import nats_per
from owc_core.extras.taps import check_taps
from owc_core.extras.water_filling import water_level

# Further layers would add about 1e-4 nat, even 60 dB above the noise.
_PORTIONS: Any = {"dco": [1], "aco": [0.5], "layered": 0.5 ** np.arange(1, 17)}
# A weak layer or LED may be a local optimum without paying for its power. A search on a channel
# with one of these lower gains, in place of ACO's 1.25, switches it off.
_FADED = 1.25, 0.95, 0.65, 0.1
_NODES, _GAUSS_WEIGHTS = roots_sh_legendre(24)
_TINY = 1e-250  # Keeps quotients and logarithms finite where a channel, layer or LED is dark.
_minimize = partial(minimize, method="L-BFGS-B", tol=1e-7)


@dataclass(frozen=True, eq=False, repr=False)
class OfdmRate(Sweep):
    """A rate of OFDM, and the signal that achieves it. Each array starts with the axes of `snr_db`.

    In a frame of N samples, DCO's one layer has all subcarriers. Otherwise layer l = 0, 1, ... has
    the odd multiples of 2^l. Subcarrier n <= N / 2 carries a Gaussian symbol with the covariance
    E^2 covariances[l, round(2 K n / N)], and a unitary inverse DFT gives the layer's signal U.
    LED j sends the sum over the layers of max(0, U_j + bias * the deviation of U_j).

    Attributes:
        rate: In `unit` for each real sample, as N grows.
        bias: In deviations, the same for all LEDs. It is 0 for ACO, and negative for a faint DCO.
        power_shares: (..., layers, n_T), each layer's mean on each LED, over E. They sum to 1.
        covariances: (..., layers, K + 1, n_T, n_T), at K + 1 frequencies from 0 to half the
            sample rate. Their diagonals are the loading.
        converged: False where the search stopped early. `rate` is achieved there all the same.
    """

    snr_db: FloatArray
    unit: Unit
    rate: FloatArray
    converged: Mask
    bias: FloatArray
    power_shares: FloatArray
    covariances: Any

    def _title(self) -> str:
        return f"OFDM rate, {self.unit}s per channel use"

    def _columns(self) -> list[Column]:
        return [
            Column(self.rate, "rate_{unit}s", "rate", LOWER),
            Column(self.converged, "converged", "converged"),
        ]


def _modes(matrices: Any) -> Any:
    """The eigenvalues of M^H M, less what rounding may have added, and its eigenvectors."""
    gains, directions = eigh(matrices.conj().mT @ matrices)
    return (gains - 1e-14 * gains[..., -1:]).clip(0), directions


def _water_fill(weights: Any, response: Any, portions: Any) -> Any:
    """The best loading for these weights, if there were no distortion.

    Returns:
        Minus the logarithm of twice its rate, the gradient of that in the weights, and the factors
        F of its covariances F F^H.
    """
    budget = 1 / (weights @ weights)
    rows = weights.reshape(len(portions), 1, 1, -1)
    gains, directions = _modes(response * rows)
    gains += _TINY
    widths = np.full_like(gains, portions[..., None] / len(response))
    floors = 1 / gains
    lowest = floors.min()
    floors -= lowest  # Or a faint channel's little water would be lost in rounding.
    level = water_level(floors, widths, budget)
    loads = (level - floors).clip(0)
    rate = np.vdot(widths, np.log1p(loads * gains))
    spent = np.einsum("lfjm,lfm->lj", abs(directions) ** 2, widths * loads).ravel()
    gradient = 2 * (weights * budget**2 - spent / weights) / (level + lowest) / rate
    return -np.log(rate), gradient, rows.mT * directions * loads[:, :, None] ** 0.5


def _rates(factors: Any, response: Any, portions: Any, bias: Any) -> Any:
    """The rate at each frequency, the power shares and the covariances, at a mean power of E.

    Where U has the correlation rho, DCO's distortion has s_i s_j times the integral from 0 to rho
    of (rho - r) exp(-bias^2 / (1 + r)) / (2 pi sqrt(1 - r^2)) dr, by Price's theorem. That is the
    whole Hermite series, uncut. In the angle arcsin(r) it is smooth, and Gauss's rule gives it.
    """
    covariances = factors @ factors.conj().mT
    lags = irfft(covariances, axis=1)
    deviations = np.sqrt(portions * np.einsum("ljj->lj", lags[:, 0]) + _TINY)
    mean = deviations.sum() * normal_loss(-bias)
    signal = ndtr(bias) / mean * response @ factors
    if 1 in portions:  # DCO
        scales = deviations.T * deviations
        rho = (lags / scales).clip(-1, 1)[..., None]
        r = np.sin(np.arcsin(rho) * _NODES)
        integrands = np.arcsin(rho) * (rho - r) * np.exp(-(bias**2) / (1 + r))
        spectrum = rfft(integrands @ _GAUSS_WEIGHTS * scales / (2 * np.pi * mean**2), axis=1)
        variances, axes = eigh(response @ spectrum @ response.conj().mT)
        # Whiten the noise. A variance that is lost in rounding is taken at its largest.
        noise = 1 + variances.clip(1e-14 * variances.max())
        signal = axes.conj().mT @ signal / np.sqrt(noise[..., None])
    rates = np.einsum("lk,lfm->f", portions / 2, np.log1p(_modes(signal)[0]))
    return rates, deviations / deviations.sum(), covariances / mean**2


@np.vectorize(signature="(n,r,t),(l,k)->(),(),(),(l,t),(l,f,t,t)")
def _best(response: Any, portions: Any) -> Any:
    """The fields of `OfdmRate` at each SNR. The search is on a coarse grid, and needs no trust."""

    def climb(start: Any, gain: float) -> Any:
        # A dark channel gets a trace of light, or the gradient would not be that of the loss.
        return _minimize(_water_fill, start, (gain * response[12::24] + 1e-110, portions), jac=True)

    def clipped_loss(x: Any) -> Any:
        """For DCO's bias, the gain that its loading assumes, and its weights."""
        coarse = response[::24]
        factors = _water_fill(x[2:], x[1] * coarse, portions)[2]
        return -np.log(np.trapezoid(_rates(factors, coarse, portions, x[0])[0]) + _TINY)

    # The best split at high SNR, tilted because equal LEDs would never leave a saddle.
    start = (portions**0.5 * np.linspace(1, 0.99, response.shape[2])).ravel()
    if 1 in portions:  # DCO
        best = _minimize(clipped_loss, [1, 1, *start])
        bias, gain = best.x[:2]
        weights = best.x[2:]
    else:
        gain = 1.25  # About Phi(0) / phi(0): what clipping leaves of a signal, over its mean.
        best = min((climb(climb(start, low).x, gain) for low in _FADED), key=attrgetter("fun"))
        bias = 0
        weights = best.x

    # The rate is an integral over the bands of the loading. Each band is sampled at its centre and
    # in thirds, and charged twice the difference. That covers a null anywhere in the band, and the
    # aliasing of DCO's distortion, whose spectrum is found afresh on each grid.
    banded = response[::3]
    factors = _water_fill(weights, gain * banded, portions)[2]
    centres, *signal = _rates(factors, banded, portions, bias)
    thirds = _rates(factors.repeat(3, 1)[:, 1:-1], response, portions, bias)[0]
    means = uniform_filter1d(thirds, 3, mode="mirror")[::3]
    rate = np.trapezoid((means - 2 * abs(means - centres)).clip(0)) / (len(means) - 1)
    return rate, best.success, bias, *signal


def ofdm_rate(
    channel: ArrayLike,
    snr_db: ArrayLike,
    scheme: str,
    *,
    taps: ArrayLike | None = None,
    unit: Unit = "nat",
) -> OfdmRate:
    """A rate that optical OFDM achieves at the mean total power E, and the signal that does it.

    A layer on the portion p of the subcarriers carries p / 2 times the mean over the frequencies of
    log det(I + Phi(bias)^2 (sigma^2 I + G D G^H)^-1 G Q G^H). G is the channel's response, Q the
    symbols' covariance, and D the spectrum of the clipping distortion, which only DCO suffers.
    This is for Gaussian symbols, the best code, and frames so long that a prefix costs nothing.

    The bias, the layers' powers and Q at each frequency come from a local search, so another choice
    may do a little better. A `ConvergenceWarning` says if it stopped early. See docs/modulation.md.

    Args:
        channel: H, nonnegative, shape (n_R, n_T), of any rank.
        snr_db: 10 log10(E/sigma), of any shape.
        scheme: "dco" (DC-biased), "aco" (asymmetrically clipped) or "layered" (layered ACO).
        taps: The impulse response at the sample rate, which multiplies each gain: nonnegative,
            shape (L,) or (n_R, n_T, L). By default the channel is flat.
        unit: "nat" or "bit".

    >>> print(ofdm_rate([[1e-6]], [60, 70, 80], "aco").rate.round(3))
    [0.355 1.438 2.589]
    >>> result = ofdm_rate([[1e-6]], 80, "dco", taps=0.3 * 0.7 ** np.arange(16))
    >>> print(f"{result.rate:.2f} nats, at a bias of {result.bias:.1f} deviations")
    2.36 nats, at a bias of 2.5 deviations
    """
    paths = check_taps(channel, [1] if taps is None else taps).transpose(2, 0, 1)
    snr = check_snr(snr_db)
    if scheme not in _PORTIONS:
        raise ValueError(f"scheme is {scheme!r}; choose 'dco', 'aco' or 'layered'.")
    paths = paths[paths.any((1, 2)).argmax() :]  # A delay changes no rate, and needs no finer grid.
    response = rfft(paths, 96 * max(len(paths), 16) if len(paths) > 1 else 48, axis=0)
    rate, converged, *signal = _best(
        np.multiply.outer(10 ** (snr / 10), response), np.vstack(_PORTIONS[scheme])
    )
    if not converged.all():
        warn_unconverged("OFDM's search")
    return OfdmRate(snr, unit, rate / nats_per(unit), converged, *signal)
