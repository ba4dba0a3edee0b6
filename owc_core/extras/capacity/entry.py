"""`capacity`: the best of all the bounds, at each SNR."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.checks import ConvergenceWarning, check_channel, check_number, check_snr
from owc_core._support.parallel import map_in_order
from owc_core._support.progress import progress_bar
from owc_core._support.records import LOWER, UPPER, Column, Sweep
from owc_core._support.types import FloatArray, Mask, Unit
from owc_core._support.units import nats_per
from owc_core.extras.capacity.faces.geometry import MOST_SUBSETS, count_subsets
from owc_core.extras.capacity.limits import Limits, check_limits
from owc_core.extras.capacity.methods import brackets
from owc_core.extras.capacity.particles.ends import MOST_LEDS
from owc_core.extras.capacity.search import Bracket, Problem

_LEAST_TASKS = 64
_MANY_RANK = 8  # Up to this rank, the partition can take more than MOST_LEDS.
DEFAULT_TOLERANCE = 0.01
_WIDE = 0.05  # Nats for each stream. Without a tolerance, only a wider bracket is warned of.


@dataclass(frozen=True, eq=False, repr=False)
class Capacity(Sweep):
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

    _family = "capacity"
    _solved = True

    def _title(self) -> str:
        return f"Capacity, {self.unit}s per channel use"

    def _columns(self) -> list[Column]:
        return [
            Column(self.lower, "lower_{unit}s", "lower", LOWER),
            Column(self.upper, "upper_{unit}s", "upper", UPPER),
            Column(self.converged, "converged", "converged"),
            Column(self.lower_method, "lower_method", "lower from"),
            Column(self.upper_method, "upper_method", "upper from"),
        ]


def _solve(
    limits: Limits, tolerance: float, lazily: bool, task: tuple[FloatArray, FloatArray]
) -> Iterable[Bracket]:
    """One channel at some SNRs. A worker must send a list; here, each point can move the bar."""
    problem = Problem.of(task[0], limits)
    if problem.leds > MOST_LEDS:
        rank = int(np.linalg.matrix_rank(problem.gains))
        if count_subsets(rank, problem.leds) > MOST_SUBSETS if limits.any else rank > _MANY_RANK:
            raise ValueError(
                f"channel has {problem.leds} LEDs that matter, at rank {rank}; capacity takes over "
                f"{MOST_LEDS} only up to rank {_MANY_RANK}, and without peak_ratio and led_shares. "
                "Keep the strongest LEDs for a lower bound, or use prior_bounds."
            )
    found = brackets(problem, task[1], tolerance)
    return found if lazily else list(found)


def warn_if_wide(
    widths: FloatArray,
    gains: FloatArray,
    snr: FloatArray,
    tolerance: float | None,
    unit: Unit,
    wide: float,
) -> None:
    """Warn of a width over the `tolerance` or, without one, over `wide` nats a stream."""
    ranks = np.linalg.matrix_rank(gains).reshape(gains.shape[:-2] + (1,) * snr.ndim)
    if (missed := widths > (tolerance or wide * np.maximum(ranks, 1) / nats_per(unit))).any():
        goal = f"{wide} nat a stream" if tolerance is None else f"the tolerance {tolerance:g}"
        warnings.warn(
            f"capacity did not reach {goal} at {missed.sum()} of {missed.size} points. The bracket "
            f"is valid, and up to {np.max(widths):.2g} {unit}s wide.",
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
    tolerance: float | None = None,
    unit: Unit = "nat",
    executor: Executor | None = None,
    progress: bool = True,
) -> Capacity:
    """Bracket C = max I(X; H X + noise) over inputs X >= 0 whose summed mean power is at most E.

    The lower end is achieved by an input that is returned, and the upper end follows from duality.
    Both hold for the continuous channel, however wide the bracket, and the upper end is never above
    Theorem 2, where that can be had. An end that rests on sampling holds with 99.9% confidence. The
    same call gives the same result. See docs/capacity-proof.md, and docs/performance.md for widths.

    Args:
        channel: H, nonnegative, shape (n_R, n_T) or a stack (..., n_R, n_T), of any rank. It may
            have 128 LEDs, or any number up to rank 8 without limits on single LEDs.
        snr_db: 10 log10(E/sigma), of any shape.
        peak_ratio: No LED ever exceeds peak_ratio * E. One number, or one for each LED. If they
            sum to 2 or less, the limit on the mean is idle, and the peak acts alone.
        led_shares: LED j has exactly the mean led_shares[j] * E. Shape (n_T,), summing to 1.
        tolerance: The width to reach, in `unit`. A looser one is faster. If it is missed, one
            `ConvergenceWarning` says so. None aims at 0.01, which is what `converged` then means,
            but warns only of a bracket that is over 0.05 nat wide for each stream.
        unit: "nat" or "bit".
        executor: Any `concurrent.futures.Executor`. It does not change the numbers.
        progress: Show a bar once the run has taken two seconds.

    >>> from owc_core.paper import H_A
    >>> result = capacity(H_A, 60)
    >>> print(f"{result.lower:.2f} {result.upper:.2f} {result.converged}")
    1.73 1.73 True
    >>> lit = capacity(H_A, 60, led_shares=[0.25] * 4, peak_ratio=0.5, tolerance=0.2)
    >>> print(f"{lit.lower:.1f} to {lit.upper:.1f}")
    1.0 to 1.2
    """
    gains, snr, size = check_channel(channel, stack=True), check_snr(snr_db), nats_per(unit)
    stack = gains.reshape(-1, *gains.shape[-2:])
    aim = DEFAULT_TOLERANCE if tolerance is None else check_number(tolerance, "tolerance")
    limits = check_limits(gains.shape[-1], peak_ratio, led_shares)
    distinct, places = np.unique(snr, return_inverse=True)
    # The SNRs of a channel share its geometry. They are parted only to keep workers busy.
    pieces = 1 if executor is None else min(len(distinct), math.ceil(_LEAST_TASKS / len(stack)))
    tasks = ((each, snrs) for each in stack for snrs in np.array_split(distinct, pieces))
    solve, found = partial(_solve, limits, aim * size, executor is None), []
    with progress_bar(len(stack) * len(distinct), "points", progress) as bar:
        for bracket in chain.from_iterable(map_in_order(solve, tasks, executor)):
            found.append(bracket)
            bar.update()
    order = np.arange(len(found)).reshape(*gains.shape[:-2], -1)[..., places.reshape(snr.shape)]

    def collect(name: str, kind: type = object) -> Any:
        return np.fromiter((getattr(each, name) for each in found), kind)[order]

    lower, upper = collect("lower", float) / size, collect("upper", float) / size
    warn_if_wide(upper - lower, gains, snr, tolerance, unit, _WIDE)
    how = {name: collect(name) for name in ("lower_method", "upper_method", "input")}
    return Capacity(lower, upper, upper - lower <= aim, **how, snr_db=snr, unit=unit)
