"""A reconstruction of the earlier bounds that the paper compares with.

The paper only cites them. docs/earlier-bounds.md derives what is computed here.

The upper bound is a sum of scalar bounds over the detectors. For n_T < n_R and full rank it is
instead taken over the outputs of the zero-forcing receiver, whose noise has the covariance
S = (H' H)^-1, and their correlation adds log(prod_l S_ll / det S) / 2.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.batches import batches
from owc_core._support.checks import check_channel, check_snr
from owc_core._support.records import LOWER, UPPER, Column, Sweep
from owc_core._support.types import FloatArray, Unit
from owc_core._support.units import log_power, nats_per
from owc_core.bounds.earlier.subadditivity import summed_scalar_bounds
from owc_core.bounds.earlier.successive import MOST_ORDERS, successive_rate
from owc_core.bounds.theorems import high_snr_rate
from owc_core.cone.partition import find_subcones
from owc_core.cone.reduction import reduce_channels

# Array entries held at once. By trial, for speed.
_ENTRIES_PER_STEP = 2**17


@dataclass(frozen=True, eq=False, repr=False)
class PriorBounds(Sweep):
    """Reconstructed earlier bounds, shaped like those of `capacity_bounds`.

    Attributes:
        lower: QR factorisation and successive decoding.
        upper: Subadditivity of entropy.
        asymptote: The high-SNR line for one detector or for full column rank. NaN for any other
            channel. `lower` tends to it; for a square channel `upper` in general does not.
    """

    lower: FloatArray
    upper: FloatArray
    asymptote: FloatArray
    snr_db: FloatArray
    unit: Unit

    _family = "earlier"

    def _title(self) -> str:
        return f"Earlier bounds (reconstruction), {self.unit}s per channel use"

    def _columns(self) -> list[Column]:
        return [
            Column(self.lower, "lower_{unit}s", "lower", LOWER),
            Column(self.upper, "upper_{unit}s", "upper", UPPER),
            Column(self.asymptote, "asymptote_{unit}s"),
        ]


def _rates(gains: FloatArray, log_powers: FloatArray) -> FloatArray:
    """(lower, upper, asymptote) in nats, shape (3, m, K), for a stack (m, n_R, n_T)."""
    count, detectors, leds = gains.shape
    asymptote = np.full((count, len(log_powers)), np.nan)
    sizes = gains.max(axis=2)
    with np.errstate(divide="ignore"):
        log_sizes = np.log(sizes)
    rows, correlation = gains / np.where(sizes > 0, sizes, 1)[:, :, None], np.zeros((count, 1))
    # With one detector, or at full column rank, there is one subcone. In the second case it has
    # |det| = det(S)^(-1/2) and sigma-bar^2 = S_ll.
    rank = 1 if detectors == 1 else leds
    for full in (group.members for group in reduce_channels(gains) if group.rank == rank):
        for group in find_subcones(gains[full]):
            members, log_deviations = full[group.members], group.log_deviations[:, 0]
            asymptote[members] = high_snr_rate(group.log_determinants, rank, log_powers)
            if leds < detectors:  # Zero forcing leaves n_T outputs with correlated noise.
                rows[members], log_sizes[members] = np.eye(detectors, leds), -np.inf
                log_sizes[members, :leds] = -log_deviations
                correlation[members] = group.log_determinants + log_deviations.sum(1, keepdims=True)
    upper = correlation + summed_scalar_bounds(rows, log_sizes[:, None] + log_powers[:, None])
    # Rounded upwards, because the two bounds can meet.
    return np.stack([successive_rate(gains, log_powers), upper * (1 + 1e-12), asymptote])


@np.errstate(under="ignore")
def prior_bounds(channel: ArrayLike, snr_db: ArrayLike, *, unit: Unit = "nat") -> PriorBounds:
    """A reconstruction of the earlier bounds (Chaaban, Rezki and Alouini; Moser et al.).

    They are valid bounds, derived here from the paper's description. They need not equal the
    published curves. With L and U the bounds of Theorems 1 and 2 for one LED and one detector, and
    the maxima over the LEDs' mean powers E_j, which sum to E:

        lower = max sum_l L(|r_ll| E_l), where R is the QR factor of some of the columns
        upper = max sum_i U(sum_j h_ij E_j), after zero forcing if n_T < n_R and the rank is full

    Args:
        channel: H, nonnegative, shape (n_R, n_T) or a stack (..., n_R, n_T), of any rank.
        snr_db: 10 log10(E/sigma), of any shape.
        unit: "nat" or "bit".

    Returns:
        The bounds and their line, with the shape of the stack followed by that of `snr_db`.

    >>> from owc_core.paper import H_A
    >>> print(prior_bounds(H_A, 60).lower.round(3))
    1.496
    """
    gains, snr, size = check_channel(channel, stack=True), check_snr(snr_db), nats_per(unit)
    stack, log_powers = gains.reshape(-1, *gains.shape[-2:]), log_power(snr)
    streams = min(gains.shape[-2:])
    orders = min(math.perm(gains.shape[-1], streams), MOST_ORDERS)
    batch_size = _ENTRIES_PER_STEP // (orders * max(streams * snr.size, stack[0].size))
    parts = [_rates(stack[part], log_powers) for part in batches(len(stack), batch_size)]
    rates = np.concatenate(parts, axis=1).reshape(3, *gains.shape[:-2], *snr.shape)
    lower, upper, asymptote = rates / size
    return PriorBounds(lower, upper, asymptote, snr, unit)
