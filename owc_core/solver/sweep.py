"""`capacity`: the best of all the bounds, at each SNR."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.checks import ConvergenceWarning, check_number, check_snr
from owc_core._support.progress import progress_bar
from owc_core._support.tables import Table, Tabulated, snr_table
from owc_core._support.types import FloatArray, Mask, Unit
from owc_core._support.units import log_power, nats_per
from owc_core.bounds.theorems import capacity_bounds
from owc_core.cone.partition import partition_cone
from owc_core.solver.methods import Lower, Methods, Upper


@dataclass(frozen=True, eq=False, repr=False)
class Capacity(Tabulated):
    """A bracket on the capacity. Each field has the shape of `snr_db`.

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

    def table(self) -> Table:
        """One row per SNR, rounded outwards."""
        columns = {
            "lower": np.floor(self.lower * 1e4) / 1e4,
            "upper": np.ceil(self.upper * 1e4) / 1e4,
            "converged": self.converged,
            "lower from": self.lower_method,
            "upper from": self.upper_method,
        }
        return snr_table(f"Capacity, {self.unit}s per channel use", self.snr_db, columns)


def _narrow(
    methods: Methods, log_snr: float, tolerance: float, lower: Lower, upper: Upper
) -> tuple[Lower, Upper]:
    bounds = methods.bounds(log_snr, tolerance)
    # A solver yields its lower end first, and its upper end then costs little or nothing.
    for bound in bounds if upper.rate - lower.rate > tolerance else ():
        if isinstance(bound, Lower):
            lower = bound if bound.rate > lower.rate else lower
            continue
        upper = bound if bound.rate < upper.rate else upper
        if upper.rate - lower.rate <= tolerance:
            break
    if upper.rate < lower.rate:
        raise ArithmeticError(f"The bounds cross ({lower[:2]}, {upper[:]}), which is a fault.")
    return lower, upper


@np.errstate(under="ignore")
def capacity(
    channel: ArrayLike,
    snr_db: ArrayLike,
    *,
    tolerance: float = 0.01,
    unit: Unit = "nat",
    progress: bool = True,
) -> Capacity:
    """Bracket the capacity itself, never more loosely than `capacity_bounds` does.

    Both ends are bounds for the continuous channel. At rank 1 and 2 they close to the tolerance
    at nearly any SNR; at higher ranks only at low and high SNR. Where they do not, one
    `ConvergenceWarning` says so.

    Args:
        channel: H, nonnegative, shape (n_R, n_T), of any rank.
        snr_db: 10 log10(E/sigma), of any shape.
        tolerance: The width to reach, in `unit`.
        unit: "nat" or "bit".
        progress: Show a bar once the sweep has taken two seconds.

    >>> from owc_core.paper import H_A
    >>> result = capacity(H_A, 60)
    >>> print(f"{result.lower:.2f} {result.upper:.2f} {result.converged}")
    1.73 1.73 True
    """
    partition, snr, size = partition_cone(channel), check_snr(snr_db), nats_per(unit)
    width = check_number(tolerance, "tolerance") * size
    distinct, places = np.unique(snr, return_inverse=True)
    methods = Methods(partition)
    known = capacity_bounds(partition.channel, distinct, partition=partition)
    rows = np.empty((len(distinct), 5), dtype=object)
    with progress_bar(len(distinct), "SNRs", progress) as bar:
        for index, log_snr in enumerate(log_power(distinct)):
            lower = Lower(known.lower[index], "Theorem 1", methods.compound_exponential(log_snr))
            upper = Upper(known.upper[index], "Theorem 2")
            lower, upper = _narrow(methods, log_snr, width, lower, upper)
            rows[index] = lower.rate, upper.rate, lower.method, upper.method, lower.input
            bar.update()
    lowers, uppers, *rest = np.moveaxis(rows[places.reshape(snr.shape)], -1, 0)
    lowers, uppers = (np.asarray(each, dtype=np.float64)[()] / size for each in (lowers, uppers))
    converged = uppers - lowers <= tolerance
    if not converged.all():
        warnings.warn(
            f"capacity did not reach the tolerance {tolerance:g} at {np.sum(~converged)} of "
            f"{snr.size} SNRs (rank {partition.rank}). The bracket is valid, and up to "
            f"{np.max(uppers - lowers):.2g} {unit}s wide.",
            ConvergenceWarning,
            stacklevel=3,
        )
    lower_method, upper_method, inputs = rest
    return Capacity(lowers, uppers, converged, lower_method, upper_method, inputs, snr, unit)
