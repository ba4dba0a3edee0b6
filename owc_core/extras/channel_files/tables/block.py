"""The block of a table: from its first row of numbers to its last, without titles and notes."""

import itertools
import operator
import re

from owc_core.extras.channel_files.options import NO_NUMBERS, Refusal
from owc_core.extras.channel_files.tables.cells import Cell, Row
from owc_core.extras.channel_files.tables.headings import is_title
from owc_core.extras.channel_files.tables.names import NOTES_HEADING, is_corner, stem
from owc_core.extras.channel_files.tables.strips import Strip, are_whole, peak, strips

# The kinds of a row's filled cells are spelled with w for a word, c for a count (digits alone) and
# v for any other value. "LED 1 LED 2" is wcwc, and "PD1 0.5 0.3 ok" is wvvw.
_NUMBER_AMONG_WORDS = re.compile("w*+[cv]w")
_RUN_OF_GAINS = re.compile("v[cv]|cv")


class ClassifiedRow:
    """A row that is not empty, with its cells classified."""

    def __init__(self, row: Row) -> None:
        self.line = row.line
        self.cells = list(map(Cell, row.cells))
        self.filled = list(filter(None, self.cells))
        self.values = [cell for cell in self.cells if cell.is_value]
        self.label = self.filled[0] if self.filled[0].is_word else ""
        self.is_whole = are_whole(self.values)
        self.kinds = "".join(
            "w" if cell.is_word else "c" if cell.is_whole else "v" for cell in self.filled
        )
        self.is_text = not self.values or self._is_prose()

    def _is_prose(self) -> bool:
        """Whether single numbers stand among words, as in "LED 1 LED 2" or "2 rooms measured"."""
        if not _NUMBER_AMONG_WORDS.match(self.kinds) or _RUN_OF_GAINS.search(self.kinds):
            return False
        # "0.5 partly blocked" is a gain with a note. Only a count of 2 or more may open a title.
        may_open = self.label or re.fullmatch(r"[2-9]|\d\d++", self.values[0])
        is_sparse = 2 * len(self.values) <= len(self.filled)
        return bool(may_open) and is_sparse and "e" not in self.values[0].lower()


def _resembles(row: ClassifiedRow, last: ClassifiedRow, has_notes: bool) -> bool:
    """Whether a row that looks like text is one of gains, as `last` is."""
    is_in_series = bool(row.label) and stem(row.label) == stem(last.label)
    if not row.values:  # "PD 2,,," has lost its gains, which must be reported.
        return is_in_series and len(row.filled) == 1 and row.label[-1].isdigit()
    kinds, last_kinds = row.kinds.replace("c", "v"), last.kinds.replace("c", "v")
    if len(row.values) > 1:  # "PD 1 left 0.5", or with a typo, "PD1 0.5 abc 0.3".
        differences = sum(map(operator.ne, kinds, last_kinds))
        return len(kinds) == len(last_kinds) and differences <= 1 and not row.is_whole
    # "PD1 2.5 ok", in a single column.
    is_akin = is_in_series or has_notes or row.filled[-1] == last.filled[-1]
    return kinds == last_kinds.rstrip("w") + "w" and (
        is_akin or (kinds == last_kinds and not row.is_whole)
    )


def rows_of_numbers(rows: list[ClassifiedRow], start: int) -> list[int]:
    """Which of the rows from `start` hold numbers. The last shows what a row of gains is like."""
    plain = [row for row in rows[start:] if not row.is_text]
    if not (models := plain or [row for row in rows[start:] if not row.is_whole]):
        raise Refusal("no numbers are left below header_rows; pass fewer." if start else NO_NUMBERS)
    last = models[-1]
    are_notes_headed = False
    found = []
    for index, row in enumerate(rows):
        has_notes = are_notes_headed and (row.line < last.line or not row.label)
        if index >= start and (row is last or not row.is_text or _resembles(row, last, has_notes)):
            found.append(index)
        elif NOTES_HEADING.fullmatch(row.filled[-1]):
            are_notes_headed = True
    return found


def row_strips(rows: list[ClassifiedRow], numeric: list[int]) -> list[Strip]:
    """The `numeric` rows, each with how it compares to its neighbours and to the last."""
    last = rows[numeric[-1]]
    labels = [rows[n].label for n in numeric]
    found = strips(labels, [rows[n].values for n in numeric])
    without_first = strips(labels, [strip.cells[1:] for strip in found])
    for strip, lower in reversed(list(itertools.pairwise(found))):
        index, following = numeric[strip.index], numeric[lower.index]
        above, row, below = rows[index - 1], rows[index], rows[following]
        strip.has_fewer_cells = len(row.filled) < len(last.filled)
        strip.has_note = row.filled[-1].is_word
        strip.is_over_text = following > index + 1
        # Settings may come in a run, and headings such as ",1,2" part them from the gains too.
        if lower.is_brief:
            is_parted = lower.is_over_a_gap or lower.is_over_text
        else:
            is_heading = lower.is_at_corner and lower.counts and lower.name != last.label
            is_parted = is_heading and lower.length == len(last.values)
        strip.is_over_a_gap = is_parted or below.line > row.line + 1
        fits = len(last.values) <= len(above.filled) and len(above.cells) <= len(last.cells)
        strip.follows_labels = index > 0 and fits and not is_title(above.cells)

        # Rows that start with their own number have one value more than the row that heads them.
        if strip.is_shorter:
            strip.rest = without_first[strip.index].rest
        if last.label:
            is_odd_one = stem(labels[-2]) == stem(last.label)
            is_unlike = (is_odd_one if row.label else strip.counts) and not strip.follows_labels
            strip.is_at_corner = is_unlike or is_corner(row.label or row.cells[0])
        elif strip.length == len(last.values) - 1:
            first = peak(lower.cells[:1])
            final = last.values[0]
            are_counted = first in (0, 1) and final.number == first + strip.height_below - 1
            # But "0," may be such a row with a hole.
            has_no_hole = not row.cells[0].is_value or row.cells == row.values
            is_telling = final.is_whole or min(strip.length, strip.height_below) > 1
            strip.is_at_corner = are_counted and has_no_hole and is_telling
    return found
