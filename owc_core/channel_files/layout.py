"""Finding the gains in a table of cells, among titles, headings, labels and notes.

    Lab 3                          a title
    height   0.75                  a setting
             LED 1   LED 2         the headings
    PD 1     5e-6    3e-6   near   the body: a label, gains, a note
    PD 2     1e-6    2e-6   far
    Measured twice                 a note

`read_table` finds the rows of the body, trims its margins, and counts its label columns. Each rule
is one predicate below. The hard case is numbering (1, 2, 3, ...) along an edge, since it could be
gains. Where the table does not decide that, the error gives the keyword for either reading.
"""

import itertools
import re
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from typing import NamedTuple

from owc_core.channel_files.cells import (
    Row,
    is_number,
    is_value,
    is_whole,
    is_word,
    stem,
    to_decimal,
    to_gains,
)
from owc_core.channel_files.factors import check_no_factor
from owc_core.channel_files.headings import (
    check_not_pairs,
    check_row_labels,
    check_skipped,
    heading_cells,
    headings_in_comment,
    is_title,
    lacks_corner_before_notes,
    led_columns,
    names_a_quantity,
)
from owc_core.channel_files.options import MOST_CELLS, NO_NUMBERS, Labelled, Options, check_size

# The 0.01 rule. Indoor gains are near 1e-6 and a normalised channel's are near 1. A gain of 1 or
# more beside gains that are all a hundred times smaller fits neither, so it is taken for a count.
_SMALL_GAIN = Decimal("0.01")

_INDEX_HEADING = re.compile(
    r"|#|index|idx?|n[or]\.?|name|label|row( ?names?)?|unnamed.*"
    r"|pd|rx|detector|photodiode|receiver|user",
    re.I,
)
# The corner of a table may name both its edges, as in "PD/LED".
_TWO_WAY_CORNER = re.compile(r"[^\d\\/(]++[\\/][^\d\\/]++")
_ENDS_IN_A_NUMBER = re.compile(r"(?:[=\t] *+|\d\s++|\s(?=\d*+[.eE]))[\d.]++(?:[eE][-+]?\d++)?$")


class _Holds(Enum):
    """The verdict on a row or column at the edge of the body."""

    GAINS = 1
    LABELS = 2
    EITHER = 3


# Numbering, along either edge


class _Beside(NamedTuple):
    """What the rules on numbering need to know of the cells beside an edge."""

    largest: Decimal = Decimal(0)
    are_whole: bool = True
    have_point_zero: bool = False

    def including(self, cells: list[str]) -> "_Beside":
        return _Beside(
            max([self.largest, *map(to_decimal, filter(is_number, cells))]),
            self.are_whole and all(map(is_whole, cells)),
            self.have_point_zero or any(re.fullmatch(r"\d++[.,]0", cell) for cell in cells),
        )

    @property
    def are_small(self) -> bool:
        return 0 < self.largest < _SMALL_GAIN


def _counts_up(cells: list[str]) -> bool:
    """0, 1, 2, ... or 1, 2, 3, ..."""
    return any(all(cell == str(n) for n, cell in enumerate(cells, first)) for first in (0, 1))


def _are_distinct_and_whole(cells: list[str]) -> bool:
    return bool(cells) and all(map(is_whole, cells)) and len(set(cells)) == len(cells)


def _judge_by_numbers(edge: list[str], beside: _Beside) -> _Holds:
    """Whether an edge is numbering, when no heading says so."""
    if _counts_up(edge) and beside.have_point_zero:
        # A program that writes the gain 3 as 3.0 would have written these with ".0" too.
        return _Holds.GAINS if edge == ["1"] else _Holds.LABELS
    if beside.are_small and len(edge) > 1 and all(map(is_number, edge)):
        edge = [f"{float(to_decimal(cell)):g}" for cell in edge]  # MATLAB saves 1 as 1.0000e+00.
    if not _are_distinct_and_whole(edge) or beside.are_whole or edge == ["0"]:
        return _Holds.GAINS
    is_sequence = len(edge) > 1 and _counts_up(edge)
    if is_sequence and beside.are_small:
        return _Holds.LABELS
    return _Holds.EITHER if is_sequence or beside.are_small else _Holds.GAINS


