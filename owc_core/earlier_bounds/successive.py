"""Successive decoding: after a QR factorisation, LED l has a scalar channel of gain |r_ll|."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from owc_core._support.types import FloatArray, IndexArray
from owc_core.cone.reduction import RANK_TOLERANCE

# Past this many orders of one length, those of the largest determinant are followed.
MOST_ORDERS = 720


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
    orders, log_gains = np.empty((count, 1, 0), dtype=np.intp), np.empty((count, 1, 0))
    for used in range(min(detectors, leds)):
        lengths = np.linalg.norm(remainders, axis=3)
        with np.errstate(divide="ignore"):
            log_lengths = np.log(np.maximum(lengths - errors, 0)) + np.log(sizes)[:, None]
        # Finite scores put every unused column before the used ones.
        scores = np.maximum(log_gains.sum(axis=2, keepdims=True) + log_lengths, -1e300)
        np.put_along_axis(scores, orders, -np.inf, axis=2)
        kept = min(orders.shape[1] * (leds - used), MOST_ORDERS)
        best = np.argsort(-scores.reshape(count, -1), axis=1, kind="stable")[:, :kept]
        parent, led = np.divmod(best, leds)
        orders = np.dstack([orders[each, parent], led])
        log_gains = np.dstack([log_gains[each, parent], log_lengths[each, parent, led]])
        yield orders, log_gains

        error = errors[each, parent, led]
        length = np.maximum(lengths[each, parent, led], np.maximum(error, 1e-150))[:, :, None]
        direction = remainders[each, parent, led] / length
        remainders = remainders[each, parent]
        overlaps = (remainders @ direction[..., None])[..., 0]
        remainders -= overlaps[..., None] * direction[:, :, None]
        errors = errors[each, parent] + abs(overlaps) * error[:, :, None] / length
