"""What Octave's `save` writes by default: text in which comments describe each variable.

Under "# name: H" stand "# type: matrix", "# rows: 2", "# columns: 4" and then the numbers. A struct
or cell states how many members it has, and they follow it in the same form.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from owc_core.extras.channel_files.options import Labelled, Options, Refusal
from owc_core.extras.channel_files.tables.cells import Row
from owc_core.extras.channel_files.tables.factors import check_no_factor
from owc_core.extras.channel_files.tables.table import read_table
from owc_core.extras.channel_files.variables import (
    MOST_DIMENSIONS,
    Kind,
    Variable,
    member_name,
    non_numeric,
    numeric,
    read_chosen,
    unreadable,
)

OCTAVE_VARIABLE = re.compile(r"^[#%] name: .*+\n[#%] type: ", re.M)
_PROPERTY = re.compile(r"[#%] (name|type|rows|columns|ndims|length): (?:global )?(.*)")


@dataclass
class _Entry:
    """A variable or member: its stated properties, the rows below them, and its members."""

    stated: dict[str, str]
    rows: list[Row]
    members: list["_Entry"]

    @property
    def form(self) -> str:
        return self.stated.get("type", "unknown")

    @property
    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.stated:
            return tuple(map(int, self.rows[0].cells[:MOST_DIMENSIONS]))
        return tuple(int(self.stated[key]) for key in ("rows", "columns") if key in self.stated)

    @property
    def member_count(self) -> int:
        """A cell states its shape, and a struct, an object or a function its length."""
        if self.form == "cell":
            return math.prod(self.shape)
        return 0 if self.form.endswith("string") else int(self.stated.get("length", 0))


def _entries(text: str, options: Options) -> list[_Entry]:
    """The variables of the file, each with its members."""
    entries = [_Entry({}, [], [])]
    for number, line in enumerate(text.split("\n"), start=1):
        if found := _PROPERTY.match(line):
            if found[1] == "name":
                entries.append(_Entry({}, [], []))
            entries[-1].stated.setdefault(found[1], found[2].strip())
        elif line.startswith(("#", "%")):
            check_no_factor(line, options)
        elif line.strip():
            entries[-1].rows.append(Row(number, line.split()))
    # Members follow their owner, so going backwards it finds them on top of the stack.
    stack: list[_Entry] = []
    for entry in reversed(entries[1:]):
        entry.members = [stack.pop() for _ in range(min(entry.member_count, len(stack)))]
        stack.append(entry)
    return stack[::-1]


def _read(name: str, entry: _Entry, options: Options) -> Labelled:
    count = sum(len(row.cells) for row in entry.rows)
    if entry.shape and count != math.prod(entry.shape):
        raise Refusal(f"{name!r} has shape {entry.shape} but {count} numbers; save it again.")
    return read_table(entry.rows, replace(options, decimal="."))


def _of_numbers(name: str, entry: _Entry, options: Options) -> Variable:
    form = entry.form
    read = None if "complex" in form else partial(_read, name, entry, options)
    variable = numeric(name, entry.shape or (1 + ("matrix" in form),), read)
    is_packed = "ndims" in entry.stated or not re.fullmatch("(?:float |bool )?matrix", form)
    if "matrix" in form and is_packed and variable.read:
        why = f"a packed {form:.40}; save double(full({name})), or save with -v7"
        return unreadable(name, why, Kind.MATRIX)
    return variable


def _variables(name: str, entry: _Entry, options: Options, field: str = "") -> Iterator[Variable]:
    """`entry` or its members. A struct array or an object keeps each `field` as a cell."""
    form = entry.form
    for index, member in enumerate(entry.members):
        key = member.stated["name"]
        if form == "cell":
            element = member_name(name, field, index, len(entry.members))
            yield from _variables(element, member, options)
        elif form == "scalar struct":
            yield from _variables(member_name(name, key), member, options)
        elif form in ("struct", "class"):
            fields = _variables(name, member, options, key)
            yield from map(Variable.in_object, fields) if form == "class" else fields
    if form.endswith(("scalar", "bool", "matrix")):
        yield _of_numbers(name, entry, options)
    elif not form.endswith(("cell", "struct")):
        yield non_numeric(name, form)


def read_octave_text(text: str, options: Options) -> Labelled:
    """The chosen matrix. A field may be named without its struct, if no other has that name."""
    variables = [
        variable
        for entry in _entries(text, options)
        for variable in _variables(member_name(entry.stated["name"]), entry, options)
    ]
    wanted = options.variable
    named = [each.name for each in variables if wanted and f".{each.name}".endswith(f".{wanted}")]
    return read_chosen(variables, named[0] if len(named) == 1 else wanted)
