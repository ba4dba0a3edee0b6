"""Finding the gains in a table of cells, among titles, headings, labels and notes.

    Lab 3                          a title
    height   0.75                  a setting
             LED 1   LED 2         the headings
    PD 1     5e-6    3e-6   near   the body: a label, gains, a note
    PD 2     1e-6    2e-6   far
    Measured twice                 a note

`read_table` has `rows` find the body, trims its margins, and counts its label columns.
"""

import itertools
import re
from decimal import Decimal

from owc_core.extras.channel_files.cells import (
    Row,
    is_number,
    is_value,
    is_whole,
    is_word,
    stem,
    to_gains,
)
from owc_core.extras.channel_files.factors import check_no_factor
from owc_core.extras.channel_files.headings import heading_cells, headings_at, headings_in_comment
from owc_core.extras.channel_files.meanings import (
    INDEX_HEADING,
    check_not_pairs,
    check_row_labels,
    is_corner,
    led_columns,
    names_a_quantity,
    sure_leds,
)
from owc_core.extras.channel_files.numbering import (
    Beside,
    Holds,
    counts_up,
    judge_by_numbers,
    shortest,
)
from owc_core.extras.channel_files.options import MOST_CELLS, Labelled, Options, Refusal, check_size
from owc_core.extras.channel_files.rows import find_body

_ENDS_IN_A_NUMBER = re.compile(r"(?:[=\t] *+|\d\s++|\s(?=\d*+[.eE]))[\d.]++(?:[eE][-+]?\d++)?$")


def _places_of_columns(headings: list[str], body: list[Row], width: int) -> list[int]:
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
        self.missing = len(columns) - len(headings)
        self.headings = [""] * len(columns)
        if self.missing in (0, 1):
            self.headings[self.missing :] = headings
        self.are_headed = any(self.headings) and all(self.headings[1:])
        self.leds = sure_leds(headings)
        summaries = itertools.accumulate(columns[:0:-1], Beside.including, initial=Beside())
        self.to_the_right = list(summaries)[::-1]

    def _is_end_of_torn_label(self, index: int) -> bool:
        """Spaces as the delimiter turn "PD 1", "PD 2" into a column of PDs and one of numbers."""
        cells = self.columns[index]
        if index == 0 or len(set(self.columns[index - 1])) > 1 or not counts_up(cells):
            return False
        # A single row shows no counting. There, the headings must leave the cell over.
        is_left_over = self.missing == index + 1 or INDEX_HEADING.fullmatch(self.headings[index])
        return len(cells) > 1 or bool(is_left_over and (self.leds or self.headings[index]))

    def _judge_by_heading(self, heading: str, cells: list[str]) -> Holds | None:
        """What numbers under "id", "PD/LED" or an empty corner are."""
        if not is_corner(heading) or not (heading or self.are_headed):
            return None
        if heading and counts_up(shortest(cells)):  # Under "id", 1.0 is a count too.
            cells = shortest(cells)
        if not all(map(is_whole, cells)):
            return None
        if self.missing and not heading:  # A title can be one word short by chance.
            is_lone_led = len(self.headings) == 2 and self.headings[1][-1].isdigit()  # R's V1
            if counts_up(cells) and (self.leds or is_lone_led or cells[0] == "0"):
                return Holds.LABELS
            return Holds.EITHER if self.leds else None
        is_sure = INDEX_HEADING.fullmatch(heading) or counts_up(cells)
        return Holds.LABELS if is_sure and len(set(cells)) == len(cells) else Holds.EITHER

    def judge(self, index: int) -> Holds:
        """What a column holds, if there are only labels to its left. The first rule decides."""
        cells, heading = self.columns[index], self.headings[index]
        # Only the first column may have gaps, as merged cells leave them.
        if not any(map(is_value, cells)) and (all(cells) or index == 0):
            hides_a_gain = any(map(_ENDS_IN_A_NUMBER.search, cells))  # d = 1.5
            return Holds.EITHER if hides_a_gain else Holds.LABELS
        if stem(heading) and stem(heading) == stem(self.headings[-1]):  # "LED 1" and "LED 4"
            return Holds.GAINS
        if self._is_end_of_torn_label(index):
            return Holds.LABELS
        if verdict := self._judge_by_heading(heading, cells):
            return verdict
        verdict = judge_by_numbers(cells, self.to_the_right[index])
        if verdict is not Holds.LABELS and names_a_quantity(heading):
            return Holds.GAINS  # For now: `led_columns` asks about all such columns at once.
        is_suspect = self.are_headed and len(cells) > 1 and counts_up(cells)
        return Holds.EITHER if verdict is Holds.GAINS and is_suspect else verdict

    def count_labels(self, places: list[int], skipped: set[str]) -> int:
        """How many columns on the left hold labels or numbering. The last one never does."""
        verdicts = (
            Holds.LABELS if self.headings[index] in skipped else self.judge(index)
            for index in range(len(self.columns) - 1)
        )
        leading = list(itertools.takewhile(lambda each: each is not Holds.GAINS, verdicts))
        if Holds.EITHER not in leading:
            return len(leading)
        first = leading.index(Holds.EITHER)
        cells = self.columns[first]
        # "d = 1.5" can only be a label. Of a long run of doubtful columns, the ends are offered.
        least = first if all(map(is_number, cells)) else first + 1
        counts = sorted({least, min(least + 1, len(leading)), len(leading)}, reverse=True)
        choices = (
            f"label_columns={n} if the gains start in column {places[n] + 1}" for n in counts
        )
        raise Refusal(
            f"column {places[first] + 1} ({', '.join(cells[:4]):.60}) may or may not hold gains; "
            f"pass {', or '.join(choices)}."
        )