# The rows of the body


@dataclass
class _SortedRow:
    """A row with its cells sorted into kinds, once."""

    line: int
    cells: list[str]

    def __post_init__(self) -> None:
        self.filled = [cell for cell in self.cells if cell]
        self.values = [cell for cell in self.filled if is_value(cell)]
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


def _is_setting(row: _SortedRow, below: _SortedRow, last: _SortedRow, over_text: bool) -> bool:
    """Whether a row such as "height, 0.75" or "Room 3" stands above the body.

    The `last` row of numbers shows what rows of gains look like. `over_text` says that text
    follows this row before the next numbers do.
    """
    if not row.is_labelled or row.stem == last.stem:
        return False
    if over_text:
        return len(row.values) < max(len(last.values), 2)
    if len(row.values) > 1:
        return False
    stands_apart = not last.is_labelled or below.line > row.line + 1
    if stands_apart and len(row.filled) < len(last.filled):
        return True
    ends_in_a_count = row.cells == row.filled and is_whole(row.cells[-1]) and row.cells[-1] != "0"
    return ends_in_a_count and not last.is_labelled and not last.is_whole


def _is_label_without_gains(row: _SortedRow, last: _SortedRow) -> bool:
    """Whether a row such as "PD 2,,," is one of the body, with all its gains missing."""
    is_bare = row.filled == row.cells[:1] and row.cells[0][-1].isdigit()
    return is_bare and last.is_labelled and bool(last.cells[0]) and row.stem == last.stem


def _is_like(row: _SortedRow, last: _SortedRow) -> bool:
    """Whether `row` has as many cells and as many values as the last row of numbers."""
    return len(row.filled) == len(last.filled) and len(row.values) == len(last.values)


def _is_heading_of(row: _SortedRow, last: _SortedRow) -> bool:
    """Whether `row` has a cell for each gain, and no more cells than a row of the body."""
    fits = len(row.filled) >= len(last.values) and len(row.cells) <= len(last.cells)
    return fits and not is_title(row.cells)


def _judge_first_row(first: _SortedRow, rest: list[_SortedRow], has_heading: bool) -> _Holds:
    """Whether the first row of numbers names the columns, as pandas' ",0,1,2" does."""
    corner, labels, last = first.cells[0], [row.cells[0] for row in rest], rest[-1]
    rows_are_named, rows_are_numbered = all(map(is_word, labels)), _counts_up(labels)
    is_shorter = len(first.values) < len(last.values)  # Then the rows start with their numbers.
    below = [cell for row in rest for cell in row.values[is_shorter:]]
    beside, is_sequence = _Beside().including(below), _counts_up(first.values)

    lacks_only_a_corner = len(first.values) == len(last.values) - 1 and (
        not corner or first.cells == first.values
    )
    if rows_are_numbered and is_word(corner) and is_sequence:  # detector,1,2
        return _Holds.LABELS
    is_unlike_gains = is_sequence or (first.is_whole and not beside.are_whole)
    if rows_are_numbered and lacks_only_a_corner and is_unlike_gains:  # ,0,1 over 0,5e-6,3e-6
        return _Holds.LABELS
    is_corner = _INDEX_HEADING.fullmatch(corner) or _TWO_WAY_CORNER.fullmatch(corner)
    if rows_are_named and is_sequence and is_corner and corner != labels[0]:  # id,1,2 over A,5,3
        return _Holds.LABELS
    if has_heading:  # It may be a title that fits by chance.
        is_suspect = is_sequence and len(first.values) > 1 and beside.are_small
        return _Holds.EITHER if is_suspect and not rows_are_named else _Holds.GAINS
    if rows_are_named and first.is_whole and not is_word(corner):  # ,450,520 over PD1,5e-6,3e-6
        return _Holds.LABELS if is_sequence or not corner else _Holds.GAINS
    is_named_like_the_rest = rows_are_named and first.stem == rest[0].stem
    is_one_of_several_zeros = first.values == ["0"] and "0" in below
    if is_named_like_the_rest or is_one_of_several_zeros:
        return _Holds.GAINS
    rows_are_a_series = rows_are_named and len(rest) > 1 and len({row.stem for row in rest}) == 1
    if rows_are_a_series and first.is_whole:  # PD\LED,1,2 over PD1,3,1 and PD2,1,2
        return _Holds.LABELS if is_sequence else _Holds.EITHER

    verdict = _judge_by_numbers(first.values, beside)
    may_be_the_shape = first.cells == [str(len(rest)), "2"] and not beside.are_whole
    # "0,1" is exempt: it is also how the commonest small example, the exchange matrix, starts.
    may_be_from_pandas = corner == "0" and _counts_up(first.cells) and len(first.cells) != 2
    if verdict is _Holds.GAINS and (may_be_the_shape or may_be_from_pandas):
        return _Holds.EITHER
    return verdict


