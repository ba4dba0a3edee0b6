"""The capacity of a channel with memory, from `capacity` on a block of samples."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from owc_core._support.checks import ConvergenceWarning, check_number, check_snr
from owc_core._support.types import FloatArray, Unit
from owc_core.extras.capacity.entry import DEFAULT_TOLERANCE, Capacity, capacity, warn_if_wide
from owc_core.extras.taps import check_taps

MOST_INPUTS = 64  # Of a block. A longer one has less of its edges, but the solver's errors grow.
_EDGE_COST = 3.0  # A block is so many times as long as one over the tolerance for each stream.
_DEVIATION = 5.0  # Of those inputs at the receiver, over the noise's. It matters little.
_WIDE = 0.15  # Nats for each stream. Without a tolerance, only a wider bracket is warned of.


def block_matrix(response: FloatArray, samples: int) -> FloatArray:
    """(samples + L - 1, n_R, samples n_T): all the outputs that a block of inputs reaches."""
    detectors, leds, length = response.shape
    matrix = np.zeros((samples + length - 1, detectors, samples, leds))
    for time in range(samples):
        matrix[time : time + length, :, time] = np.moveaxis(response, -1, 0)
    return matrix.reshape(len(matrix), detectors, -1)


def seen_apart(matrix: FloatArray, samples: int) -> FloatArray:
    """The block's matrix for a receiver that sees its tail apart from the next blocks' heads.

    Rows that fall on the same sample share its noise variance, so their sum is the true output. Any
    shares give a bound. These are the best of a family for normal inputs somewhat above the noise.
    """
    times, deviation = (
        np.arange(len(matrix)),
        _DEVIATION / np.linalg.norm(matrix, axis=(0, 1)).max(),
    )

    def shared(log_favour: float) -> FloatArray:
        shares = np.linalg.norm(matrix, axis=2) + 1e-100
        shares[samples:] *= math.exp(log_favour)
        totals = np.zeros_like(shares)
        np.add.at(totals, times % samples, shares)
        return np.vstack(list(matrix * np.sqrt(totals[times % samples] / shares)[..., None]))

    def normal_rate(log_favour: float) -> float:
        return float(np.log1p(np.square(deviation * np.linalg.svdvals(shared(log_favour)))).sum())

    return shared(minimize_scalar(normal_rate, bounds=(-6, 2), options={"xatol": 0.1}).x)


@np.errstate(under="ignore")
def dispersive_capacity(
    channel: ArrayLike,
    snr_db: ArrayLike,
    *,
    taps: ArrayLike,
    tolerance: float | None = None,
    unit: Unit = "nat",
    progress: bool = True,
) -> Capacity:
    """Bracket the capacity, for each sample, of Y_t = sum over k of (H taps_k) X_(t-k) + noise.

    X_t >= 0 has the summed mean power E, and the noise is white. For blocks of n samples at n times
    the power, with C as `capacity` brackets it,

        C(the block's own n outputs) / n  <=  capacity  <=  C(all outputs that it reaches) / n.

    On the left, earlier blocks are decoded and subtracted. On the right, the receiver is told what
    each block adds to a shared output. See docs/capacity-proof.md.

    Args:
        channel: H, nonnegative, shape (n_R, n_T), with at most 128 LEDs.
        snr_db: 10 log10(E/sigma), of any shape.
        taps: The impulse response at the sample rate, which multiplies each gain: shape (L,) or
            (n_R, n_T, L). Any length will do; a response that outlasts a block widens the bracket.
        tolerance: The width to reach, in `unit`. A looser one is faster. None aims at 0.01, but
            warns only of a bracket that is over 0.15 nat wide for each stream.
        unit: "nat" or "bit".
        progress: Show a bar once a run has taken two seconds.

    Returns:
        As for `capacity`. `input` is that of a whole block: its LED t n_T + j is LED j at sample t.

    >>> result = dispersive_capacity([[1]], 10, taps=[0.7, 0.3], tolerance=0.5)
    >>> print(f"{result.lower:.2f} to {result.upper:.2f}")
    1.55 to 1.85
    """
    response, snr = check_taps(channel, taps), check_snr(snr_db)
    aim = DEFAULT_TOLERANCE if tolerance is None else check_number(tolerance, "tolerance")
    # A delay changes nothing, so the silence before and after the response is dropped.
    heard = np.flatnonzero(response.any(axis=(0, 1)))
    if len(heard) <= 1:
        return capacity(
            response.sum(axis=2), snr, tolerance=tolerance, unit=unit, progress=progress
        )
    response, leds = response[..., heard[0] : heard[-1] + 1], response.shape[1]
    samples = max(
        1, min(MOST_INPUTS // leds, math.ceil(_EDGE_COST * min(response.shape[:2]) / aim))
    )
    matrix, block_snr = block_matrix(response, samples), snr + 10 * math.log10(samples)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        own, every = (
            capacity(each, block_snr, tolerance=samples * aim / 2, unit=unit, progress=progress)
            for each in (np.vstack(list(matrix[:samples])), seen_apart(matrix, samples))
        )
    lower, upper = own.lower / samples, every.upper / samples
    warn_if_wide(upper - lower, response.sum(axis=2), snr, tolerance, unit, _WIDE)
    ends = {"upper": upper, "upper_method": every.upper_method, "converged": upper - lower <= aim}
    return replace(own, lower=lower, snr_db=snr, **ends)
