"""The earlier lower bound: QR factorisation and successive decoding.

Light k LEDs with independent exponential intensities of means E_l, and factor their columns as QR.
Decoded from the last to the first, LED l has a scalar channel of gain |r_ll|. By Theorem 1 at 1x1,

    C >= sum_l L(|r_ll| E_l),    L(t) = log(1 + e t^2 / (2 pi)) / 2.

Any ordered subset and any split of E give a bound. The subsets come from a beam search with
modified Gram-Schmidt, and the split from a minorise-maximise (MM) iteration, which finds a local
maximum.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from owc_core._support.types import FloatArray, IndexArray
from owc_core.bounds.theorems import high_snr_rate
from owc_core.cone.reduction import RANK_TOLERANCE

# The width of the beam: past this many orders of one length, those of the largest determinant are
# followed. A choice: 6! covers every order of six LEDs.
MOST_ORDERS = 720
# Steps of the MM iteration. By trial.
_SPLIT_STEPS = 24


def decoding_orders(gains: FloatArray) -> Iterator[tuple[IndexArray, FloatArray]]:
    """For 1, 2, ... LEDs: ordered subsets (m, B, k) of a stack's columns, and their log |r_ll|.

    Each |r_ll| is lowered by its rounding error, so a dependent column has the gain 0 (-inf).
    """
    count, detectors, leds = gains.shape
    sizes = gains.max(axis=1)
    sizes[sizes == 0] = 1
    each = np.arange(count)[:, None]
    remainders = (gains / sizes[:, None]).swapaxes(1, 2)[:, None]  # (m, B, n_T, n_R)
    errors = 2 * RANK_TOLERANCE * np.linalg.norm(remainders, axis=3)
    orders, log_diagonals = np.empty((count, 1, 0), dtype=np.intp), np.empty((count, 1, 0))
    for used in range(min(detectors, leds)):
        lengths = np.linalg.norm(remainders, axis=3)
        with np.errstate(divide="ignore"):
            log_lengths = np.log(np.maximum(lengths - errors, 0)) + np.log(sizes)[:, None]
        # Finite scores put every unused column before the used ones.
        scores = np.maximum(log_diagonals.sum(axis=2, keepdims=True) + log_lengths, -1e300)
        np.put_along_axis(scores, orders, -np.inf, axis=2)
        kept = min(orders.shape[1] * (leds - used), MOST_ORDERS)
        best = np.argsort(-scores.reshape(count, -1), axis=1, kind="stable")[:, :kept]
        parent, led = np.divmod(best, leds)
        parents, added = (each, parent), (each, parent, led)
        orders = np.dstack([orders[parents], led])
        log_diagonals = np.dstack([log_diagonals[parents], log_lengths[added]])
        yield orders, log_diagonals

        # Gram-Schmidt: remove the new direction from every column, and pass on its error.
        error = errors[added][..., None]
        length = np.maximum(lengths[added][..., None], np.maximum(error, 1e-150))
        direction = remainders[added] / length
        remainders = remainders[parents]
        overlaps = remainders @ direction[..., None]
        remainders -= overlaps * direction[:, :, None]
        errors = errors[parents] + abs(overlaps[..., 0]) * error / length


def successive_rate(gains: FloatArray, log_powers: FloatArray) -> FloatArray:
    """max sum_l L(|r_ll| E_l) over the decoding orders and the powers E_l, shape (m, K)."""
    best = np.zeros((len(gains), len(log_powers)))
    for _, log_diagonals in decoding_orders(gains):
        streams = np.moveaxis(log_diagonals, 2, 0)[..., None]
        log_snrs = np.ascontiguousarray(2 * high_snr_rate(streams, 1, log_powers))
        snrs = np.exp(log_snrs.clip(-400, 400))
        shares = np.full(snrs.shape, 1 / len(snrs))
        # The rate is convex in log E_l, so maximising its tangent there never lowers it.
        # That makes each share proportional to the slope, snr share^2 / (1 + snr share^2).
        for _ in range(_SPLIT_STEPS if len(snrs) > 1 else 0):
            shares *= shares * snrs
            shares /= 1 + shares
            shares /= shares.sum(axis=0)
            shares.clip(min=1e-40, out=shares)  # Subnormal numbers are slow.
        rates = np.logaddexp(0, log_snrs + 2 * np.log(shares)).sum(axis=0) / 2
        best = np.maximum(best, rates.max(axis=1))
    return best