def _check_one_block(rows: list[_SortedRow], start: int, stop: int) -> None:
    """Ask for `header_rows` if the body ends in a block of gains, under rows that hold none.

    A row with a hole is short too, and cutting it off would give a wrong matrix. So the keyword is
    offered only if something else marks every short row.
    """
    last, top = rows[stop - 1], stop - 1
    while (
        top > start and not rows[top - 1].is_text and len(rows[top - 1].values) == len(last.values)
    ):
        top -= 1
    shape = {str(stop - top), str(len(last.values))}

    def is_no_gains(row: _SortedRow) -> bool:
        is_marked = (
            rows[top - 1].is_text
            or (row.is_labelled and not last.is_labelled and len(row.filled) < len(last.filled))
            or (shape.issuperset(row.values) and row.cells == row.values and not last.is_whole)
            or (_counts_up(row.values) and 1 < len(row.values) < len(row.filled))  # 0,1,x,y
        )
        return row.is_text or (is_marked and len(row.values) < len(last.values))

    above = rows[start:top]
    has_bare_label = any(_is_label_without_gains(row, last) for row in above)
    if above and all(map(is_no_gains, above)) and not has_bare_label:
        raise ValueError(
            f"line {rows[start].line} has numbers, but the gains seem to start at line "
            f"{rows[top].line}; if they do, pass header_rows={top}."
        )


def _find_body(rows: list[_SortedRow], header_rows: int | None) -> tuple[int, int]:
    """The index of the body's first row, and of the row after its last."""
    numeric = [index for index, row in enumerate(rows) if not row.is_text]
    if header_rows is not None and header_rows >= len(rows):
        raise ValueError(f"it has {len(rows)} rows, and none is left below the header rows.")
    if header_rows is not None and (not numeric or numeric[-1] < header_rows):
        return header_rows, len(rows)
    if not numeric:
        raise ValueError(NO_NUMBERS)
    last = rows[numeric[-1]]
    bare = [index for index, row in enumerate(rows) if _is_label_without_gains(row, last)]
    stop = max([numeric[-1], *bare]) + 1
    if header_rows is not None:
        # Labels can make a row of gains look like text, as in "PD 2 left 0.5".
        return header_rows, max(stop, *(n + 1 for n, row in enumerate(rows) if _is_like(row, last)))

    first_gains = (
        index
        for index, following in itertools.pairwise(numeric)
        if not _is_setting(rows[index], rows[index + 1], last, over_text=following > index + 1)
    )
    start = min([next(first_gains, numeric[-1]), *bare])
    if stop - start > 1 and not any(row.is_text for row in rows[start:stop]):
        has_heading = start > 0 and _is_heading_of(rows[start - 1], last)
        verdict = _judge_first_row(rows[start], rows[start + 1 : stop], has_heading)
        if verdict is _Holds.EITHER:
            _check_one_block(rows, start, stop)  # More rows than the first may be in doubt.
            raise ValueError(
                f"line {rows[start].line} ({', '.join(rows[start].values):.40}) may or may not "
                f"hold gains; pass header_rows={start + 1} if it is a heading, or "
                f"header_rows={start} if it holds gains."
            )
        start += verdict is _Holds.LABELS
    _check_one_block(rows, start, stop)
    return start, stop


