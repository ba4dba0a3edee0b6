"""How often a fading link cannot carry a target rate."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv

from owc_core._support.checks import check_number, check_snr
from owc_core._support.tables import Table, Tabulated, snr_dict, snr_table
from owc_core._support.types import FloatArray, Mask, Seed, Unit
from owc_core._support.units import log_power, nats_per
from owc_core.bounds.earlier.prior import prior_bounds
from owc_core.bounds.theorems import capacity_bounds
from owc_core.channels.chunks import Chunks, Link, snr_slices
from owc_core.extras.capacity.entry import start_searches
from owc_core.extras.capacity.faces.geometry import count_subsets
from owc_core.extras.capacity.faces.sampling import REPLICATES, allowance
from owc_core.extras.capacity.faces.stacks import MOST_SUBSETS, stack_estimates
from owc_core.extras.capacity.limits import Limits
from owc_core.extras.capacity.methods import narrow
from owc_core.extras.capacity.search import Problem

_TAIL = 0.025  # On each side, for 95% confidence.
_BRACKETS_TAIL = 0.0025  # The part of it that `refine` sets aside for sampled brackets that fail.
_FAILURE = 0.003  # For one draw. It gets up to three brackets, each with 99.9% confidence.
_POINTS = 64  # For each replicate, when the faces take all open draws at once.
# In nats, for the draws that are then still open. Above rank 2 the second is out of reach.
_TOLERANCES = 0.05, 0.01


@dataclass(frozen=True, eq=False, repr=False)
class OutageBounds(Tabulated):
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

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Flat arrays with a value for each SNR, under plain names such as `outage_lower`."""
        names = "lower", "upper", "lower_limit", "upper_limit"
        shares = {f"outage_{name}": getattr(self, name) for name in names}
        return snr_dict(
            self.snr_db, self.unit, {"rate": self.rate}, **shares, realizations=self.realizations
        )

    def table(self) -> Table:
        """One row per SNR."""
        columns = {
            "95% limit, low": self.lower_limit,
            "lower": self.lower,
            "upper": self.upper,
            "95% limit, high": self.upper_limit,
        }
        title = f"Outage at {self.rate:g} {self.unit}s per channel use, {self.realizations:,} draws"
        return snr_table(title, self.snr_db, columns)


def _straddling(ends: FloatArray, rate: float) -> Mask:
    """Which of the brackets `ends` (2, ...) leave open whether the capacity is below the rate."""
    return np.asarray((ends[0] < rate) & (rate <= ends[1]))


def _refine(
    channels: FloatArray, snr_db: FloatArray, rate: float, ends: FloatArray, seed: int
) -> None:
    """Narrow the brackets `ends` (2, draws) at one SNR, as long as they straddle the rate.

    Each draw gets random numbers of its own, so that their brackets fail independently.
    """
    rank, leds = min(channels.shape[1:]), channels.shape[2]

    def keep(draws: Mask | np.intp, lower: ArrayLike, upper: ArrayLike) -> None:
        ends[:, draws] = np.fmax(ends[0, draws], lower), np.fmin(ends[1, draws], upper)

    if (some := _straddling(ends, rate)).any() and count_subsets(rank, leds) <= MOST_SUBSETS:
        estimates = stack_estimates(channels[some], log_power(snr_db), REPLICATES, _POINTS, seed)
        means, errors = estimates.mean(axis=-1)[..., 0], allowance(estimates, _POINTS)[..., 0]
        keep(some, means[0] - errors[0], means[1] + errors[1])
    for draw in np.flatnonzero(_straddling(ends, rate)):
        (search,) = start_searches(Problem(channels[draw], Limits(leds)), snr_db, _TOLERANCES[0])
        search.seed = seed + 1 + int(draw)
        for tolerance in _TOLERANCES[:1] if rank > 2 else _TOLERANCES:
            search.tolerance = tolerance
            narrow(search)
            keep(draw, search.lower.rate, search.upper.rate)
            if not _straddling(ends[:, draw], rate):
                break


@np.errstate(under="ignore")
def _outages(
    snr_db: FloatArray, rate: float, refine: bool, channels: FloatArray, seed: int
) -> FloatArray:
    """(3, SNRs): how many channels are in outage for certain, may be, and were refined."""
    counts = []
    for snrs in snr_slices(snr_db):
        paper, earlier = capacity_bounds(channels, snrs), prior_bounds(channels, snrs)
        ends = np.stack(
            [np.maximum(paper.lower, earlier.lower), np.minimum(paper.upper, earlier.upper)]
        )
        refined = _straddling(ends, rate) & refine
        for place in np.flatnonzero(refined.any(axis=0)):
            _refine(channels, snrs[place : place + 1], rate, ends[:, :, place], seed)
        counts.append(np.sum([ends[1] < rate, ends[0] < rate, refined], axis=1))
    return np.hstack(counts)


def _most_failures(refined: FloatArray) -> FloatArray:
    """How many of so many refined draws may be misjudged: a quantile of the binomial law."""
    from scipy.stats import binom  # Slow to load, so it waits until it is needed.

    return np.where(refined > 0, binom.isf(_BRACKETS_TAIL, np.maximum(refined, 1), _FAILURE), 0)


def outage_bounds(
    link: Link,
    shape: tuple[int, int],
    snr_db: ArrayLike,
    *,
    rate: float,
    realizations: int,
    seed: Seed,
    refine: bool = False,
    executor: Executor | None = None,
    unit: Unit = "nat",
    progress: bool = True,
) -> OutageBounds:
    """Bound the outage probability Pr{C(H) < rate} of a fading link.

    Each draw of H gets a bracket on its capacity. It is in outage for certain if the bracket lies
    below the rate, and possibly if its lower end does.

    Args:
        link: An `FsoLink`, or any object with a method ``sample(shape, rng)``.
        shape: (n_R, n_T).
        snr_db: 10 log10(E/sigma), of any shape. Every SNR sees the same channels.
        rate: The target, in `unit` per channel use.
        realizations: How many channels to draw.
        seed: A seed or a Generator. It draws the same channels as in `ergodic_bounds`.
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
    snr, target = check_snr(snr_db), check_number(rate, "rate")
    chunks = Chunks.checked(link, shape, realizations, seed)
    summaries = chunks.summaries(
        partial(_outages, snr, target * nats_per(unit), bool(refine)), executor, progress
    )
    total = chunks.realizations
    sure, possible, refined = sum(summaries, np.zeros((3, snr.size))).reshape(3, *snr.shape)
    failures, tail = (_most_failures(refined), _TAIL - _BRACKETS_TAIL) if refine else (0, _TAIL)

    def limit(count: FloatArray) -> FloatArray:
        """Clopper and Pearson's lower limit on the chance of what was counted."""
        least = betaincinv(np.maximum(count, 1), total - count + 1, tail)
        return np.where(count > 0, least, 0)[()]

    limits = limit(sure - failures), 1 - limit(total - possible - failures)
    return OutageBounds(sure / total, possible / total, *limits, target, total, snr, unit)
