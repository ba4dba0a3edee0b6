"""Reading a table: dropping what the rules call labels, and asking where they are in doubt."""

import re
from decimal import Decimal
from typing import Any

from owc_core.extras.channel_files.options import MOST_CELLS, Labelled, Options, Refusal, check_size
from owc_core.extras.channel_files.tables.block import ClassifiedRow, row_strips, rows_of_numbers
from owc_core.extras.channel_files.tables.cells import Cell, Row, to_gains
from owc_core.extras.channel_files.tables.factors import check_no_factor
from owc_core.extras.channel_files.tables.headings import (
    heading_cells,
    headings_at,
    headings_in_comment,
)
from owc_core.extras.channel_files.tables.names import (
    LED_WORD,
    NUMBERED_LED,
    is_corner,
    sure_leds,
)
from owc_core.extras.channel_files.tables.rules import (
    COLUMN,
    DOUBT,
    LEFT,
    ROW,
    TOP,
    Place,
    judge,
    margin,
)
from owc_core.extras.channel_files.tables.strips import are_whole, strips


def _count_header_rows(rows: list[ClassifiedRow], numeric: list[int]) -> int:
    """How many rows stand above the gains. `numeric` are those with numbers."""
    verdicts = margin(row_strips(rows, numeric), TOP)
    start = numeric[len(verdicts)]
    last = rows[numeric[-1]]
    # Labels such as "PD 1 left" make gains look like text, and then "LED 1" may look like gains.
    is_lone_count = rows[start] is last and last.kinds == "wc"
    is_disguised = last.is_text and len(last.values) > 1
    if DOUBT in verdicts:
        doubtful = numeric[verdicts.index(DOUBT)]
    elif is_disguised or (is_lone_count and not all(row.is_whole for row in rows[start:])):
        doubtful, start = start, start + 1
    else:
        return start
    raise Refusal(
        f"line {rows[doubtful].line} ({', '.join(rows[doubtful].filled):.40}) may or may not hold "
        f"gains; pass header_rows={start} if it is a heading or a setting, or "
        f"header_rows={doubtful} if it is not."
    )


def _places_of_columns(headings: list[str], body: list[ClassifiedRow], width: int) -> list[int]:
    """The body's columns without empty margins, and without notes on the right.

    An empty column stays, to be reported as a hole, if it has a heading or lies between gains.
    """
    filled = {place for row in body for place, cell in enumerate(row.cells) if cell}
    numeric = {place for row in body for place, cell in enumerate(row.cells) if cell.is_value}
    first, last = min(numeric), max(numeric)
    headed = {place for place, cell in enumerate(headings) if cell and len(headings) == width}
    left = filled.intersection(range(first))
    right = headed.difference(filled, range(last))
    return sorted(left.union(range(first, last + 1), right))


def _check_not_pairs(headings: list[str], columns: list[list[Cell]]) -> None:
    """Refuse three columns in which each row is a detector, an LED and their gain."""
    left, middle, gains = columns
    detectors, leds, pairs = set(left), set(middle), set(zip(left, middle, strict=True))
    has_every_pair = len(left) == len(pairs) == len(detectors) * len(leds)
    led_headings = [each for each in headings[:2] if re.match(LED_WORD, each, re.I)]
    one_names_leds = len(led_headings) == 1 or any(map(NUMBERED_LED.match, detectors | leds))
    are_counts = are_whole(left + middle) and "e" in "".join(gains).lower() and not any(headings)
    if has_every_pair and min(len(detectors), len(leds)) > 1 and (one_names_leds or are_counts):
        raise Refusal(
            "column 1 and column 2 list pairs of a detector and an LED; pivot the table, so that "
            "it has a row for each detector and a column for each LED."
        )


def _count_label_columns(
    headings: list[str], columns: list[list[Cell]], places: list[int], options: Options
) -> int:
    """How many columns on the left hold labels. Their `headings` may be missing."""
    # R and pandas write no heading over the row names, and spaces tear "PD 1" into two columns.
    missing = len(columns) - len(headings)
    has_leds = bool(sure_leds(headings))
    fits = missing >= 0 and (has_leds or missing <= 1)
    names = [""] * missing + headings if fits else [""] * len(columns)
    if len(columns) == 3:
        _check_not_pairs(names, columns)
    are_headed = all(names[1:])
    found = strips(names, columns)
    for strip, before in zip(found, [[], *columns], strict=False):
        strip.label_before = before[0] if len(set(before)) == 1 else ""
        strip.is_skipped = strip.name in (options.skip_columns or ())
        strip.lacks_heading = fits and strip.index < missing
        strip.is_at_corner = is_corner(strip.name) if strip.name else are_headed
        if strip.lacks_heading and not has_leds:  # A title can be one word short by chance.
            is_lone_led = len(names) == 2 and names[1][-1:].isdigit()  # R's V1
            strip.is_at_corner &= strip.counts and (is_lone_led or strip.cells[0] == "0")
    verdicts = margin(found, LEFT)
    count = len(verdicts)
    if DOUBT not in verdicts:
        return count
    strip = found[verdicts.index(DOUBT)]
    # "d = 1.5" can only be a label. Of a long run of doubtful columns, the ends are offered.
    least = strip.index + strip.cells[0].is_word
    counts = sorted({least, min(least + 1, count), count}, reverse=True)
    choices = (f"label_columns={n} if the gains start in column {places[n] + 1}" for n in counts)
    raise Refusal(
        f"column {places[strip.index] + 1} ({', '.join(strip.cells[:4]):.60}) may or may not hold "
        f"gains; pass {', or '.join(choices)}."
    )


