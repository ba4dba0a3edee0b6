"""A strip is a row or a column of the block, with all that the rules need to know of it."""

import itertools
import math
import re
from dataclasses import dataclass
from statistics import median_low
from typing import NamedTuple

from owc_core.extras.channel_files.tables.cells import Cell
from owc_core.extras.channel_files.tables.names import letters, names_no_gain, series, sure_leds

# Indoor gains are near 1e-6 and a normalised channel's are near 1. A gain of 1 or more beside gains
# that are all a hundred times smaller fits neither, so it is taken for something else.
SMALL_GAIN = 0.01


def peak(cells: list[Cell]) -> float:
    """The largest number among `cells`, or 0."""
    return max((cell.number for cell in cells), default=0)


def are_whole(cells: list[Cell]) -> bool:
    """Digits alone."""
    return all(cell.is_whole for cell in cells)


def counts_up(cells: list[Cell]) -> bool:
    """0, 1, 2, ... or 1, 2, 3, ..., even if written as 1.0 or 1.0000e+00."""
    return any(
        all(cell.is_number and cell.number == count for count, cell in enumerate(cells, first))
        for first in (0, 1)
    )


class Rest(NamedTuple):
    """The numbers below a row, or to the right of a column."""

    peak: float = 0
    are_whole: bool = True
    have_zero: bool = False
    have_point_zero: bool = False

    def including(self, cells: list[Cell]) -> "Rest":
        return Rest(
            max(self.peak, peak(cells)),
            self.are_whole and are_whole(cells),
            self.have_zero or "0" in cells,
            self.have_point_zero or any(re.fullmatch(r"\d++[.,]0", cell) for cell in cells),
        )

    @property
    def are_small(self) -> bool:
        return 0 < self.peak < SMALL_GAIN


class Peers:
    """All the rows or all the columns, grouped by what their names say.

    Attributes:
        last: The cells of the last one.
        series: The names that are numbered, as "LED 1" and "PD 2" are.
        known: The series, and the names of lights.
        free: The names that say nothing, such as "door".
        letters: Those D, T and Y that are no quantities.
        usual_peak: The largest known gain, or else the largest of a typical strip with a free name.
    """

    def __init__(self, names: list[str], lines: list[list[Cell]]) -> None:
        self.names = names
        self.last = lines[-1]
        self.series = series(names)
        self.known = sure_leds(names)
        self.free = {name for name in names if name and not names_no_gain(name)} - self.known
        self.letters = letters(names)
        peaks = dict(zip(names, map(peak, lines), strict=True))
        self.known_peak = max((peaks[name] for name in self.known), default=0)
        self.free_peaks = [peaks[name] for name in self.free if peaks[name]]
        self.usual_peak = self.known_peak or median_low(self.free_peaks or [math.inf])


@dataclass
class Strip:
    """A row or a column.

    Attributes:
        index: Its place among its peers, from 0.
        name: A column's heading or a row's label, or "".
        cells: Its cells, without the name.
        is_at_corner: Its name, or the lack of one, is the table's corner, as "id" may be.
        label_before: The one label that a column's left neighbour repeats, or "".
        follows_labels: It is a row under a row of headings.
        has_fewer_cells: Than the last row, even if words are counted.
    """

    index: int
    name: str
    cells: list[Cell]
    peers: Peers
    rest: Rest
    is_at_corner: bool = False
    follows_labels: bool = False

    # Only a column may be named in `skip_columns`, or lie to the left of the first heading.
    is_skipped: bool = False
    lacks_heading: bool = False
    label_before: str = ""

    # Only a row may be unlike the last row in length, or stand apart from the next.
    has_fewer_cells: bool = False
    has_note: bool = False
    is_over_a_gap: bool = False
    is_over_text: bool = False

    def __post_init__(self) -> None:
        self.last_name = self.peers.names[-1]
        self.height_below = len(self.peers.names) - 1 - self.index
        self.length = len(self.cells)
        self.is_shorter = self.length < len(self.peers.last)
        self.is_brief = self.is_shorter or self.length == 1  # As a setting is.
        self.is_named_number = bool(self.name) and self.length == 1
        self.peak = peak(self.cells)
        self.is_whole = are_whole(self.cells)
        self.is_distinct = len(set(self.cells)) == self.length
        self.counts = self.is_whole and counts_up(self.cells)
        self.is_sequence = self.counts and self.length > 1
        numbers = [cell.number for cell in self.cells]
        self.rises = numbers == sorted(set(numbers))


def strips(names: list[str], lines: list[list[Cell]]) -> list[Strip]:
    """The rows or the columns with these names and cells."""
    peers = Peers(names, lines)
    rests = list(itertools.accumulate(reversed(lines[1:]), Rest.including, initial=Rest()))
    return [
        Strip(index, name, lines[index], peers, rests.pop()) for index, name in enumerate(names)
    ]
