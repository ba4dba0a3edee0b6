"""The particles as a method of `capacity`. Quick looks come first, and may close the bracket.

The numbers in this file were found by trial. They change the width and the time, never the bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize

from owc_core._support.types import FloatArray
from owc_core.extras.capacity.faces.ends import as_input, lower_ends, tiling
from owc_core.extras.capacity.faces.geometry import MOST_SUBSETS, Faces, count_subsets, subsets
from owc_core.extras.capacity.faces.upper import Dual, FaceSum
from owc_core.extras.capacity.groups import grouped
from owc_core.extras.capacity.particles.information import LONGEST, rate_estimate
from owc_core.extras.capacity.particles.laws import laws_for
from owc_core.extras.capacity.particles.upper import filtered, settled_outputs
from owc_core.extras.capacity.search import Ends, Search
from owc_core.extras.sampling import REPLICATES, allowance

MOST_LEDS = 128  # The filters' time grows as the cube of this number.
# Outputs are sampled up to the first rank, and the filters run from the second.
MOST_SAMPLED_RANK, LEAST_FILTERED_RANK = 10, 8
# In deviations. Below, no draw meets a flash; above, an LED's noise is lost in rounding.
LENGTHS = 1e-3, 1e30
_MOST_TILES, _MOST_GROUPS = 60_000, 20
_KNOBS, _KNOB_STEPS = np.array([0.08, 1.7, 2.8, 0.25]), np.array([1.2, 0.4, 0.5, 0.9])


def particles(search: Search) -> Iterator[Ends]:
    """Both ends, for channels that have too many faces or a high rank."""
    problem = search.problem
    rank, leds = problem.columns.shape
    if leds > MOST_LEDS or not LENGTHS[0] < search.length < LENGTHS[1]:
        return
    if not problem.limits.any and problem.partition:  # The other LEDs never raise the capacity.
        search = search.with_problem(problem.take(np.array(problem.partition.used_leds)))
    if rank <= MOST_SAMPLED_RANK and not problem.faces:
        yield from _few_detectors(search)
    has_upper = problem.faces or search.best.upper_method == "sampled outputs"
    if rank >= LEAST_FILTERED_RANK or not has_upper:
        for upper, lower in zip(filtered(search), independent_leds(search), strict=False):
            yield from (upper, lower)
        # Fewer LEDs may carry more: one for each stream, or weak ones that flash together.
        is_weak = problem.limits.peaks is not None and search.best.lower < leds / 4
        if (count := leds // 5 if is_weak else rank) < search.problem.leds:
            draws = search.rng.exponential(1 / leds, (2048, search.problem.leds))
            yield from independent_leds(search.with_problem(grouped(search, draws, count)))


def _few_detectors(search: Search) -> Iterator[Ends]:
    """The upper end from sampled outputs, and lower ends from the faces of groups of LEDs."""
    rank, sampler = len(search.problem.columns), settled_outputs(search)
    yield Ends("sampled outputs", sampler.bound(1024))

    def dual_of_groups(count: int, smallest: int) -> tuple[Search, Dual]:
        """The sum over the faces of `count` groups, without those of fewer than `smallest`."""
        fewer = search.with_problem(grouped(search, sampler.intensities, count))
        columns, limits = fewer.problem.columns, fewer.problem.limits
        sizes = range(len(columns), min(smallest, len(columns)) - 1, -1)
        listed = [Faces.of(columns[None], *subsets(size, limits.leds)) for size in sizes]
        face_sum = FaceSum(listed, np.array([fewer.length]), limits, break_ties=True)
        return fewer, face_sum.at(settled_outputs(fewer).multipliers[None], 4)

    # A tiling needs only the largest faces, and so can afford more groups.
    counts = range(1, search.problem.leds + 1)
    tiled = sum(math.comb(count, min(rank, count // 2)) <= _MOST_TILES for count in counts)
    yield from tiling(*dual_of_groups(tiled, rank))
    mixed = sum(count_subsets(rank, count) <= MOST_SUBSETS for count in counts[:_MOST_GROUPS])
    yield from lower_ends(*dual_of_groups(mixed, 0))
    yield Ends("sampled outputs", sampler.bound(8192))


def independent_leds(search: Search) -> Iterator[Ends]:
    """The rate of independent LEDs: first with the usual laws, and then with tuned ones."""
    problem = search.problem
    # An LED whose exact mean is over half its peak counts down from the peak.
    flipped = np.zeros(problem.leds, bool)
    if problem.limits.shares is not None:
        flipped = 2 * problem.limits.shares > problem.limits.ceilings
    limits = problem.limits.mirrored(flipped)
    # An input achieves no less at a higher SNR, so a huge one may be lowered.
    H = problem.columns * np.where(flipped, -1, 1) * min(search.length, LONGEST)

    def ends(knobs: FloatArray, count: int, particles: int) -> Ends:
        laws = laws_for(H, limits, knobs)
        rates = np.array(
            [rate_estimate(H, laws, count, particles, search.rng) for _ in range(REPLICATES)]
        )
        # Each LED is a stream of three rows, one for each piece.
        leds, weights = np.tile(np.arange(limits.leds), 3), np.exp(laws.log_weights).ravel()
        widths = np.append(np.zeros(2 * limits.leds), laws.widths)
        parts = laws.starts.reshape(-1, 1), laws.rates[leds, None], widths[:, None]
        sent = as_input(search, weights, leds[:, None], *parts, flipped, leds)
        return Ends("particles", lower=rates.mean() - allowance(rates, count), input=sent)

    def loss(steps: FloatArray) -> float:
        laws = laws_for(H, limits, _KNOBS * np.exp(steps * _KNOB_STEPS))
        return -rate_estimate(H, laws, 256, 24, np.random.default_rng(0))

    yield ends(_KNOBS, 16, 32)
    options = {"maxfev": 32, "final_tr_radius": 0.2}
    found = minimize(loss, np.zeros(4), method="COBYQA", bounds=[(-4, 2)] * 4, options=options)
    # More particles gain more where there is more to decode, and more draws where there is less.
    count = 64 if -found.fun > limits.leds / 10 else 512
    particles = min(32_768, 1_000_000 // limits.leds) // count
    yield ends(_KNOBS * np.exp(found.x * _KNOB_STEPS), count, particles)
