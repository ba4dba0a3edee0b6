"""Which rows of a table are its body, as against titles, settings, headings and notes.

The `last` row of numbers shows what a row of gains looks like, and the rules compare others to it.
"""

import itertools
import operator
import re
from functools import cached_property

from owc_core.extras.channel_files.cells import Row, is_value, is_whole, is_word, stem
from owc_core.extras.channel_files.headings import is_title
from owc_core.extras.channel_files.meanings import NOTES_HEADING, is_corner, names_no_gain
from owc_core.extras.channel_files.numbering import (
    Beside,
    Holds,
    are_serial,
    counts_up,
    judge_by_numbers,
    rises,
)
from owc_core.extras.channel_files.options import NO_NUMBERS, Refusal


class SortedRow:
    """A row with its cells sorted into kinds, once. The table's empty `margin` is left out."""

    def __init__(self, row: Row, margin: int) -> None:
        self.line = row.line
        self.cells = row.cells if any(row.cells[:margin]) else row.cells[margin:]
        self.filled = [cell for cell in self.cells if cell]
        self.kinds = [is_value(cell) for cell in self.filled]
        self.values = list(itertools.compress(self.filled, self.kinds))
        self.is_labelled = is_word(self.filled[0])
        self.stem = stem(self.cells[0])
        self.is_whole = all(map(is_whole, self.values))
        self.is_text = not self.values or _is_words_with_numbers(self.filled, self.values)

    @cached_property
    def names_no_gain(self) -> bool:
        return self.is_labelled and names_no_gain(self.filled[0])


def _is_words_with_numbers(filled: list[str], values: list[str]) -> bool:
    """Whether single numbers stand among words, as in "LED 1 LED 2" or "2 rooms measured"."""
    first = filled.index(values[0])
    is_followed_by_a_word = first + 1 < len(filled) and is_word(filled[first + 1])
    # "0.5 partly blocked" is a gain with a note. Only a count of 2 or more may open a title.
    is_gain = "e" in values[0].lower() or (
        first == 0 and not re.fullmatch(r"[2-9]|\d\d++", values[0])
    )
    has_a_run = any(  # PD 1 left 0.5 0.3 ok
        is_value(left) and is_value(right) and not is_whole(left + right)
        for left, right in itertools.pairwise(filled)
    )
    is_sparse = 2 * len(values) <= len(filled)
    return is_followed_by_a_word and is_sparse and not is_gain and not has_a_run


def _is_no_detector(row: SortedRow, last: SortedRow) -> bool:
    """Whether a row has one number under a name such as "height", unlike the rows of gains."""
    is_named = len(row.values) == 1 and row.names_no_gain and not row.filled[0][-1].isdigit()
    return is_named and last.is_labelled and not last.names_no_gain


def _is_setting(row: SortedRow, last: SortedRow, over_a_gap: bool, over_text: bool = False) -> bool:
    """Whether a row is like "height, 0.75" or "Room 3", given what follows it."""
    if not row.is_labelled or row.stem == last.stem:
        return False
    if over_text:
        return len(row.values) < max(len(last.values), 2)
    if len(row.values) > 1:
        return False
    is_short = len(row.filled) < len(last.filled)
    if over_a_gap and (is_short or _is_no_detector(row, last)):
        return True
    ends_in_a_count = row.cells == row.filled and is_whole(row.cells[-1]) and row.cells[-1] != "0"
    return not last.is_labelled and (is_short or (ends_in_a_count and not last.is_whole))


def _is_label_without_gains(row: SortedRow, last: SortedRow) -> bool:
    """Whether a row such as "PD 2,,," is one of the body, with all its gains missing."""
    is_bare = row.filled == row.cells[:1] and row.cells[0][-1].isdigit()
    return is_bare and last.is_labelled and row.stem == last.stem


def _keep_gains_among_words(rows: list[SortedRow], last: SortedRow) -> None:
    """A note or a typo can make a row of gains look like text. Keep those that resemble `last`."""
    label_gain_note, are_notes_headed = [*last.kinds[: last.kinds.index(True) + 1], False], False
    for row in rows:
        is_akin = row.filled[-1] == last.filled[-1] or (row.is_labelled and row.stem == last.stem)
        has_a_note = are_notes_headed and (row.line < last.line or not row.is_labelled)
        is_likely = has_a_note or is_akin or (row.kinds == last.kinds and not row.is_whole)
        if is_likely and len(last.values) == 1 and row.kinds == label_gain_note:  # PD1 2.5 ok
            row.is_text = False
        elif len(row.kinds) == len(last.kinds) and len(row.values) > 1 and not row.is_whole:
            row.is_text &= sum(map(operator.ne, row.kinds, last.kinds)) != 1  # PD1 0.5 abc 0.3
        are_notes_headed |= row.is_text and bool(NOTES_HEADING.fullmatch(row.filled[-1]))