# The columns of the body


def _places_of_columns(headings: list[str], body: list[_SortedRow], width: int) -> list[int]:
    """The body's columns without empty margins, and without notes on the right.

    An empty column stays, to be reported as a hole, if it has a heading or lies between gains.
    """
    filled = {place for row in body for place, cell in enumerate(row.cells) if cell}
    numeric = {place for row in body for place, cell in enumerate(row.cells) if is_value(cell)}
    first, last = min(numeric or filled), max(numeric or filled)
    headed = {place for place, cell in enumerate(headings) if cell and len(headings) == width}
    return [
        *(place for place in range(first) if place in filled),
        *range(first, last + 1),
        *(place for place in range(last + 1, width) if place in headed and place not in filled),
    ]


class _Columns:
    """The columns of the body with their headings, and the rules that tell labels from gains."""

    def __init__(self, headings: list[str], columns: list[list[str]]) -> None:
        self.columns = columns
        # R and pandas write no heading over the row names.
        self.lacks_a_corner = len(headings) == len(columns) - 1
        self.are_headed = (
            any(headings) and all(headings[1:]) and len(columns) - len(headings) in (0, 1)
        )
        padding = [""] * self.lacks_a_corner
        self.headings = padding + headings if self.are_headed else [""] * len(columns)
        self.last_stem = stem(self.headings[-1])
        self.end_in_a_series = self.headings[-1][-1:].isdigit() and (
            self.last_stem == stem(headings[-2:][0] or headings[-1])
        )
        self.two_way_corners = sum(map(bool, map(_TWO_WAY_CORNER.fullmatch, self.headings)))
        summaries = itertools.accumulate(columns[:0:-1], _Beside.including, initial=_Beside())
        self.to_the_right = list(summaries)[::-1]

    def _is_words(self, index: int) -> bool:
        """Words alone. Only the first column may have gaps, as merged cells leave them."""
        cells = self.columns[index]
        return not any(map(is_value, cells)) and (all(cells) or index == 0)

    def _is_headed_like_the_last(self, index: int) -> bool:
        """A column "LED 1" holds gains if the last one is "LED 4"."""
        return bool(self.last_stem) and stem(self.headings[index]) == self.last_stem

    def _is_end_of_torn_label(self, index: int) -> bool:
        """Spaces as the delimiter turn "PD 1", "PD 2" into a column of PDs and one of numbers."""
        cells = self.columns[index]
        is_after_one_word = index > 0 and len(set(self.columns[index - 1])) == 1
        return is_after_one_word and len(cells) > 1 and _counts_up(cells)

    def _is_headed_as_index(self, index: int, cells: list[str]) -> bool:
        """Whole numbers under a heading such as "id" or "PD/LED", or under an empty corner."""
        heading = self.headings[index]
        if not self.are_headed or not all(map(is_whole, cells)):
            return False
        if self.two_way_corners == 1 and _TWO_WAY_CORNER.fullmatch(heading):
            return _counts_up(cells)
        if self.lacks_a_corner and not heading:  # A title can be one word short by chance.
            return (self.end_in_a_series or cells[0] == "0") and _counts_up(cells)
        return bool(_INDEX_HEADING.fullmatch(heading))

    def _is_suspect(self, index: int) -> bool:
        """Numbers that count up under a heading, or that stand before a series of headings."""
        cells = self.columns[index]
        is_before_a_series = self.end_in_a_series and len(self.columns) > index + 2
        if is_before_a_series and stem(self.headings[index]) != self.last_stem:
            return True
        return self.are_headed and len(cells) > 1 and _counts_up(cells)

    def judge(self, index: int) -> _Holds:
        """What a column holds, if there are only labels to its left. The first rule decides."""
        cells = self.columns[index]
        if self._is_words(index):
            hides_a_gain = any(map(_ENDS_IN_A_NUMBER.search, cells))  # d = 1.5
            return _Holds.EITHER if hides_a_gain else _Holds.LABELS
        if self._is_headed_like_the_last(index):
            return _Holds.GAINS
        if self._is_end_of_torn_label(index):
            return _Holds.LABELS
        # Under "id", 1.0 is a count too. Under no heading it is how a gain is written.
        counts = [cell.removesuffix(".0") for cell in cells] if self.headings[index] else cells
        if self._is_headed_as_index(index, counts if _counts_up(counts) else cells):
            return _Holds.LABELS if _are_distinct_and_whole(counts) else _Holds.EITHER
        verdict = _judge_by_numbers(cells, self.to_the_right[index])
        if verdict is not _Holds.LABELS and names_a_quantity(self.headings[index]):
            return _Holds.GAINS  # For now: `led_columns` asks about all such columns at once.
        return _Holds.EITHER if verdict is _Holds.GAINS and self._is_suspect(index) else verdict

    def count_labels(self, places: list[int], skipped: set[str]) -> int:
        """How many columns on the left hold labels or numbering. The last one never does."""
        verdicts = (
            _Holds.LABELS if self.headings[index] in skipped else self.judge(index)
            for index in range(len(self.columns) - 1)
        )
        leading = list(itertools.takewhile(lambda each: each is not _Holds.GAINS, verdicts))
        if _Holds.EITHER not in leading:
            return len(leading)
        first = leading.index(_Holds.EITHER)
        cells = self.columns[first]
        # "d = 1.5" can only be a label. Of a long run of doubtful columns, the ends are offered.
        least = first if all(map(is_number, cells)) else len(leading)
        counts = sorted({least, min(least + 1, len(leading)), len(leading)}, reverse=True)
        choices = (
            f"label_columns={n} if the gains start in column {places[n] + 1}" for n in counts
        )
        raise ValueError(
            f"column {places[first] + 1} ({', '.join(cells[:4]):.60}) may or may not hold gains; "
            f"pass {', or '.join(choices)}."
        )


