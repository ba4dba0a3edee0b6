"""Section VI-B: the bounds averaged over fading."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.records import LOWER, UPPER, Column, Sweep
from owc_core._support.types import FloatArray, Seed, Unit
from owc_core.bounds.earlier.prior import PriorBounds
from owc_core.bounds.theorems import CapacityBounds, capacity_bounds
from owc_core.channels.chunks import Chunks, Link

Bounds = TypeVar("Bounds", CapacityBounds, PriorBounds)


@dataclass(frozen=True, eq=False, repr=False)
class ErgodicBounds(Sweep, Generic[Bounds]):
    """Monte Carlo estimates of the averaged bounds.

    Attributes:
        mean: The sample mean of each bound, in the shape of `snr_db`. `upper` averages the smaller
            upper bound of each realisation.
        standard_error: The standard error of each mean.
        realizations: How many channels were drawn.
    """

    mean: Bounds
    standard_error: Bounds
    realizations: int

    _quantity = "Ergodic rate"

    @property
    def _rates(self) -> Bounds:
        return self.mean

    def _title(self) -> str:
        kind = "earlier bounds (reconstruction)" if isinstance(self.mean, PriorBounds) else "bounds"
        return f"Ergodic {kind}, {self.realizations:,} draws, {self.mean.unit}s per channel use"

    def _columns(self) -> list[Column]:
        mean: Bounds = self.mean
        error: Bounds = self.standard_error
        # Every mean and its error are saved, but only the two ends are shown.
        return [
            *(column._replace(heading=None) for column in mean._columns()),
            *(
                Column(getattr(error, name), name + "_standard_error_{unit}s")
                for name in _rate_names(error)
            ),
            Column(self.realizations, "realizations"),
            Column(mean.lower, None, "lower", LOWER),
            Column(error.lower, None, "its standard error"),
            Column(mean.upper, None, "upper", UPPER),
            Column(error.upper, None, "and its standard error"),
        ]


def _rate_names(record: Any) -> list[str]:
    return [field.name for field in fields(record) if field.name not in ("snr_db", "unit")]


def _each_bound(
    bounds: Callable[..., Any], unit: Unit, channels: FloatArray, snr_db: FloatArray, _seed: int
) -> FloatArray:
    record = bounds(channels, snr_db, unit=unit)
    return np.stack([getattr(record, name) for name in _rate_names(record)])


def ergodic_bounds(
    link: Link | ArrayLike,
    shape: tuple[int, int] | None = None,
    snr_db: ArrayLike | None = None,
    *,
    realizations: int | None = None,
    seed: Seed | None = None,
    executor: Executor | None = None,
    bounds: Callable[..., Any] = capacity_bounds,
    unit: Unit = "nat",
    progress: bool = True,
) -> ErgodicBounds[Any]:
    """Average the bounds over the draws of a fading link, or over a stack of channels.

    Each result is the sample mean of a bound on C(H), as in the paper's Section VI-B. Both ends
    know each realisation, and each has the same power E. If strong fading lets a few draws carry a
    mean, a `ConvergenceWarning` asks for more.

    For a stack, the means bound its own mean capacity exactly. `standard_error` applies only if its
    members are independent draws, and says how far the mean of their population may be.

    Args:
        link: An `FsoLink`, or any object with a method ``sample(shape, rng)``. Or a stack of
            channels (..., n_R, n_T), of any ranks, which are then the draws: leave out `shape` and
            `realizations`, and name `snr_db`.
        shape: (n_R, n_T).
        snr_db: 10 log10(E/sigma), of any shape. Every SNR sees the same channels.
        realizations: How many channels to draw. Memory does not grow with it.
        seed: A seed or a Generator. A stack needs none.
        executor: Any `concurrent.futures.Executor`. It does not change the numbers.
        bounds: `capacity_bounds`, or `prior_bounds` for the earlier ones on the same channels.
        unit: "nat" or "bit".
        progress: Show a bar once the run has taken two seconds.

    >>> from owc_core import FsoLink
    >>> result = ergodic_bounds(FsoLink(), (2, 4), 55, realizations=10_000, seed=0)
    >>> print(f"{result.mean.lower:.1f} +- {result.standard_error.lower:.3f}")
    2.0 +- 0.005
    >>> lit_or_dark = [[[1.0]], [[0.0]]]
    >>> print(ergodic_bounds(lit_or_dark, snr_db=20).mean.lower.round(2))
    2.09
    """
    chunks = Chunks.checked(link, shape, snr_db, realizations, seed)
    # This checks `unit` before any worker starts, and shows which record comes back.
    kind = type(bounds([[1.0]], 0, unit=unit))
    moments = chunks.moments(partial(_each_bound, bounds, unit), executor, progress)
    moments.warn_of_heavy_tails(chunks.snr_db)
    mean, error = (
        kind(*rates, chunks.snr_db, unit) for rates in (moments.mean, moments.standard_error)
    )
    return ErgodicBounds(mean, error, moments.count)
