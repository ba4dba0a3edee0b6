"""The rate I(X; H X + Z) of a finite constellation, and its probabilistic shaping.

Symbol j has the probability p_j and the image s_j = H x_j, in units of sigma. The output has the
density f(y) = sum_j p_j phi(y - s_j), phi being that of the noise. docs/modulation.md has more.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist
from scipy.special import entr, ndtri

from owc_core._support.batches import batches
from owc_core._support.checks import (
    ConvergenceWarning,
    check_channel,
    check_count,
    check_number,
    check_seed,
    check_snr,
    real_array,
    refuse,
)
from owc_core._support.progress import progress_bar
from owc_core._support.records import Column, Sweep
from owc_core._support.types import FloatArray, IndexArray, Mask, Seed, Unit
from owc_core._support.units import nats_per
from owc_core.extras.blahut_arimoto import blahut_arimoto, tilt
from owc_core.extras.sampling import uniforms

MOST_SYMBOLS = 4096  # Time and memory grow with the square. Shaping this many takes 0.65 GB.
_REPLICATES = 16  # Shifted copies of the Sobol points of a symbol. Their spread gives the error.
_RESOLUTION = 1e-13  # Relative. Several hundred roundings, to cover those of H x and of long sums.
_LEAST_LOG = -300.0  # The exponential of this, and its square, are still normal floats.
_ENTRIES_PER_STEP = 2**17  # A megabyte.
_SETTLED = 1e-3  # Shaping has converged once no input can gain this share of the rate.
_MOST_STEPS = 2500  # Most inputs need under 100, but 256 levels below the noise need 1,700.


@dataclass(frozen=True, eq=False, repr=False)
class InformationRate(Sweep):
    """The rate of a constellation. Each array starts with the axes of the stack and of `snr_db`.

    Attributes:
        rate: I(X; Y), in `unit` per channel use.
        error: One standard error of `rate`.
        probabilities: (..., M), with which the symbols are sent.
        symbols: (..., M, n_T), as sent, in units of sigma: the mean power is 10 ** (snr_db / 10).
        converged: False where shaping stopped early. `rate` is achieved there all the same.
    """

    rate: FloatArray
    error: FloatArray
    probabilities: FloatArray
    symbols: FloatArray
    converged: Mask
    snr_db: FloatArray
    unit: Unit

    _family = "constellation"

    def _title(self) -> str:
        return f"Information rate, {self.unit}s per channel use"

    def _columns(self) -> list[Column]:
        return [
            Column(self.rate, "rate_{unit}s", "rate"),
            Column(self.error, "standard_error_{unit}s", "standard error"),
            Column(self.converged, "converged", "converged"),
        ]


def pam_symbols(scheme: str, leds: int, levels: int) -> FloatArray:
    """The symbols (M, n_T) of a scheme of Fath and Haas (2013), with a mean total power of 1.

    Args:
        scheme: "repetition": all LEDs send the same level, so M = levels. "multiplexing": each
            sends its own, so M = levels ** leds. "spatial": one LED is lit, so M = leds * levels.
        leds: n_T.
        levels: How many evenly spaced intensities. They start at 0, but in spatial modulation one
            step above it, as a dark LED could not be told from the others.

    >>> pam_symbols("spatial", 2, 2) * 1.5
    array([[1., 0.], [2., 0.], [0., 1.], [0., 2.]])
    """
    if scheme not in ("repetition", "multiplexing", "spatial"):
        raise ValueError(f"scheme is {scheme!r}; choose 'repetition', 'multiplexing' or 'spatial'.")
    leds = check_count(leds, "leds")
    levels = check_count(levels, "levels", at_least=1 if scheme == "spatial" else 2)
    power = leds if scheme == "multiplexing" else 1
    copies = leds if scheme == "spatial" else 1
    if max(leds, levels) > MOST_SYMBOLS or copies * levels**power > MOST_SYMBOLS:
        raise ValueError(
            f"leds is {leds} and levels is {levels}, which for {scheme!r} is over the limit of "
            f"{MOST_SYMBOLS:,} symbols or LEDs; use fewer of either."
        )
    if scheme == "repetition":
        symbols = np.outer(np.arange(levels), np.ones(leds))
    elif scheme == "multiplexing":
        symbols = np.indices((levels,) * leds, dtype=np.float64).reshape(leds, -1).T
    else:
        symbols = np.kron(np.eye(leds), np.arange(1, levels + 1)[:, None])
    return np.asarray(symbols / symbols.sum(axis=1).mean())


def _distinct_images(channel: FloatArray, symbols: FloatArray) -> tuple[FloatArray, IndexArray]:
    """The distinct images in their principal axes, and which of them each symbol has."""
    images = symbols @ channel.T
    for outputs in images.T:  # At 250 dB a rounding error would tell equal images apart.
        ordered = np.sort(outputs)
        outputs[:] = ordered[ordered.searchsorted(outputs * (1 - _RESOLUTION))]
    images, labels = np.unique(images, axis=0, return_inverse=True)
    # Uneven weights and fixed signs give a symmetric room the same axes on every processor.
    weights = 2 + np.sin(np.arange(len(images)) ** 2)[:, None]
    axes = np.linalg.svd(weights * (images - images.mean(axis=0)), full_matrices=False)[2]
    axes *= np.where(axes @ np.cos(np.arange(axes.shape[1])) < 0, -1, 1)[:, None]
    return images @ axes[: symbols.shape[1]].T, labels.ravel()


def _divergence_terms(ratios: FloatArray) -> FloatArray:
    """r log r - r + 1. No term is negative, so a tiny divergence keeps its digits in their sum."""
    return ratios * np.log(ratios) - (ratios - 1)


def _information(
    images: FloatArray, p: FloatArray, samples: int, rng: np.random.Generator
) -> FloatArray:
    """Each symbol's part (M, replicates) of I(X; Y) = E D(posterior || p), from Sobol points.

    Half the points are shared out evenly, so that rare symbols are met. The weights undo that.
    """
    wanted = samples * (p + 1 / len(p)) / (2 * _REPLICATES)
    counts, parts = 2 ** np.ceil(np.log2(wanted) - 1e-9).clip(min=0), []
    for image, count in zip(images, counts, strict=True):
        points = uniforms(len(image), (_REPLICATES,), int(count), rng)
        noise, offsets, values = ndtri(points.reshape(len(image), -1)).T, images - image, []
        for part in batches(len(noise), _ENTRIES_PER_STEP // len(p)):
            # phi(z - d) / phi(z), for each noise z (rows) and offset d (columns).
            logs = noise[part] @ offsets.T - (offsets**2).sum(axis=1) / 2
            likelihoods = np.exp(logs.clip(2 * _LEAST_LOG, -_LEAST_LOG))
            density = likelihoods @ p
            divergence = _divergence_terms(likelihoods / density[:, None]) @ p
            values.append(density / (likelihoods @ counts) * divergence)
        parts.append(np.hstack(values).reshape(_REPLICATES, -1).sum(axis=1))
    return np.array(parts)


def _rate(images: FloatArray, p: FloatArray, samples: int, seed: int) -> tuple[float, float]:
    """I(X; Y) in nats and its standard error, for distinct images."""
    sent = p > math.exp(_LEAST_LOG)
    images, p = images[sent], p[sent] / p[sent].sum()
    squares = cdist(images, images, "sqeuclidean")
    if squares.max() < _RESOLUTION:  # I = tr Cov(H X) / 2, to a relative error of squares.max().
        rate = float(p @ squares @ p / 4)
        return rate, _RESOLUTION * rate
    parts = _information(images, p, samples, np.random.default_rng(seed))
    rate = min(parts.mean(axis=1).sum(), entr(p).sum())  # No estimate should pass H(X).
    spread = math.sqrt(parts.var(axis=1, ddof=1).sum() / _REPLICATES)
    # Confusions across 6 sigma or more may escape every point. They are worth at most the sum of
    # Bhattacharyya's overlaps, and the chance of that fades once it exceeds 16 points' worth.
    far = np.sqrt(p) @ np.where(squares > 6**2, np.exp(-squares / 8), 0) @ np.sqrt(p)
    unseen = far * math.exp(-far * samples / (16 * np.clip(rate, 1e-300, 1)))
    return rate, math.hypot(spread, unseen, _RESOLUTION * rate)


def _best_probabilities(
    images: FloatArray, costs: FloatArray, noise: FloatArray, steps: int
) -> tuple[float, FloatArray, bool]:
    """The best rate at a mean cost of 1, its p, and whether Blahut-Arimoto converged.

    The outputs are cut down to the points image + noise, which leaves a discrete channel W.
    """
    outputs = np.repeat(images, len(noise) // len(images), axis=0) + noise
    law = cdist(images, outputs, "sqeuclidean")
    law = np.exp(np.maximum(law / -2, _LEAST_LOG, out=law), out=law)
    law /= law.sum(axis=0)
    law /= law.sum(axis=1, keepdims=True)
    negentropies = np.einsum("jn,jn->j", law, np.log(law))

    def divergences(p: FloatArray) -> FloatArray:
        density, top = p @ law, p.argmax()
        values: FloatArray = negentropies - law @ np.log(density)
        values[top] = density @ _divergence_terms(law[top] / density)  # Tiny among flashes.
        return values

    start = 1 / np.maximum(costs, 1)  # Dear symbols get a share that can still grow.
    p = tilt(np.log(start), costs[None])[1]
    scale = np.clip(divergences(p).max(), 1e-9, 1)  # Faint images need longer steps.
    gaps = _SETTLED * (p @ divergences(p)) / scale * np.maximum(costs, 1)
    p, _, converged = blahut_arimoto(
        lambda p: divergences(p) / scale, costs, np.log(start), gaps=gaps, most_steps=steps
    )
    return float(p @ divergences(p)), p, converged


def _shape(images: FloatArray, costs: FloatArray, seed: int) -> tuple[FloatArray, bool]:
    """The best p, if p sends images / (p @ costs), and whether the search converged.

    For each mean cost, which fixes the scale, the problem is concave. Across them it is not, so
    they are scanned by octaves, and the best is refined by Brent's method.
    """
    rng, cheapest = np.random.default_rng([seed, 1]), costs.argmin()
    reach = np.linalg.norm(images - images[cheapest], axis=1)
    # Very faint images have the same best p as merely faint ones, but fewer digits.
    if 0 < reach.max() < 1e-3 * costs.min():
        return _shape(images * (2e-3 * costs.min() / reach.max()), costs, seed)

    def noise(count: int) -> FloatArray:
        """About `count` points. Each symbol's run of them is balanced, being a power of two."""
        each = 2 ** max(1, round(math.log2(count / len(costs))))
        return np.transpose(ndtri(uniforms(images.shape[1], (), each * len(costs), rng)))

    budget, coarse = float(costs.mean()), noise(2048)  # Enough for the scale; p gets 8192 points.
    if np.ptp(costs) > 1e-9 * budget:
        # Scan from where an efficient symbol flashes at sqrt(2 log 1/p) + 4 sigma, and so is never
        # missed, to where all images are within half a sigma, and rarer flashes always do better.
        lit = costs > 0
        efficiency = reach[lit] / costs[lit]
        flash = math.sqrt(2 * max(0, -math.log(efficiency.max()))) + 4
        dimmest = reach[lit][efficiency >= efficiency.max() / 2].min()
        low = max(costs.min(), min(dimmest / flash, costs[lit].min() / 4))
        high = min(costs.max(), max(2 * reach.max(), 4 * low))
        grid = np.linspace(math.log(low), math.log(high), 4 + int(math.log2(high / low)))

        def loss(log_budget: float) -> float:
            mean = math.exp(log_budget)
            return -_best_probabilities(images / mean, costs / mean, coarse, 40)[0]

        losses = [loss(each) for each in grid[1:-1]]
        best = 1 + int(np.argmin(losses))
        bounds, options = grid[[best - 1, best + 1]], {"xatol": (grid[1] - grid[0]) / 16}
        refined = minimize_scalar(loss, bounds=bounds, options=options)
        budget = math.exp(refined.x if refined.fun < min(losses) else grid[best])
    return _best_probabilities(images / budget, costs / budget, noise(8192), _MOST_STEPS)[1:]