def read_table(
    table: list[Row], options: Options, factor: Decimal = Decimal(1), comment: str = ""
) -> Labelled:
    """The matrix in `table`, times `factor`. `comment` is one that stood directly above it."""
    table = [row for row in table if any(row.cells)]
    start, stop = find_body(table, options.header_rows)
    for row in table[:start] + table[stop:]:
        check_no_factor(row.line, " ".join(row.cells), options)

    body = table[start:stop]
    width = max(len(row.cells) for row in body)
    is_labelled = is_word(next(filter(None, body[0].cells)))
    headings = heading_cells(table[:start], width, is_labelled)
    places = _places_of_columns(headings, body, width)
    check_size(len(body) * len(places), MOST_CELLS)
    headings = headings_at(places, headings, width, is_labelled)
    columns = [[row.cells[n] if n < len(row.cells) else "" for row in body] for n in places]
    known = headings or headings_in_comment(comment, len(columns))

    skipped, count = set(options.skip_columns or ()), options.label_columns
    if count is None:
        check_not_pairs(headings, columns)
        # A comment may fit by chance, so it counts here only if it starts with "id" or the like.
        headings = known if known and is_corner(known[0]) else headings
        count = _Columns(headings, columns).count_labels(places, skipped)
    if count >= len(columns):
        raise Refusal(f"it has {len(columns)} columns, and none is left beside the labels.")
    labels = [" ".join(filter(None, cells)) for cells in zip(*columns[:count], strict=True)]

    # Headings line up from the right, since it is the corner that may be missing.
    fits = len(columns) - len(known) in range(count + 1)
    names = ([""] * len(columns) + known * fits)[-len(columns) :]
    kept = led_columns(names, columns, options, count)
    cells = zip(*(columns[index] for index in kept), strict=True)
    gain_rows = [Row(row.line, list(each)) for row, each in zip(body, cells, strict=True)]
    gains = to_gains(gain_rows, options.decimal, factor, [places[index] for index in kept])
    check_row_labels(labels, gains)
    leds = tuple(names[index] for index in kept)
    detectors = tuple(labels) if all(labels) else ()
    return Labelled(gains, detectors, leds if all(map(is_word, leds)) else ())
