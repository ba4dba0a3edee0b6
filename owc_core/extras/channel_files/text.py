"""Text files: their encoding, their comments, and print-outs from a console."""

import codecs
import itertools
import re
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from owc_core.extras.channel_files.cells import (
    ERROR_CODE,
    UNSIGNED,
    Line,
    stem,
    to_decimal,
    to_gains,
)
from owc_core.extras.channel_files.delimited import split_lines
from owc_core.extras.channel_files.factors import check_no_factor
from owc_core.extras.channel_files.json_files import read_json
from owc_core.extras.channel_files.layout import read_table
from owc_core.extras.channel_files.literals import read_literal
from owc_core.extras.channel_files.octave_text import OCTAVE_VARIABLE, read_octave_text
from owc_core.extras.channel_files.options import MOST_CELLS, Labelled, Options, Refusal, check_size
from owc_core.extras.channel_files.refused_formats import check_format
from owc_core.extras.channel_files.variables import Kind, Variable, read_chosen

_BYTE_ORDER_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_BYTE_ORDER_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
# Minus signs, times signs, unbreakable spaces and invisible marks, as word processors write them.
_PLAIN = dict.fromkeys([0x2212, 0x2013], "-") | dict.fromkeys([0xA0, 0x2009, 0x202F], " ")
_PLAIN |= {0xD7: "*"} | dict.fromkeys([0xFEFF, 0x200B, 0x1A], "")
_PLAIN |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # Full-width characters.
_LINE_END = re.compile("(?<!\r)\r++\n|[\r\f\v\x85\u2028\u2029]")

# Not comments: the hole "#N/A", the label "#1," and Excel's "####" for a cell that is too narrow.
_COMMENT_LINE = re.compile(
    rf"\s*+(?!{ERROR_CODE}|\"?#\d++\"?[,;\t ]|#++[,;\t]\s*+[-+.\d])\"?(?:#|%|//)"
)
# A word must follow the mark, since "5 % 3 %" is no comment.
_COMMENT_AT_END = re.compile(rf"(?:\s|(?<=[\];]))(?!{ERROR_CODE})(?:#|%|//)++\s*+\d*+[^\W\d]")

# The prompts of MATLAB, Python, Octave, IPython and R.
_PROMPT = re.compile(r"K?>>|octave(?:[-.\w]*+)(?::\d++)?>|In \[\d++\]:|>(?: *+$|(?= [A-Za-z(]))")
# "H =", perhaps followed by a shape such as "2x4 double".
_NAME_LINE = re.compile(r"([\w.(),:]++)\s*+=\s*+(?:\d++[x*]\d.*)?")
# "H = 5 3 2". Other names are labels of a row, as in "PD1 = 5 3 2".
_NAME_BEFORE_GAINS = re.compile(r"\s*+([HG]\w?|gains?|channel)\s*+=\s*+(?=[\d.]++(?![x*]\d))", re.I)
_SETTING = re.compile(r"(?!sep=)\w++\s*+=\s*+[^\s,;]++;?")
_STARTS_WITH_A_NUMBER = re.compile(r"\s*+[-+.]?\d")
_LABEL_AND_NUMBERS = re.compile(r"\s*+(?:\[\d++,\]|[^\W\d]\w*+(?:[\s,;]++[.\d][-+.\deE]*+){2})")
_COMMON_FACTOR = re.compile(rf"\s*+({UNSIGNED})\s*+\*\s*+")
_COLUMN_GROUP = re.compile(r"\s*+Columns? \d{1,9}(?: (?:through|and|to) \d{1,9})?:?\s*+")


def _decode(content: bytes, encoding: str | None) -> str:
    """Text with plain line ends. A wrong guess at a legacy code page can spoil only a label."""
    marked = _BYTE_ORDER_MARKS.get(content[:4]) or _BYTE_ORDER_MARKS.get(content[:2])
    guessed = "utf-8"
    if content.count(0) > len(content) / 3:  # In UTF-16, digits have a zero for every other byte.
        guessed = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or marked or guessed)
    except LookupError:
        raise Refusal(f"encoding is {encoding!r}, which Python does not know.") from None
    except UnicodeDecodeError as error:
        if encoding or marked:
            raise Refusal(f"it is not {error.encoding}; save it as UTF-8.") from None
        text = content.decode("cp1252", errors="replace")
    text = _LINE_END.sub("\n", text.translate(_PLAIN))
    if re.search("[\0-\x08]", text):
        raise Refusal("it is not text, .npy, .npz, .xlsx, .mat or HDF5; save it as one of them.")
    return text


def _without_comment(line: str) -> str:
    if _COMMENT_LINE.match(line):
        return ""
    # A mark with a quote or a tab behind it lies within a cell.
    last_cell = max(line.rfind('"'), line.rfind("\t"))
    marks = (mark.start() for mark in _COMMENT_AT_END.finditer(line) if mark.end() > last_cell)
    return line[: next(marks, None)]


def _without_comments(original: list[str], options: Options) -> list[str]:
    """Each line without its comment. MATLAB's block comments run from "%{" to "%}"."""
    lines, block_start = [], None
    for index, line in enumerate(original):
        lines.append(line and _without_comment(line))
        if block_start is None and line.strip() == "%{":
            block_start = index
        elif block_start is not None and line.lstrip().startswith("%}"):
            lines[block_start:] = [""] * (index + 1 - block_start)
            block_start = None
    for number, (whole, kept) in enumerate(zip(original, lines, strict=True), start=1):
        if whole != kept:
            check_no_factor(number, whole[len(kept) :], options)
    return lines


