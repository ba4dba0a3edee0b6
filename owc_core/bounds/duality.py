"""Theorem 2: the two duality upper bounds. With one subcone they are those of Theorem 4.

Take sigma = 1, write r for the rank (the paper's n_R), and s for beta or nu. As printed (see
`as_printed.theorem_2`), either bound is

    sup_p inf { log V - D(p || q) - (r/2) log(2 pi e) + E/s + sum_I p_I B_I(s) },

with V = sum_I |det H_I| and q_I = |det H_I| / V. B_I is the printed sum over l, plus r delta / s
in the first bound. Swapping to inf sup can only raise this, and by Gibbs' variational
principle sup_p { sum_I p_I B_I - D(p || q) } = log sum_I q_I exp(B_I). Sorting B_I by how it
depends on s, the bound is the minimum of

    f(s) = E/s + log sum_I exp( constant_I + noise_mean_I / s + sum_l log(s + noise_width_Il) )

less (r/2) log(2 pi e). With d = sigma-bar_{I,l}, t = delta / d and phi the normal density:

                  the nu bound          the (delta, beta) bound
    constant      log |det H_I|         log |det H_I| + sum_l (Q(t) + t phi(t)) / 2
    noise_mean    sum_l d phi(0)        sum_l (delta + d phi(t))
    noise_width   d sqrt(pi e / 2)      d Q(t) / phi(t)

The last entry is the printed logarithm with t^2 / 2 moved inside it, where nothing overflows.

Every s and delta give a valid bound, so a search that stops early does too. f is convex in log s,
and a safeguarded Newton method minimises it. It has several local minima in delta: a grid finds
them, and successive parabolic interpolation refines them.

References:
    A. Lapidoth, S. M. Moser and M. A. Wigger, "On the capacity of free-space optical intensity
        channels", IEEE Trans. Inf. Theory 55, 2009 (the scalar bound in delta and beta).
    R. P. Brent, "Algorithms for Minimization without Derivatives", 1973 (safeguarded parabolas).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx

from owc_core._support.checks import warn_unconverged
from owc_core._support.gaussian import DENSITY_AT_ZERO, NOISE_ENTROPY
from owc_core._support.types import FloatArray, IndexArray
from owc_core.cone.partition import Subcones

# In nats, chosen to keep the 1e-6 that `capacity_bounds` promises: for a final value, for an
# estimate (which Newton's predicted decrease improves to about 1e-9), and for the best delta.
_FINAL_TOLERANCE, _ESTIMATE_TOLERANCE, _DELTA_TOLERANCE = 1e-10, 1e-6, 2e-7
# By trial, not proved: every minimum but the one at 0 lies between these multiples of some
# sigma-bar, and this spacing in log delta separates them.
_LEAST_DELTA, _MOST_DELTA, _DELTA_SPACING = 0.7, 8.0, 0.25
# Floors for sigma-bar and s, the largest sigma-bar being 1. Either only raises a bound. By trial.
_LEAST_DEVIATION, _LEAST_SCALE = 1e-11, 1e-9
# Past this log E a bound is continued as r log E: scaling s with E shows that it grows no faster.
# A choice: there the noise is 1e-30 of the signal, and squares still fit a float.
MOST_LOG_POWER = 70.0
# Limits with a wide margin, and the steps of parabolas before a safeguard joins in (by trial).
MOST_NEWTON_STEPS, _MOST_PARABOLA_STEPS, _TRUSTED_PARABOLAS = 100, 80, 5
# Batch sizes, and the number of subcones past which one problem at a time is faster. By trial.
_ENTRIES_PER_STEP, _POINTS_PER_BATCH, _SNRS_PER_BATCH, _MANY_SUBCONES = 2**16, 2**15, 256, 1500


class Terms(NamedTuple):
    """The coefficients of f for P problems, which lie on the last axis, where numpy is fastest."""

    constant: FloatArray  # (S, P)
    noise_mean: FloatArray  # (S, P)
    noise_width: FloatArray  # (r, S, P)


def nu_terms(log_determinants: FloatArray, deviations: FloatArray) -> Terms:
    """The nu bound, from log |det H_I| (S, P) and sigma-bar (r, S, P)."""
    return Terms(
        constant=log_determinants,
        noise_mean=DENSITY_AT_ZERO * deviations.sum(axis=0),
        noise_width=math.sqrt(math.pi * math.e / 2) * deviations,
    )


def delta_terms(log_determinants: FloatArray, deviations: FloatArray, delta: FloatArray) -> Terms:
    """The (delta, beta) bound, from the same and one delta for each problem."""
    t = delta / deviations
    mills = math.sqrt(math.pi / 2) * erfcx(t / math.sqrt(2))  # Mills' ratio Q(t) / phi(t)
    phi = DENSITY_AT_ZERO * np.exp(-0.5 * np.minimum(t, 30) ** 2)  # Subnormal numbers are slow.
    return Terms(
        constant=log_determinants + (phi * (mills + t)).sum(axis=0) / 2,
        noise_mean=len(deviations) * delta + (deviations * phi).sum(axis=0),
        noise_width=deviations * mills,
    )


def upper_bounds(group: Subcones, log_powers: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The (delta, beta) and nu bounds in nats, each (m, K), for K values of log(E/sigma)."""
    count, _, rank = group.bases.shape
    # 1. Normalise, so that any channel fits a float. Dividing E and every sigma-bar by a unit
    # lowers min f by r log(unit), and dividing the determinants lowers it by their logarithm.
    log_unit = group.log_deviations.max(axis=(1, 2))[:, None]
    log_largest = group.log_determinants.max(axis=1, keepdims=True)
    deviations = np.exp(group.log_deviations - log_unit[:, :, None]).clip(min=_LEAST_DEVIATION)
    log_determinants = group.log_determinants - log_largest
    # If a near-tie counted as a tie, an image may take up to gamma times the least power.
    log_scaled = log_powers + np.log(group.largest_gamma)[:, None] - log_unit
    powers = np.exp(np.minimum(log_scaled, MOST_LOG_POWER))

    # 2. Minimise, in batches of channels and SNRs.
    delta_beta, nu = np.empty((2, *powers.shape))
    rows = max(1, _POINTS_PER_BATCH // min(len(log_powers), _SNRS_PER_BATCH))
    for row in range(0, count, rows):
        some = slice(row, row + rows)
        batch = _Batch(*(np.ascontiguousarray(a[some].T) for a in (log_determinants, deviations)))
        for column in range(0, len(log_powers), _SNRS_PER_BATCH):
            part = some, slice(column, column + _SNRS_PER_BATCH)
            nu[part] = batch.minimum(np.arange(len(powers[part])), None, powers[part])
            delta_beta[part] = _delta_beta_bound(batch, powers[part])

    # 3. Undo the normalisation and the cap on the power, and subtract the noise's entropy.
    log_excess = np.maximum(log_scaled - MOST_LOG_POWER, 0)
    offset = log_largest + rank * (log_unit + log_excess - NOISE_ENTROPY)
    # At high SNR the lower bound agrees to the last digit, so this sum is rounded upwards.
    offset += 1e-14 * (abs(log_largest) + rank * (abs(log_unit) + abs(log_powers) + 10))
    return delta_beta + offset, nu + offset


@dataclass(frozen=True)
class _Batch:
    """m normalised channels."""

    log_determinants: FloatArray  # (S, m)
    deviations: FloatArray  # (r, S, m)

    def minimum(
        self, owners: IndexArray, delta: FloatArray | None, powers: FloatArray, rough: bool = False
    ) -> FloatArray:
        """min f over s, (P, K), for P pairs (channel, delta) with K powers each.

        No delta means the nu bound. A `rough` result is a cheaper estimate, and no bound.
        """
        result = np.empty(powers.shape)
        tolerance = _ESTIMATE_TOLERANCE if rough else _FINAL_TOLERANCE
        step = max(1, _ENTRIES_PER_STEP // (self.deviations[..., 0].size * powers.shape[1]))
        if len(self.log_determinants) > _MANY_SUBCONES:
            step = 1
        for start in range(0, len(owners), step):
            part = slice(start, start + step)
            some = owners[part]
            sizes = self.log_determinants.take(some, -1), self.deviations.take(some, -1)
            terms = nu_terms(*sizes) if delta is None else delta_terms(*sizes, delta=delta[part])
            value, decrease = _minimize_scale(terms, powers[part], tolerance)
            result[part] = value - decrease if rough else value
        return result


def _delta_beta_bound(batch: _Batch, powers: FloatArray) -> FloatArray:
    """The global minimum of f over delta and beta, for powers (m, K)."""
    # 1. The limit delta -> 0 is always a local minimum.
    every = np.arange(len(powers))
    best = batch.minimum(every, np.zeros(len(every)), powers)

    # 2. Scan a falling grid in log delta. The channels' grids differ in length, so they are laid
    # end to end: `scan` has a row for each (channel, delta), and a column for each power.
    spans = np.log(_MOST_DELTA / (_LEAST_DELTA * batch.deviations.min(axis=(0, 1))))
    counts = np.ceil(spans / _DELTA_SPACING).astype(np.intp) + 1
    starts, owners = counts.cumsum() - counts, np.repeat(every, counts)
    position = np.arange(len(owners)) - starts[owners]
    grid = math.log(_MOST_DELTA) - _DELTA_SPACING * position
    scan = batch.minimum(owners, np.exp(grid), powers[owners], rough=True)

    # 3. The candidates are the local minima of the scan that could still win. Between its
    # neighbours a convex function falls below one by at most its rise to the higher of them.
    is_first, is_last = position == 0, position == counts[owners] - 1
    is_inner = ~is_first & ~is_last
    before = np.where(is_first[:, None], np.inf, np.roll(scan, 1, axis=0))
    after = np.where(is_last[:, None], np.inf, np.roll(scan, -1, axis=0))
    most_fall = np.where(is_inner[:, None], np.maximum(before, after) - scan, 0)
    to_beat = np.minimum(best, np.minimum.reduceat(scan, starts))[owners]
    row, column = np.nonzero((scan < before) & (scan <= after) & (scan - most_fall <= to_beat))
    log_delta, channel, power = grid[row], owners[row], powers[owners[row], column, None]

    # 4. Refine those with two neighbours. An end of the grid is taken as it is.
    inner = np.flatnonzero(is_inner[row])

    def estimate(points: FloatArray, which: IndexArray) -> FloatArray:
        some = inner[which]
        return batch.minimum(channel[some], np.exp(points), power[some], rough=True)[:, 0]

    bracket = row[inner] + np.array([[1], [0], [-1]])
    log_delta[inner] = _parabolic_search(
        estimate, grid[bracket], scan[bracket, column[inner]], _DELTA_TOLERANCE
    )

    # 5. Estimates are no bounds, so evaluate each candidate in full, and keep the least.
    np.minimum.at(best, (channel, column), batch.minimum(channel, np.exp(log_delta), power)[:, 0])
    return best


def single_scale(total: FloatArray, width: FloatArray | float, rank: int = 1) -> FloatArray:
    """The s that minimises total/s + rank * log(s + width): the root of a quadratic."""
    return np.asarray((total + np.sqrt(total * (total + 4 * rank * width))) / (2 * rank))


def _objective(terms: Terms, log_scale: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """f and its first two derivatives in log s, each (P,). `noise_mean` must have E added."""
    inverse = np.exp(-log_scale)
    # The exponents, with log(s + width) = log s + log(1 + width / s). In place, for speed.
    factors = terms.noise_width * inverse
    factors += 1
    over_s = terms.noise_mean * inverse
    exponents = np.log(factors).sum(axis=0)
    exponents += terms.constant
    exponents += over_s
    shares = np.reciprocal(factors, out=factors)
    slopes = shares.sum(axis=0)
    curvatures = slopes + over_s - np.square(shares, out=shares).sum(axis=0)
    slopes -= over_s
    base = len(terms.noise_width) * log_scale
    if len(exponents) == 1:
        return base + exponents[0], slopes[0], curvatures[0]
    # The log-sum-exp. Its weights are the maximising p; the slopes' variance adds curvature.
    top = exponents.max(axis=0)
    weights = np.exp(exponents - top)
    total = weights.sum(axis=0)
    weights /= total
    slope = np.einsum("sp,sp->p", weights, slopes)
    curvatures += np.square(slopes - slope)
    return base + top + np.log(total), slope, np.einsum("sp,sp->p", weights, curvatures)


def _minimize_scale(
    terms: Terms, powers: FloatArray, tolerance: float
) -> tuple[FloatArray, FloatArray]:
    """Minimise f over s for the K powers (P, K) of each problem.

    Returns:
        The values reached, which are bounds, and the decrease that a further step predicts.
    """
    rank, repeats = len(terms.noise_width), powers.shape[1]
    # Start from the closed form for one average subcone. Above `most`, f rises.
    weights = np.exp(terms.constant - terms.constant.max(axis=0))
    weights /= weights.sum(axis=0)
    largest = terms.noise_mean.max(axis=0)[:, None]
    mean = (weights * terms.noise_mean).sum(axis=0)[:, None]
    width = (weights * terms.noise_width.mean(axis=0)).sum(axis=0)[:, None]
    guess = single_scale(powers + np.maximum(mean, largest / 4), width, rank)
    most = 2 * (powers + largest) + terms.noise_width.max(axis=(0, 1))[:, None]
    starts = np.stack([powers, np.log(guess), np.log(most)])
    if len(terms.constant) > _MANY_SUBCONES:
        results = [_newton(terms, starts[:, :, k], tolerance) for k in range(repeats)]
        values, decreases = np.stack(results, axis=-1)
        return values, decreases
    if repeats > 1:
        terms = Terms(*(np.repeat(part, repeats, axis=-1) for part in terms))
    values, decreases = _newton(terms, starts.reshape(3, -1), tolerance).reshape(2, *powers.shape)
    return values, decreases


def _newton(terms: Terms, starts: FloatArray, tolerance: float) -> FloatArray:
    """Newton's method in log s, within a bracket. `starts` is (E, first log s, most log s)."""
    powers, log_scale, high = starts
    low = np.full(powers.shape, np.log(_LEAST_SCALE))
    terms = terms._replace(noise_mean=terms.noise_mean + powers)
    values, decreases = result = np.empty((2, powers.size))
    active = np.arange(powers.size)
    for _ in range(MOST_NEWTON_STEPS):
        value, slope, curvature = _objective(terms, log_scale)
        step = slope / curvature
        decrease = step * slope / 2
        values[active], decreases[active] = value, decrease
        going = np.flatnonzero(decrease > tolerance)
        if not going.size:
            break
        if going.size < 0.8 * active.size:  # Copying costs about as much as a step.
            terms = Terms(*(part.take(going, axis=-1) for part in terms))
            active, log_scale, step, low, high = (
                part[going] for part in (active, log_scale, step, low, high)
            )
        low, high = np.where(step < 0, log_scale, low), np.where(step > 0, log_scale, high)
        # Steps of at most half the bracket cannot cycle.
        reach = (high - low) / 2
        log_scale = log_scale - np.clip(step, -reach, reach)
    else:
        warn_unconverged("Theorem 2's minimisation over nu or beta")
    return result


def _parabolic_search(
    function: Callable[[FloatArray, IndexArray], FloatArray],
    points: FloatArray,
    values: FloatArray,
    tolerance: float,
) -> FloatArray:
    """Where each of P minima lies, by successive parabolic interpolation.

    `points` (3, P) increase, and `values` is lowest at the middle one. `function` takes new points
    and the numbers of their problems. One is done when a convex function could fall by no more than
    `tolerance`. SciPy's find_minimum cannot reuse the scan's values, and takes about twice as long.
    """
    result: FloatArray = points[1].copy()
    active = np.arange(points.shape[1])
    for iteration in range(_MOST_PARABOLA_STEPS):
        result[active] = points[1]
        left, right = points[1] - points[0], points[2] - points[1]
        fall, rise = (values[0] - values[1]) / left, (values[2] - values[1]) / right
        going = np.flatnonzero(np.maximum(fall * right, rise * left) > tolerance)
        if not going.size:
            return result
        active, left, right, fall, rise = (a[going] for a in (active, left, right, fall, rise))
        points, values = points.take(going, axis=1), values.take(going, axis=1)

        step = (fall * right - rise * left) / (2 * (fall + rise))
        wider = np.where(right > left, right, -left)
        # Near the vertex, step just far enough to close the wider side.
        least = np.minimum(np.sqrt(tolerance * (left + right) / (fall + rise)), abs(wider)) / 2
        step = np.where(abs(step) < least, np.copysign(least, wider), step)
        if iteration >= _TRUSTED_PARABOLAS and iteration % 2:
            step = wider / 3  # Parabolas can creep; this always shrinks the bracket.
        point = points[1] + step
        value = function(point, active)
        # The lower of the new and the middle point is the next middle; the other becomes an end.
        better, onward = value < values[1], step > 0
        for rows, new in (points, point), (values, value):
            outer = np.where(better, rows[1], new)
            rows[0] = np.where(better == onward, outer, rows[0])
            rows[2] = np.where(better != onward, outer, rows[2])
            rows[1] = np.where(better, new, rows[1])
    warn_unconverged("The search over delta")
    return result
