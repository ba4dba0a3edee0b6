"""Telling the numbers that count rows or columns from gains."""

import re

from owc_core.channel_files.cells import is_integer, is_number, rough_value

# Beside gains this small, whole numbers are no gains.
_SMALL_GAIN = 1e-2


def stem(cell: str) -> str:
    """A label without its number."""
    return re.sub(r"[\d\s]+", "", cell)


def counts(cells: list[str]) -> bool:
    """0, 1, 2, ... or 1, 2, 3, ..."""
    return any(cells == [str(first + n) for n in range(len(cells))] for first in (0, 1))


def ambiguous(cells: list[str], place: str, keyword: str) -> ValueError:
    return ValueError(
        f"{place} ({', '.join(cells[:4])}) may or may not hold gains; pass {keyword}, "
        "the count of those that do not."
    )


def are_numbering(cells: list[str], others: list[str], place: str, keyword: str) -> bool:
    """Whether `cells`, along an edge of the table, are numbering. In doubt it raises."""
    if counts(cells) and any(re.fullmatch(r"\d+[.,]0", cell) for cell in others):
        return cells[0] == "0" or len(cells) > 1  # Its writer gives whole gains a ".0".
    small = 0 < max(map(rough_value, others), default=0) < _SMALL_GAIN
    if small and len(cells) > 1 and all(map(is_number, cells)):
        cells = [f"{rough_value(cell):g}" for cell in cells]  # MATLAB saves 1 as 1.0000000e+00.
    if not (cells and all(map(is_integer, cells)) and len(set(cells)) == len(cells)):
        return False
    if all(map(is_integer, others)) or cells == ["0"]:
        return False
    if small != (counts(cells) and len(cells) > 1):
        raise ambiguous(cells, place, keyword)
    return small
