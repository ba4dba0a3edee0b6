"""The face bounds, as methods of `capacity`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from owc_core._support.exponential import exponential_mean
from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.cone.partition import Partition, partition_cone
from owc_core.extras.capacity.faces import limited
from owc_core.extras.capacity.faces.geometry import (
    Faces,
    all_subsets,
    build_faces,
    faces_of_partition,
)
from owc_core.extras.capacity.faces.information import rate_estimates
from owc_core.extras.capacity.faces.mixture import Cells, Mixture, face_mixture
from owc_core.extras.capacity.faces.sampling import REPLICATES, allowance
from owc_core.extras.capacity.faces.tuning import tuned
from owc_core.extras.capacity.faces.upper import FaceSum
from owc_core.extras.capacity.faces.variance import splits
from owc_core.extras.capacity.limits import Limits
from owc_core.extras.capacity.search import Lower, Problem, Search, Upper

# E times the longest column, over sigma, within which no power of it overflows. A weaker channel is
# bounded as if it were this strong, and for a stronger one the faces yield nothing.
LENGTHS = 1e-100, 1e60
LEAST_INPUT_LENGTH = 1e-3  # Below this length, on-off keying is the better input.
# The numbers of points and steps in this file were found by trial. They change the width of a
# bracket and its time, never whether it holds.
# The input keeps this many LEDs for each stream. More make subcones thinner than the gaps, and on
# an arc of 200 LEDs they gave a lower rate.
INPUT_LEDS_PER_STREAM = 9
MOST_CELLS = 1500
_DRAWS = 64, 256, 1024, 4096, 16384  # For each replicate.
# An allowance below this share of the gap is not worth more draws. With limits the gap is wider.
_ERROR_SHARES = {False: 1 / 15, True: 1 / 40}
# Budgets, for about 3 s each: draws x components x rank for an estimate, and
# components x rank for tuning.
_MOST_WORK = 3e7
MOST_TUNED = 1200


@dataclass(frozen=True)
class _Model:
    """The faces of some of a problem's LEDs."""

    leds: IndexArray
    faces: list[Faces]

    @classmethod
    def of(cls, problem: Problem, leds: IndexArray, partition: Partition) -> _Model | None:
        """For a `partition` of `leds`. None past the budget."""
        used = np.array(partition.used_leds)
        listing = faces_of_partition(np.searchsorted(used, partition.subcones))
        if listing is None or partition.rank < problem.partition.rank:
            return None
        return cls(leds[used], build_faces(problem.columns[None, :, leds[used]], listing))


def model_of_all(problem: Problem) -> _Model | None:
    """The faces that the upper bound needs, or None if there are too many."""
    leds = np.arange(problem.limits.leds)
    if problem.limits.any:  # Now any LED may help, and any set of them may be a face.
        return _Model(leds, build_faces(problem.columns[None], all_subsets(*problem.columns.shape)))
    return _Model.of(problem, leds, problem.partition)


def _model_of_input(problem: Problem) -> _Model | None:
    """As `model_of_all`. Of very many LEDs it keeps those that are furthest apart."""
    used, most = (
        np.array(problem.partition.used_leds),
        INPUT_LEDS_PER_STREAM * problem.partition.rank,
    )
    if problem.limits.any or len(used) <= most:
        return problem.shared(model_of_all)
    tips = problem.columns[:, used] / np.ptp(problem.columns[:, used], axis=1, keepdims=True).clip(
        min=1e-300
    )
    chosen, distances = [], np.linalg.norm(problem.columns[:, used], axis=0)
    for _ in range(most):
        chosen.append(distances.argmax())
        new = np.linalg.norm(tips - tips[:, chosen[-1:]], axis=0)
        distances = new if len(chosen) == 1 else np.minimum(distances, new)
    leds = np.unique(used[chosen])
    return _Model.of(problem, leds, partition_cone(problem.partition.channel[:, leds]))


@dataclass(frozen=True)
class _Dual:
    """A face sum with good multipliers, and its rough terms at them."""

    face_sum: FaceSum
    multipliers: FloatArray
    terms: list[FloatArray]

    @classmethod
    def of(cls, faces: list[Faces], columns: FloatArray, length: float, limits: Limits) -> _Dual:
        face_sum = FaceSum(faces, np.array([length]), limits, break_ties=limits.any)
        # Many faces average their errors out, so each needs fewer points.
        count = 2 ** int(np.clip(np.log2(8192 / sum(len(each.leds) for each in faces)), 0, 5))
        if limits.shares is None:
            multipliers = face_sum.common_multiplier(count, steps=16 if limits.any else 11)
        else:
            multipliers = limited.separate_multipliers(face_sum, columns, 4 * count)
        return cls(face_sum, multipliers, face_sum.rough_terms(multipliers, 4 * count))

    def bound(self, search: Search) -> float:
        count = 4096 if search.tolerance < 0.1 else 256
        return float(self.face_sum.bound(self.multipliers, self.terms, count, search.rng)[0])


def _dual(search: Search, model: _Model | None = None) -> _Dual | None:
    model = model or search.problem.shared(model_of_all)
    if model is None or search.length > LENGTHS[1]:
        return None
    return _Dual.of(
        model.faces,
        search.problem.columns,
        max(search.length, LENGTHS[0]),
        search.problem.limits.take(model.leds),
    )


