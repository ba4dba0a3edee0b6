"""Which rows of a table hold gains, and which are titles, headings or notes."""

import itertools
import re

from owc_core.channel_files.cells import Row, is_integer, is_word
from owc_core.channel_files.numbering import ambiguous, are_numbering, counts, stem


def values(row: Row) -> list[str]:
    """The cells that were meant as numbers."""
    return [cell for cell in row.cells if cell and not is_word(cell)]


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _is_text(row: Row) -> bool:
    """Words alone, or words around single plain numbers, as in LED 1 LED 2."""
    filled, numbers = _filled(row), values(row)
    rest = list(itertools.dropwhile(is_word, filled))
    run = list(itertools.takewhile(lambda cell: not is_word(cell), rest))
    if not run:
        return True
    gain_like = "e" in run[0].lower() or (
        rest == filled and not re.fullmatch(r"[2-9]|\d\d+", run[0])
    )
    words = len(filled) - len(numbers)
    return len(run) == 1 < len(rest) and words >= len(numbers) and not gain_like


def _is_note(rows: list[Row], index: int, following: int, last: Row) -> bool:
    """Whether a row such as "height, 0.75" stands above the gains and is none of them."""
    row, filled, labelled = rows[index], _filled(rows[index]), is_word(_filled(last)[0])
    if not is_word(filled[0]) or stem(filled[0]) == stem(last.cells[0]):
        return False
    if any(map(_is_text, rows[index:following])):  # A heading follows it.
        return len(values(row)) < max(len(values(last)), 2)
    apart = not labelled or rows[index + 1].line > row.line + 1
    titled = (
        not labelled and row.cells == filled and row.cells[-1].isdigit() and row.cells[-1] != "0"
    )
    whole = all(map(is_integer, values(last)))
    return len(values(row)) == 1 and (
        (apart and len(filled) < len(_filled(last))) or (titled and not whole)
    )


def _numbers_the_columns(first: Row, body: list[Row], headed: bool) -> bool:
    """Whether the first row of numbers is a heading, as pandas and spreadsheets write it."""
    numbers, last, place = values(first), body[-1], f"line {first.line}"
    corner, labels = first.cells[0], [row.cells[0] for row in body]
    labelled, indexed = all(map(is_word, labels)), counts(labels)
    skipped = int(len(values(last)) > len(numbers))  # A column without a heading numbers the rows.
    rest = [cell for row in body for cell in values(row)[skipped:]]
    whole = all(map(is_integer, numbers))
    short = len(numbers) == len(values(last)) - 1 and (
        not corner or len(first.cells) == len(numbers)
    )
    if whole and indexed and short and (counts(numbers) or not all(map(is_integer, rest))):
        return True
    if is_word(corner) and indexed and counts(numbers):
        return True
    if whole and labelled and (not corner or not is_word(corner)) and not headed:
        return not corner or counts(numbers)
    if (
        headed
        or (labelled and stem(corner) == stem(labels[0]))
        or (numbers == ["0"] and "0" in rest)
    ):
        return False
    stranger = labelled and len(set(map(stem, labels))) == 1 and stem(corner) != stem(labels[0])
    if whole and stranger and len(body) > 1:
        if counts(numbers):
            return True
        raise ambiguous(numbers, place, "header_rows")
    if are_numbering(numbers, rest, place, "header_rows"):
        return True
    is_size = first.cells == [str(len(body)), "2"] and not all(map(is_integer, rest))
    if is_size or (first.cells == [*map(str, range(len(numbers)))] and len(numbers) != 2):
        raise ambiguous(numbers, place, "header_rows")
    return False


def split_heading(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The rows above the gains, and the rows of gains. Notes below them are left out."""
    numeric = [index for index, row in enumerate(rows) if not _is_text(row)]
    if not numeric:
        raise ValueError("it holds no numbers; save a matrix with one row for each detector.")
    last = rows[numeric[-1]]
    while len(numeric) > 1 and _is_note(rows, numeric[0], numeric[1], last):
        numeric.pop(0)
    # A label like the others, with nothing after it, is a row of holes.
    numeric += [
        index
        for index, (_, (label, *rest)) in enumerate(rows)
        if is_word(last.cells[0]) and re.search(r"\d$", label) and not any(rest)
        if stem(label) == stem(last.cells[0])
    ]
    start, stop = min(numeric), max(numeric) + 1
    headed = start > 0 and len(_filled(rows[start - 1])) >= len(values(last))
    headed = headed and len(rows[start - 1].cells) <= len(last.cells)
    if stop - start > 1 and not any(map(_is_text, rows[start:stop])):
        start += _numbers_the_columns(rows[start], rows[start + 1 : stop], headed)
    return rows[:start], rows[start:stop]
