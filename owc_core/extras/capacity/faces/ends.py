"""The faces as a method of `capacity`: an upper end, and then a lower end from the same terms.

The numbers of points and steps in this file were found by trial. They change the width of a
bracket and its time, never whether it holds.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from owc_core._support.exponential import exponential_mean
from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.extras.capacity.faces.geometry import Faces, list_faces
from owc_core.extras.capacity.faces.information import rate_estimates
from owc_core.extras.capacity.faces.mixture import Cells, Mixture, balance, face_mixture
from owc_core.extras.capacity.faces.multipliers import common_multiplier, separate_multipliers
from owc_core.extras.capacity.faces.tiling import tiles, tiling_rate
from owc_core.extras.capacity.faces.tuning import tuned
from owc_core.extras.capacity.faces.upper import Dual, FaceSum
from owc_core.extras.capacity.faces.variance import splits
from owc_core.extras.capacity.inputs import InputDistribution
from owc_core.extras.capacity.limits import Limits
from owc_core.extras.capacity.search import Ends, Problem, Search
from owc_core.extras.sampling import REPLICATES, allowance

# The input keeps this many LEDs for each stream. More make subcones thinner than the gaps, and on
# an arc of 200 LEDs they gave a lower rate.
INPUT_LEDS_PER_STREAM = 9
MOST_CELLS = 1500
_LIMITED_FACTOR = 5  # Under limits a face has many cells, so cells and work get a larger budget.
_WEAK_SHARE = 1e-5
_LEAST_DRAWS, _MOST_DRAWS = 64, 16384  # For each replicate.
# Budgets, for about 3 s each: draws x components x rank for an estimate, and
# components x rank for tuning.
_MOST_WORK = 3e7
_MOST_TUNED = 1200
_LEAST_TUNED_MASS = 0.3  # Components with less, however well tuned, do not match the whole mixture.


def faces(search: Search) -> Iterator[Ends]:
    """Both ends, unless the channel has too many faces."""
    problem = search.problem
    if problem.faces is None:
        return
    dual = best_dual(search, problem.columns, problem.faces)
    yield from upper_ends(search, dual)
    if (fewer := _spread_out(problem)) is problem:
        yield from lower_ends(search, dual)
    else:
        yield from lower_ends_of(search, fewer)
    # A very weak LED makes faces so thin that rounding hides them. It may send its mean instead.
    while problem.limits.shares is not None:
        sizes = problem.column_lengths * problem.limits.shares
        if sizes.min() >= _WEAK_SHARE * sizes.max():
            return
        problem = problem.take(np.flatnonzero(sizes > sizes.min()))
        yield from lower_ends_of(search, problem)


def lower_ends_of(search: Search, fewer: Problem) -> Iterator[Ends]:
    """An input of some of the LEDs is an input of them all."""
    if fewer.faces is not None:
        search = search.with_problem(fewer)
        yield from lower_ends(search, best_dual(search, fewer.columns, fewer.faces))


def best_dual(search: Search, columns: FloatArray, listed: list[Faces]) -> Dual:
    """The sum over the `listed` faces of `columns`, at good multipliers."""
    limits = search.problem.limits
    face_sum = FaceSum(listed, np.array([search.length]), limits, break_ties=limits.any)
    # Many faces average their errors out, so each needs fewer points.
    count = 2 ** int(np.clip(np.log2(8192 / sum(len(each.leds) for each in listed)), 0, 5))
    if limits.shares is None:
        multipliers = common_multiplier(face_sum, count, steps=16 if limits.any else 11)
    else:
        multipliers = separate_multipliers(face_sum, columns, limits.shares, 4 * count)
    return face_sum.at(multipliers, 4 * count)


def upper_ends(search: Search, dual: Dual) -> Iterator[Ends]:
    """B + log Z. Under a peak also with the variance bound for the weakest directions, or all."""
    problem, count = search.problem, 2048 if search.tolerance < 0.1 else 256
    # The partition checked every column, and none costs the used LEDs more than its largest gamma.
    excess = (
        problem.partition.largest_gamma - 1 if problem.partition and not problem.limits.any else 0
    )
    yield Ends("faces", dual.bound(count, search.rng)[0] + excess * dual.multipliers.max())
    for strong, weak_rate in splits(problem.columns, search.length, problem.limits):
        if not len(strong):
            yield Ends("variance", weak_rate)
        elif weak_rate < search.best.upper and (listed := list_faces(strong[None])):
            (strong_rate,) = best_dual(search, strong, listed).bound(count, search.rng)
            yield Ends("faces and variance", strong_rate + weak_rate)


def _spread_out(problem: Problem) -> Problem:
    """The problem itself or, if it uses very many LEDs, that of those furthest apart."""
    most = INPUT_LEDS_PER_STREAM * len(problem.columns)
    if (
        problem.limits.any
        or not problem.partition
        or len(used := np.array(problem.partition.used_leds)) <= most
    ):
        return problem
    tips = problem.columns[:, used]
    tips = tips / np.ptp(tips, axis=1, keepdims=True).clip(min=1e-300)
    chosen, distances = [problem.column_lengths[used].argmax()], np.inf
    for _ in range(most - 1):
        distances = np.minimum(distances, np.linalg.norm(tips - tips[:, chosen[-1:]], axis=0))
        chosen.append(np.argmax(distances))
    return problem.take(np.unique(used[chosen]))


def _mirrored(search: Search, dual: Dual) -> tuple[Mask, FloatArray, FloatArray, Limits]:
    """An LED with a negative multiplier counts down from its peak. Returns which LEDs do, and then
    the columns, the multipliers, which are all positive, and the limits.
    """
    problem, flipped = search.problem, dual.multipliers[0] < 0
    columns = problem.columns[None] * np.where(flipped, -search.length, search.length)
    return flipped, columns, abs(dual.multipliers), problem.limits.mirrored(flipped)


def tiling(search: Search, dual: Dual) -> Iterator[Ends]:
    """The rate of the largest faces alone. For all LEDs without limits, that is Theorem 1."""
    flipped, columns, multipliers, limits = _mirrored(search, dual)
    if limits.any and len((cells := tiles(dual)).states):
        tiled = Mixture.of(columns, cells, multipliers, limits.ceilings)
        log_weights, _ = balance(tiled, cells.log_weights, multipliers, limits)
        tiled = replace(tiled, log_weights=log_weights).feasible(limits)
        yield Ends("tiling", lower=tiling_rate(tiled), input=_mixed(search, tiled, flipped))


def lower_ends(search: Search, dual: Dual) -> Iterator[Ends]:
    """The rates of a tiling, of the mixture that the terms of Z suggest, and of a tuned one."""
    yield from tiling(search, dual)
    problem, (flipped, columns, multipliers, limits) = search.problem, _mirrored(search, dual)
    if limits.any:
        cells = Cells.drawn(dual, search.rng).heaviest(_LIMITED_FACTOR * MOST_CELLS)
    else:
        cells = Cells.listed(dual).heaviest(MOST_CELLS)
    plain = face_mixture(columns, cells, multipliers, limits)
    if not len(plain.starts):
        return
    weights = plain.weights[:, 0]
    kept = np.sort(np.argsort(-weights, kind="stable")[: _MOST_TUNED // len(problem.columns)])
    is_last = len(kept) < len(weights)  # Tuning a part of it may not do better.
    yield from _estimates(search, plain.feasible(limits), flipped, is_last)
    if weights[kept].sum() > _LEAST_TUNED_MASS:
        better = tuned(plain.take(kept), multipliers, limits, search.rng)
        yield from _estimates(search, better.feasible(limits), flipped, is_last=True)


def _estimates(search: Search, mixture: Mixture, flipped: Mask, is_last: bool) -> Iterator[Ends]:
    """Fresh estimates of a mixture's rate, less their allowance, from ever more draws.

    The allowance is brought down far enough to close the bracket, if the gap to the upper end
    leaves room for that. If not, and no better mixture follows, to a small part of that gap.
    """
    sent, count = _mixed(search, mixture, flipped), _LEAST_DRAWS
    work = _MOST_WORK * max(1, len(mixture.weights) / MOST_CELLS) ** 1.25
    most = min(_MOST_DRAWS, work / (REPLICATES * mixture.frames.free.size))
    while True:
        rates = rate_estimates(mixture, REPLICATES, count, search.rng)[0]
        rate, error = float(rates.mean()), float(allowance(rates, count))
        yield Ends("faces", lower=rate - error, input=sent)
        gap = search.best.upper - rate
        wanted = min(gap / 5, 0.012 + gap / 40) if is_last else math.inf
        if gap - error / 3 < search.tolerance:  # A third of an allowance is 1.5 standard errors.
            # Tuning gains about a tenth of the gap, and costs less than such a fine estimate.
            wanted = max(search.tolerance - gap, error / 3, 0 if is_last else gap / 10)
        if not (error > wanted and rate + error > search.best.lower and 2 * count <= most):
            return
        # The allowance falls about as count^(-2/3).
        count *= 2 ** int(min(1 + 1.5 * math.log2(error / wanted), math.log2(most / count), 4))


def _mixed(search: Search, mixture: Mixture, flipped: Mask) -> InputDistribution:
    parts = mixture.starts[:, 0], mixture.rates[:, 0], mixture.widths[:, 0]
    return as_input(search, mixture.weights[:, 0], np.arange(len(flipped)), *parts, flipped)


def as_input(
    search: Search,
    weights: FloatArray,
    leds: IndexArray,
    starts: FloatArray,
    rates: FloatArray,
    widths: FloatArray,
    flipped: Mask,
    streams: IndexArray | int = 0,
) -> InputDistribution:
    """`Search.input` for cut-off exponentials, of which the `flipped` count down from the peak."""
    peaks, flipped = search.problem.limits.ceilings[leds], flipped[leds]
    # Counted down from its peak, a falling density rises: its mean is over half its cut-off.
    means, cutoffs = exponential_mean(rates, widths), np.nan_to_num(widths, posinf=0)
    return search.input(
        weights,
        leds,
        streams,
        intensities=np.where(flipped, peaks - starts - cutoffs, starts),
        exponential_means=np.where(flipped, widths - means, means),
        exponential_cutoffs=cutoffs,
    )
