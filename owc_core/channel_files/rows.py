"""Which rows of a table are its body, as against titles, settings, headings and notes.

The `last` row of numbers shows what a row of gains looks like, and the rules compare others to it.
"""

import itertools
import re
from dataclasses import dataclass

from owc_core.channel_files.cells import is_value, is_whole, is_word, stem
from owc_core.channel_files.headings import (
    INDEX_HEADING,
    TWO_WAY_CORNER,
    is_title,
    names_a_quantity,
)
from owc_core.channel_files.numbering import Beside, Holds, counts_up, judge_by_numbers
from owc_core.channel_files.options import NO_NUMBERS, Refusal


@dataclass
class SortedRow:
    """A row with its cells sorted into kinds, once."""

    line: int
    cells: list[str]

    def __post_init__(self) -> None:
        self.filled = [cell for cell in self.cells if cell]
        self.kinds = [is_value(cell) for cell in self.filled]
        self.values = list(itertools.compress(self.filled, self.kinds))
        self.is_labelled = is_word(self.filled[0])
        self.stem = stem(self.cells[0])
        self.is_whole = all(map(is_whole, self.values))
        self.is_text = not self.values or _is_words_with_numbers(self.filled, self.values)


def _is_words_with_numbers(filled: list[str], values: list[str]) -> bool:
    """Whether single numbers stand among words, as in "LED 1 LED 2" or "2 rooms measured"."""
    first = filled.index(values[0])
    is_followed_by_a_word = first + 1 < len(filled) and is_word(filled[first + 1])
    # "0.5 partly blocked" is a gain with a note. Only a count of 2 or more may open a title.
    is_gain = "e" in values[0].lower() or (
        first == 0 and not re.fullmatch(r"[2-9]|\d\d++", values[0])
    )
    return is_followed_by_a_word and 2 * len(values) <= len(filled) and not is_gain


def _is_setting(row: SortedRow, below: SortedRow, last: SortedRow, over_text: bool) -> bool:
    """Whether a row is like "height, 0.75" or "Room 3". `over_text`: text follows it."""
    if not row.is_labelled or row.stem == last.stem:
        return False
    if over_text:
        return len(row.values) < max(len(last.values), 2)
    if len(row.values) > 1:
        return False
    is_over_a_gap = below.line > row.line + 1
    if (is_over_a_gap or not last.is_labelled) and len(row.filled) < len(last.filled):
        return True
    is_a_quantity = names_a_quantity(row.filled[0]) and not row.filled[0][-1].isdigit()
    if is_over_a_gap and is_a_quantity and last.is_labelled:
        return not names_a_quantity(last.filled[0])
    ends_in_a_count = row.cells == row.filled and is_whole(row.cells[-1]) and row.cells[-1] != "0"
    return ends_in_a_count and not last.is_labelled and not last.is_whole


def _is_label_without_gains(row: SortedRow, last: SortedRow) -> bool:
    """Whether a row such as "PD 2,,," is one of the body, with all its gains missing."""
    is_bare = row.filled == row.cells[:1] and row.cells[0][-1].isdigit()
    return is_bare and last.is_labelled and bool(last.cells[0]) and row.stem == last.stem


def _is_gain_with_a_note(row: SortedRow, last: SortedRow) -> bool:
    """Whether a row that looks like text, such as "PD1 2.5 ok", is one of the body."""
    is_akin = row.filled[-1] == last.filled[-1] or (row.is_labelled and row.stem == last.stem)
    return row.kinds == last.kinds and not last.kinds[-1] and (is_akin or not row.is_whole)


def _heads_numbered_rows(first: SortedRow, last: SortedRow, below: Beside) -> bool:
    """Whether `first` is the heading of rows that start with 0, 1, 2, ... or 1, 2, 3, ..."""
    if is_word(first.cells[0]) and counts_up(first.values):  # detector,1,2
        return True
    has_no_corner = not first.cells[0] or first.cells == first.values  # ,0,1 or 0,1
    is_unlike_gains = counts_up(first.values) or (first.is_whole and not below.are_whole)
    return has_no_corner and is_unlike_gains and len(first.values) == len(last.values) - 1


def _judge_over_named_rows(
    first: SortedRow, rest: list[SortedRow], has_heading: bool
) -> Holds | None:
    """What `first` holds if the other rows start with names. None leaves it to the numbers."""
    corner, is_sequence = first.cells[0], counts_up(first.values)
    is_corner = INDEX_HEADING.fullmatch(corner) or TWO_WAY_CORNER.fullmatch(corner)
    if is_sequence and is_corner and corner != rest[0].cells[0]:  # id,1,2 over A,5,3
        return Holds.LABELS
    if has_heading or first.stem == rest[0].stem:  # PD1,1,2 over PD2,5,3
        return Holds.GAINS
    if first.is_whole and not is_word(corner):  # ,450,520 over PD1,5e-6,3e-6
        return Holds.LABELS if is_sequence or not corner else Holds.GAINS
    rest_are_a_series = len(rest) > 1 and len({row.stem for row in rest}) == 1
    if first.is_whole and rest_are_a_series:  # gain,1,2 over PD1,3,1 and PD2,1,2
        return Holds.LABELS if is_sequence else Holds.EITHER
    return None


