"""The capacity itself, averaged over fading.

Each draw of the channel gets the face bounds of `extras.capacity.faces`, estimated from a few
points only. Those estimates are unbiased for bounds, so their noise averages out with the fading,
and the standard error covers both.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.records import LOWER, UPPER, Column, Sweep
from owc_core._support.types import FloatArray, Seed, Unit
from owc_core._support.units import nats_per
from owc_core.bounds.theorems import capacity_bounds
from owc_core.channels.chunks import Chunks, Link
from owc_core.extras.capacity.stacks import estimate_ends, is_small

# For each fade. With fewer, their noise would add more than a third to the standard error.
_NOISE_SAMPLES = 8
# For all members of a stack together. A small one has too few to average the noise out.
_LEAST_SAMPLES = 2**14


@dataclass(frozen=True, eq=False, repr=False)
class ErgodicCapacity(Sweep):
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

    _family = "capacity"
    _quantity = "Ergodic rate"
    _solved = True

    def _title(self) -> str:
        return f"Ergodic capacity, {self.realizations:,} draws, {self.unit}s per channel use"

    def _columns(self) -> list[Column]:
        return [
            Column(self.lower, "lower_{unit}s", "lower", LOWER),
            Column(self.upper, "upper_{unit}s", "upper", UPPER),
            Column(self.standard_error, "standard_error_{unit}s", "standard error"),
            Column(self.realizations, "realizations"),
        ]


@np.errstate(under="ignore")
def _ends(samples: int, channels: FloatArray, snr_db: FloatArray, seed: int) -> FloatArray:
    """(4, draws, SNRs): the faces' lower and upper ends, and then the paper's."""
    paper = capacity_bounds(channels, snr_db)
    known = np.stack([paper.lower, paper.upper])
    faces = estimate_ends(channels, snr_db, seed, 1, samples)[..., 0]
    return np.concatenate([np.where(np.isnan(faces), known, faces), known])


def ergodic_capacity(
    link: Link | ArrayLike,
    shape: tuple[int, int] | None = None,
    snr_db: ArrayLike | None = None,
    *,
    realizations: int | None = None,
    seed: Seed | None = None,
    executor: Executor | None = None,
    unit: Unit = "nat",
    progress: bool = True,
) -> ErgodicCapacity:
    """Bracket the mean of C(H) over the draws H of a fading link, or over a stack of channels.

    As in the paper's Section VI-B, both ends know each H, and each H gets the same power E. A seed
    draws the same channels as in `ergodic_bounds`. If strong fading lets a few draws carry a mean,
    a `ConvergenceWarning` asks for more.

    Both ends are estimates, also for a stack. `standard_error` covers their noise, and the spread
    of the draws as if those were independent. For the mean of a fixed grid of places it is
    therefore too large; there the means of the two ends of `capacity(stack, snr_db)` are a bracket.

    Args:
        link: An `FsoLink`, or any object with a method ``sample(shape, rng)``. Or a stack of
            channels (..., n_R, n_T), of any ranks, which are then the draws: leave out `shape` and
            `realizations`, and name `snr_db`.
        shape: (n_R, n_T), up to 4x12, or up to 9 LEDs with any number of detectors.
        snr_db: 10 log10(E/sigma), of any shape. Every SNR sees the same channels.
        realizations: How many channels to draw. Memory does not grow with it.
        seed: A seed or a Generator. For a stack it is 0 by default.
        executor: Any `concurrent.futures.Executor`. It does not change the numbers.
        unit: "nat" or "bit".
        progress: Show a bar once the run has taken two seconds.

    >>> from owc_core import FsoLink
    >>> result = ergodic_capacity(FsoLink(), (2, 4), 55, realizations=5000, seed=0)
    >>> print(f"{result.lower:.1f} to {result.upper:.1f} +- {result.standard_error:.3f}")
    2.8 to 2.9 +- 0.005
    """
    chunks = Chunks.checked(link, shape, snr_db, realizations, seed)
    size = nats_per(unit)
    if not is_small(chunks.shape):
        raise ValueError(
            f"shape is {chunks.shape}, which has too many faces; the limit is about 4x12 or 9x9. "
            "ergodic_bounds takes any shape."
        )
    samples = _NOISE_SAMPLES
    while realizations is None and samples * chunks.realizations < _LEAST_SAMPLES:
        samples *= 2
    moments = chunks.moments(partial(_ends, samples), executor, progress)
    moments.warn_of_heavy_tails(chunks.snr_db, quantities=2)
    # The better bound is chosen by its mean. To choose for each draw would select for its noise.
    upper = moments.mean[1::2].min(axis=0)
    lower = np.minimum(moments.mean[::2].max(axis=0), upper)
    error = moments.standard_error[:2].max(axis=0)
    return ErgodicCapacity(
        lower / size, upper / size, error / size, moments.count, chunks.snr_db, unit
    )
