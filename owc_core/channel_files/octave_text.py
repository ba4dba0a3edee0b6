"""What Octave's `save` writes by default: text in which comments describe each variable.

    # name: H
    # type: matrix
    # rows: 2
    # columns: 2
     5 3
     1 2

A struct or cell states how many members it has, and they follow it in the same form.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from owc_core.channel_files.cells import Line, Row
from owc_core.channel_files.factors import check_no_factor
from owc_core.channel_files.layout import read_table
from owc_core.channel_files.options import MOST_CELLS, Labelled, Options, check_size
from owc_core.channel_files.variables import (
    DEEPEST_NESTING,
    Kind,
    Variable,
    element_name,
    field_name,
    matlab_object,
    numeric_array,
    read_chosen,
    refused,
)

OCTAVE_VARIABLE = re.compile(r"^[#%] name: .*+\n[#%] type: ", re.M)
_PROPERTY = re.compile(r"[#%] (name|type|rows|columns|ndims|length): (.*)")


@dataclass
class _Entry:
    """A variable or member as it is written: its properties, and the lines below them."""

    properties: dict[str, str]
    lines: list[Line]

    @property
    def type(self) -> str:
        return self.properties.get("type", "unknown").removeprefix("global ")

    @property
    def shape(self) -> tuple[int, ...]:
        """The stated shape, or () if there is none."""
        sizes = [self.properties.get("rows", ""), self.properties.get("columns", "")]
        if "ndims" in self.properties and self.lines:
            sizes = self.lines[0].text.split()[:DEEPEST_NESTING]
        return tuple(map(_count, sizes)) if all(sizes) else ()


def _count(text: str) -> int:
    if not re.fullmatch(r"\d{1,18}", text):
        raise ValueError(f"it is damaged ({text!r:.40} stands for a size); save it again.")
    return int(text)


def _entries(text: str, options: Options) -> Iterator[_Entry]:
    entry = None
    for number, line in enumerate(text.split("\n"), start=1):
        if found := _PROPERTY.match(line):
            if found[1] == "name":
                yield from [entry] if entry else []
                entry = _Entry({}, [])
            if entry:
                entry.properties.setdefault(found[1], found[2].strip())
        elif line.startswith(("#", "%")):
            check_no_factor(number, line, options)
        elif entry and line.strip():
            entry.lines.append(Line(number, line))
    yield from [entry] if entry else []


def _read(name: str, entry: _Entry, options: Options) -> Labelled:
    rows = [Row(line.number, line.text.split()) for line in entry.lines]
    count = sum(len(row.cells) for row in rows)
    check_size(count, MOST_CELLS)
    if entry.shape and count != math.prod(entry.shape):
        raise ValueError(
            f"it is damaged ({name!r} has shape {entry.shape} but {count} numbers); save it again."
        )
    return read_table(rows, replace(options, decimal="."))


def _variable(name: str, entry: _Entry, options: Options) -> Variable:
    """An entry that has no members. Only full matrices of floats are written row by row."""
    is_scalar = entry.type.endswith("scalar") or entry.type == "bool"
    if not (is_scalar or entry.type.endswith(("matrix", "range"))):
        return matlab_object(name, entry.type)
    shape = (1, 1) if is_scalar else entry.shape or (max(len(entry.lines), 1), 2)
    variable = numeric_array(name, shape, partial(_read, name, entry, options))
    is_by_rows = entry.type in ("matrix", "float matrix") and "ndims" not in entry.properties
    if "complex" in entry.type:
        return refused(name, "complex", "save its real part or squared magnitude", variable.kind)
    if is_scalar or is_by_rows or variable.refusal:
        return variable
    what = f"in Octave's packed form for the type {entry.type!r:.40}"
    # A range such as 0:10 is an axis, so it does not compete with a matrix.
    kind = Kind.OBJECT if entry.type.endswith("range") else variable.kind
    return refused(name, what, f"save double(full({name})), or save with -v7", kind)


def _variables(
    name: str, entry: _Entry, following: Iterator[_Entry], options: Options, depth: int = 0
) -> Iterator[Variable]:
    """`entry`, or its members, which are taken from `following`."""
    if depth > DEEPEST_NESTING:
        raise ValueError("its structs are nested too deeply; save the one matrix by itself.")

    def elements(cell: _Entry, field: str | None) -> Iterator[Variable]:
        count = math.prod(cell.shape)
        for index, member in zip(range(count), following, strict=False):
            element = element_name(name, index, count)
            element = field_name(element, field) if field else element
            yield from _variables(element, member, following, options, depth + 1)

    def fields() -> Iterator[Variable]:
        for _, member in zip(range(_count(entry.properties["length"])), following, strict=False):
            field = member.properties["name"]
            if entry.type == "struct" and member.type == "cell":  # A cell for each field.
                yield from elements(member, field)
            else:
                yield from _variables(
                    field_name(name, field), member, following, options, depth + 1
                )

    if entry.type == "cell":
        yield from elements(entry, None)
    elif entry.type.endswith("string") or "length" not in entry.properties:
        yield _variable(name, entry, options)
    elif entry.type.endswith("struct"):
        yield from fields()
    else:
        list(fields())  # Passes over an object's fields, or the values that a function captured.
        yield matlab_object(name, entry.type)


def read_octave_text(text: str, options: Options) -> Labelled:
    """The chosen matrix. A field may be named without its struct, if no other has that name."""
    entries, wanted = _entries(text, options), options.variable
    variables = [
        variable
        for entry in entries
        for variable in _variables(
            field_name("", entry.properties["name"]), entry, entries, options
        )
    ]
    fields = [each.name for each in variables if each.name.endswith(f".{wanted}")]
    if wanted and len(fields) == 1 and all(each.name != wanted for each in variables):
        wanted = fields[0]
    return read_chosen(variables, wanted)
