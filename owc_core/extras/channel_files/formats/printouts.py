"""What a console prints: tables under names or prompts, perhaps scaled or wrapped."""

import itertools
import re
from decimal import Decimal
from functools import partial
from typing import NamedTuple

import numpy as np

from owc_core.extras.channel_files.options import Labelled, Options, Refusal
from owc_core.extras.channel_files.tables.cells import (
    UNSIGNED,
    Line,
    to_decimal,
    to_gains,
)
from owc_core.extras.channel_files.tables.delimited import split_lines
from owc_core.extras.channel_files.tables.factors import check_no_factor
from owc_core.extras.channel_files.tables.names import stem
from owc_core.extras.channel_files.tables.table import read_table
from owc_core.extras.channel_files.variables import Kind, Variable, read_chosen

# The prompts of MATLAB, Python, Octave, IPython and R.
_PROMPT = r"K?>>++|octave[-.\w]*+(?::\d++)?>|In \[\d++\]:|>(?=\s*+$| [A-Za-z(])"
# "H =", perhaps followed by a shape such as "2x4 double".
_NAME_ALONE = r"[\w.(),:]++(?=\s*+=\s*+(?:\d++[x*]\d|$))"
# "H = 5 3 2". Other names are labels of a row, as in "PD1 = 5 3 2".
_NAME_BEFORE_GAINS = r"(?i:[HG]\w?|gains?|channel)(?=\s*+=\s*+[\d.]++(?![x*]\d))"
# What opens a print-out. The groups are its name and its command.
_OPENING = re.compile(
    rf"\s*+(?:({_NAME_ALONE}|{_NAME_BEFORE_GAINS})\s*+=\s*+(?:\d++[x*]\d.*)?|(?:{_PROMPT})\s*+(.*))"
)
_SETTING = re.compile(r"(?!sep=)\w++\s*+=\s*+[^\s,;]++;?")
_STARTS_WITH_A_NUMBER = re.compile(r"\s*+[-+.]?\d")
_LABEL_AND_NUMBERS = re.compile(r"\s*+(?:\[\d++,\]|[^\W\d]\w*+(?:[\s,;]++[.\d][-+.\deE]*+){2})")
_COMMON_FACTOR = re.compile(rf"\s*+({UNSIGNED})\s*+\*\s*+")
_COLUMN_GROUP = re.compile(r"\s*+Columns? \d{1,9}(?: (?:through|and|to) \d{1,9})?:?\s*+")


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


def _printouts(lines: list[str], options: Options) -> list[_Block]:
    """The lines under each "H =" or prompt of a console. A plain table is one nameless block."""
    blocks = [_Block("unnamed", 1, [])]
    for number, line in enumerate(lines, start=1):
        text = line
        if opening := _OPENING.match(line):
            text = line[opening.end() :]
            name, command = opening.groups("")
            if name or command:
                blocks.append(_Block(name or "unnamed", number, [], command.strip()))
        if _SETTING.fullmatch(text.strip()):
            check_no_factor(text, options)
        elif text.strip():
            blocks[-1].lines.append(Line(number, text))
    return _with_joined_rows(_blocks_with_numbers([each for each in blocks if each.lines]))


def _join_column_groups(lines: list[Line], starts: list[int], factor: Decimal) -> Labelled:
    """A print-out that is wrapped under headings such as "Columns 1 through 7", at `starts`."""
    parts, width = [], 0
    for start, stop in itertools.pairwise([*starts, len(lines)]):
        rows = split_lines(lines[start + 1 : stop], Options(delimiter=" "))
        parts.append(np.array(to_gains(rows, ".", factor)))
        stated = list(map(int, re.findall(r"\d+", lines[start].text)))
        if stated[0] != width + 1 or parts[-1].shape != (len(parts[0]), stated[-1] - width):
            raise Refusal(f"gains are missing at line {lines[start].number}; copy them all.")
        width = stated[-1]
    return Labelled(np.hstack(parts))


def _read_printout(lines: list[Line], comments_above: list[str], options: Options) -> Labelled:
    """A table, perhaps under a common factor and wrapped into groups of columns."""
    factor = Decimal(1)
    for index, line in enumerate(lines):
        if common := _COMMON_FACTOR.fullmatch(line.text):
            factor = to_decimal(common[1])
            lines = lines[index + 1 :]
        if common or re.match(r"\s*+[\d.]++(?:\s|$)", line.text):
            break
    starts = [index for index, line in enumerate(lines) if _COLUMN_GROUP.fullmatch(line.text)]
    # "Column 1" alone is the heading of a single column.
    if [lines[start].text.split() for start in starts] not in ([], [["Column", "1"]]):
        return _join_column_groups(lines, starts, factor)
    comment = comments_above[lines[0].number] if lines else ""
    return read_table(split_lines(lines, options), options, factor, comment)


def read_printouts(lines: list[str], comments: list[str], options: Options) -> Labelled:
    """The chosen table. `comments` has what was cut from each line."""
    comments_above = ["", "", *comments]  # By the number of the line below.
    variables: dict[str, Variable] = {}
    for name, start, printed, _ in _printouts(lines, options):
        title = f"{name} (line {start})" if name in variables else name
        read = partial(_read_printout, printed, comments_above, options)
        variables[title] = Variable(
            title, read, Kind.NUMBER if _is_one_number(printed) else Kind.MATRIX
        )
    return read_chosen(variables.values(), options.variable)