def _kept(
    names: list[str], lines: list[list[Cell]], place: Place, options: Options, labels: int = 0
) -> list[int]:
    """Which rows are detectors, or which columns after the `labels` are LEDs. In doubt it asks."""
    word = "row" if place is ROW else "column"
    skipped = getattr(options, f"skip_{word}s")
    indices = list(range(labels, len(names)))
    if skipped is not None:
        kept = [index for index in indices if names[index] not in skipped]
        if kept and set(skipped).issubset(names):
            return kept
        raise Refusal(f"skip_{word}s must name some {word}s, not all, of {names!r:.200}.")
    found = strips(names[labels:], lines[labels:]) if any(names) and lines else []
    others = {each.index: each.name for each in found if judge(each, place) is DOUBT}
    # header_rows=0 and label_columns=0 say outright that the first ones hold gains.
    stated_margin = options.header_rows if place is ROW else options.label_columns
    if others and not (stated_margin == 0 and max(others) < len(others)):
        raise Refusal(
            f"the {word} {others[min(others)]!r:.60} may not hold gains; pass skip_{word}s="
            f"{list(dict.fromkeys(others.values()))}, without any {word} that does, or "
            f"skip_{word}s=[] if all do."
        )
    return indices


def without_other_columns(headings: list[str], rows: Any, options: Options) -> Labelled:
    """The LEDs' gains, for a format that keeps its headings apart from its rows."""
    columns = [[Cell(str(entry)) for entry in column] for column in zip(*rows, strict=True)]
    kept = _kept(headings, columns, COLUMN, options)
    return Labelled([[row[place] for place in kept] for row in rows], words=str(headings))


def _text(rows: list[Row]) -> str:
    return "\n".join(" ".join(row.cells) for row in rows)


def _rows_of_gains(table: list[Row], options: Options) -> tuple[list[Row], list[ClassifiedRow]]:
    """The rows above the gains, and those of the gains."""
    rows = list(map(ClassifiedRow, table))
    start = options.header_rows
    numeric = rows_of_numbers(rows, start or 0)
    if start is None:
        start = _count_header_rows(rows, numeric)
    stop = numeric[-1] + 1
    for row in rows[start:stop]:
        if not row.values:
            raise Refusal(
                f"line {row.line} lies within the table, but has no gains; fill it in, delete it, "
                "or give each table a file of its own."
            )
    check_no_factor(_text(table[:start] + table[stop:]), options)
    return table[:start], rows[start:stop]


def read_table(
    table: list[Row], options: Options, factor: Decimal = Decimal(1), comment: str = ""
) -> Labelled:
    """The matrix in `table`, times `factor`. `comment` is one that stood directly above it."""
    above, body = _rows_of_gains([row for row in table if any(row.cells)], options)

    # The body's columns, and their headings.
    width = max(len(row.cells) for row in body)
    is_labelled = bool(body[0].label)
    headings = heading_cells(above, width, is_labelled)
    places = _places_of_columns(headings, body, width)
    check_size(len(body) * len(places), MOST_CELLS)
    headings = headings_at(places, headings, width, is_labelled)
    grid = [[row.cells[n] if n < len(row.cells) else Cell("") for n in places] for row in body]
    columns = list(map(list, zip(*grid, strict=True)))
    known = headings or headings_in_comment(comment, len(columns))

    # The labels on the left.
    count = options.label_columns
    if count is None:
        # A comment may fit by chance, so it counts here only if it starts with "id" or the like.
        headings = known if known and is_corner(known[0]) else headings
        count = _count_label_columns(headings, columns, places, options)
    if count >= len(columns):
        raise Refusal(f"it has {len(columns)} columns, and none is left beside the labels.")
    labels = [" ".join(filter(None, row[:count])) for row in grid]

    # Headings line up from the right, since it is the corner that may be missing.
    fits = len(columns) - len(known) in range(count + 1)
    names = ([""] * len(columns) + known * fits)[-len(columns) :]
    leds = _kept(names, columns, COLUMN, options, count)
    cells = [[row[led] for led in leds] for row in grid]
    detectors = _kept(labels, cells, ROW, options)
    rows = [Row(body[n].line, cells[n]) for n in detectors]
    gains = to_gains(rows, options.decimal, factor, [places[led] for led in leds])
    labels = [labels[n] for n in detectors]
    names = [str(names[led]) for led in leds]
    are_words = all(Cell(name).is_word for name in names)
    return Labelled(gains, tuple(labels) * all(labels), tuple(names) * are_words, _text(table))