def _best_rate(
    channel: FloatArray,
    power: float,
    symbols: FloatArray,
    plain: FloatArray,
    shaping: bool,
    samples: int,
    seed: int,
) -> tuple[float, float, FloatArray, bool]:
    """The rate, its error and p, of the plain or the shaped input, and whether shaping converged.

    Symbol j has the image images[labels[j]] / (p @ costs).
    """
    (images, labels), costs = _distinct_images(channel, symbols), symbols.sum(axis=1)
    images *= power

    def estimate(p: FloatArray) -> tuple[float, float, FloatArray]:
        return *_rate(images / (p @ costs), np.bincount(labels, p).astype(float), samples, seed), p

    best, converged = estimate(plain), True
    if shaping and 0 < best[0] < math.log(len(images)) - 1e-9:
        by_cost = np.argsort(costs, kind="stable")  # Only the cheapest symbol of an image is sent.
        useful = by_cost[np.unique(labels[by_cost], return_index=True)[1]]
        shaped = np.zeros(len(costs))
        shaped[useful], converged = _shape(images, costs[useful], seed)
        best = max(best, estimate(shaped), key=lambda found: found[0])
    return *best, converged


def _check_constellation(
    symbols: ArrayLike, probabilities: ArrayLike | None, leds: int
) -> tuple[FloatArray, FloatArray]:
    points = real_array(symbols, "symbols")
    if points.ndim != 2 or points.shape[1] != leds or not 0 < len(points) <= MOST_SYMBOLS:
        raise ValueError(
            f"symbols has shape {points.shape} but must be (M, {leds}): give 1 to "
            f"{MOST_SYMBOLS:,} rows, each with one intensity for each column of channel."
        )
    p = np.full(len(points), 1 / len(points))
    if probabilities is not None:
        p = real_array(probabilities, "probabilities")
    if p.shape != (len(points),):
        raise ValueError(f"probabilities has shape {p.shape}; give {len(points)}, one a symbol.")
    refuse(points < 0, "symbols", points, "is negative ({:g}); add a bias.")
    refuse(p < 0, "probabilities", p, "is negative ({:g}); use 0.")
    if abs(p.sum() - 1) > 1e-6:
        raise ValueError(f"probabilities sum to {p.sum():.7g}, not 1; divide them by their sum.")
    if not points[p > 0].any():
        raise ValueError("symbols that are sent are all 0, and have no power; light one of them.")
    return points / points.max(), p / p.sum()


