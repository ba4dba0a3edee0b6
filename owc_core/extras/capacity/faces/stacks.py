"""The face bounds for thousands of small channels at once, as averages over fading need them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from owc_core._support.types import FloatArray
from owc_core.extras.capacity.faces.geometry import all_subsets, build_faces, count_subsets
from owc_core.extras.capacity.faces.information import rate_estimates
from owc_core.extras.capacity.faces.mixture import Cells, face_mixture
from owc_core.extras.capacity.faces.upper import FaceSum
from owc_core.extras.capacity.limits import Limits

# E times the longest column, over sigma, within which rounding leaves every cell usable.
LENGTHS = 1e-6, 1e9
MOST_SUBSETS = 800  # 4x12 has 794, and takes some 10 ms for a draw at one SNR.
_SEARCH_POINTS, _SEARCH_STEPS = 2, 6  # More would lower the upper end by under 0.002 nat.
_ENTRIES_PER_STEP = 2**16


def check_shape(shape: tuple[int, ...], cure: str) -> None:
    """Refuse channels (n_R, n_T) with too many sets of LEDs."""
    if (count := count_subsets(min(shape), shape[1])) > MOST_SUBSETS:
        raise ValueError(
            f"shape is {shape}, which has {count:,} faces; the limit is {MOST_SUBSETS}. {cure}"
        )


def stack_estimates(
    channels: FloatArray, log_powers: FloatArray, copies: int, count: int, seed: int
) -> FloatArray:
    """(2, P, SNRs, copies): estimates of a lower and an upper bound on each channel's capacity.

    The copies are independent and rest on `count` points each. The expectation of each is a bound.
    It is NaN where the signal is too weak or too strong for this method.
    """
    rank, leds = min(channels.shape[1:]), channels.shape[2]
    step = max(1, _ENTRIES_PER_STEP // (count_subsets(rank, leds) * rank * max(leds, copies)))
    parts = [
        np.stack(
            list(
                _estimates(channels[start : start + step], log_powers, copies, count, [seed, start])
            ),
            axis=2,
        )
        for start in range(0, len(channels), step)
    ]
    return np.hstack(parts)


def _estimates(
    channels: FloatArray, log_powers: FloatArray, copies: int, count: int, seed: list[int]
) -> Iterator[FloatArray]:
    scales = channels.max(axis=(1, 2), keepdims=True).clip(min=1e-300)
    columns = np.linalg.qr(channels / scales, mode="r")
    lengths = np.linalg.norm(columns, axis=1).max(axis=1).clip(min=1e-300)
    columns, limits = columns / lengths[:, None, None], Limits(columns.shape[2])
    faces = build_faces(columns, all_subsets(*columns.shape[1:]))
    for log_power in log_powers:
        rng = np.random.default_rng(seed)
        wanted = np.log(lengths) + np.log(scales.ravel()) + log_power
        allowed = wanted.clip(*np.log(LENGTHS))
        face_sum = FaceSum(faces, np.exp(allowed), limits, break_ties=True)
        multipliers = face_sum.common_multiplier(_SEARCH_POINTS, _SEARCH_STEPS)
        terms = face_sum.rough_terms(multipliers, 2 * _SEARCH_POINTS)
        uppers = face_sum.estimates(multipliers, terms, copies, count, rng)
        cells = Cells.of_faces(faces, terms, limits.leds)
        mixture = face_mixture(
            columns * face_sum.lengths[:, None, None], cells, multipliers, limits
        )
        lowers = rate_estimates(mixture.feasible(limits), copies, count, rng)
        # The capacity grows with the power, so one end still holds where the length was clipped.
        lowers[wanted < allowed] = uppers[wanted > allowed] = np.nan
        yield np.stack([lowers, uppers])
