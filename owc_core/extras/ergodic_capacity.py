"""The capacity itself, averaged over fading.

Each draw of the channel gets the face bounds of `extras.capacity.faces`, estimated from a few
points only. Those estimates are unbiased for bounds, so their noise averages out with the fading,
and the standard error covers both.

Far below the noise the best input sends flashes so rare that no point meets one. The lower estimate
would then be too high in most runs, with a small standard error. So a faint draw gets a lower bound
that needs no sampling: the capacity of its strongest LED alone.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache, partial, reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from owc_core._support.checks import check_snr
from owc_core._support.tables import Table, Tabulated, snr_dict, snr_table
from owc_core._support.types import FloatArray, Seed, Unit
from owc_core._support.units import log_power, nats_per
from owc_core.bounds.theorems import capacity_bounds
from owc_core.channels.chunks import Chunks, Link, snr_slices
from owc_core.channels.moments import Moments
from owc_core.extras.capacity.entry import capacity
from owc_core.extras.capacity.faces.stacks import check_shape, stack_estimates

# For each fade. With fewer, their noise would add more than a third to the standard error.
_NOISE_SAMPLES = 8
# A draw is faint if E times its longest column, over sigma, is below this. The points of 500 such
# draws meet about ten flashes.
_FAINT_DB = -20


@dataclass(frozen=True, eq=False, repr=False)
class ErgodicCapacity(Tabulated):
    """Estimates of a bracket on the ergodic capacity, in the shape of `snr_db`.

    Attributes:
        lower: The sample mean of a lower bound on each draw's capacity.
        upper: That of an upper bound.
        standard_error: The larger of the two means' standard errors. It is not in the bracket.
        realizations: How many channels were drawn.
    """

    lower: FloatArray
    upper: FloatArray
    standard_error: FloatArray
    realizations: int
    snr_db: FloatArray
    unit: Unit

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Flat arrays with a value for each SNR, under plain names such as `lower_nats`."""
        rates = {"lower": self.lower, "upper": self.upper, "standard_error": self.standard_error}
        return snr_dict(self.snr_db, self.unit, rates, realizations=self.realizations)

    def table(self) -> Table:
        """One row per SNR."""
        columns = {"lower": self.lower, "upper": self.upper, "standard error": self.standard_error}
        title = f"Ergodic capacity, {self.realizations:,} draws, {self.unit}s per channel use"
        return snr_table(title, self.snr_db, columns)


@cache
def _faint_rates() -> tuple[FloatArray, FloatArray]:
    """Powers from 0 to the faint limit, and lower bounds on the capacity of one LED at each.

    The capacity is concave in the power, so the straight lines between them are lower bounds too.
    """
    snrs = np.arange(_FAINT_DB - 100, _FAINT_DB + 1, 5)
    return np.append(0, 10 ** (snrs / 10)), np.append(
        0, capacity([[1]], snrs, progress=False).lower
    )


def _ends(channels: FloatArray, snr_db: FloatArray, seed: int) -> FloatArray:
    """(4, draws, SNRs): the faces' lower and upper ends, and then the paper's."""
    paper = capacity_bounds(channels, snr_db)
    known = np.stack([paper.lower, paper.upper])
    faces = stack_estimates(channels, log_power(snr_db), 1, _NOISE_SAMPLES, seed)[..., 0]
    lengths = np.outer(np.hypot.reduce(channels, axis=1).max(axis=1), 10 ** (snr_db / 10))
    if (faint := lengths < 10 ** (_FAINT_DB / 10)).any():
        faces[0, faint] = np.interp(lengths[faint], *_faint_rates())
    return np.concatenate([np.where(np.isnan(faces), known, faces), known])


@np.errstate(under="ignore")
def _moments(snr_db: FloatArray, channels: FloatArray, seed: int) -> Moments:
    return Moments.of(_ends(channels, snrs, seed) for snrs in snr_slices(snr_db))


def ergodic_capacity(
    link: Link,
    shape: tuple[int, int],
    snr_db: ArrayLike,
    *,
    realizations: int,
    seed: Seed,
    executor: Executor | None = None,
    unit: Unit = "nat",
    progress: bool = True,
) -> ErgodicCapacity:
    """Bracket the mean of C(H) over channels H with independent, identically distributed entries.

    As in the paper's Section VI-B, both ends know each H, and each H gets the same power E. A seed
    draws the same channels as in `ergodic_bounds`. If strong fading lets a few draws carry a mean,
    a `ConvergenceWarning` asks for more.

    Args:
        link: An `FsoLink`, or any object with a method ``sample(shape, rng)``.
        shape: (n_R, n_T), up to 4x12, or up to 9 LEDs with any number of detectors.
        snr_db: 10 log10(E/sigma), of any shape. Every SNR sees the same channels.
        realizations: How many channels to draw. Memory does not grow with it.
        seed: A seed or a Generator.
        executor: Any `concurrent.futures.Executor`. It does not change the numbers.
        unit: "nat" or "bit".
        progress: Show a bar once the run has taken two seconds.

    >>> from owc_core import FsoLink
    >>> result = ergodic_capacity(FsoLink(), (2, 4), 55, realizations=5000, seed=0)
    >>> print(f"{result.lower:.1f} to {result.upper:.1f} +- {result.standard_error:.3f}")
    2.8 to 2.9 +- 0.005
    """
    snr, size = check_snr(snr_db), nats_per(unit)
    chunks = Chunks.checked(link, shape, realizations, seed)
    check_shape(chunks.shape, "ergodic_bounds takes any shape.")
    moments = reduce(add, chunks.summaries(partial(_moments, snr), executor, progress))
    moments.take(slice(2)).warn_of_heavy_tails(snr)
    # The better bound is chosen by its mean. To choose for each draw would select for its noise.
    upper = moments.mean[1::2].min(axis=0)
    lower = np.minimum(moments.mean[::2].max(axis=0), upper)
    lower, upper, error = (
        np.reshape([lower, upper, moments.standard_error[:2].max(axis=0)], (3, *snr.shape)) / size
    )
    return ErgodicCapacity(lower, upper, error, moments.count, snr, unit)
