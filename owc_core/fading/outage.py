"""How often a fading link cannot carry a target rate."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from owc_core._support.checks import check_number, check_snr
from owc_core._support.tables import Table, Tabulated, snr_table
from owc_core._support.types import FloatArray, Seed, Unit
from owc_core._support.units import nats_per
from owc_core.bounds.theorems import capacity_bounds
from owc_core.earlier_bounds.prior import prior_bounds
from owc_core.fading.chunks import Chunks, Link, snr_slices

_TAIL = 0.025


@dataclass(frozen=True, eq=False, repr=False)
class OutageBounds(Tabulated):
    """Bounds on Pr{capacity < rate}, in the shape of `snr_db`.

    Attributes:
        lower: The share of the draws whose upper bound is below the rate.
        upper: The share whose lower bound is below it.
        lower_limit: `lower` less its sampling error (Clopper-Pearson).
        upper_limit: `upper` plus its sampling error. At each SNR the two limits hold the outage
            probability with 95% confidence or more, also where no draw was in outage.
    """

    lower: FloatArray
    upper: FloatArray
    lower_limit: FloatArray
    upper_limit: FloatArray
    rate: float
    realizations: int
    snr_db: FloatArray
    unit: Unit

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


def _outages(snr_db: FloatArray, rate: float, channels: FloatArray) -> FloatArray:
    """How many channels are in outage for certain, and how many may be."""
    counts = []
    for snrs in snr_slices(snr_db):
        paper, earlier = capacity_bounds(channels, snrs), prior_bounds(channels, snrs)
        ends = np.minimum(paper.upper, earlier.upper), np.maximum(paper.lower, earlier.lower)
        counts.append(np.less(ends, rate).sum(axis=1))
    return np.hstack(counts)


def outage_bounds(
    link: Link,
    shape: tuple[int, int],
    snr_db: ArrayLike,
    *,
    rate: float,
    realizations: int,
    seed: Seed,
    executor: Executor | None = None,
    unit: Unit = "nat",
    progress: bool = True,
) -> OutageBounds:
    """Bound the probability that a realisation's capacity is below `rate`, given in `unit`.

    Each realisation takes the better of `capacity_bounds` and `prior_bounds`. The other arguments,
    and the channels that a seed draws, are those of `ergodic_bounds`.

    >>> from owc_core import FsoLink
    >>> result = outage_bounds(FsoLink(), (1, 1), 55, rate=1.5, realizations=10_000, seed=0)
    >>> print(f"{result.lower:.2f} to {result.upper:.2f}")
    0.08 to 0.40
    """
    snr, target = check_snr(snr_db), check_number(rate, "rate")
    chunks = Chunks.checked(link, shape, realizations, seed)
    summaries = chunks.summaries(
        partial(_outages, snr, target * nats_per(unit)), executor, progress
    )
    total = chunks.realizations
    sure, possible = sum(summaries, np.zeros((2, snr.size))).reshape(2, *snr.shape)

    def limit(count: FloatArray) -> FloatArray:
        least = betaincinv(np.maximum(count, 1), total - count + 1, _TAIL)
        return np.where(count > 0, least, 0)[()]

    limits = limit(sure), 1 - limit(total - possible)
    return OutageBounds(sure / total, possible / total, *limits, target, total, snr, unit)