class _Block(NamedTuple):
    """The lines that a console prints for one name or command, which stands on line `start`."""

    name: str
    start: int
    lines: list[Line]
    command: str = ""


def _is_one_number(lines: list[Line]) -> bool:
    return len(lines) == 1 and not re.search(r"[\s,;]\S", lines[0].text.strip())


def _blocks_with_numbers(blocks: list[_Block]) -> list[_Block]:
    """The blocks that may be the channel, as against a banner or a message."""

    def having(pattern: re.Pattern[str]) -> list[_Block]:
        return [each for each in blocks if any(pattern.match(line.text) for line in each.lines)]

    bare = having(_STARTS_WITH_A_NUMBER)
    if all(_is_one_number(block.lines) for block in bare):
        return having(_LABEL_AND_NUMBERS) or bare or blocks[-1:]
    return bare


def _with_joined_rows(blocks: list[_Block]) -> list[_Block]:
    """Commands may print one matrix in parts. If they are alike and print a row each, they do."""
    widths = {len(re.findall(UNSIGNED, block.lines[-1].text)) for block in blocks}
    if len(blocks) < 2 or len(widths) > 1 or any(block.name != "unnamed" for block in blocks):
        return blocks
    joined = _Block("all rows", 1, [line for block in blocks for line in block.lines])
    if len(joined.lines) > len(blocks):
        return [*blocks, joined]
    are_alike = len({stem(block.command) for block in blocks if block.command}) == 1
    return [joined._replace(name="unnamed")] if are_alike else [joined, *blocks]


def _printouts(lines: list[str], options: Options) -> dict[str, list[Line]]:
    """The lines under each "H =" or prompt of a console. A plain table is one nameless block."""
    blocks = [_Block("unnamed", 1, [])]
    for number, line in enumerate(lines, start=1):
        if not (stripped := line.strip()):
            continue
        if name := _NAME_BEFORE_GAINS.match(line):
            blocks.append(_Block(name[1], number, [Line(number, line[name.end() :])]))
        elif name := _NAME_LINE.fullmatch(stripped):
            blocks.append(_Block(name[1], number, []))
        elif prompt := _PROMPT.match(stripped):
            if command := stripped[prompt.end() :].lstrip(">"):
                blocks.append(_Block("unnamed", number, [], command))
        elif _SETTING.fullmatch(stripped):
            check_no_factor(number, line, options)
        else:
            blocks[-1].lines.append(Line(number, line))
    printouts: dict[str, list[Line]] = {}
    for block in _with_joined_rows(_blocks_with_numbers([each for each in blocks if each.lines])):
        title = f"{block.name} (line {block.start})" if block.name in printouts else block.name
        printouts[title] = block.lines
    return printouts


def _join_column_groups(lines: list[Line], factor: Decimal) -> Labelled:
    """A print-out that is wrapped under headings such as "Columns 1 through 7"."""
    starts = [index for index, line in enumerate(lines) if _COLUMN_GROUP.fullmatch(line.text)]
    gains: list[list[float]] = []
    for start, stop in itertools.pairwise([*starts, len(lines)]):
        part = to_gains(split_lines(lines[start + 1 : stop], Options(delimiter=" ")), ".", factor)
        gains = gains or [[] for _ in part]
        first, last = (int(re.findall(r"\d+", lines[start].text)[end]) for end in (0, -1))
        fits = part and len(part) == len(gains) and len(part[0]) == last - first + 1
        if not fits or first != len(gains[0]) + 1:
            raise Refusal(f"gains are missing at line {lines[start].number}; copy them all.")
        for row, continuation in zip(gains, part, strict=True):
            row.extend(continuation)
    return Labelled(gains)


def _read_printout(lines: list[Line], original: list[str], options: Options) -> Labelled:
    """A table, perhaps under a common factor and wrapped into groups of columns."""
    factor = Decimal(1)
    for index, line in enumerate(lines):
        if common := _COMMON_FACTOR.fullmatch(line.text):
            factor, lines = to_decimal(common[1]), lines[index + 1 :]
        if common or re.match(r"\s*+[\d.]++(?:\s|$)", line.text):
            break
    groups = [line.text.split() for line in lines if _COLUMN_GROUP.fullmatch(line.text)]
    if groups and groups != [["Column", "1"]]:  # That alone is the heading of a single column.
        return _join_column_groups(lines, factor)
    above = original[lines[0].number - 2] if lines and lines[0].number > 1 else ""
    comment = above if _COMMENT_LINE.match(above) else ""
    return read_table(split_lines(lines, options), options, factor, comment)


def read_text(content: bytes, options: Options) -> Labelled:
    """JSON, Octave's text format, a literal, a print-out or a table."""
    text = _decode(content, options.encoding)
    if found := read_json(text, options):
        return found
    if OCTAVE_VARIABLE.search(text):
        return read_octave_text(text, options)
    check_format(text)
    numbers = re.finditer(r"[\d.]++", text)
    check_size(sum(1 for _ in itertools.islice(numbers, MOST_CELLS + 1)), MOST_CELLS)
    original = text.split("\n")
    lines = _without_comments(original, options)
    if found := read_literal("\n".join(lines), options):
        return found
    variables = []
    for name, block in _printouts(lines, options).items():
        kind = Kind.NUMBER if _is_one_number(block) else Kind.MATRIX
        variables.append(Variable(name, kind, partial(_read_printout, block, original, options)))
    return read_chosen(variables, options.variable)
