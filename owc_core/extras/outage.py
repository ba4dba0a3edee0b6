"""How often a fading link cannot carry a target rate."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from owc_core._support.checks import check_number
from owc_core._support.records import LOWER, UPPER, Column, Sweep
from owc_core._support.types import FloatArray, Seed, Unit
from owc_core._support.units import nats_per
from owc_core.bounds.earlier.prior import prior_bounds
from owc_core.bounds.theorems import capacity_bounds
from owc_core.channels.chunks import Chunks, Link
from owc_core.extras.capacity.stacks import narrow_ends

_TAIL = 0.025  # On each side, for 95% confidence.
_BRACKETS_TAIL = 0.0025  # The part of it that `refine` sets aside for sampled brackets that fail.
_FAILURE = 0.003  # For one draw. Two full brackets fail with 0.001 each, three looks with 0.0001.


@dataclass(frozen=True, eq=False, repr=False)
class OutageBounds(Sweep):
    """Bounds on Pr{capacity < rate}, in the shape of `snr_db`.

    Attributes:
        lower: The share of the draws whose upper bound is below the rate.
        upper: The share whose lower bound is below it.
        lower_limit: `lower` less its sampling error (Clopper-Pearson).
        upper_limit: `upper` plus its sampling error. At each SNR the two limits hold the outage
            probability with 95% confidence or more, also where no draw was in outage. With
            `refine` they also allow for the few sampled brackets that may have failed.
    """

    lower: FloatArray
    upper: FloatArray
    lower_limit: FloatArray
    upper_limit: FloatArray
    rate: float
    realizations: int
    snr_db: FloatArray
    unit: Unit

    _family = "outage"

    def _title(self) -> str:
        return f"Outage at {self.rate:g} {self.unit}s per channel use, {self.realizations:,} draws"

    def _columns(self) -> list[Column]:
        # The low limit is shown before the ends, and saved after them.
        return [
            Column(self.rate, "rate_{unit}s"),
            Column(self.lower_limit, None, "95% limit, low", LOWER),
            Column(self.lower, "outage_lower", "lower", LOWER),
            Column(self.upper, "outage_upper", "upper", UPPER),
            Column(self.lower_limit, "outage_lower_limit", side=LOWER),
            Column(self.upper_limit, "outage_upper_limit", "95% limit, high", UPPER),
            Column(self.realizations, "realizations"),
        ]


@np.errstate(under="ignore")
def _outages(
    rate: float, refine: bool, channels: FloatArray, snr_db: FloatArray, seed: int
) -> FloatArray:
    """(3, channels, SNRs): whether each is in outage for certain, may be, and was refined."""
    paper, earlier = capacity_bounds(channels, snr_db), prior_bounds(channels, snr_db)
    lower, upper = ends = np.stack(
        [np.maximum(paper.lower, earlier.lower), np.minimum(paper.upper, earlier.upper)]
    )
    refined = (lower < rate) & (rate <= upper) & refine
    for place in np.flatnonzero(refined.any(axis=0)):  # This narrows `lower` and `upper` too.
        narrow_ends(channels, snr_db[[place]], rate, ends[..., place], seed)
    return np.stack([upper < rate, lower < rate, refined])


def _most_failures(refined: FloatArray) -> FloatArray:
    """How many of so many refined draws may be misjudged: a quantile of the binomial law."""
    from scipy.stats import binom  # Slow to load, so it waits until it is needed.

    return np.asarray(binom.isf(_BRACKETS_TAIL, refined, _FAILURE))


def outage_bounds(
    link: Link | ArrayLike,
    shape: tuple[int, int] | None = None,
    snr_db: ArrayLike | None = None,
    *,
    rate: float,
    realizations: int | None = None,
    seed: Seed | None = None,
    refine: bool = False,
    executor: Executor | None = None,
    unit: Unit = "nat",
    progress: bool = True,
) -> OutageBounds:
    """Bound the outage probability Pr{C(H) < rate} of a fading link, or of a stack of channels.

    Each draw of H gets a bracket on its capacity. It is in outage for certain if the bracket lies
    below the rate, and possibly if its lower end does.

    For a stack, `lower` and `upper` bound the share of its own members that are in outage. The 95%
    limits are for the population behind it, and hold only if the members are independent draws:
    random poses are, but a grid of places or the steps of one walk are not.

    Args:
        link: An `FsoLink`, or any object with a method ``sample(shape, rng)``. Or a stack of
            channels (..., n_R, n_T), of any ranks, which are then the draws: leave out `shape` and
            `realizations`, and name `snr_db`.
        shape: (n_R, n_T).
        snr_db: 10 log10(E/sigma), of any shape. Every SNR sees the same channels.
        rate: The target, in `unit` per channel use.
        realizations: How many channels to draw.
        seed: A seed or a Generator. It draws the same channels as in `ergodic_bounds`. For a stack
            it is 0 by default.
        refine: Without it, a bracket is the better of `capacity_bounds` and `prior_bounds`. With
            it, those that straddle the rate are narrowed as `capacity` does. That is far tighter,
            and takes seconds for each SNR.
        executor: Any `concurrent.futures.Executor`. It does not change the numbers.
        unit: "nat" or "bit".
        progress: Show a bar once the run has taken two seconds.

    >>> from owc_core import FsoLink
    >>> result = outage_bounds(FsoLink(), (1, 1), 55, rate=1.5, realizations=10_000, seed=0)
    >>> print(f"{result.lower:.2f} to {result.upper:.2f}")
    0.08 to 0.40
    """
    chunks = Chunks.checked(link, shape, snr_db, realizations, seed)
    target = check_number(rate, "rate")
    outages = partial(_outages, target * nats_per(unit), bool(refine))
    total = chunks.realizations
    sure, possible, refined = np.round(total * chunks.moments(outages, executor, progress).mean)
    failures, tail = (_most_failures(refined), _TAIL - _BRACKETS_TAIL) if refine else (0, _TAIL)

    def limit(count: FloatArray) -> FloatArray:
        """Clopper and Pearson's lower limit on the chance of what was counted."""
        least = betaincinv(np.maximum(count, 1), total - count + 1, tail)
        return np.where(count > 0, least, 0)[()]

    limits = limit(sure - failures), 1 - limit(total - possible - failures)
    return OutageBounds(sure / total, possible / total, *limits, target, total, chunks.snr_db, unit)
