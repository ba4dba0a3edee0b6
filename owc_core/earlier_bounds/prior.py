"""A reconstruction of the earlier bounds that the paper compares with.

The paper only cites them. docs/earlier-bounds.md derives what is computed here.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.checks import check_channel, check_snr
from owc_core._support.gaussian import NOISE_ENTROPY
from owc_core._support.tables import Table, Tabulated, snr_table
from owc_core._support.types import FloatArray, Unit
from owc_core._support.units import log_power, nats_per
from owc_core.bounds.duality import MOST_LOG_POWER, delta_terms, nu_terms
from owc_core.bounds.theorems import high_snr_rate
from owc_core.cone.partition import find_subcones
from owc_core.cone.reduction import reduce_channels
from owc_core.earlier_bounds.allocation import best_scales
from owc_core.earlier_bounds.successive import MOST_ORDERS, decoding_orders

_ALLOCATION_STEPS = 24
_ENTRIES_PER_STEP = 2**17
# (constant, drift, shift) of Theorem 2 at 1x1: the nu bound, and the other one at delta -> 0,
# which is where it is ever the smaller.
_SCALAR_BOUNDS = [
    tuple(part.item() for part in terms)
    for terms in (
        nu_terms(np.zeros((1, 1)), np.ones((1, 1, 1))),
        delta_terms(np.zeros((1, 1)), np.ones((1, 1, 1)), np.zeros(1)),
    )
]


@dataclass(frozen=True, eq=False, repr=False)
class PriorBounds(Tabulated):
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

    def table(self) -> Table:
        """One row per SNR."""
        title = f"Earlier bounds (reconstruction), {self.unit}s per channel use"
        return snr_table(title, self.snr_db, {"lower": self.lower, "upper": self.upper})


def _successive_rate(gains: FloatArray, log_powers: FloatArray) -> FloatArray:
    """max sum_l L(|r_ll| E_l) over the decoding orders and the powers E_l."""
    best = np.zeros((len(gains), len(log_powers)))
    for _, log_gains in decoding_orders(gains):
        streams = np.moveaxis(log_gains, 2, 0)[..., None]
        log_snrs = np.ascontiguousarray(2 * high_snr_rate(streams, 1, log_powers))
        snrs = np.exp(log_snrs.clip(-400, 400))
        shares = np.full(snrs.shape, 1 / len(snrs))
        # The rate is convex in log E_l, so maximising its tangent there never lowers it.
        for _ in range(_ALLOCATION_STEPS if len(snrs) > 1 else 0):
            shares *= shares * snrs
            shares /= 1 + shares
            shares /= shares.sum(axis=0)
            shares.clip(min=1e-40, out=shares)  # Subnormal numbers are slow.
        rates = np.logaddexp(0, log_snrs + 2 * np.log(shares)).sum(axis=0) / 2
        best = np.maximum(best, rates.max(axis=1))
    return best


def _summed_scalar_bounds(rows: FloatArray, log_sizes: FloatArray) -> FloatArray:
    """max sum_i U(exp(log_sizes_i) sum_j rows_ij p_j) in its dual form, a bound at any scales."""
    count, detectors, leds = rows.shape
    received = rows[:, None] * np.exp(np.minimum(log_sizes, MOST_LOG_POWER))[..., None]
    received = received.reshape(-1, detectors, leds)
    lit = np.isfinite(log_sizes).reshape(-1, detectors)
    best = np.full(len(received), np.inf)
    for _, drift, shift in _SCALAR_BOUNDS:
        scales = best_scales(received, drift, shift)
        fixed = np.min([c + d / scales + np.log(scales + m) for c, d, m in _SCALAR_BOUNDS], axis=0)
        fixed = (lit * (fixed - NOISE_ENTROPY)).sum(axis=1)
        best = np.minimum(best, fixed + np.einsum("pij,pi->pj", received, 1 / scales).max(axis=1))
    excess = np.maximum(log_sizes - MOST_LOG_POWER, 0).sum(axis=2)
    return np.asarray(best.reshape(count, -1) + excess)


def _rates(gains: FloatArray, log_powers: FloatArray) -> FloatArray:
    """(lower, upper, asymptote) for a stack."""
    count, detectors, leds = gains.shape
    asymptote = np.full((count, len(log_powers)), np.nan)
    sizes = gains.max(axis=2)
    with np.errstate(divide="ignore"):
        log_sizes = np.log(sizes)
    rows, correlation = gains / np.where(sizes > 0, sizes, 1)[:, :, None], np.zeros((count, 1))
    if detectors == 1:
        lit = sizes[:, 0] > 0
        asymptote[lit] = high_snr_rate(log_sizes[lit], 1, log_powers)
    for full in (group.members for group in reduce_channels(gains) if group.rank == leds):
        for group in find_subcones(gains[full]):
            members, log_deviations = full[group.members], group.log_deviations[:, 0]
            asymptote[members] = high_snr_rate(group.log_determinants, leds, log_powers)
            if leds < detectors:  # Zero forcing leaves n_T outputs with correlated noise.
                rows[members], log_sizes[members] = np.eye(detectors, leds), -np.inf
                log_sizes[members, :leds] = -log_deviations
                correlation[members] = group.log_determinants + log_deviations.sum(1, keepdims=True)
    upper = correlation + _summed_scalar_bounds(rows, log_sizes[:, None] + log_powers[:, None])
    # Rounded upwards, because the two bounds can meet.
    return np.stack([_successive_rate(gains, log_powers), upper * (1 + 1e-12), asymptote])


@np.errstate(under="ignore")
def prior_bounds(channel: ArrayLike, snr_db: ArrayLike, *, unit: Unit = "nat") -> PriorBounds:
    """A reconstruction of the earlier bounds (Chaaban, Rezki and Alouini; Moser et al.).

    They are valid bounds, derived here from the paper's description. They need not equal the
    published curves.

    Args:
        channel: H, nonnegative, shape (n_R, n_T) or a stack (..., n_R, n_T), of any rank.
        snr_db: 10 log10(E/sigma), of any shape.
        unit: "nat" or "bit".

    >>> from owc_core.paper import H_A
    >>> print(prior_bounds(H_A, 60).lower.round(3))
    1.496
    """
    gains, snr, size = check_channel(channel, stack=True), check_snr(snr_db), nats_per(unit)
    stack, log_powers = gains.reshape(-1, *gains.shape[-2:]), log_power(snr)
    streams = min(gains.shape[-2:])
    orders = min(math.perm(gains.shape[-1], streams), MOST_ORDERS)
    step = max(1, _ENTRIES_PER_STEP // (orders * max(streams * snr.size, stack[0].size)))
    parts = [_rates(stack[i : i + step], log_powers) for i in range(0, len(stack), step)]
    rates = np.concatenate(parts, axis=1).reshape(3, *gains.shape[:-2], *snr.shape)
    lower, upper, asymptote = rates / size
    return PriorBounds(lower, upper, asymptote, snr, unit)
