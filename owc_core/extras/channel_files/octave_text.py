"""What Octave's `save` writes by default: text in which comments describe each variable.

Under "# name: H" stand "# type: matrix", "# rows: 2", "# columns: 4" and then the numbers. A struct
or cell states how many members it has, and they follow it in the same form.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from owc_core.extras.channel_files.cells import Row
from owc_core.extras.channel_files.factors import check_no_factor
from owc_core.extras.channel_files.layout import read_table
from owc_core.extras.channel_files.options import MOST_CELLS, Labelled, Options, Refusal, check_size
from owc_core.extras.channel_files.variables import Kind, Variable, member_name, read_chosen

OCTAVE_VARIABLE = re.compile(r"^[#%] name: .*+\n[#%] type: ", re.M)
_PROPERTY = re.compile(r"[#%] (name|type|rows|columns|ndims|length): (?:global )?(.*)")

# A variable or member as it is written: its properties, and the rows below them.
_Entry = tuple[dict[str, str], list[Row]]


def _entries(text: str, options: Options) -> list[_Entry]:
    entries: list[_Entry] = [({}, [])]
    for number, line in enumerate(text.split("\n"), start=1):
        if found := _PROPERTY.match(line):
            entries += [({}, [])] if found[1] == "name" else []
            entries[-1][0].setdefault(found[1], found[2].strip())
        elif line.startswith(("#", "%")):
            check_no_factor(number, line, options)
        elif line.strip():  # It is split only if it is chosen.
            entries[-1][1].append(Row(number, [line]))
    return entries[1:]


def _sizes(texts: list[str]) -> tuple[int, ...]:
    if len(texts) > 32 or not all(re.fullmatch(r"\d{1,18}", text) for text in texts):
        raise Refusal(f"it is damaged ({texts!r:.40} stands for a size); save it again.")
    return tuple(map(int, texts))


def _read(name: str, shape: tuple[int, ...], lines: list[Row], options: Options) -> Labelled:
    rows = [Row(number, line.split()) for number, (line,), _ in lines]
    check_size(count := sum(len(row.cells) for row in rows), MOST_CELLS)
    if shape and count != math.prod(shape):
        raise Refusal(f"{name!r} has shape {shape} but {count} numbers; save it again.")
    return read_table(rows, replace(options, decimal="."))


def _variables(
    name: str, entry: _Entry, following: Iterator[_Entry], options: Options, field: str = ""
) -> Iterator[Variable]:
    """`entry`, or its members, which are taken from `following`."""
    stated, lines = entry
    form = stated.get("type", "unknown")
    shape = _sizes([stated[key] for key in ("rows", "columns") if key in stated])
    if "ndims" in stated and lines:
        shape = _sizes(lines[0].cells[0].split())
    if form == "cell":
        for index, member in zip(range(count := math.prod(shape)), following, strict=False):
            element = member_name(name, field, index, count)
            yield from _variables(element, member, following, options)
    elif "length" in stated and not form.endswith("string"):  # A struct, an object or a function.
        for _, member in zip(range(*_sizes([stated["length"]])), following, strict=False):
            key = member[0]["name"]
            if form in ("struct", "class"):  # These have a cell for each field.
                fields = _variables(name, member, following, options, key)
            else:
                fields = _variables(member_name(name, key), member, following, options)
            least = Kind.MATRIX if form.endswith("struct") else Kind.MATRIX_IN_OBJECT
            listed = (each._replace(kind=max(each.kind, least)) for each in fields)
            yield from (each for each in listed if form != "function handle")
        yield from [] if form.endswith("struct") else [Variable.of_class(name, form)]
    elif form.endswith(("scalar", "bool", "matrix")):
        read = None if "complex" in form else partial(_read, name, shape, lines, options)
        variable = Variable.numeric(name, shape or (len(lines), 2 if "matrix" in form else 1), read)
        is_by_rows = form in ("matrix", "float matrix", "bool matrix") and "ndims" not in stated
        if "matrix" in form and not is_by_rows and variable.read:
            cure = f"save double(full({name})), or save with -v7"
            variable = Variable.refused(name, f"a packed {form:.40}", cure, Kind.MATRIX)
        yield variable
    else:
        yield Variable.of_class(name, form)


def read_octave_text(text: str, options: Options) -> Labelled:
    """The chosen matrix. A field may be named without its struct, if no other has that name."""
    entries, wanted = iter(_entries(text, options)), options.variable
    variables: list[Variable] = []
    for entry in entries:
        variables += _variables(member_name(entry[0]["name"]), entry, entries, options)
    fields = [each.name for each in variables if each.name.endswith(f".{wanted}")]
    if wanted and len(fields) == 1 and all(each.name != wanted for each in variables):
        wanted = fields[0]
    return read_chosen(variables, wanted)
