"""Telling numbering (1, 2, 3, ... or 450, 520, 630) along the edge of a table from gains."""

import itertools
import re
from decimal import Decimal
from enum import Enum
from typing import NamedTuple

from owc_core.extras.channel_files.cells import is_number, is_whole, to_decimal

# The 0.01 rule. Indoor gains are near 1e-6 and a normalised channel's are near 1. A gain of 1 or
# more beside gains that are all a hundred times smaller fits neither, so it is taken for a count.
SMALL_GAIN = Decimal("0.01")


class Holds(Enum):
    """The verdict on a row or column at the edge."""

    GAINS = 1
    LABELS = 2
    EITHER = 3


def largest(cells: list[str]) -> Decimal:
    """The largest number among `cells`, or 0."""
    return max(map(to_decimal, filter(is_number, cells)), default=Decimal(0))


class Beside(NamedTuple):
    """What the rules need to know of the cells beside an edge."""

    largest: Decimal = Decimal(0)
    are_whole: bool = True
    have_point_zero: bool = False

    def including(self, cells: list[str]) -> "Beside":
        return Beside(
            max(self.largest, largest(cells)),
            self.are_whole and all(map(is_whole, cells)),
            self.have_point_zero or any(re.fullmatch(r"\d++[.,]0", cell) for cell in cells),
        )

    @property
    def are_small(self) -> bool:
        return 0 < self.largest < SMALL_GAIN


def shortest(cells: list[str]) -> list[str]:
    """The cells with 1 for 1.0 or 1.0000e+00, as numpy and MATLAB save a count."""
    return [f"{float(to_decimal(cell)):.15g}" if is_number(cell) else cell for cell in cells]


def counts_up(cells: list[str]) -> bool:
    """0, 1, 2, ... or 1, 2, 3, ..."""
    return any(all(cell == str(n) for n, cell in enumerate(cells, first)) for first in (0, 1))


def rises(cells: list[str]) -> bool:
    """Whole numbers in rising order."""
    pairs = itertools.pairwise(map(Decimal, cells))
    return all(map(is_whole, cells)) and all(left < right for left, right in pairs)


def are_serial(edge: list[str], beside: Beside) -> bool:
    """Like wavelengths or room numbers: rising from 100 or more, ten times above the rest."""
    is_telling = len(edge) > 2 or not beside.are_whole
    return is_telling and rises(edge) and Decimal(edge[0]) >= 10 * max(beside.largest, Decimal(10))


def judge_by_numbers(edge: list[str], beside: Beside) -> Holds:
    """Whether an edge is numbering, when no heading says so."""
    if counts_up(edge) and beside.have_point_zero and edge != ["1"]:
        return Holds.LABELS  # A program that writes the gain 3 as 3.0 would not write these so.
    if are_serial(edge, beside):
        return Holds.EITHER
    if beside.are_small and len(edge) > 1:
        edge = shortest(edge)
    are_distinct_and_whole = all(map(is_whole, edge)) and len(set(edge)) == len(edge)
    if not are_distinct_and_whole or beside.are_whole or edge == ["0"]:
        return Holds.GAINS
    is_sequence = len(edge) > 1 and counts_up(edge)
    if is_sequence and beside.are_small:
        return Holds.LABELS
    return Holds.EITHER if is_sequence or beside.are_small else Holds.GAINS