def face_upper(search: Search) -> Iterator[Upper]:
    """B + log Z. Under a peak also with the variance bound for the weakest directions, or all."""
    problem = search.problem
    if not (dual := search.shared(_dual)):
        return
    # The partition checked every column, and none costs the used LEDs more than its largest gamma.
    excess = 0 if problem.limits.any else problem.partition.largest_gamma - 1
    yield Upper(dual.bound(search) + excess * dual.multipliers.max(), "faces")
    length = float(dual.face_sum.lengths[0])
    for strong, weak_rate in splits(problem.columns, length, problem.limits):
        if not len(strong):
            yield Upper(weak_rate, "variance")
        elif weak_rate < search.upper.rate:
            faces = build_faces(strong[None], all_subsets(*strong.shape))
            strong_rate = _Dual.of(faces, strong, length, problem.limits).bound(search)
            yield Upper(strong_rate + weak_rate, "faces and variance")


@dataclass(frozen=True)
class _Proposal:
    """A mixture on the LEDs `leds`, of which the `flipped` ones count down from their peak."""

    mixture: Mixture
    multipliers: FloatArray
    limits: Limits
    leds: IndexArray
    flipped: Mask

    def estimate(self, search: Search, count: int) -> tuple[float, float]:
        """The rate from `count` draws for each replicate, and its allowance."""
        rates = rate_estimates(self.mixture.feasible(self.limits), REPLICATES, count, search.rng)
        return float(rates.mean()), float(allowance(rates, count)[0])

    def lower(self, search: Search, rate: float, error: float) -> Lower:
        mixture = self.mixture.feasible(self.limits)
        starts, widths = mixture.starts[:, 0], mixture.widths[:, 0]
        means, parts = exponential_mean(mixture.rates[:, 0], widths), {}
        if self.limits.peaks is not None:
            starts = np.where(self.flipped, self.limits.peaks - starts - widths, starts).clip(min=0)
            means, parts = (
                np.where(self.flipped, widths - means, means),
                {"exponential_cutoffs": widths},
            )
        parts |= {"intensities": starts, "exponential_means": means}
        return Lower(
            rate - error, "faces", search.input(mixture.weights[:, 0], self.leds, 0, **parts)
        )

    def lowers(self, search: Search, last_chance: bool) -> Iterator[Lower]:
        """Fresh estimates from ever more draws, while that is of use.

        Unless this is the `last_chance`, it is of use only if the tolerance is within reach.
        """
        work = REPLICATES * self.mixture.frames.free.size
        for count in _DRAWS:
            rate, error = self.estimate(search, count)
            if np.isnan(rate):
                return
            yield self.lower(search, rate, error)
            gap = search.upper.rate - rate
            within_reach = gap - error / 3 < search.tolerance < search.width
            worth_it = (
                last_chance
                and error > gap * _ERROR_SHARES[self.limits.any]
                and search.width > search.tolerance
            )
            if (
                not (within_reach or worth_it)
                or rate + error < search.lower.rate
                or 4 * count * work > _MOST_WORK
            ):
                return


def _proposal(search: Search) -> _Proposal | None:
    problem = search.problem
    if search.length < LEAST_INPUT_LENGTH or not (model := problem.shared(_model_of_input)):
        return None
    same = model is problem.shared(model_of_all)
    if not (dual := search.shared(_dual) if same else _dual(search, model)):
        return None
    if problem.limits.any:
        cells = limited.sampled_cells(dual.face_sum, dual.multipliers, search.rng)
    else:
        cells = Cells.of_faces(model.faces, dual.terms, len(model.leds))
    flipped, multipliers = dual.multipliers[0] < 0, abs(dual.multipliers)
    columns = problem.columns[None, :, model.leds] * np.where(
        flipped, -search.length, search.length
    )
    limits = dual.face_sum.limits.mirrored(flipped)
    mixture = face_mixture(columns, cells.heaviest(MOST_CELLS), multipliers, limits)
    return (
        _Proposal(mixture, multipliers, limits, model.leds, flipped)
        if len(mixture.starts)
        else None
    )


def plain_face_input(search: Search) -> Iterator[Lower]:
    """The mixture as the faces give it. That is enough for a loose tolerance or a high SNR."""
    if proposal := search.shared(_proposal):
        yield from proposal.lowers(
            search, last_chance=proposal.mixture.frames.free.size > MOST_TUNED
        )


def tuned_face_input(search: Search) -> Iterator[Lower]:
    """The heaviest components of the mixture, after tuning. They must carry half of its mass."""
    if not (plain := search.shared(_proposal)):
        return
    weights = plain.mixture.weights[:, 0]
    kept = np.sort(
        np.argsort(-weights, kind="stable")[: MOST_TUNED // search.problem.partition.rank]
    )
    if weights[kept].sum() > 0.5:
        count = 2048 if search.tolerance >= 0.2 else 8192 if len(kept) < 100 else 4096
        mixture = tuned(
            plain.mixture.take(kept), plain.multipliers, plain.limits, count, search.rng
        )
        yield from replace(plain, mixture=mixture).lowers(search, last_chance=True)