def _heads_numbered_rows(first: SortedRow, last: SortedRow, below: Beside) -> bool:
    """Whether `first` is the heading of rows that start with 0, 1, 2, ... or 1, 2, 3, ..."""
    if first.is_labelled and counts_up(first.values):  # detector,1,2
        return True
    has_no_corner = not first.cells[0] or first.cells == first.values  # ,0,1 or 0,1
    is_unlike_gains = counts_up(first.values) or (first.is_whole and not below.are_whole)
    return has_no_corner and is_unlike_gains and len(first.values) == len(last.values) - 1


def _judge_over_named_rows(
    first: SortedRow, rest: list[SortedRow], has_heading: bool
) -> Holds | None:
    """What `first` holds if the other rows start with names. None leaves it to the numbers."""
    corner, is_sequence = first.cells[0], counts_up(first.values)
    if is_sequence and is_corner(corner) and corner != rest[0].cells[0]:  # id,1,2 over A,5,3
        return Holds.LABELS
    if first.stem == rest[0].stem:  # PD1,1,2 over PD2,5,3
        return Holds.GAINS
    if has_heading or not first.is_whole:
        return None
    if not is_word(corner):  # ,450,520 over PD1,5e-6,3e-6
        return Holds.LABELS if is_sequence or not corner else Holds.GAINS
    rest_are_a_series = len(rest) > 1 and len({row.stem for row in rest}) == 1
    if rest_are_a_series:  # gain,1,2 over PD1,3,1 and PD2,1,2
        return Holds.LABELS if is_sequence else Holds.EITHER
    return Holds.EITHER if is_corner(corner) and rises(first.values) else None


def _judge_first_row(rows: list[SortedRow], start: int, stop: int) -> Holds:
    """Whether the first of the rows from `start` names the columns, as pandas' ",0,1,2" does."""
    above, first, rest = rows[start - 1], rows[start], rows[start + 1 : stop]
    if not rest or any(row.is_text for row in rows[start:stop]):
        return Holds.GAINS
    fits = len(above.filled) >= len(rest[-1].values) and len(above.cells) <= len(rest[-1].cells)
    has_heading = start > 0 and fits and not is_title(above.cells)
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
        return Holds.EITHER if is_suspect or are_serial(first.values, below) else Holds.GAINS
    # Otherwise the numbers decide.
    if first.values == ["0"] and "0" in cells_below:
        return Holds.GAINS
    verdict = judge_by_numbers(first.values, below)
    is_the_shape = first.cells == [str(len(rest)), "2"] and not below.are_whole
    # pandas heads columns 0,1,2. But "0,1" is also how the exchange matrix starts.
    is_from_pandas = first.cells[0] == "0" and counts_up(first.cells) and len(first.cells) != 2
    return Holds.EITHER if verdict is Holds.GAINS and (is_the_shape or is_from_pandas) else verdict


def _skip_settings(rows: list[SortedRow], numeric: list[int]) -> int:
    """The first of the `numeric` rows that is no setting."""
    start, last = numeric[0], rows[numeric[-1]]
    for index, following in itertools.pairwise(numeric):
        row = rows[index]
        over_a_gap = rows[index + 1].line > row.line + 1
        if _is_setting(row, last, over_a_gap, over_text=following > index + 1):
            start = following
        # One setting may be known only by the gap or the heading under the next one.
        elif not _is_setting(row, last, over_a_gap=True):
            break
    return start


