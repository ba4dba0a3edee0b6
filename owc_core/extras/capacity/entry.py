"""`capacity`: the best of all the bounds, at each SNR."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from owc_core._support.checks import ConvergenceWarning, check_channel, check_number, check_snr
from owc_core._support.parallel import map_in_order
from owc_core._support.progress import progress_bar
from owc_core._support.tables import DOWNWARDS, UPWARDS, Table, Tabulated, snr_dict, snr_table
from owc_core._support.types import FloatArray, Mask, Unit
from owc_core._support.units import log_power, nats_per
from owc_core.bounds.theorems import capacity_bounds
from owc_core.cone.reduction import reduce_channels
from owc_core.extras.capacity.faces.geometry import MOST_FACES, count_subsets
from owc_core.extras.capacity.faces.methods import model_of_all
from owc_core.extras.capacity.limits import Limits, check_limits
from owc_core.extras.capacity.methods import narrow
from owc_core.extras.capacity.search import Lower, Problem, Search, Upper

# Under limits on single LEDs every set of LEDs is a face. These admit 4x16 and 11x11.
MOST_LIMITED_FACES, MOST_LIMITED_LEDS = 2600, 16
_LEAST_TASKS = 64


@dataclass(frozen=True, eq=False, repr=False)
class Capacity(Tabulated):
    """A bracket on the capacity. Each field has the shape of the stack, then that of `snr_db`.

    Attributes:
        lower: At most the rate that `input` achieves.
        upper: A duality bound.
        converged: Whether upper - lower is within the tolerance. If not, both are still bounds.
        lower_method: How each lower end was found, as text.
        upper_method: The same for the upper end.
        input: The `InputDistribution` behind each lower end.
    """

    lower: FloatArray
    upper: FloatArray
    converged: Mask
    lower_method: Any
    upper_method: Any
    input: Any
    snr_db: FloatArray
    unit: Unit

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Flat arrays with a value for each SNR, under plain names such as `lower_nats`."""
        how = {name: getattr(self, name) for name in ("converged", "lower_method", "upper_method")}
        return snr_dict(self.snr_db, self.unit, {"lower": self.lower, "upper": self.upper}, **how)

    def table(self) -> Table:
        """One row per SNR. The ends are shown rounded outwards."""
        columns = {
            "lower": self.lower,
            "upper": self.upper,
            "converged": self.converged,
            "lower from": self.lower_method,
            "upper from": self.upper_method,
        }
        return snr_table(
            f"Capacity, {self.unit}s per channel use",
            self.snr_db,
            columns,
            {"lower": DOWNWARDS, "upper": UPWARDS},
        )


def start_searches(problem: Problem, snr_db: FloatArray, tolerance: float) -> Iterator[Search]:
    """A search for each SNR, which starts from Theorems 1 and 2."""
    searches = (Search(problem, each, tolerance) for each in log_power(snr_db))
    if not len(problem.leds):
        yield from searches
        return
    partition = problem.partition
    known = capacity_bounds(partition.channel, snr_db, partition=partition)
    for search, lower, upper in zip(searches, known.lower, known.upper, strict=True):
        search.offer(Upper(upper, "Theorem 2"))
        means = 1 / partition.rank
        compound = search.input(partition.weights, partition.subcones, exponential_means=means)
        search.offer(Lower(lower, "Theorem 1", compound))
        yield search


def _rows(
    limits: Limits, tolerance: float, task: tuple[FloatArray, FloatArray]
) -> Iterator[tuple[Any, ...]]:
    """For one channel at some SNRs: both ends, their methods, the input, and `crowded`."""
    problem = Problem(task[0], limits)
    for search in start_searches(problem, task[1], tolerance):
        with np.errstate(under="ignore"):
            lower, upper = narrow(search).lower, search.upper
            crowded = search.width > tolerance and not problem.shared(model_of_all)
        yield lower.rate, upper.rate, lower.method, upper.method, lower.input, crowded


def _listed_rows(*arguments: Any) -> list[tuple[Any, ...]]:
    return list(_rows(*arguments))


def _check_size(stack: FloatArray, limits: Limits) -> None:
    leds = int(np.count_nonzero(limits.varying & stack.any(axis=1), axis=1).max())
    rank = min(leds, max(each.rank for each in reduce_channels(stack))) if leds else 0
    if leds > MOST_LIMITED_LEDS or count_subsets(rank, leds) > MOST_LIMITED_FACES:
        raise ValueError(
            f"channel has rank {rank} and {leds} LEDs, too many for peak_ratio or led_shares. "
            f"They take up to {MOST_LIMITED_LEDS} LEDs at rank 4, 12 at rank 6, and 11 at any "
            "rank. Without them, capacity still gives an upper bound."
        )