def read_table(
    table: list[Row], options: Options, factor: Decimal = Decimal(1), comment: str = ""
) -> Labelled:
    """The matrix in `table`, times `factor`. `comment` is one that stood directly above it."""
    rows = [_SortedRow(*row) for row in table if any(row.cells)]
    start, stop = _find_body(rows, options.header_rows)
    for row in rows[:start] + rows[stop:]:
        check_no_factor(row.line, " ".join(row.cells), options)

    body = rows[start:stop]
    width = max(len(row.cells) for row in body)
    headings = heading_cells([row.cells for row in rows[:start]], width)
    places = _places_of_columns(headings, body, width)
    check_size(len(body) * len(places), MOST_CELLS)
    lacks_one = len(headings) == width - 1 > places[-1]
    if lacks_one and lacks_corner_before_notes(headings, body[0].is_labelled):
        headings = ["", *headings]
    if len(headings) > places[-1]:
        headings = [headings[place] for place in places]
    columns = [[row.cells[n] if n < len(row.cells) else "" for row in body] for n in places]

    skipped, count = set(options.skip_columns or ()), options.label_columns
    if count is None:
        check_not_pairs(headings, columns)
        count = _Columns(headings, columns).count_labels(places, skipped)
    if count >= len(columns):
        raise ValueError(f"it has {len(columns)} columns, and none is left beside the labels.")
    labels = [" ".join(filter(None, cells)) for cells in zip(*columns[:count], strict=True)]
    check_row_labels(labels)

    known = headings or headings_in_comment(comment, len(columns))
    check_skipped(known, options)
    # Headings line up from the right, since it is the corner that may be missing.
    fits = len(columns) - len(known) in range(count + 2)
    names = ([""] * len(columns) + known * fits)[count - len(columns) :]
    kept = led_columns(names, options, count)
    cells = zip(*(columns[count + index] for index in kept), strict=True)
    gain_rows = [Row(row.line, list(each)) for row, each in zip(body, cells, strict=True)]
    gains = to_gains(gain_rows, options.decimal, factor, [places[count + index] for index in kept])
    leds = tuple(names[index] for index in kept)
    return Labelled(
        gains, tuple(labels) if all(labels) else (), leds if all(map(is_word, leds)) else ()
    )
