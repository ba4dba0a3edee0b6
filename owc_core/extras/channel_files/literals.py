"""Matrices as MATLAB and numpy write them between brackets, such as H = 1e-6 * [5 3; 1 2];

A factor and a transposition are understood. Any other computation with the matrix is refused.
"""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from owc_core.extras.channel_files.cells import UNSIGNED, Row, is_number, to_decimal, to_gains
from owc_core.extras.channel_files.factors import check_no_factor
from owc_core.extras.channel_files.options import Labelled, Options, Refusal
from owc_core.extras.channel_files.variables import Kind, Variable, read_chosen

_FACTOR = rf"\(?(?:10\s*+(?:\.?\^|\*\*)\s*+\(?[-+]?\d{{1,3}}\)?|{UNSIGNED})\)?"
_OPENING = re.compile(
    rf"""(?:^|(?<=;)) [ \t]*+
    (?: >>>?[ \t]*+ | Out\[\d++\]:[ \t]*+ )?              # a prompt
    (?: (?P<name>[\w.]++) [ \t]*+ = \s*+ )?
    (?: (?P<before>{_FACTOR}) [ \t]*+ \.?\* [ \t]*+ )?
    (?: (?:np\.|numpy\.)? (?:array|matrix)\( \s*+ )?
    \[ (?! \d++,?\][ \t]++\S | \d++\ rows )               # not R's [1,] or pandas' [2 rows x
    (?= \s*+ (?:\.\.\.\s*+)? (?:\[|[-+.]?\d) )""",
    re.MULTILINE | re.VERBOSE,
)
_CLOSING = re.compile(
    rf"""(?: \s*+ (?:,\s*+dtype=[\w.]++\s*+)? \) )?
    (?P<transposed> \.?' | \.T )?
    (?: [ \t]*+ \.?(?P<operator>[*/]) [ \t]*+ (?P<after>{_FACTOR}) )?
    [ \t]*+ (?:;|$)""",
    re.MULTILINE | re.VERBOSE,
)
_BRACKET = re.compile(r"[\[\]]")
# What a loop prints: rows in brackets, with none around them all.
_LOOSE_ROWS = re.compile(r"(?:\s*+\[[^\[\]\n;]*+\][ \t]*+,?){2,}+\s*+")
_CONTINUED_BEFORE_BRACKET = re.compile(r"(?<=[=*])[ \t]*+\.\.\.[ \t]*+\n([^\n]*+)")


class _Literal(NamedTuple):
    """A matrix in the text: all up to its opening bracket, that bracket's line, and its end."""

    opening: re.Match[str]
    line: int
    end: int


def _factor(text: str | None) -> Decimal:
    plain = re.sub(r"[\s()]", "", text or "1")
    return to_decimal(re.sub(r"^10(?:\.?\^|\*\*)", "1e", plain))


def _closing_bracket(text: str, start: int, line: int) -> int:
    """The place of the bracket that closes the one before `start`."""
    depth = 1
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "[" else -1
        if depth == 0:
            return bracket.start()
        if depth > 2:
            raise Refusal(f"line {line} has more than two dimensions; save one matrix.")
    raise Refusal(f"the bracket on line {line} is never closed.")


def _literals(text: str) -> Iterator[_Literal]:
    place, line = 0, 1
    while opening := _OPENING.search(text, place):
        line += text.count("\n", place, opening.end())
        place = _closing_bracket(text, opening.end(), line)
        yield _Literal(opening, line, place)
        line += text.count("\n", opening.end(), place)


def _rows(body: str, line: int) -> list[Row]:
    """The rows in what stands between the outer brackets, which open on `line`."""
    if "[" in body:
        if stray := re.sub(r"\[[^\]]*+\]|[\s,;]", "", body):
            raise Refusal(
                f"the matrix on line {line} has {stray!r:.40} between its rows. If numpy "
                "shortened it, save it with numpy.savetxt."
            )
        pattern = r"(?<=\[)[^\]]*+"
    else:
        # A continued line goes on in the same row. A vertical tab keeps its place in the count.
        body, pattern = re.sub(r"\.\.\.[ \t]*+\n", " \v", body), r"[^;\s][^;\n]*+"
    rows, counted = [], 0
    for found in re.finditer(pattern, body):
        line += sum(body.count(end, counted, found.start()) for end in "\n\v")
        counted, row = found.start(), found[0].strip()
        if re.search(r"\d,\d", row) and re.search(r"\d\s++\d", row):
            raise Refusal(f"line {line} parts numbers by commas and spaces; use decimal points.")
        rows.append(Row(line, re.split(r"\s*+,\s*+|\s++", row.removesuffix(",").strip())))
    return rows


def _lines_outside(text: str, spans: list[tuple[int, int]]) -> list[str]:
    """The lines of `text`, with a space for each of `spans`."""
    parts, place = [], 0
    for start, end in spans:
        start = max(start, place)
        parts += [text[place:start], " ", "\n" * text.count("\n", start, end)]
        place = max(end, place)
    return "".join([*parts, text[place:]]).split("\n")


def _assigns_to(name: str, line: str) -> bool:
    """Whether `line` has "H =", "H *=" or "H(1, 2) =" for the name H."""
    for target in re.split(r"=(?!=)", line)[:-1]:
        target = target.rstrip("-+*/").rstrip()
        is_indexed = target.endswith((")", "]"))
        for word in re.finditer(r"([\w.]++)\s*+([(\[]?)", target):
            if word[1] == name and (word[2] if is_indexed else word.end() == len(target)):
                return True
    return False


def _read(text: str, chosen: _Literal, literals: list[_Literal], options: Options) -> Labelled:
    opening, line, end = chosen
    last_line = line + text.count("\n", opening.end(), end)
    computes = "computes with the matrix, and files are never evaluated; save the result instead."
    if not (closing := _CLOSING.match(text, end + 1)):
        raise Refusal(f"line {last_line} {computes}")
    spans = [
        (each.opening.start(), closing.end() if each is chosen else each.end + 1)
        for each in literals
    ]
    for number, outside in enumerate(_lines_outside(text, spans), start=1):
        if opening["name"] and _assigns_to(opening["name"], outside):
            raise Refusal(f"line {number} {computes}")
        if len(literals) == 1:  # Otherwise a factor may well belong to another matrix.
            check_no_factor(number, outside, options)
        if is_number(re.split(r"[\s,;]", outside.strip(), maxsplit=1)[0]):
            raise Refusal(f"line {number} has numbers outside the brackets; delete them.")
    factor, after = _factor(opening["before"]), _factor(closing["after"])
    if closing["operator"] == "/" and not after:
        raise Refusal(f"line {last_line} divides by 0.")
    factor = factor / after if closing["operator"] == "/" else factor * after
    gains = to_gains(_rows(text[opening.end() : end], line), ".", factor)
    return Labelled(list(zip(*gains, strict=True)) if closing["transposed"] else gains)


def read_literal(text: str, options: Options) -> Labelled | None:
    """The chosen matrix in brackets, or None if `text` has none."""
    text = _CONTINUED_BEFORE_BRACKET.sub(r" \1\n", text)
    if _LOOSE_ROWS.fullmatch(text):
        text = f"[{text}]"
    literals, variables = list(_literals(text)), dict[str, Variable]()
    for literal in literals:
        line = literal.line - literal.opening[0].count("\n")
        name = literal.opening["name"] or f"line {line}"
        name += f" (line {line})" if name in variables else ""
        read = partial(_read, text, literal, literals, options)
        variables[name] = Variable(name, Kind.MATRIX, read)
    return read_chosen(variables.values(), options.variable) if variables else None
