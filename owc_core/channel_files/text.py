"""Text files: their encoding, their comments, and print-outs from a console."""

import codecs
import re
from decimal import Decimal

from owc_core.channel_files.cells import ERROR_CODE, UNSIGNED, to_gains
from owc_core.channel_files.delimited import Line, split_lines
from owc_core.channel_files.layout import read_rows
from owc_core.channel_files.literals import read_literal
from owc_core.channel_files.options import (
    MOST_GAINS,
    Labelled,
    Options,
    check_no_scale,
    check_size,
    choose,
)

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Minus signs, times signs, unbreakable spaces and invisible marks, as word processors write them.
_PLAIN = dict.fromkeys([0x2212, 0x2013], "-") | dict.fromkeys([0xA0, 0x2009, 0x202F], " ")
_PLAIN |= {0xD7: "*"} | dict.fromkeys([0xFEFF, 0x200B, 0x1A], "")
_PLAIN |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # Full-width characters.
# "#N/A" is a hole, "#1," a label, and "5 % 3 %" no comment either.
_COMMENT = re.compile(
    rf"^\s*(?!{ERROR_CODE}|#\d+[,;\t ]|#+[,;\t]\s*[-+.\d])\"?(?:#|%|//).*"
    rf"|(?:\s|(?<=[\];]))(?!{ERROR_CODE})(?:#|%|//)+\s*\d*[^\W\d][^\"\t]*$"
)
_VARIABLE = re.compile(r"\s*(?:# name: (\w+)|([\w.(),:]+)\s*=\s*(?:\d+[x*]\d+.*)?)\s*")
_ASSIGNMENT = re.compile(r"^(\s*(?:[HG]\w?|gains?|channel)\s*=)\s*(?=[\d.]+(?![\d.]*[x*]\d))", re.I)
_NOTE = re.compile(r"\s*(?!sep=)\w+\s*=\s*[^\s,;]+;?\s*")
_COMMON_FACTOR = re.compile(rf"\s*({UNSIGNED})\s*\*\s*")
_COLUMNS = re.compile(r"\s*Columns? (\d+)(?: (?:through|and|to) \d+)?:?\s*")


def decode(data: bytes, encoding: str | None) -> str:
    """Text with plain line ends. A wrong guess at a legacy code page can spoil only a label."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not marked and data.count(0) > len(data) / 3:
        marked = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or marked or "utf-8")
    except LookupError:
        raise ValueError(f"encoding is {encoding!r}, which Python does not know.") from None
    except UnicodeDecodeError as error:
        if encoding or marked:
            raise ValueError(
                f"byte {error.start} is not {error.encoding}; pass encoding."
            ) from None
        text = data.decode("cp1252", errors="replace")
    text = re.sub("\r+\n|[\r\f\v\x85\u2028\u2029]", "\n", text.translate(_PLAIN))
    if re.search("[\0-\x08]", text):
        raise ValueError("it is not text, .npy, .npz, .xlsx or .mat; save it as one of these.")
    return text


def _variables(raw: list[str], lines: list[str], options: Options) -> dict[str, list[Line]]:
    """The lines under each `H =` of a console, or each `# name:` of Octave."""
    found: dict[str, list[Line]] = {"": []}
    name = ""
    for number, (original, line) in enumerate(zip(raw, lines, strict=True), start=1):
        if re.match(r"# type: (diagonal|sparse|permutation|range)", original):
            raise ValueError(
                f"line {number}: {name} is stored in a packed form; save full({name})."
            )
        begun = _ASSIGNMENT.match(line)
        heading = _VARIABLE.fullmatch(begun[1] if begun else original)
        if heading:
            name = heading[1] or heading[2]
            name += f" (line {number})" * (name in found)
            found[name] = [(number, line[begun.end() :])] if begun else []
        elif _NOTE.fullmatch(line):
            check_no_scale(number, line, options)
        elif line.strip() and not line.lstrip().startswith(">>"):
            found[name].append((number, line))
    return {
        name or "unnamed": each
        for name, each in found.items()
        if any(re.match(r"\s*[-+.]?\d" if len(found) > 1 else "", line) for _, line in each)
    }


def _console(lines: list[Line], options: Options) -> Labelled:
    """A table, perhaps under a common factor and wrapped into groups of columns."""
    factors = [n for n, (_, line) in enumerate(lines) if _COMMON_FACTOR.fullmatch(line)]
    factor = Decimal(1)
    if factors and not any(re.match(r"\s*[\d.]+(\s|$)", line) for _, line in lines[: factors[0]]):
        factor = Decimal(re.sub("[dD]", "e", lines[factors[0]][1].strip(" \t*")))
        lines = lines[factors[0] + 1 :]
    starts = [n for n, (_, line) in enumerate(lines) if _COLUMNS.fullmatch(line)]
    if not starts or (len(starts) == 1 and lines[starts[0]][1].split()[1:] == ["1"]):
        return read_rows(split_lines(lines, options), options, factor)
    gains: list[list[float]] = []
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True):
        rows = split_lines(lines[start + 1 : stop], Options(delimiter=" "))
        part = to_gains(rows, ".", factor) if rows else []
        gains = gains or [[] for _ in part]
        first = int(re.findall(r"\d+", lines[start][1])[0])
        if not part or len(part) != len(gains) or first != len(gains[0]) + 1:
            raise ValueError(f"rows or columns are missing at line {lines[start][0]}; copy it all.")
        gains = [old + new for old, new in zip(gains, part, strict=True)]
    return Labelled(gains)


def read_text(text: str, options: Options) -> Labelled:
    """A literal, a print-out or a table."""
    check_size(len(re.findall(r"[\d.]+", text)), 4 * MOST_GAINS)
    raw = text.split("\n")
    hidden = re.sub(r"(?ms)^\s*%\{\s*$.*?^\s*%\}", lambda found: "\n" * found[0].count("\n"), text)
    lines = [_COMMENT.sub("", line) for line in hidden.split("\n")]
    for number, (original, line) in enumerate(zip(raw, lines, strict=True), start=1):
        check_no_scale(number, original.removeprefix(line), options)
    if literal := read_literal("\n".join(lines), options):
        return literal
    variables = _variables(raw, lines, options)
    scalars = [
        name for name, each in variables.items() if len(each) == len(each[0][1].split()) == 1
    ]
    return _console(variables[choose(variables, scalars, options)], options)
