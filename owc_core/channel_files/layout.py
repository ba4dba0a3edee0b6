"""Which columns of a table hold gains, and the matrix that is left."""

import re
from decimal import Decimal

from owc_core.channel_files.cells import Row, is_integer, is_word, to_gains
from owc_core.channel_files.headings import split_heading, values
from owc_core.channel_files.numbering import ambiguous, are_numbering, counts, stem
from owc_core.channel_files.options import Labelled, Options, check_no_scale, check_size

_INDEX = re.compile(
    r"|#|index|id|idx|n[or]\.?|row( ?names?)?|unnamed.*|pd|rx|detector|photodiode|receiver|user",
    re.I,
)
_COORDINATE = re.compile(r"([xyzdt]|dist\w*|time|angle|height|position)\b.*", re.I)
_SUMMARY = re.compile(r"(grand )?(total|sum|summe|mean|average|max|min)", re.I)
_ENDS_IN_A_GAIN = re.compile(r"(?:[=\t]\s*|\d\s+|\s(?=\d*[.eE]))[\d.]+(?:[eE][-+]?\d+)?$")


def _label_count(heading: list[str], body: list[Row]) -> int:
    """How many columns on the left hold labels or numbering."""
    columns = list(map(list, zip(*(row.cells for row in body), strict=True)))
    # R and pandas leave out the heading of the row names. A title may have as many words by chance.
    shifted = len(heading) == len(columns) - 1
    usable = any(heading) and all(heading[1:]) and (shifted or len(heading) == len(columns))
    names = [""] * shifted + heading if usable else [""] * len(columns)
    series = (
        usable
        and names[-1][-1:].isdigit()
        and stem(names[-1]) == stem(heading[-2:][0] or names[-1])
    )
    for count, (name, cells) in enumerate(zip(names[:-1], columns, strict=False)):
        doubt = ambiguous(cells, f"column {count + 1}", "label_columns")
        if all(is_word(cell) or not cell for cell in cells) and (all(cells) or not count):
            if any(map(_ENDS_IN_A_GAIN.search, cells)):
                raise doubt
            continue
        if stem(name) and stem(name) == stem(names[-1]) and not _COORDINATE.fullmatch(name):
            return count
        # "PD 1" in a file with spaces between its cells leaves a column of PDs.
        if count and len(cells) > 1 and len(set(columns[count - 1])) == 1 and counts(cells):
            continue
        cornered = len(re.findall(r"[\\/]", " ".join(names))) == 1 and re.search(r"[\\/]", name)
        indexed = _INDEX.fullmatch(name) and (
            name or not shifted or ((series or cells[0] == "0") and counts(cells))
        )
        if usable and all(map(is_integer, cells)) and (indexed or (cornered and counts(cells))):
            if len(set(cells)) < len(cells):
                raise doubt
            continue
        others = [cell for column in columns[count + 1 :] for cell in column]
        if are_numbering(cells, others, f"column {count + 1}", "label_columns"):
            continue
        odd = series and len(columns) > count + 2 and stem(name) != stem(names[-1])
        if odd or _COORDINATE.fullmatch(name) or (usable and len(cells) > 1 and counts(cells)):
            raise doubt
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
    check_size(sum(len(values(row)) for row in rows) // 2)
    if options.header_rows is None:
        heading, body = split_heading(rows)
    else:
        heading, body = rows[: options.header_rows], rows[options.header_rows :]
    if not body:
        raise ValueError(f"no row is left after header_rows={options.header_rows}.")
    for row in heading + rows[len(heading) + len(body) :]:
        check_no_scale(row.line, " ".join(row.cells), options)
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