@np.errstate(under="ignore")
def information_rate(
    channel: ArrayLike,
    symbols: ArrayLike,
    snr_db: ArrayLike,
    *,
    probabilities: ArrayLike | None = None,
    shaping: bool = False,
    unit: Unit = "nat",
    samples: int = 2**14,
    seed: Seed = 0,
    progress: bool = True,
) -> InformationRate:
    """I(X; H X + Z), when X is one of `symbols`, scaled to the mean total power E.

    This is what the best code can carry on the constellation. It is estimated by randomised
    quasi-Monte Carlo. The same call gives the same result. See docs/modulation.md.

    Args:
        channel: H, nonnegative, shape (n_R, n_T), of any rank, or a stack (..., n_R, n_T). Each
            member gets the result that it would get alone, so their errors are not independent.
        symbols: Nonnegative intensities on any scale, shape (M, n_T), with M up to 4,096.
        snr_db: 10 log10(E/sigma), of any shape.
        probabilities: Shape (M,), summing to 1. Equal by default.
        shaping: Choose the probabilities, and with them the scale, for the highest rate at the same
            mean power. `probabilities` are kept where nothing better is found. One
            `ConvergenceWarning` says where the search stopped early.
        unit: "nat" or "bit".
        samples: About how many outputs to draw for each SNR. Four times as many halve the error.
        seed: A whole number or a Generator.
        progress: Show a bar once the run has taken two seconds.

    >>> result = information_rate([[1e-6]], [[0], [1]], [50, 60, 70], unit="bit")
    >>> print(result.rate.round(2))
    [0.01 0.49 1.  ]
    """
    gains, snr = check_channel(channel, stack=True), check_snr(snr_db)
    shape, size = gains.shape[:-2] + snr.shape, nats_per(unit)
    points, plain = _check_constellation(symbols, probabilities, gains.shape[-1])
    samples = check_count(samples, "samples", at_least=256)
    check_number(samples, "samples", at_most=2**22)
    stream = int(check_seed(seed).integers(2**63))
    powers = 10 ** (snr / 10)
    tasks = product(gains.reshape(-1, *gains.shape[-2:]), powers.flat)
    found = [
        _best_rate(member, power, points, plain, shaping, samples, stream)
        for member, power in progress_bar(math.prod(shape), "points", progress, tasks)
    ]
    rates, errors, chosen, converged = (
        np.reshape(each, shape + np.shape(each[0])) for each in zip(*found, strict=True)
    )
    if not converged.all():
        stopped = snr[~converged.reshape(-1, *snr.shape).all(axis=0)]
        message = (
            f"shaping did not converge at snr_db = {stopped.tolist()}. The rates are "
            "achieved, but other probabilities may do better."
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    sent = points * (powers / (chosen @ points.sum(axis=1)))[..., None, None]
    return InformationRate(rates / size, errors / size, chosen, sent, converged[()], snr, unit)
