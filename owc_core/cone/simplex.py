"""The subcones of Lemma 1 and Algorithm 1, by a simplex walk in place of enumeration.

NN-BP is the linear programme  min 1'x  subject to  H x = image, x >= 0.  In its terms:

    the paper                the simplex method
    index set I              a basis
    a_{I,k} = H_I^-1 h_k     column k of the tableau
    1 - gamma_{I,k}          the reduced cost of column k
    I is kept                I is dual feasible: no reduced cost is negative
    the subcone of I         the images for which I is primal feasible too, and so optimal
    a tie, gamma = 1         dual degeneracy

The primal simplex method finds one subcone. A wall of it is where one of its LEDs goes dark, and
one dual simplex pivot gives the subcone beyond that wall. A breadth-first search over these pivots
finds them all, at one tableau each. Geometrically this is gift wrapping: the subcones lie under the
facets of conv{0, h_1, ..., h_nT} that do not hold the origin.

Ties are broken by lexicographic perturbation. Multiply column j by 1 + eps_j, with
1 >> eps_0 >> eps_1 >> ... > 0. That adds  sum_l a_lk eps_(I_l) - eps_k  to the reduced cost of
column k, so the earliest column with a nonzero term gives a tied cost its sign. This is the
complete tie rule of `as_printed.algorithm_1`.

Rounding can mislead a pivot, so the walk checks its result. If every inner wall is crossed from
both sides, the subcones cover the cone a whole number of times; if one inner point lies in just one
of them, that number is 1. Everything here works on many bases and many channels at once.

References:
    G. B. Dantzig, A. Orden and P. Wolfe, "The generalized simplex method for minimizing a linear
        form under linear inequality restraints", Pacific J. Math. 5, 1955 (lexicographic rule).
    D. R. Chand and S. S. Kapur, "An algorithm for convex polytopes", J. ACM 17, 1970 (gift
        wrapping).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from owc_core._support.batches import batches
from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.cone.arithmetic import Numbers, invert, like

# A choice: room for a random 8x64 channel, yet a hopeless one is refused within seconds.
MOST_SUBCONES = 250_000
# Tableau entries held at once. By trial, for speed.
_ENTRIES_PER_STEP = 2**17
# A basis is too ill-conditioned if rounding may move its coordinates by this much. By trial.
_MOST_COORDINATE_ERROR = 1e-5
# A kept basis fails the check if a gamma exceeds 1 by this much, ties apart. By trial.
_MOST_GAMMA_ERROR = 1e-8
# Pivots of the primal method for each row and column, before we call it cycling. A wide margin.
_PIVOTS_PER_DIMENSION = 20


@dataclass(frozen=True)
class Cones:
    """The reduced columns of m channels, and how closely to compare them."""

    columns: Numbers  # (m, r, n_T)
    relative_error: Numbers  # (m,) how far rounding may have moved the columns
    tie_tolerance: float  # the whole number 0 for decimals

    def directions(self, owners: IndexArray, bases: IndexArray) -> tuple[Numbers, Numbers]:
        """The columns of each basis, as rows scaled to a largest entry of 1, and their scales."""
        rows = self.columns[owners[:, None], :, bases]
        lengths = abs(rows).max(axis=2)
        return rows / lengths[:, :, None], lengths


class Tableau:
    """The simplex tableaux of the sorted bases I = `bases[b]` of the channels `owners[b]`.

    Attributes:
        inverse: (b, r, r), H_I^-1 with row l multiplied by the length of column I_l.
        coefficients: (b, r, n_T), a_lk, scaled likewise, which keeps every sign. 0 within `error`.
        reduced_costs: (b, n_T), 1 - gamma_{I,k}. 0 within `tolerance`.
        tied: (b, n_T), the columns outside I whose reduced cost is 0.
        ill_conditioned: (b,), where this arithmetic is too short to trust the rest.
    """

    def __init__(self, cones: Cones, owners: IndexArray, bases: IndexArray) -> None:
        self.bases = bases
        directions, lengths = cones.directions(owners, bases)
        # Inverting the transpose keeps inverse @ basis - identity small, as the products need.
        self.inverse = invert(directions).swapaxes(1, 2)
        self.coefficients = self.inverse @ cones.columns[owners]
        # To first order, moving the columns by dH moves a by H_I^-1 dH a.
        size = abs(self.coefficients)
        rounding = cones.relative_error[owners, None]
        row_error = rounding * abs(self.inverse).max(axis=2)
        self.error = row_error[:, :, None] * size.sum(axis=1)[:, None, :]
        self.coefficients[size <= self.error] = 0

        # A column scaled to length 1 takes the power 1 / length.
        costs = (1 / lengths)[:, None, :]
        gamma = (costs @ self.coefficients)[:, 0]
        basic = np.arange(len(bases))[:, None], bases
        gamma[basic] = 1
        self.largest_gamma = gamma.max(axis=1).astype(float)
        self.ill_conditioned = row_error.max(axis=1) > _MOST_COORDINATE_ERROR
        self.cost_error = rounding * (1 + (costs @ abs(self.coefficients))[:, 0])
        self.tolerance = self.cost_error + cones.tie_tolerance
        self.reduced_costs = 1 - gamma
        self.tied = abs(self.reduced_costs) <= self.tolerance
        self.reduced_costs[self.tied] = 0
        self.tied[basic] = False

    def violations(self) -> Mask:
        """(b, n_T): the columns that rule each basis out, by Lemma 1 or by the tie rule."""
        earlier = self.bases[:, :, None] < np.arange(self.tied.shape[1])
        deciding = earlier & (self.coefficients != 0)
        first = deciding.argmax(axis=1)[:, None]
        kept = np.take_along_axis(deciding & (self.coefficients > 0), first, axis=1)[:, 0]
        return np.asarray((self.reduced_costs < 0) | (self.tied & ~kept))

    def dual_pivots(self) -> tuple[IndexArray, IndexArray]:
        """For every inner wall: the place b of its subcone, and the basis beyond the wall.

        At wall l, column I_l leaves. By the dual ratio test, the column that enters has a_lk < 0
        and the least (1 - gamma_k) / -a_lk. If no a_lk is negative, the wall bounds the cone.
        """
        reduced = np.maximum(self.reduced_costs, 0)
        # The ratio is inverted, since a reduced cost may be 0.
        steepest = (self.coefficients / (reduced + self.tolerance)[:, None]).min(axis=2)
        subcone, wall = np.nonzero(steepest < 0)
        beyond = self.coefficients[subcone, wall]
        least_costs = (reduced - self.cost_error)[subcone]
        # Every column that could be the minimiser, given the rounding.
        candidates = (beyond < 0) & (beyond <= steepest[subcone, wall, None] * least_costs)
        several = np.flatnonzero(np.count_nonzero(candidates, axis=1) > 1)
        if several.size:
            candidates[several] = self._lexicographic_ratio_test(
                subcone[several], wall[several], candidates[several]
            )
        found = self.bases[subcone]
        found[np.arange(len(wall)), wall] = candidates.argmax(axis=1)
        found.sort(axis=1)
        return subcone, found

    def _lexicographic_ratio_test(
        self, subcone: IndexArray, wall: IndexArray, candidates: Mask
    ) -> Mask:
        """Narrow each row of `candidates` until its first column is the one that enters.

        Perturbed, the ratio of column k has the term eps_(I_l) a_lk / -a_wall,k for each row l,
        and a negative term in eps_k. They are compared in the order of the columns.
        """
        case, column = np.nonzero(candidates)
        for row in range(self.bases.shape[1]):
            starts = np.flatnonzero(np.diff(case, prepend=-1))
            basis, across = subcone[case], wall[case]
            depth = -self.coefficients[basis, across, column]
            ratio = self.coefficients[basis, row, column] / depth
            error = self.error[basis, row, column] + abs(ratio) * self.error[basis, across, column]
            error /= depth
            keep = ratio - error <= np.minimum.reduceat(ratio + error, starts)[case]
            # If a candidate k precedes this basis column, its eps_k comes first, and it wins.
            first = column[starts][case]
            keep = np.where(first < self.bases[basis, row], column == first, keep)
            case, column = case[keep], column[keep]
        narrowed = np.zeros_like(candidates)
        narrowed[case, column] = True
        return narrowed


@dataclass(frozen=True)
class Walk:
    """The subcones of all channels whose partition passed the check."""

    owners: IndexArray  # (S,) the channel of each subcone
    bases: IndexArray  # (S, r)
    failed: Mask  # (m,)
    tied: Mask  # (m,)
    largest_gamma: FloatArray  # (m,)


def _inner_points(cones: Cones, bases: IndexArray) -> Numbers:
    """A point inside each of these subcones, with weights that no symmetry puts on a wall."""
    weights = 2 + np.sin(np.arange(1, bases.shape[1] + 1) ** 2)
    directions, _ = cones.directions(np.arange(len(bases)), bases)
    return np.asarray(like(weights, directions) @ directions)


def _primal_simplex(cones: Cones, bases: IndexArray, points: Numbers) -> tuple[IndexArray, Mask]:
    """The optimal basis for each point, which is the subcone that holds it, and the failures."""
    count, rank, leds = cones.columns.shape
    bases, failed, active = bases.copy(), np.zeros(count, dtype=bool), np.arange(count)
    for _ in range(_PIVOTS_PER_DIMENSION * (rank + leds)):
        tableau = Tableau(cones, active, bases[active])
        violations = tableau.violations()
        failed[active[tableau.ill_conditioned]] = True
        moving = np.flatnonzero(violations.any(axis=1) & ~tableau.ill_conditioned)
        active = active[moving]
        if not active.size:
            break
        # Dantzig's rule: the most negative reduced cost enters, or else the first lost tie.
        entering = (tableau.reduced_costs - violations)[moving].argmin(axis=1)
        # The ratio test, inverted: the column whose weight reaches 0 first leaves.
        weights = (tableau.inverse[moving] @ points[active, :, None])[:, :, 0]
        floor = cones.relative_error[active, None]
        rates = tableau.coefficients[moving, :, entering] / np.maximum(weights, floor)
        bases[active, rates.argmax(axis=1)] = entering
        bases.sort(axis=1)
    failed[active] = True
    return bases, failed


def _numbers(known: dict[bytes, int], owners: IndexArray, bases: IndexArray) -> IndexArray:
    """The number of each of these subcones, in the order of discovery. A new one joins `known`.

    Its key there is the row (channel, *basis), as bytes.
    """
    rows = np.ascontiguousarray(np.column_stack([owners, bases]), dtype=np.int32)
    keys = rows.view(f"V{4 * rows.shape[1]}").ravel().tolist()
    return np.array([known.setdefault(key, len(known)) for key in keys], np.intp)


def _one_way(crossings: IndexArray) -> IndexArray:
    """A subcone of each crossing (from, to) that lacks its way back."""
    pairs, times = np.unique(np.sort(crossings) @ [2**31, 1], return_counts=True)
    return np.asarray(pairs[times != 2] // 2**31)


def walk(cones: Cones, start: IndexArray) -> Walk:
    """Partition each of m cones, starting from any basis of it: `start` has shape (m, r).

    All of them together may have `MOST_SUBCONES`.
    """
    count, rank, leds = cones.columns.shape
    tied, largest_gamma = np.zeros(count, dtype=bool), np.ones(count)
    covering = np.zeros(count)  # How many subcones hold the inner point.

    # 1. The first subcone is the optimal basis for some point inside the cone.
    start = np.sort(start, axis=1)
    points = _inner_points(cones, start)
    first, failed = _primal_simplex(cones, start, points)
    known: dict[bytes, int] = {}
    _numbers(known, np.arange(count), first)

    # 2. Breadth-first search. Each round visits the subcones that the last one found.
    visited, crossings = 0, np.empty((0, 2), dtype=np.intp)
    while visited < len(known):
        rows = np.frombuffer(b"".join(known), np.int32).reshape(-1, 1 + rank).astype(np.intp)
        owners, bases = rows[:, 0], rows[:, 1:]
        frontier = visited + np.flatnonzero(~failed[owners[visited:]])
        visited = len(owners)
        crossed = [crossings]
        for part in batches(len(frontier), _ENTRIES_PER_STEP // (rank * leds)):
            some = frontier[part]
            channels = owners[some]
            tableau = Tableau(cones, channels, bases[some])
            failed[channels[tableau.ill_conditioned]] = True
            tied[channels[tableau.tied.any(axis=1)]] = True
            np.maximum.at(largest_gamma, channels, tableau.largest_gamma)
            inside = (tableau.inverse @ points[channels, :, None] > 0).all(axis=(1, 2))
            np.add.at(covering, channels[inside], 1)

            source, beyond = tableau.dual_pivots()
            target = _numbers(known, channels[source], beyond)
            crossed.append(np.column_stack([some[source], target]))
            if len(known) > MOST_SUBCONES:
                raise ValueError(
                    f"channel (rank {rank}, {leds} LEDs) has more than {MOST_SUBCONES:,} subcones, "
                    "the limit. Keep fewer LEDs, such as the strongest, or fewer detectors: that "
                    "gives a lower bound for the whole array. prior_bounds needs no partition."
                )

        # 3. Each basis must pass Lemma 1, and each wall must be crossed both ways. A crossing into
        # a subcone that is not yet visited waits a round.
        failed |= largest_gamma > 1 + 2 * cones.tie_tolerance + _MOST_GAMMA_ERROR
        crossings = np.concatenate(crossed)
        waits = crossings[:, 1] >= visited
        failed[owners[_one_way(crossings[~waits])]] = True
        crossings = crossings[waits]

    # 4. The point must lie in exactly one subcone.
    failed |= covering != 1
    kept = ~failed[owners]
    return Walk(owners[kept], bases[kept], failed, tied, largest_gamma)
