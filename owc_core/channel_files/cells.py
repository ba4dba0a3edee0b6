"""What one cell of a table is: a number, a broken number, a word, or nothing."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

UNSIGNED = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d{1,4})?"
ERROR_CODE = r"#(?:N/?A|NV|DIV/0|VALUE|WERT|REF|BEZUG|NUM|ZAHL|NAME|NULL)\b[!?]?"
_NUMBER = re.compile(rf"[-+]?(?:{UNSIGNED}|\d*,\d+(?:[eEdD][-+]?\d{{1,4}})?)", re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_MISSING = re.compile(rf"[-+]?(?:nan|inf|infinity)|n/?a|null|none|[-?.#]+|{ERROR_CODE}", re.I)
# Starts as a number does, or has a stray character or two before one: 4.9O3e-6, O.5, ~1e-6.
_BROKEN = re.compile(
    r"[-+(]?[.,]?\d(?!.*[^\W\d_]{4})|\S{0,2}\d[.,]\d|[OoIl][.,]\d|[^\w#\[]\d|\S?\d+[eE]-\d"
)
_DATE_OR_MEASURE = re.compile(
    r"\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{4}|\d+ ?(?:nm|[kM]Hz)|\d+[x*]\d+"
)


class Row(NamedTuple):
    """The cells of one line, whose number counts from 1."""

    line: int
    cells: list[str]


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_integer(cell: str) -> bool:
    return cell.isascii() and cell.isdigit()


def is_word(cell: str) -> bool:
    """Text that nobody meant as a gain."""
    if _DATE_OR_MEASURE.fullmatch(cell):
        return True
    return bool(cell) and not (is_number(cell) or _MISSING.fullmatch(cell) or _BROKEN.match(cell))


def rough_value(cell: str) -> float:
    """For telling gains from counts only."""
    return float(re.sub("[dD]", "e", cell).replace(",", ".")) if is_number(cell) else 0.0


def _decimal_mark(rows: list[Row]) -> str:
    def holding(mark: str) -> list[tuple[int, str]]:
        return [(row.line, c) for row in rows for c in row.cells if mark in c and is_number(c)]

    commas, points = holding(","), holding(".")
    if commas and (points or all(_THOUSANDS.fullmatch(cell) for _, cell in commas)):
        other = f", while line {points[0][0]} has {points[0][1]!r}" if points else ""
        raise ValueError(
            f"line {commas[0][0]} has {commas[0][1]!r}{other}. Its comma may mark decimals or "
            "thousands; use one mark throughout, and pass decimal=',' or decimal='.'."
        )
    return "," if commas else "."


def to_gains(
    rows: list[Row], decimal: str | None, factor: Decimal = Decimal(1), first_column: int = 1
) -> list[list[float]]:
    """Rows of numbers. Decimals keep 1e-5 * 0.49 the very same float as 4.9e-6."""
    mark, width, result = decimal or _decimal_mark(rows), max(len(r.cells) for r in rows), []
    for row in rows:
        values = []
        for column, cell in enumerate(row.cells, start=first_column):
            text = cell.replace(",", "") if mark == "." and _THOUSANDS.fullmatch(cell) else cell
            if not is_number(text) or {".": ",", ",": "."}[mark] in text:
                found = f"is {cell!r:.60}, not a number" if cell else "is empty"
                raise ValueError(
                    f"line {row.line}, column {column} {found}. Write a gain there, 0 for no "
                    "light. If it is a heading or a label, pass header_rows or label_columns."
                )
            exact = Decimal(re.sub("[dD]", "e", text).replace(",", ".")) * factor
            values.append(float(exact))
            if math.isinf(values[-1]) or (exact and not values[-1]):
                raise ValueError(f"line {row.line}, column {column} is {cell}, beyond a float.")
        if len(values) < width:
            raise ValueError(
                f"line {row.line} has {len(values)} numbers where another has {width}. Fill the "
                "hole, with 0 for no light. If the first lines are headings, pass header_rows."
            )
        result.append(values)
    return result
