"""What one cell of a table is (a number, a broken number, a word or nothing), and its value.

The line between a word and a broken number matters most. A word may be a label and is skipped,
whereas "4.9O3e-6" or "NaN" must end in an error and never pass for a label.
"""

import itertools
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from owc_core.extras.channel_files.options import Refusal

# No float needs more than 1074 decimals. The bounds keep Decimal's arithmetic from overflowing.
_DIGITS = r"\d{1,1100}+"
_EXPONENT = r"(?:[eEdD][-+]?\d{1,4})?"  # Fortran writes D for E.
UNSIGNED = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS}){_EXPONENT}"
# What English and German Excel show for a formula that failed.
ERROR_CODE = r"#(?:N/?A|NV|DIV/0|VALUE|WERT|REF|BEZUG|NUM|ZAHL|NAME|NULL)\b[!?]?"

_NUMBER = re.compile(rf"[-+]?(?:{UNSIGNED}|(?:{_DIGITS})?,{_DIGITS}{_EXPONENT})", re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:,\d{3})++(?:\.\d*+)?")
_MISSING = re.compile(rf"[-+]?(?:nan|inf|infinity)|n/?a|null|none|[-?.#]++|{ERROR_CODE}", re.I)
_BROKEN_NUMBER = re.compile(
    r"""[-+(]?[.,]?\d(?!.*[^\W\d_]{4})   # 4.9O3e-6 or 5%, but not "2nd detector"
    | \S{0,2}\d[.,]\d                    # l4.9
    | [OoIl][.,]\d                       # O.5
    | [^\w\#\[]\d                        # ~1, but not the labels #1 and [1,]
    | (?:\S?\d++[eE]|e)-\d               # x1e-6, or the e-06 of 2.3,e-06""",
    re.VERBOSE,
)
_DATE_OR_MEASURE = re.compile(
    r"\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{4}|\d++[x*]\d++"
    r"|\d++ ?(?:nm|[kM]Hz|°|deg|st|nd|rd|th)|[xyzd]=[\d.]++"
)


class Line(NamedTuple):
    """A line of text, whose number counts from 1."""

    number: int
    text: str


class Row(NamedTuple):
    """The cells of one line, whose number counts from 1. `spaced` is its text if spaces part it."""

    line: int
    cells: Sequence[str]
    spaced: str = ""


def is_number(text: str) -> bool:
    """A number with a decimal point or a decimal comma."""
    return bool(_NUMBER.fullmatch(text))


class Cell(str):
    """The text of a cell, classified.

    Attributes:
        is_number: It is a well-formed number.
        is_whole: It is digits alone, as in a count.
        is_value: It was meant as a number, even if it is mistyped or says "NaN".
        is_word: It is any other text.
        number: Its value, or 0.
    """

    def __init__(self, text: str) -> None:
        self.is_number = is_number(text)
        self.is_whole = self.is_number and text.isdigit()
        self.is_value = self.is_number or bool(
            (_MISSING.fullmatch(text) or _BROKEN_NUMBER.match(text))
            and not _DATE_OR_MEASURE.fullmatch(text)
        )
        self.is_word = bool(text) and not self.is_value
        self.number = float(to_decimal(text)) if self.is_number else 0.0


def to_decimal(number: str) -> Decimal:
    """Decimals, unlike floats, keep 1e-5 * 0.49 the very same number as 4.9e-6."""
    return Decimal(number.lower().replace("d", "e").replace(",", "."))


def _decimal_mark(rows: list[Row]) -> str:
    numbers = [(row.line, cell) for row in rows for cell in row.cells if is_number(cell)]
    commas = [(line, cell) for line, cell in numbers if "," in cell]
    if not commas:
        return "."
    line, cell = commas[0]
    may_be_thousands = all(_THOUSANDS.fullmatch(cell) for _, cell in commas)
    if any("." in cell for _, cell in numbers):
        cure = "others have a point, so use one mark throughout"
        cure += ", or pass decimal='.' if the comma marks thousands" * may_be_thousands
    elif may_be_thousands:
        cure = "pass decimal=',' if its comma marks decimals, or decimal='.' if thousands"
    else:
        return ","
    raise Refusal(f"line {line} has {cell!r:.60}; {cure}.")


def _gain(cell: str, mark: str, factor: Decimal, place: str) -> float:
    number = cell.replace(",", "") if mark == "." and _THOUSANDS.fullmatch(cell) else cell
    if not is_number(number) or ("," if mark == "." else ".") in number:
        found = f"is {cell!r:.60}, not a number such as 0{mark}5" if cell else "is empty"
        raise Refusal(
            f"{place} {found}. Write a gain there, 0 for no light, or delete the row or column."
        )
    exact = to_decimal(number) * factor
    gain = float(exact)
    if math.isinf(gain) or (exact and not gain):
        raise Refusal(f"{place} is {cell:.60}, beyond the range of a float.")
    return gain


def to_gains(
    rows: list[Row], decimal: str | None, factor: Decimal, columns: Sequence[int] = ()
) -> list[list[float]]:
    """The numbers in `rows`, times `factor`. `columns` are their places in the file, from 0."""
    mark = decimal or _decimal_mark(rows)
    places = columns or range(max((len(row.cells) for row in rows), default=0))
    return [
        [
            _gain(cell or "", mark, factor, f"line {row.line}, column {place + 1}")
            for cell, place in itertools.zip_longest(row.cells, places)
        ]
        for row in rows
    ]