def _warn_of_wide_brackets(widths: FloatArray, tolerance: float, unit: str, crowded: bool) -> None:
    reason = f" The channel has over {MOST_FACES:,} faces, so wider bounds stood in." * crowded
    warnings.warn(
        f"capacity did not reach the tolerance {tolerance:g} at {np.sum(widths > tolerance)} of "
        f"{np.size(widths)} points. The bracket is valid, and up to {np.max(widths):.2g} {unit}s "
        f"wide.{reason}",
        ConvergenceWarning,
        stacklevel=4,
    )


@np.errstate(under="ignore")
def capacity(
    channel: ArrayLike,
    snr_db: ArrayLike,
    *,
    peak_ratio: ArrayLike | None = None,
    led_shares: ArrayLike | None = None,
    tolerance: float = 0.01,
    unit: Unit = "nat",
    executor: Executor | None = None,
    progress: bool = True,
) -> Capacity:
    """Bracket C = max I(X; H X + Z) over inputs X >= 0 whose summed mean power is at most E.

    The lower end is achieved by an input that is returned, and the upper end follows from duality.
    Both hold for the continuous channel, and the upper end is never above Theorem 2. At rank 1 and
    2 they nearly always close to 0.01 nat, and for a room of rank 3 or 4 to about 0.15. Where they
    stay wider than asked, one `ConvergenceWarning` says so. An end from the "faces" rests on
    sampling, with 99.9% confidence. The same call gives the same result. See
    docs/capacity-proof.md, and docs/performance.md for measured widths.

    Args:
        channel: H, nonnegative, shape (n_R, n_T) or a stack (..., n_R, n_T), of any rank.
        snr_db: 10 log10(E/sigma), of any shape.
        peak_ratio: No LED ever exceeds peak_ratio * E. One number, or one for each LED. If they
            sum to 2 or less, the limit on the mean is idle, and the peak acts alone.
        led_shares: LED j has exactly the mean led_shares[j] * E. Shape (n_T,), summing to 1.
        tolerance: The width to reach, in `unit`. A looser one is faster.
        unit: "nat" or "bit".
        executor: Any `concurrent.futures.Executor`. It does not change the numbers.
        progress: Show a bar once the run has taken two seconds.

    >>> from owc_core.paper import H_A
    >>> result = capacity(H_A, 60)
    >>> print(f"{result.lower:.2f} {result.upper:.2f} {result.converged}")
    1.73 1.73 True
    >>> lit = capacity(H_A, 60, led_shares=[0.25] * 4, peak_ratio=0.5, tolerance=0.2)
    >>> print(f"{lit.lower:.1f} to {lit.upper:.1f}")
    1.1 to 1.2
    """
    gains, snr, size = check_channel(channel, stack=True), check_snr(snr_db), nats_per(unit)
    stack, width = gains.reshape(-1, *gains.shape[-2:]), check_number(tolerance, "tolerance") * size
    limits = check_limits(gains.shape[-1], peak_ratio, led_shares)
    if limits.any:
        _check_size(stack, limits)
    distinct, places = np.unique(snr, return_inverse=True)
    # The SNRs of a channel share its geometry. They are parted only to keep workers busy.
    pieces = 1 if executor is None else min(len(distinct), math.ceil(_LEAST_TASKS / len(stack)))
    tasks = ((each, snrs) for each in stack for snrs in np.array_split(distinct, pieces))
    solve = partial(_rows if executor is None else _listed_rows, limits, width)
    rows = np.empty((len(stack) * len(distinct), 6), dtype=object)
    with progress_bar(len(rows), "points", progress) as bar:
        for index, row in enumerate(chain.from_iterable(map_in_order(solve, tasks, executor))):
            rows[index] = row
            bar.update()
    rows = rows.reshape(*gains.shape[:-2], len(distinct), 6)[..., places.reshape(snr.shape), :]
    lowers, uppers, lower_method, upper_method, inputs, crowded = np.moveaxis(rows, -1, 0)
    lowers, uppers = (np.asarray(each, dtype=np.float64)[()] / size for each in (lowers, uppers))
    converged = uppers - lowers <= tolerance
    if not converged.all():
        _warn_of_wide_brackets(uppers - lowers, tolerance, unit, bool(np.any(crowded)))
    return Capacity(lowers, uppers, converged, lower_method, upper_method, inputs, snr, unit)