def _judge_first_row(first: SortedRow, rest: list[SortedRow], has_heading: bool) -> Holds:
    """Whether the first row of numbers names the columns, as pandas' ",0,1,2" does."""
    labels = [row.cells[0] for row in rest]
    skip = int(len(first.values) < len(rest[-1].values))  # Longer rows start with their numbers.
    cells_below = [cell for row in rest for cell in row.values[skip:]]
    below = Beside().including(cells_below)

    # First, what the labels of the other rows tell.
    if counts_up(labels) and _heads_numbered_rows(first, rest[-1], below):
        return Holds.LABELS
    if all(map(is_word, labels)) and (told := _judge_over_named_rows(first, rest, has_heading)):
        return told
    # Under a heading come gains, unless that is a title which fits by chance.
    if has_heading:
        is_suspect = len(first.values) > 1 and counts_up(first.values) and below.are_small
        return Holds.EITHER if is_suspect else Holds.GAINS
    # Otherwise the numbers decide.
    if first.values == ["0"] and "0" in cells_below:
        return Holds.GAINS
    verdict = judge_by_numbers(first.values, below)
    is_the_shape = first.cells == [str(len(rest)), "2"] and not below.are_whole
    # pandas heads columns 0,1,2. But "0,1" is also how the exchange matrix starts.
    is_from_pandas = first.cells[0] == "0" and counts_up(first.cells) and len(first.cells) != 2
    return Holds.EITHER if verdict is Holds.GAINS and (is_the_shape or is_from_pandas) else verdict


def _check_one_block(rows: list[SortedRow], start: int, stop: int) -> None:
    """Ask for `header_rows` if the body ends in a block of gains, under rows that hold none.

    A row with a hole is short too, and cutting it off would give a wrong matrix. So the keyword is
    offered only if something else marks every short row.
    """
    last, top = rows[stop - 1], stop - 1
    width = len(last.values)
    while top > start and not rows[top - 1].is_text and len(rows[top - 1].values) == width:
        top -= 1
    shape = {str(stop - top), str(width)}

    def is_no_gains(row: SortedRow) -> bool:
        is_marked = (
            rows[top - 1].is_text
            or (row.is_labelled and not last.is_labelled and len(row.filled) < len(last.filled))
            or (shape.issuperset(row.values) and row.cells == row.values and not last.is_whole)
            or (counts_up(row.values) and 1 < len(row.values) < len(row.filled))  # 0,1,x,y
        )
        return row.is_text or (is_marked and len(row.values) < width)

    above = rows[start:top]
    has_bare_label = any(_is_label_without_gains(row, last) for row in above)
    if above and all(map(is_no_gains, above)) and not has_bare_label:
        raise Refusal(
            f"line {rows[start].line} has numbers, but the gains seem to start at line "
            f"{rows[top].line}; if they do, pass header_rows={top}."
        )


def find_body(rows: list[SortedRow], header_rows: int | None) -> tuple[int, int]:
    """The index of the body's first row, and of the row after its last."""
    numeric = [index for index, row in enumerate(rows) if not row.is_text]
    if header_rows is not None and header_rows >= len(rows):
        raise Refusal(f"it has {len(rows)} rows, and none is left below the header rows.")
    if header_rows is not None and (not numeric or numeric[-1] < header_rows):
        return header_rows, len(rows)
    if not numeric:
        raise Refusal(NO_NUMBERS)
    last = rows[numeric[-1]]
    for row in rows:
        row.is_text = row.is_text and not _is_gain_with_a_note(row, last)
    numeric = [index for index, row in enumerate(rows) if not row.is_text]
    bare = [index for index, row in enumerate(rows) if _is_label_without_gains(row, last)]
    stop = max([numeric[-1], *bare]) + 1
    if header_rows is not None:
        # Labels can make a row of gains look like text, as in "PD 2 left 0.5".
        alike = (index + 1 for index, row in enumerate(rows) if row.kinds == last.kinds)
        return header_rows, max(stop, *alike)

    first_gains = (
        index
        for index, following in itertools.pairwise(numeric)
        if not _is_setting(rows[index], rows[index + 1], last, over_text=following > index + 1)
    )
    start = min([next(first_gains, numeric[-1]), *bare])
    if stop - start > 1 and not any(row.is_text for row in rows[start:stop]):
        above = rows[start - 1]
        fits = len(above.filled) >= len(last.values) and len(above.cells) <= len(last.cells)
        has_heading = start > 0 and fits and not is_title(above.cells)
        verdict = _judge_first_row(rows[start], rows[start + 1 : stop], has_heading)
        if verdict is Holds.EITHER:
            _check_one_block(rows, start, stop)  # More rows than the first may be in doubt.
            raise Refusal(
                f"line {rows[start].line} ({', '.join(rows[start].values):.40}) may or may not "
                f"hold gains; pass header_rows={start + 1} if it is a heading, or "
                f"header_rows={start} if it holds gains."
            )
        start += verdict is Holds.LABELS
    _check_one_block(rows, start, stop)
    return start, stop
