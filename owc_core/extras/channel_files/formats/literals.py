"""Matrices as MATLAB and numpy write them between brackets, such as H = 1e-6 * [5 3; 1 2];

A factor and a transposition are understood. Any other computation with the matrix is refused.
"""

import re
from functools import partial

import numpy as np

from owc_core.extras.channel_files.options import Labelled, Options, Refusal
from owc_core.extras.channel_files.tables.cells import (
    UNSIGNED,
    Row,
    is_number,
    to_gains,
)
from owc_core.extras.channel_files.tables.factors import check_no_factor, to_factor
from owc_core.extras.channel_files.variables import (
    Variable,
    read_chosen,
)

_FACTOR = rf"\(?(?:10\s*+(?:\.?\^|\*\*)\s*+\(?[-+]?\d{{1,3}}\)?|{UNSIGNED})\)?"
_LITERAL = re.compile(
    rf"""(?:^|(?<=;)) [ \t]*+
    (?: >>>?[ \t]*+ | Out\[\d++\]:[ \t]*+ )?              # a prompt
    (?: (?P<name>[\w.]++) [ \t]*+ = \s*+ )?
    (?: (?P<before>{_FACTOR}) [ \t]*+ \.?\* [ \t]*+ )?
    (?: (?:np\.|numpy\.)? (?:array|matrix)\( \s*+ )?
    \[ (?! \d++,?\][ \t]++\S | \d++\ rows )               # not R's [1,] or pandas' [2 rows x
    (?= \s*+ (?:\.\.\.\s*+)? (?:\[|[-+.]?\d) )
    (?P<body> (?: [^\[\]]++ | \[[^\[\]]*+\] )*+ )         # rows, perhaps in brackets of their own
    (?P<bracket> \]? )""",
    re.MULTILINE | re.VERBOSE,
)
_CLOSING = re.compile(
    rf"""(?: \s*+ (?:,\s*+dtype=[\w.]++\s*+)? \) )?
    (?P<transposed> \.?' | \.T )?
    (?: [ \t]*+ \.?(?P<operator>[*/]) [ \t]*+ (?P<after>{_FACTOR}) )?
    [ \t]*+ (?:;|$)""",
    re.MULTILINE | re.VERBOSE,
)
# What a loop prints: rows in brackets, with none around them all.
_LOOSE_ROWS = re.compile(r"(?:\s*+\[[^\[\]\n;]*+\][ \t]*+,?){2,}+\s*+")
_CONTINUED_BEFORE_BRACKET = re.compile(r"(?<=[=*])[ \t]*+\.\.\.[ \t]*+\n([^\n]*+)")
_COMPUTES = "computes with the matrix, and files are never evaluated; save the result instead."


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
        body = re.sub(r"\.\.\.[ \t]*+\n", " \v", body)
        pattern = r"[^;\s][^;\n]*+"
    rows, counted = [], 0
    for found in re.finditer(pattern, body):
        line += sum(body.count(end, counted, found.start()) for end in "\n\v")
        counted = found.start()
        row = found[0].strip()
        if re.search(r"\d,\d", row) and re.search(r"\d\s++\d", row):
            raise Refusal(f"line {line} parts numbers by commas and spaces; use decimal points.")
        rows.append(Row(line, re.split(r"\s*+,\s*+|\s++", row.removesuffix(",").strip())))
    return rows


def _check_lines_outside(text: str, name: str | None) -> None:
    """Refuse a text that has gains outside its brackets, or changes the matrix `name` there."""
    # "H =", "H *=" or "H(1, 2) =".
    assignment = rf"(?<![\w.]){re.escape(name or '')}\s*+(?:[(\[][^=]{{0,200}}|[-+*/]{{0,2}})=(?!=)"
    for number, line in enumerate(text.split("\n"), start=1):
        if name and re.search(assignment, line):
            raise Refusal(f"line {number} {_COMPUTES}")
        if is_number(re.split(r"[\s,;]", line.strip())[0]):
            raise Refusal(f"line {number} has numbers outside the brackets; delete them.")


def _read(literal: re.Match[str], line: int, is_alone: bool, options: Options) -> Labelled:
    """The matrix of `literal`, which starts on `line`."""
    text = literal.string
    last_line = line + literal[0].count("\n")
    if not (closing := _CLOSING.match(text, literal.end())):
        raise Refusal(f"line {last_line} {_COMPUTES}")
    without_closing = text[: literal.end()] + ";" + text[closing.end() :]
    outside = _LITERAL.sub(lambda each: " " + "\n" * each[0].count("\n"), without_closing)
    _check_lines_outside(outside, literal["name"])
    if is_alone:  # Otherwise a factor may well belong to another matrix.
        check_no_factor(outside, options)
    factor = to_factor(literal["before"] or "1")
    after = to_factor(closing["after"] or "1")
    if closing["operator"] != "/":
        factor *= after
    elif after:
        factor /= after
    else:
        raise Refusal(f"line {last_line} divides by 0.")
    rows = _rows(literal["body"], last_line - literal["body"].count("\n"))
    gains = to_gains(rows, ".", factor)
    return Labelled(np.transpose(gains) if closing["transposed"] else gains)


def read_literal(text: str, options: Options) -> Labelled | None:
    """The chosen matrix in brackets, or None if `text` has none."""
    text = _CONTINUED_BEFORE_BRACKET.sub(r" \1\n", text)
    if _LOOSE_ROWS.fullmatch(text):
        text = f"[{text}]"
    literals = list(_LITERAL.finditer(text))
    variables = dict[str, Variable]()
    line, counted = 1, 0
    for literal in literals:
        line += text.count("\n", counted, literal.start())
        counted = literal.start()
        if not literal["bracket"]:
            raise Refusal(
                f"the bracket on line {line} is never closed, or holds more than two dimensions; "
                "save one whole matrix."
            )
        name = literal["name"] or f"line {line}"
        name += f" (line {line})" if name in variables else ""
        variables[name] = Variable(name, partial(_read, literal, line, len(literals) == 1, options))
    return read_chosen(variables.values(), options.variable) if variables else None
