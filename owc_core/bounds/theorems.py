"""`capacity_bounds`, which gives all four theorems. Theorems 1, 3 and 4 are computed here.

Theorem 2, the two upper bounds, needs a minimisation. It is `upper_bounds` in `duality.py`.

With r the rank and V the sum of |det H_I| over the partition, Theorem 3's line is

    A = r log(E/sigma) + log V + (r/2) log(e / (2 pi r^2)).

The term after "1 +" in Theorem 1 is exp(2 A / r), so that bound, which comes from the entropy
power inequality, is (r/2) log(1 + exp(2 A / r)). In this form nothing overflows.

Theorem 4 needs no code of its own. Section V reduces a channel of rank r to r x n_T. For r = n_T
that leaves one subcone, with V = det(H' H)^(1/2) and sigma-bar = sigma-tilde.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.checks import check_channel, check_snr
from owc_core._support.records import LOWER, UPPER, Column, Sweep
from owc_core._support.types import FloatArray, Unit
from owc_core._support.units import log_power, nats_per
from owc_core.bounds.duality import upper_bounds
from owc_core.cone.partition import Partition, find_subcones, partition_for


@dataclass(frozen=True, eq=False, repr=False)
class CapacityBounds(Sweep):
    """Rates per channel use. Each has the shape of the stack followed by that of `snr_db`.

    Attributes:
        lower: Theorem 1. For n_T < n_R, this and the rest are Theorem 4.
        upper_delta_beta: The first bound of Theorem 2.
        upper_nu: Its second bound.
        upper: The smaller of the two.
        asymptote: Theorem 3's line. It is no upper bound, and is negative at low SNR.
        snr_db: 10 log10(E/sigma), as given.
        unit: "nat" or "bit".
    """

    lower: FloatArray
    upper_delta_beta: FloatArray
    upper_nu: FloatArray
    upper: FloatArray
    asymptote: FloatArray
    snr_db: FloatArray
    unit: Unit

    _family = "paper"

    def _title(self) -> str:
        return f"The paper's bounds, {self.unit}s per channel use"

    def _columns(self) -> list[Column]:
        return [
            Column(self.lower, "lower_{unit}s", "lower", LOWER),
            Column(self.upper_delta_beta, "upper_delta_beta_{unit}s", "upper (delta, beta)", UPPER),
            Column(self.upper_nu, "upper_nu_{unit}s", "upper (nu)", UPPER),
            Column(self.upper, "upper_{unit}s", side=UPPER),
            Column(self.asymptote, "asymptote_{unit}s", "asymptote"),
        ]


def high_snr_rate(log_volume: FloatArray, rank: int, log_powers: FloatArray) -> FloatArray:
    """Theorem 3: r log(E/sigma) + log V + (r/2) log(e / (2 pi r^2))."""
    constant = math.log(math.e / (2 * math.pi * rank**2)) / 2
    return log_volume + rank * (log_powers + constant)


@np.errstate(under="ignore")
def capacity_bounds(
    channel: ArrayLike,
    snr_db: ArrayLike,
    *,
    partition: Partition | None = None,
    unit: Unit = "nat",
) -> CapacityBounds:
    """The paper's bounds on the capacity of Y = H X + Z, where X >= 0 has a mean sum of at most E.

    With r the rank and V the sum of |det H_I| over the partition:

        Theorem 1   C >= (r/2) log(1 + V^(2/r) e E^2 / (2 pi r^2 sigma^2))
        Theorem 3   C - r log(E/sigma) -> log V + (r/2) log(e / (2 pi r^2)) at high SNR

    The upper bounds are Theorem 2's, with the supremum over p taken inside the infimum, and
    minimised to 1e-6 nat. For n_T < n_R all of these are Theorem 4. `as_printed` has each in full.

    Args:
        channel: H, nonnegative, shape (n_R, n_T) or a stack (..., n_R, n_T), of any rank.
        snr_db: 10 log10(E/sigma), of any shape. The gains stay in H.
        partition: Chooses among tied partitions, for a single channel.
        unit: "nat" or "bit".

    Returns:
        The bounds and Theorem 3's line, with the shape of the stack followed by that of `snr_db`.

    >>> from owc_core.paper import H_A
    >>> bounds = capacity_bounds(H_A, [60, 80])
    >>> bounds.lower.round(3), bounds.upper.round(3)
    (array([0.302, 8.17 ]), array([3.81 , 8.435]))
    """
    gains, snr, size = check_channel(channel, stack=True), check_snr(snr_db), nats_per(unit)
    stack, log_powers = gains.reshape(-1, *gains.shape[-2:]), log_power(snr)
    groups = find_subcones(stack) if partition is None else partition_for(gains, partition)._groups
    rates = np.zeros((5, len(stack), snr.size))
    for group in groups:
        rank = group.bases.shape[2]
        log_volume = np.logaddexp.reduce(group.log_determinants, axis=1, keepdims=True)
        asymptote = high_snr_rate(log_volume, rank, log_powers)
        lower = rank / 2 * np.logaddexp(0, 2 * asymptote / rank)
        delta_beta, nu = upper_bounds(group, log_powers)
        rates[:, group.members] = lower, delta_beta, nu, np.minimum(delta_beta, nu), asymptote
    rates /= size
    lower, delta_beta, nu, upper, asymptote = rates.reshape(5, *gains.shape[:-2], *snr.shape)
    return CapacityBounds(lower, delta_beta, nu, upper, asymptote, snr, unit)