def _last_block(rows: list[SortedRow], start: int, stop: int) -> int:
    """Where the gains seem to start, if rows that hold none are left at the top of the body.

    A row with a hole is short too, and cutting it off would give a wrong matrix. So something else
    must mark each of these rows. If not, the answer is `start`.
    """
    last, top = rows[stop - 1], stop - 1
    width, beside = len(last.values), Beside().including(last.values[1:])

    def is_a_break(row: SortedRow) -> bool:
        return row.is_text or (_is_no_detector(row, last) and row.filled[0][1:].isalpha())

    while top > start and not is_a_break(rows[top - 1]) and len(rows[top - 1].values) == width:
        top -= 1
    shape, is_under_a_break = {str(stop - top), str(width)}, is_a_break(rows[top - 1])

    def holds_no_gains(row: SortedRow) -> bool:
        if row.is_text:
            return not _is_label_without_gains(row, last)
        if len(row.values) >= width:  # Over a single column, a setting is as long as the gains.
            return is_under_a_break and not rows[top - 1].is_text and row.stem != last.stem
        is_unlike_last = row.is_labelled and not last.is_labelled
        return (
            is_under_a_break
            or _is_no_detector(row, last)  # height,0.85
            or (is_unlike_last and is_corner(row.cells[0]) and rises(row.values))  # id,12,17
            or (counts_up(row.values) and 1 < len(row.values) < len(row.filled))  # 0,1,x,y
            or (shape.issuperset(row.cells) and not last.is_whole)  # 2 4, over 2 rows of 4
            or are_serial(row.values, beside)  # 450,520,x
        )

    return top if all(map(holds_no_gains, rows[start:top])) else start


def _heading_or_gains(rows: list[SortedRow], index: int) -> Refusal:
    return Refusal(
        f"line {rows[index].line} ({', '.join(rows[index].filled):.40}) may or may not hold gains; "
        f"pass header_rows={index + 1} if it is a heading, or header_rows={index} if it is not."
    )


def _first_row_of_gains(rows: list[SortedRow], start: int, stop: int) -> int:
    """The body without a heading of numbers. In doubt it asks for `header_rows`."""
    verdict = _judge_first_row(rows, start, stop)
    start += verdict is Holds.LABELS
    top, last = _last_block(rows, start, stop), rows[stop - 1]
    if top == start and verdict is not Holds.EITHER:
        return start
    verdict = _judge_first_row(rows, top, stop)
    if verdict is Holds.EITHER:
        raise _heading_or_gains(rows, top)
    first = top + (verdict is Holds.LABELS)
    may_be_gains = all(len(row.values) == len(last.values) for row in rows[start:top])
    raise Refusal(
        f"line {rows[start].line} has numbers, but the gains seem to start at line "
        f"{rows[first].line}; if they do, pass header_rows={first}"
        + (f", and if not, header_rows={start}." if may_be_gains else ".")
    )


def _sorted(table: list[Row]) -> list[SortedRow]:
    with_numbers = (row.cells for row in table if any(map(is_value, row.cells)))
    margin = min((cells.index(next(filter(None, cells))) for cells in with_numbers), default=0)
    return [SortedRow(row, margin) for row in table]


def find_body(table: list[Row], header_rows: int | None) -> tuple[int, int]:
    """The index of the body's first row, and of the row after its last."""
    rows = _sorted(table)
    numeric = [index for index, row in enumerate(rows) if not row.is_text]
    if header_rows is not None and header_rows >= len(rows):
        raise Refusal(f"it has {len(rows)} rows, and none is left below the header rows.")
    if header_rows is not None and max(numeric, default=-1) < header_rows:
        return header_rows, len(rows)
    if candidates := numeric or [index for index, row in enumerate(rows) if not row.is_whole]:
        _keep_gains_among_words(rows, rows[candidates[-1]])
    if not (numeric := [index for index, row in enumerate(rows) if not row.is_text]):
        raise Refusal(NO_NUMBERS)
    last = rows[numeric[-1]]
    bare = [index for index, row in enumerate(rows) if _is_label_without_gains(row, last)]
    stop = max([numeric[-1], *bare]) + 1
    if header_rows is not None:
        # Labels can make a row of gains look like text, as in "PD 2 left 0.5".
        alike = (index + 1 for index, row in enumerate(rows) if row.kinds == last.kinds)
        return header_rows, max(stop, *alike)

    start = min([_skip_settings(rows, numeric), *bare])
    # A heading such as "LED 1" can pass for the body if labels make the gains look like text.
    is_one_count = stop - start == len(last.values) == 1 and last.is_labelled and last.is_whole
    if is_one_count and not all(row.is_whole for row in rows[stop:]):
        raise _heading_or_gains(rows, start)
    return _first_row_of_gains(rows, start, stop), stop
