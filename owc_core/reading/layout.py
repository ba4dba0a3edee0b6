"""Finding the gains among a table's titles, headings and labels."""

import re
from decimal import Decimal

from owc_core.reading.cells import Row, is_integer, is_number, is_word, rough_value, to_gains
from owc_core.reading.options import Labelled, Options, check_size

_INDEX_HEADING = re.compile(
    r"|#|index|id|idx|n[or]\.?|row( ?names?)?|unnamed.*|pd|rx|detector|receiver|.*[\\/].*", re.I
)
_SUMMARY = re.compile(r"(grand )?(total|sum|summe|mean|average|max|min)", re.I)
_STATED_SCALE = re.compile(
    r"(?:[x*(\[]|\bin|\bof|\bby|scale\W*)\s*(?:1(?:\.0*)?e|10\^\(?)[-+]?\d", re.I
)
# Beside gains this small, whole numbers are no gains.
_SMALL_GAIN = 1e-2


def _stem(cell: str) -> str:
    return re.sub(r"[\d\s]+", "", cell)


def _values(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell and not is_word(cell)]


def _is_text(row: Row) -> bool:
    """Words alone, or words mixed with a few numbers, as in LED 1 LED 2."""
    filled, values = [cell for cell in row.cells if cell], _values(row)
    words = len(filled) - len(values)
    mixed = any(map(is_word, filled[words:]))
    return not values or (mixed and words >= len(values) + (not all(map(is_integer, values))))


def _counts(cells: list[str]) -> bool:
    """0, 1, 2, ... or 1, 2, 3, ..."""
    return any(cells == [str(first + n) for n in range(len(cells))] for first in (0, 1))


def _are_numbering(cells: list[str], others: list[str], place: str, keyword: str) -> bool:
    """Whether whole numbers along an edge count the rows or columns, and are no gains."""
    values = [rough_value(cell) if is_number(cell) else -1 for cell in cells]
    if len(cells) > 1 and others and max(map(rough_value, others)) < _SMALL_GAIN:
        cells = [f"{value:g}" for value in values]  # MATLAB saves 1 as 1.0000000e+00.
    if not (others and all(map(is_integer, cells)) and len(set(cells)) == len(cells)):
        return False
    if all(map(is_integer, others)) or cells == ["0"]:
        return False
    small, counting = max(map(rough_value, others)) < _SMALL_GAIN, _counts(cells) and len(cells) > 1
    if small != counting:
        raise ValueError(
            f"{place} ({', '.join(cells[:4])}) may be numbering or gains; pass {keyword}, "
            "the count of those that hold no gains."
        )
    return small


