"""Theorem 2: the terms of its two upper bounds, and the search over delta."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx

from owc_core._support.gaussian import DENSITY_AT_ZERO, NOISE_ENTROPY
from owc_core._support.types import FloatArray, IndexArray
from owc_core.bounds.parabolas import refine_minima
from owc_core.bounds.scale import MANY_SUBCONES, Terms, minimize_scale
from owc_core.cone.partition import Subcones

_TOLERANCE = 1e-10
_SEARCH_TOLERANCE = 1e-6  # Newton's last step is then added, which leaves about 1e-9.
_DELTA_TOLERANCE = 2e-7
# Every minimum but the one at 0 lies between these multiples of some noise deviation.
_LEAST_DELTA, _MOST_DELTA = 0.7, 8.0
_DELTA_SPACING = 0.25
# Beside the largest deviation. Raising a deviation only raises the bounds.
_LEAST_DEVIATION = 1e-11
# Past this power a bound grows as r log E: scaling nu or beta with E shows it is no more.
MOST_LOG_POWER = 70.0
_ENTRIES_PER_STEP = 2**16
_POINTS_PER_SEARCH = 2**15
_SNRS_PER_SEARCH = 256


def nu_terms(log_determinants: FloatArray, deviations: FloatArray) -> Terms:
    """The second bound of Theorem 2, in the form that `minimize_scale` takes."""
    shift = math.sqrt(math.pi * math.e / 2) * deviations
    return Terms(log_determinants, DENSITY_AT_ZERO * deviations.sum(axis=0), shift)


def delta_terms(log_determinants: FloatArray, deviations: FloatArray, delta: FloatArray) -> Terms:
    """The first bound, with delta^2 / (2 sigma^2) moved inside the logarithm against overflow."""
    ratios = delta / deviations
    mills = math.sqrt(math.pi / 2) * erfcx(ratios / math.sqrt(2))  # Q(t) / phi(t)
    density = DENSITY_AT_ZERO * np.exp(-0.5 * np.minimum(ratios, 30) ** 2)
    return Terms(
        log_determinants + (density * (mills + ratios)).sum(axis=0) / 2,
        len(deviations) * delta + (deviations * density).sum(axis=0),
        deviations * mills,
    )


@dataclass(frozen=True)
class _Problems:
    """m channels, each scaled to a largest noise deviation of 1."""

    log_determinants: FloatArray  # (S, m)
    deviations: FloatArray  # (r, S, m)

    def minimize(
        self, channels: IndexArray, delta: FloatArray | None, powers: FloatArray, *, search: bool
    ) -> FloatArray:
        """The minimum over beta at each delta, or over nu. With `search`, only an estimate."""
        result = np.empty(powers.shape)
        step = max(1, _ENTRIES_PER_STEP // (self.deviations[..., 0].size * powers.shape[1]))
        if len(self.log_determinants) > MANY_SUBCONES:
            step = 1
        for start in range(0, len(channels), step):
            part = slice(start, start + step)
            some = channels[part]
            sizes = self.log_determinants.take(some, -1), self.deviations.take(some, -1)
            terms = nu_terms(*sizes) if delta is None else delta_terms(*sizes, delta=delta[part])
            tolerance = _SEARCH_TOLERANCE if search else _TOLERANCE
            value, gain = minimize_scale(terms, powers[part], tolerance)
            result[part] = value - gain if search else value
        return result

    def delta_bound(self, powers: FloatArray) -> FloatArray:
        """The global minimum over delta: scan log delta, and refine every dip that could win."""
        every = np.arange(len(powers))
        best = self.minimize(every, np.zeros(len(every)), powers, search=False)

        spans = np.log(_MOST_DELTA / (_LEAST_DELTA * self.deviations.min(axis=(0, 1))))
        counts = np.ceil(spans / _DELTA_SPACING).astype(np.intp) + 1
        starts, channels = counts.cumsum() - counts, np.repeat(every, counts)
        steps = np.arange(len(channels)) - starts[channels]
        grid = math.log(_MOST_DELTA) - _DELTA_SPACING * steps
        scan = self.minimize(channels, np.exp(grid), powers[channels], search=True)

        # The two ends of each channel's scan have one neighbour, and are taken as they are.
        inner = ((steps > 0) & (steps < counts[channels] - 1))[:, None]
        before = np.where((steps > 0)[:, None], np.roll(scan, 1, axis=0), np.inf)
        after = np.where((steps < counts[channels] - 1)[:, None], np.roll(scan, -1, 0), np.inf)
        depth = np.where(inner, np.maximum(before, after) - scan, 0)
        lowest = np.minimum(best, np.minimum.reduceat(scan, starts))[channels]
        row, column = np.nonzero((scan < before) & (scan <= after) & (scan - depth <= lowest))

        log_delta, owners, power = grid[row], channels[row], powers[channels[row], column, None]
        dips = np.flatnonzero(inner[row, 0])

        def estimate(points: FloatArray, which: IndexArray) -> FloatArray:
            some = dips[which]
            return self.minimize(owners[some], np.exp(points), power[some], search=True)[:, 0]

        around = row[dips] + np.array([[1], [0], [-1]])
        log_delta[dips] = refine_minima(
            estimate, grid[around], scan[around, column[dips]], _DELTA_TOLERANCE
        )
        refined = self.minimize(owners, np.exp(log_delta), power, search=False)[:, 0]
        np.minimum.at(best, (owners, column), refined)
        return best


def upper_bounds(group: Subcones, log_powers: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The (delta, beta) and nu bounds in nats, shape (m, K), for K values of log(E/sigma)."""
    count, _, rank = group.bases.shape
    log_scales = group.log_deviations.max(axis=(1, 2))[:, None]
    deviations = np.exp(group.log_deviations - log_scales[:, :, None]).clip(min=_LEAST_DEVIATION)
    log_largest = group.log_determinants.max(axis=1, keepdims=True)
    # A near-optimal partition spends up to gamma times the least power on an image.
    scaled = log_powers + np.log(group.largest_gamma)[:, None] - log_scales
    powers = np.exp(np.minimum(scaled, MOST_LOG_POWER))

    delta_beta, nu = np.empty((2, *powers.shape))
    rows = max(1, _POINTS_PER_SEARCH // min(len(log_powers), _SNRS_PER_SEARCH))
    for row in range(0, count, rows):
        some = slice(row, row + rows)
        problems = _Problems(
            np.ascontiguousarray((group.log_determinants[some] - log_largest[some]).T),
            np.ascontiguousarray(deviations[some].T),
        )
        for column in range(0, len(log_powers), _SNRS_PER_SEARCH):
            part = some, slice(column, column + _SNRS_PER_SEARCH)
            every = np.arange(len(powers[part]))
            nu[part] = problems.minimize(every, None, powers[part], search=False)
            delta_beta[part] = problems.delta_bound(powers[part])

    excess = np.maximum(scaled - MOST_LOG_POWER, 0)
    offset = log_largest + rank * (log_scales + excess - NOISE_ENTROPY)
    # At high SNR the bounds agree to the last digit, so the sums above are rounded upwards.
    offset += 1e-14 * (abs(log_largest) + rank * (abs(log_scales) + abs(log_powers) + 10))
    return delta_beta + offset, nu + offset
