"""The solver for thousands of small channels at once: the one door for the averages over fading."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.batches import batches
from owc_core._support.types import FloatArray, IndexArray
from owc_core._support.units import log_power
from owc_core.extras.capacity.faces.geometry import count_subsets, list_faces
from owc_core.extras.capacity.faces.information import rate_estimates
from owc_core.extras.capacity.faces.mixture import Cells, face_mixture
from owc_core.extras.capacity.faces.multipliers import common_multiplier
from owc_core.extras.capacity.faces.upper import FaceSum
from owc_core.extras.capacity.limits import Limits
from owc_core.extras.capacity.methods import brackets
from owc_core.extras.capacity.search import Problem
from owc_core.extras.sampling import REPLICATES, allowance

MOST_SUBSETS = 800  # 4x12 has 794, and takes some 10 ms for a draw at one SNR.
# A few points cannot meet rare flashes, so the estimates have a narrower window of lengths t.
# Within it, rounding leaves every cell usable.
_SAMPLED = 1e-6, 1e9
_FAINT_DB = -20  # Of t. The points of 500 such draws meet about ten flashes.
_SEARCH_POINTS, _SEARCH_STEPS = 2, 6  # More would lower the upper end by under 0.002 nat.
_ENTRIES_PER_STEP = 2**16
_POINTS = 16, 128, 512  # For each replicate: a quick look at all draws, and closer ones at a few.
# In nats, for the draws of rank 1 or 2 that are then solved one by one.
_TOLERANCES = 0.05, 0.01
# At a higher rank, solving a draw seldom raises its lower end by more than this share of its
# bracket. A draw that needs more stays undecided, which widens the result and saves time.
_TUNING_GAIN = 0.2


def is_small(shape: tuple[int, ...]) -> bool:
    """Whether channels (n_R, n_T) have few enough sets of LEDs for `estimate_ends`."""
    return count_subsets(min(shape), shape[1]) <= MOST_SUBSETS


@cache
def _faint_rates() -> tuple[FloatArray, FloatArray]:
    """Lengths from 0 to the faint limit, and lower bounds on the capacity of one LED at each.

    The capacity is concave in the power, so the straight lines between them are lower bounds too.
    """
    snrs = np.arange(_FAINT_DB - 100.0, _FAINT_DB + 1, 5)
    found = brackets(Problem.of(np.eye(1), Limits(1)), snrs, 0.01)
    return np.append(0, 10 ** (snrs / 10)), np.array([0, *(each.lower for each in found)])


def estimate_ends(
    channels: FloatArray, snr_db: FloatArray, seed: int, copies: int, count: int
) -> FloatArray:
    """(2, P, SNRs, copies): estimates of a lower and an upper bound on each channel's capacity.

    The copies are independent and rest on `count` points each. The expectation of each is a bound.
    It is NaN where the signal is too weak or too strong for this method.

    Far below the noise the best input sends flashes so rare that no point meets one. The lower
    estimate would then be too high in most runs, with a small standard error. So a faint channel
    gets a lower bound that needs no sampling: the capacity of its strongest LED alone.
    """
    rank, leds = min(channels.shape[1:]), channels.shape[2]
    step = _ENTRIES_PER_STEP // (count_subsets(rank, leds) * rank * max(leds, copies))
    longest = np.hypot.reduce(channels, axis=1).max(axis=1).clip(min=1e-300)
    lengths, limits = np.outer(longest, np.exp(log_power(snr_db))), Limits(leds)
    allowed, ends = lengths.clip(*_SAMPLED), np.empty((2, *lengths.shape, copies))
    for part in batches(len(channels), step):
        columns = np.asarray(np.linalg.qr(channels[part] / longest[part, None, None], mode="r"))
        faces = list_faces(columns)
        assert faces  # Small channels have few enough.
        for place, length in enumerate(allowed[part].T):
            rng = np.random.default_rng([seed, part.start])
            face_sum = FaceSum(faces, length, limits, break_ties=True)
            multipliers = common_multiplier(face_sum, _SEARCH_POINTS, _SEARCH_STEPS)
            dual = face_sum.at(multipliers, 2 * _SEARCH_POINTS)
            ends[1, part, place] = dual.estimates(copies, count, rng)
            images = columns * length[:, None, None]
            mixture = face_mixture(images, Cells.listed(dual), multipliers, limits)
            ends[0, part, place] = rate_estimates(mixture.feasible(limits), copies, count, rng)
    # The capacity grows with the power, so one end still holds where the length was clipped.
    ends[1, lengths > allowed] = np.nan
    if (faint := lengths < 10 ** (_FAINT_DB / 10)).any():
        ends[0, faint] = np.interp(lengths[faint], *_faint_rates())[:, None]
    return ends


def narrow_ends(
    channels: FloatArray, snr_db: FloatArray, rate: float, ends: FloatArray, seed: int
) -> None:
    """Narrow the brackets `ends` (2, P) at one SNR, in place, as long as they straddle the `rate`.

    Each channel gets random numbers of its own, so that their brackets fail independently.
    """
    shape = channels.shape[1:]

    def undecided() -> IndexArray:
        return np.flatnonzero((ends[0] < rate) & (rate <= ends[1]))

    def keep(draws: IndexArray | np.intp, lower: ArrayLike, upper: ArrayLike) -> None:
        ends[:, draws] = np.fmax(ends[0, draws], lower), np.fmin(ends[1, draws], upper)

    def solve(draw: np.intp, tolerance: float) -> None:
        problem = Problem.of(channels[draw], Limits(shape[1]))
        (found,) = brackets(problem, snr_db, tolerance, seed + len(_POINTS) + int(draw))
        keep(draw, found.lower, found.upper)

    draws = undecided()
    for look, points in enumerate(_POINTS if is_small(shape) else ()):
        copies = estimate_ends(channels[draws], snr_db, seed + look, REPLICATES, points)
        means, errors = copies[:, :, 0].mean(axis=-1), allowance(copies[:, :, 0], points)
        keep(draws, means[0] - errors[0], means[1] + errors[1])
        # More points can only decide a draw that its allowance keeps undecided.
        draws = np.intersect1d(undecided(), draws[(abs(means - rate) < errors).any(axis=0)])
    for tolerance in _TOLERANCES if min(shape) <= 2 else ():
        for draw in undecided():
            solve(draw, tolerance)
    # At a higher rank the upper end is final. A draw is decided if its lower end reaches the rate.
    for draw in undecided() if min(shape) > 2 else ():
        lower, upper = ends[:, draw]
        if rate < lower + _TUNING_GAIN * (upper - lower) or not is_small(shape):
            solve(draw, upper - rate if is_small(shape) else _TOLERANCES[0])