def _split_heading(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The rows above the gains, and the rows of gains. Notes below them are left out."""
    numeric = [index for index, row in enumerate(rows) if not _is_text(row)]
    if not numeric:
        raise ValueError("it holds no numbers; save a matrix with one row for each detector.")
    last = rows[numeric[-1]]
    width, labelled = len(_values(last)), is_word(next(filter(None, last.cells)))
    while len(numeric) > 1:  # A note such as "height, 0.75" is shorter than a row of gains.
        row, filled = rows[numeric[0]], [cell for cell in rows[numeric[0]].cells if cell]
        named = is_word(filled[0]) and _stem(filled[0]) != _stem(last.cells[0])
        short = len(filled) < width + labelled
        apart = not labelled or rows[numeric[0] + 1].line > row.line + 1
        above_heading = any(map(_is_text, rows[numeric[0] : numeric[1]]))
        if not named or not (
            (above_heading and len(_values(row)) < max(width, 2))
            or (short and apart and len(_values(row)) == 1)
        ):
            break
        numeric.pop(0)
    start, stop = numeric[0], numeric[-1] + 1
    # A label like the others, with nothing after it, is a row of holes.
    alike = [
        index
        for index, row in enumerate(rows)
        if labelled and re.search(r"\d", row.cells[0]) and not any(row.cells[1:])
        if _stem(row.cells[0]) == _stem(last.cells[0])
    ]
    start, stop = min([start, *alike]), max([stop, *(index + 1 for index in alike)])

    first, rest = rows[start], [cell for row in rows[start + 1 : stop] for cell in _values(row)[1:]]
    # pandas writes column numbers after an empty corner, and prints them without one.
    cornered = len(_values(first)) == width - 1 and (
        not first.cells[0] or (len(first.cells) == width - 1 and is_integer(last.cells[0]))
    )
    numbers = _values(first)
    if stop - start > 1 and not any(map(_is_text, rows[start + 1 : stop])):
        indexed = _counts([row.cells[0] for row in rows[start + 1 : stop]])
        plain = all(map(is_integer, numbers)) and indexed and not all(map(is_integer, rest))
        corner_only = not first.cells[0] and labelled
        headed = start and len([*filter(None, rows[start - 1].cells)]) >= max(width, 2)
        if (
            (cornered or corner_only) and (plain or (_counts(numbers) and (indexed or labelled)))
        ) or (
            not headed
            and _are_numbering(numbers, rest or _values(last), f"line {first.line}", "header_rows")
        ):
            start += 1
    return rows[:start], rows[start:stop]


def _label_count(heading: list[str], body: list[Row]) -> int:
    """How many columns on the left hold labels or numbering."""
    columns = list(map(list, zip(*(row.cells for row in body), strict=True)))
    aligned = [""] * (len(columns) - len(heading)) + heading
    # R leaves out the heading of its row names. A title may have as many words by chance.
    shifted = len(heading) == len(columns) - 1 and len(set(map(_stem, heading))) == 1
    usable = (
        any(heading)
        and all(heading[1:])
        and (
            len(heading) == len(columns)
            or (shifted and all(name[-1:].isdigit() for name in heading))
        )
    )
    for count, cells in enumerate(columns[:-1]):
        if all(is_word(cell) or not cell for cell in cells) and all(cells) | (count == 0):
            continue
        name, whole = aligned[count], all(map(is_integer, cells))
        if usable and _stem(name) and _stem(name) == _stem(aligned[-1]):
            return count
        # "PD 1" in a file with spaces between its cells leaves a column of PDs.
        torn = count and len(cells) > 1 and len(set(columns[count - 1])) == 1 and _counts(cells)
        numbering = _INDEX_HEADING.fullmatch(name) and (name or not shifted or _counts(cells))
        if whole and (torn or (usable and numbering)):
            continue
        others = [cell for column in columns[count + 1 :] for cell in column]
        if _are_numbering(cells, others, f"column {count + 1}", "label_columns"):
            continue
        series = usable and len(columns) > count + 2 and _stem(aligned[-1]) == _stem(aligned[-2])
        if series and _stem(name) != _stem(aligned[-1]):
            raise ValueError(
                f"column {count + 1} is headed {name!r}, unlike the others, and may hold no gains; "
                "pass label_columns, the count of those that do not."
            )
        return count
    return len(columns) - 1


def _rectangular(heading: list[Row], body: list[Row]) -> tuple[list[str], list[Row]]:
    """The column headings and the body, without empty margins or a column of notes on the right."""
    names, widths = heading[-1].cells if heading else [], [len(row.cells) for row in body]
    width = max(widths)
    cells = [row.cells + [""] * (width - len(row.cells)) for row in body]
    named = names + [""] * (width - len(names))
    kept = [n for n in range(width) if any(row[n] for row in cells)]
    # An empty column is a hole if it has a heading, or lies between gains.
    gains = [n for n in kept if not all(is_word(row[n]) or not row[n] for row in cells)] or kept
    headed = [bool(name) and len(names) == width for name in named]
    holes = [n for n in range(gains[0], width) if n not in kept and (headed[n] or n < gains[-1])]
    kept = sorted([n for n in kept if n <= gains[-1]] + holes)
    rows = [[each[n] if n < width else "" for n in kept] for each in cells]
    names = [named[n] for n in kept] if len(names) >= width else names
    return names, [Row(row.line, each) for row, each in zip(body, rows, strict=True)]


def read_rows(rows: list[Row], options: Options, factor: Decimal = Decimal(1)) -> Labelled:
    """The matrix in a table of cells."""
    rows = [row for row in rows if any(row.cells)]
    check_size(sum(len(_values(row)) for row in rows) // 2)
    if options.header_rows is None:
        heading, body = _split_heading(rows)
    else:
        heading, body = rows[: options.header_rows], rows[options.header_rows :]
    if not body:
        raise ValueError(f"no row is left after header_rows={options.header_rows}.")
    for row in heading if options.scale is None else ():
        if _STATED_SCALE.search(" ".join(row.cells)):
            raise ValueError(
                f"line {row.line} seems to state a common factor; pass it as scale, or scale=1."
            )
    names, body = _rectangular(heading, body)
    count = _label_count(names, body) if options.label_columns is None else options.label_columns
    labels = tuple(" ".join(filter(None, row.cells[:count])) for row in body)
    gains = to_gains(
        [Row(r.line, r.cells[count:]) for r in body], options.decimal, factor, count + 1
    )
    width = len(gains[0])
    leds = tuple(names[-width:]) if width <= len(names) <= width + count else ()
    for name in (*labels[1:], *leds[1:]):
        if _SUMMARY.fullmatch(name):
            raise ValueError(
                f"the row or column {name!r} seems to hold no gains; delete or rename it."
            )
    return Labelled(gains, labels if all(labels) else (), leds if all(map(is_word, leds)) else ())
