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
from owc_core._support.types import FloatArray, IndexArray, Seed, Unit
from owc_core._support.units import log_power, nats_per
from owc_core.bounds.theorems import capacity_bounds
from owc_core.earlier_bounds.prior import prior_bounds
from owc_core.fading.chunks import Chunks, Link, snr_slices
from owc_core.solver.capacity import start_searches
from owc_core.solver.faces.geometry import count_subsets
from owc_core.solver.faces.sampling import REPLICATES, allowance
from owc_core.solver.faces.stacks import MOST_SUBSETS, stack_estimates
from owc_core.solver.limits import Limits
from owc_core.solver.methods import narrow
from owc_core.solver.search import Problem

_TAIL = 0.025  # On each side, for 95% confidence.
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


def _refine(
    channels: FloatArray, snr_db: FloatArray, rate: float, ends: FloatArray, seed: int
) -> None:
    """Narrow the brackets `ends` (2, draws) at one SNR, as long as they straddle the rate."""

    def undecided() -> IndexArray:
        return np.flatnonzero((ends[0] < rate) & (rate <= ends[1]))

    if (some := undecided()).size and count_subsets(
        min(channels.shape[1:]), channels.shape[2]
    ) <= MOST_SUBSETS:
        estimates = stack_estimates(channels[some], log_power(snr_db), REPLICATES, _POINTS, seed)[
            :, :, 0
        ]
        means, errors = estimates.mean(axis=2), allowance(estimates, _POINTS)
        ends[:, some] = (
            np.fmax(ends[0, some], means[0] - errors[0]),
            np.fmin(ends[1, some], means[1] + errors[1]),
        )
    for tolerance in _TOLERANCES[: 1 if min(channels.shape[1:]) > 2 else None]:
        for draw in undecided():
            problem = Problem(channels[draw], Limits(channels.shape[2]))
            search = narrow(next(start_searches(problem, snr_db, tolerance)))
            ends[:, draw] = (
                max(ends[0, draw], search.lower.rate),
                min(ends[1, draw], search.upper.rate),
            )


@np.errstate(under="ignore")
def _outages(
    snr_db: FloatArray, rate: float, refine: bool, channels: FloatArray, seed: int
) -> FloatArray:
    """How many channels are in outage for certain, and how many may be."""
    counts = []
    for snrs in snr_slices(snr_db):
        paper, earlier = capacity_bounds(channels, snrs), prior_bounds(channels, snrs)
        ends = np.stack(
            [np.maximum(paper.lower, earlier.lower), np.minimum(paper.upper, earlier.upper)]
        )
        for place in range(len(snrs) if refine else 0):
            _refine(channels, snrs[place : place + 1], rate, ends[:, :, place], seed)
        counts.append((ends[::-1] < rate).sum(axis=1))
    return np.hstack(counts)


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
        partial(_outages, snr, target * nats_per(unit), refine), executor, progress
    )
    total = chunks.realizations
    sure, possible = sum(summaries, np.zeros((2, snr.size))).reshape(2, *snr.shape)

    def limit(count: FloatArray) -> FloatArray:
        least = betaincinv(np.maximum(count, 1), total - count + 1, _TAIL)
        return np.where(count > 0, least, 0)[()]

    limits = limit(sure), 1 - limit(total - possible)
    return OutageBounds(sure / total, possible / total, *limits, target, total, snr, unit)
