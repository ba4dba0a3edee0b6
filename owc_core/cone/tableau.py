"""One step of the simplex method, with Algorithm 1's complete tie rule, for many bases at once.

The rule lengthens column j by the factor 1 + delta_j, with delta_0 >> delta_1 >> ... > 0. That adds
sum_l a_lk delta_l - delta_k to the slack 1 - gamma_k, so the earliest column involved decides.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from owc_core._support.types import IndexArray, Mask
from owc_core.cone.arithmetic import Numbers, invert, like

# A basis is too narrow for the arithmetic if rounding may move its coordinates by this much.
_NARROW = 1e-5


@dataclass(frozen=True)
class Cones:
    """The reduced columns of m channels, and how closely to compare them."""

    columns: Numbers  # (m, r, n_T)
    rounding: Numbers  # (m,) relative error of the columns
    tie_tolerance: Any

    def directions(self, owners: IndexArray, bases: IndexArray) -> tuple[Numbers, Numbers]:
        """The columns of each basis, as rows scaled to a largest entry of 1, and their scales."""
        rows = self.columns[owners[:, None], :, bases]
        lengths = abs(rows).max(axis=2)
        return rows / lengths[:, :, None], lengths


class Tableau:
    """a_{I,k} and gamma_{I,k} for the sorted bases I = `bases[b]` of the channels `owners[b]`."""

    def __init__(self, cones: Cones, owners: IndexArray, bases: IndexArray) -> None:
        self.bases = bases
        self.zero = like(0, cones.columns)
        directions, lengths = cones.directions(owners, bases)
        # Inverting the transpose keeps inverse @ basis - identity small, as the products need.
        self.inverse = invert(directions).swapaxes(1, 2)
        # Row l of `coefficients` is a_lk times the length of column l, which keeps every sign.
        self.coefficients = self.inverse @ cones.columns[owners]
        size = abs(self.coefficients)
        rounding = cones.rounding[owners, None]
        row_error = rounding * abs(self.inverse).max(axis=2)
        self.error = row_error[:, :, None] * size.sum(axis=1)[:, None, :]
        self.coefficients[size <= self.error] = self.zero

        costs = (1 / lengths)[:, None, :]
        gamma = (costs @ self.coefficients)[:, 0]
        gamma[np.arange(len(bases))[:, None], bases] = like(1, gamma)
        self.largest_gamma = gamma.max(axis=1)
        self.narrow = row_error.max(axis=1) > like(_NARROW, gamma)
        self.slack_error = rounding * (1 + (costs @ abs(self.coefficients))[:, 0])
        self.tolerance = self.slack_error + cones.tie_tolerance
        self.slack = 1 - gamma
        self.tied = abs(self.slack) <= self.tolerance
        self.slack[self.tied] = self.zero
        self.tied[np.arange(len(bases))[:, None], bases] = False

    def violations(self) -> Mask:
        """(b, n_T): the columns that rule each basis out, by Lemma 1 or by the tie rule."""
        ruled_out: Mask = self.slack < 0
        if self.tied.any():
            earlier = self.bases[:, :, None] < np.arange(self.slack.shape[1])
            deciding = earlier & (self.coefficients != 0)
            first = deciding.argmax(axis=1)[:, None]
            kept = np.take_along_axis(deciding & (self.coefficients > 0), first, axis=1)[:, 0]
            ruled_out |= self.tied & ~kept
        return ruled_out

    def neighbours(self) -> tuple[IndexArray, IndexArray]:
        """Across every inner wall: the number b of the subcone, and the subcone beyond it.

        The facet tilts about the wall until it meets a column; that column comes in.
        """
        slack = np.maximum(self.slack, self.zero)
        steepest = (self.coefficients / (slack + self.tolerance)[:, None]).min(axis=2)
        subcone, wall = np.nonzero(steepest < 0)
        beyond = self.coefficients[subcone, wall]
        least_slack = (slack - self.slack_error)[subcone]
        met = (beyond < 0) & (beyond <= steepest[subcone, wall, None] * least_slack)
        several = np.flatnonzero(np.count_nonzero(met, axis=1) > 1)
        if several.size:
            met[several] = self._break_ties(subcone[several], wall[several], met[several])
        found = self.bases[subcone]
        found[np.arange(len(wall)), wall] = met.argmax(axis=1)
        found.sort(axis=1)
        return subcone, found

    def _break_ties(self, subcone: IndexArray, wall: IndexArray, met: Mask) -> Mask:
        """Narrow `met` until its first column is the one met first under the tie rule."""
        case, column = np.nonzero(met)
        for row in range(self.bases.shape[1]):
            starts = np.flatnonzero(np.diff(case, prepend=-1))
            basis, across = subcone[case], wall[case]
            depth = -self.coefficients[basis, across, column]
            ratio = self.coefficients[basis, row, column] / depth
            error = self.error[basis, row, column] + abs(ratio) * self.error[basis, across, column]
            error /= depth
            keep = ratio - error <= np.minimum.reduceat(ratio + error, starts)[case]
            # A candidate that precedes this basis column is lengthened more, and wins outright.
            first = column[starts][case]
            keep = np.where(first < self.bases[basis, row], column == first, keep)
            case, column = case[keep], column[keep]
        narrowed = np.zeros_like(met)
        narrowed[case, column] = True
        return narrowed
