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
them, and SciPy's `find_minimum` refines them.

References:
    A. Lapidoth, S. M. Moser and M. A. Wigger, "On the capacity of free-space optical intensity
        channels", IEEE Trans. Inf. Theory 55, 2009 (the scalar bound in delta and beta).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_minimum
from scipy.special import erfcx, softmax

from owc_core._support.batches import batches
from owc_core._support.checks import warn_unconverged
from owc_core._support.gaussian import DENSITY_AT_ZERO, NOISE_ENTROPY
from owc_core._support.types import FloatArray, IndexArray
from owc_core.cone.partition import Subcones

# Chosen to keep the 1e-6 nat that `capacity_bounds` promises: in nats for s, and in log delta for
# delta, where a tolerance on the values can stop with two equal ones either side of the minimum.
_SCALE_TOLERANCE, _DELTA_TOLERANCE = 1e-8, 5e-4
# By trial, not proved: every minimum but the one at 0 lies between these multiples of some
# sigma-bar, and this spacing in log delta separates them.
_LEAST_DELTA, _MOST_DELTA, _DELTA_SPACING = 0.7, 8.0, 0.25
# Floors for sigma-bar and s, the largest sigma-bar being 1. Either only raises a bound. By trial.
_LEAST_DEVIATION, _LEAST_SCALE = 1e-11, 1e-9
# Past this log E a bound is continued as r log E: scaling s with E shows that it grows no faster.
# A choice: there the noise is 1e-30 of the signal, and squares still fit a float.
MOST_LOG_POWER = 70.0
# A limit with a wide margin.
MOST_NEWTON_STEPS = 100
# These decide only the memory and the speed.
_ENTRIES_PER_STEP, _POINTS_PER_BATCH, _SNRS_PER_BATCH = 2**16, 2**15, 256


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
    columns = min(len(log_powers), _SNRS_PER_BATCH, 1 + _ENTRIES_PER_STEP // deviations[0].size)
    for some in batches(count, _POINTS_PER_BATCH // columns):
        batch = _Batch(log_determinants[some].T.copy(), deviations[some].T.copy())
        for snrs in batches(len(log_powers), columns):
            part = some, snrs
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
        self, owners: IndexArray, delta: FloatArray | None, powers: FloatArray
    ) -> FloatArray:
        """min f over s, (P, K), for P pairs (channel, delta) with K powers each.

        No delta means the nu bound.
        """
        result = np.empty(powers.shape)
        size = _ENTRIES_PER_STEP // (self.deviations[..., 0].size * powers.shape[1])
        for part in batches(len(owners), size):
            some = owners[part]
            sizes = self.log_determinants.take(some, -1), self.deviations.take(some, -1)
            terms = nu_terms(*sizes) if delta is None else delta_terms(*sizes, delta=delta[part])
            result[part] = _minimize_scale(terms, powers[part])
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
    grid = math.log(_MOST_DELTA) - _DELTA_SPACING * (np.arange(len(owners)) - starts[owners])
    scan = batch.minimum(owners, np.exp(grid), powers[owners])
    best = np.minimum(best, np.minimum.reduceat(scan, starts))

    # 3. Find the local minima of the scan.
    before, middle, after = scan[:-2], scan[1:-1], scan[2:]
    one_channel = owners[:-2, None] == owners[2:, None]
    row, column = np.nonzero(one_channel & (middle < before) & (middle <= after))
    channel = owners[row]

    # 4. Refine them. A bracket that rounding has spoilt gives NaN, and keeps the scan's value.
    def bound(log_delta: FloatArray, channel: IndexArray, power: FloatArray) -> FloatArray:
        return batch.minimum(channel, np.exp(log_delta), power[:, None])[:, 0]

    refined = find_minimum(
        bound,
        (grid[row + 2], grid[row + 1], grid[row]),
        args=(channel, powers[channel, column]),
        tolerances={"xatol": _DELTA_TOLERANCE},
    )
    if (refined.status == -2).any():  # SciPy's code for too many steps.
        warn_unconverged("The search over delta")
    np.fmin.at(best, (channel, column), refined.f_x)
    return best


def single_scale(total: FloatArray, width: FloatArray | float, rank: int = 1) -> FloatArray:
    """The s that minimises total/s + rank * log(s + width): the root of a quadratic."""
    return (total + np.sqrt(total * (total + 4 * rank * width))) / (2 * rank)


def _objective(
    terms: Terms, powers: FloatArray, log_scale: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """f and its first two derivatives in log s, each (P,)."""
    scale = np.exp(log_scale)
    over_s = (powers + terms.noise_mean) / scale
    sums = scale + terms.noise_width
    # Each subcone's exponent, with E/s taken inside, and its derivatives. In place, for speed.
    exponents = terms.constant + over_s + np.log(sums).sum(axis=0)
    shares = np.divide(scale, sums, out=sums)
    slopes = shares.sum(axis=0) - over_s
    curvatures = slopes + 2 * over_s - np.einsum("lsp,lsp->sp", shares, shares)
    # The log-sum-exp. Its weights are the maximising p; the slopes' variance adds curvature.
    top = exponents.max(axis=0)
    weights = np.exp(exponents - top)
    total = weights.sum(axis=0)
    slope = np.einsum("sp,sp->p", weights, slopes) / total
    curvatures += np.square(slopes - slope)
    return top + np.log(total), slope, np.einsum("sp,sp->p", weights, curvatures) / total


def _minimize_scale(terms: Terms, powers: FloatArray) -> FloatArray:
    """min f over s for the K powers (P, K) of each problem, by Newton's method in log s."""
    # Start from the closed form for one average subcone. Above `most`, f rises.
    weights = softmax(terms.constant, axis=0)
    largest = terms.noise_mean.max(axis=0)[:, None]
    mean = (weights * terms.noise_mean).sum(axis=0)[:, None]
    width = (weights * terms.noise_width.mean(axis=0)).sum(axis=0)[:, None]
    guess = single_scale(powers + np.maximum(mean, largest / 4), width, len(terms.noise_width))
    most = 2 * (powers + largest) + terms.noise_width.max(axis=(0, 1))[:, None]
    log_scale, high = np.log(guess).ravel(), np.log(most).ravel()
    low = np.full_like(high, math.log(_LEAST_SCALE))

    values, active = np.empty(powers.size), np.arange(powers.size)
    for _ in range(MOST_NEWTON_STEPS):
        open_terms = Terms(*(part.take(active // powers.shape[1], axis=-1) for part in terms))
        values[active], slope, curvature = _objective(open_terms, powers.take(active), log_scale)
        step = slope / curvature
        going = np.flatnonzero(step * slope / 2 > _SCALE_TOLERANCE)  # The predicted decrease.
        if not going.size:
            break
        active, log_scale, step = active[going], log_scale[going], step[going]
        low = np.where(step < 0, log_scale, low[going])
        high = np.where(step > 0, log_scale, high[going])
        # Steps of at most half the bracket cannot cycle.
        reach = (high - low) / 2
        log_scale -= np.clip(step, -reach, reach)
    else:
        warn_unconverged("Theorem 2's minimisation over nu or beta")
    return values.reshape(powers.shape)
