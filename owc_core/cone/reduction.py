"""Section V's reduction, for any rank: H = left @ diag(pivots) @ right.

The paper uses the SVD to drop the outputs that hold only noise. Gaussian elimination with complete
pivoting (a rank-revealing LDU factorisation) does the same, and keeps more digits: all of the scale
and ill-conditioning goes into the pivots, which are kept as logarithms.

`right` is r x n_T with entries of at most 1. The other factors have full column rank, so they
cancel in a_{I,k} = H_I^-1 h_k, and `right` has the same partition as H. They only colour the
noise, which `Factors.noise` describes.

Reference:
    J. Demmel et al., "Computing the singular value decomposition with high relative accuracy",
        Linear Algebra Appl. 299, 1999 (rank-revealing factorisations by complete pivoting).
"""

from __future__ import annotations

import decimal
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.cone.arithmetic import Numbers, like, log, to_decimal

# What is left of an entry is rounding if it is this small beside the terms that cancelled in it.
# By trial: some two hundred times the floats' 2e-16.
RANK_TOLERANCE = 5e-14
# Decimals take over once cancellation leaves less than this share of a pivot's terms: it has then
# cost five of the floats' sixteen digits. A choice.
_LEAST_SHARE_LEFT = 1e-5
# They also do for gains above this or below its inverse. Five such factors still fit a float.
_FLOAT_RANGE = 1e60
# A choice: it can twice lose the 14 digits that RANK_TOLERANCE allows, and keep a float's 17.
_DIGITS = 45


@dataclass(frozen=True)
class Factors:
    """The factors of m channels of one rank r."""

    members: IndexArray  # (m,) places in the stack
    left: FloatArray  # (m, n_R, r)
    log_pivots: FloatArray  # (m, r)
    right: FloatArray  # (m, r, n_T)
    places: IndexArray  # (m, r) flat places of the pivots in H
    error: FloatArray  # (m,) how far rounding may have moved the columns of `right`, relatively
    beyond_floats: Mask  # (m,) some column of `right` is too short for floats

    @property
    def rank(self) -> int:
        return len(self.places[0])

    def noise(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The noise of the reduced channel, as (W, log s, log v), of shapes (m, r, r), (m,), (m,).

        H x + Z tells as much about x as `right` x + s W N, where N is white like Z: factor
        `left` = Q T, and multiply by (T diag(pivots))^-1 Q'. The volume v is 1 / |det s W|.
        """
        triangle = np.linalg.qr(self.left, mode="r")
        log_scale = -self.log_pivots.min(axis=1)
        mixing = np.exp(-self.log_pivots - log_scale[:, None])[:, :, None] * np.linalg.inv(triangle)
        return mixing, log_scale, self.log_pivots.sum(axis=1) + np.linalg.slogdet(triangle)[1]


def _outer(columns: Numbers, rows: Numbers) -> Numbers:
    return columns[:, :, None] * rows[:, None]


def eliminate(
    gains: Numbers, places: IndexArray | None = None
) -> tuple[Numbers, Numbers, Numbers, IndexArray, FloatArray]:
    """Gaussian elimination with complete pivoting, on a stack (m, n_R, n_T).

    Beside the remainder (the Schur complement) it keeps `magnitude`, the largest term that went
    into each entry, to tell a small entry from rounding. `places` repeats the pivots of an earlier
    elimination, whose choice among equal ones may differ.

    Returns:
        (left, pivots, right, places) as in `Factors`, with pivots of 0 past the rank. Then, for
        each channel, the least share of the terms around a pivot that cancellation left in it.
    """
    count, detectors, leds = gains.shape
    each, one = np.arange(count), like(1, gains)
    remainder, magnitude = gains.copy(), gains.copy()
    steps = []
    for step in range(min(detectors, leds) if places is None else places.shape[1]):
        size = abs(remainder)
        spurious = size <= like(RANK_TOLERANCE, gains) * magnitude
        # Rounding is cleared only when it would become a pivot; until then every digit is kept.
        largest = size.reshape(count, -1).argmax(axis=1)
        spurious &= spurious.reshape(count, -1)[each, largest, None, None]
        remainder[spurious] = size[spurious] = 0

        place = size.reshape(count, -1).argmax(axis=1) if places is None else places[:, step]
        row, column = np.divmod(place, leds)
        in_row, in_column = np.s_[each, row], np.s_[each, :, column]
        pivot = remainder[each, row, column]
        divisor = np.where(pivot == 0, one, pivot)[:, None]
        left, right = remainder[in_column] / abs(divisor), remainder[in_row] / divisor
        terms = np.hstack([magnitude[in_row], magnitude[in_column]]).max(axis=1)
        share = abs(divisor[:, 0]) / np.where(pivot == 0, one, terms)
        steps.append((left, abs(pivot), right, place, share))

        remainder -= _outer(remainder[in_column], right)
        magnitude = np.maximum(magnitude, _outer(abs(left), magnitude[in_row]))
        magnitude = np.maximum(magnitude, _outer(magnitude[in_column], abs(right)))
        for finished in (remainder, magnitude):
            finished[in_row] = finished[in_column] = 0
    left, pivots, right, places, shares = (np.stack(part, 1) for part in zip(*steps, strict=True))
    return left.swapaxes(1, 2), pivots, right, places, shares.min(axis=1).astype(float)


def _by_rank(gains: Numbers, members: IndexArray) -> Iterator[Factors]:
    """The factors of those channels that this arithmetic settles. Decimals settle all."""
    left, pivots, right, places, share_left = eliminate(gains)
    settled = (share_left >= _LEAST_SHARE_LEFT) | (gains.dtype == object)
    # Fifty times the floats' rounding, magnified by the cancellation. The limits are by trial.
    error = 1e-14 / share_left.clip(1e-4, 0.1)
    short = _beyond_floats(abs(right).max(axis=1)).sum(axis=1) > 0
    ranks = (pivots != 0).sum(axis=1)
    for rank in set(ranks[settled].tolist()) - {0}:
        chosen = settled & (ranks == rank)
        yield Factors(
            members[chosen],
            left[chosen, :, :rank].astype(float),
            log(pivots[chosen, :rank]),
            right[chosen, :rank].astype(float),
            places[chosen, :rank],
            error[chosen],
            short[chosen],
        )


def _beyond_floats(sizes: Numbers) -> Mask:
    return (sizes > _FLOAT_RANGE) | ((sizes > 0) & (sizes < 1 / _FLOAT_RANGE))


def reduce_channels(gains: FloatArray) -> list[Factors]:
    """The factors of a stack (m, n_R, n_T), in groups of one rank. All-zero channels are absent."""
    groups: list[Factors] = []
    ordinary = np.flatnonzero(~_beyond_floats(gains).any(axis=(1, 2)))
    if ordinary.size:
        groups += _by_rank(gains[ordinary], ordinary)
    pending = gains.max(axis=(1, 2)) > 0
    for group in groups:
        pending[group.members] = False
    if pending.any():
        with decimal.localcontext(decimal.Context(prec=_DIGITS)):
            groups += _by_rank(to_decimal(gains[pending]), np.flatnonzero(pending))
    return groups
