"""Choosing the channel among the variables of a file.

A reader lists what its file holds without loading any of it. Only the chosen variable is loaded,
so the others may be of any size and kind.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum

from owc_core.channel_files.options import MOST_GAINS, NO_NUMBERS, Labelled

# A choice: about as many names as a message can show and still be read.
_MOST_NAMES_SHOWN = 12
# Far beyond MATLAB's 63 characters for a name. Uncut, a long name would be copied for each member.
_LONGEST_NAME = 500
# A choice: deeper than anyone nests structs, and well within Python's limit on recursion.
DEEPEST_NESTING = 50


class Kind(IntEnum):
    """What a variable is. The channel is sought in the first of these kinds that the file has."""

    MATRIX = 1
    OBJECT = 2  # Before NUMBER, so that a noise level is not read in place of a table.
    NUMBER = 3
    OTHER = 4  # Text, or an empty array.


@dataclass(frozen=True)
class Variable:
    """A name in a file, with either a way to read it or the reason why it is refused."""

    name: str
    kind: Kind
    read: Callable[[], Labelled] | None = None
    refusal: str = ""
    is_flat: bool = False


def refused(name: str, what: str, cure: str, kind: Kind = Kind.OBJECT) -> Variable:
    """A variable that is not read, because it is `what`."""
    return Variable(name, kind, refusal=f"{name!r} is {what}; {cure}.")


def text_variable(name: str) -> Variable:
    return refused(name, "text", "save the gains as a matrix of numbers", Kind.OTHER)


def empty_variable(name: str) -> Variable:
    return refused(name, "empty", "save a matrix with one row for each detector", Kind.OTHER)


def complex_variable(name: str, shape: tuple[int, ...]) -> Variable:
    kind = Kind.NUMBER if math.prod(shape) == 1 else Kind.MATRIX
    return refused(name, "complex", "save its real part or its squared magnitude", kind)


def matlab_object(name: str, class_name: str) -> Variable:
    """A variable of MATLAB or Octave whose class is not numeric."""
    if class_name in ("char", "string", "sq_string"):
        return text_variable(name)
    matrix = {
        "table": f"table2array({name})",
        "timetable": f"{name}.Variables",
        "cell": f"{name}{{1}}",
        "gpuArray": f"gather({name})",
    }.get(class_name)
    cure = f"save a plain matrix, such as {matrix}" if matrix else "save a plain matrix of numbers"
    return refused(name, f"of class {class_name!r:.60}, not a numeric array", cure)


def numeric_array(name: str, shape: tuple[int, ...], read: Callable[[], Labelled]) -> Variable:
    """An array that its file marks as plain numbers, judged by its shape alone."""
    size = math.prod(shape)
    if size == 0:
        return empty_variable(name)
    kind = Kind.NUMBER if size == 1 else Kind.MATRIX
    if size > MOST_GAINS:
        return refused(name, f"over {MOST_GAINS:,} values, the limit", "save a smaller one", kind)
    if len(shape) > 2:
        return refused(name, f"of shape {shape}, not a matrix", "save one slice of it", kind)
    return Variable(name, kind, read, is_flat=size in shape)


def field_name(parent: str, field: str) -> str:
    """room.H"""
    return (f"{parent}.{field}" if parent else field)[:_LONGEST_NAME]


def element_name(parent: str, index: int, count: int) -> str:
    """C(2) for `index` 1 of `count`. A lone element goes by its parent's name."""
    return (f"{parent}({index + 1})" if count > 1 else parent)[:_LONGEST_NAME]


def _read(variable: Variable) -> Labelled:
    if variable.read is None:
        raise ValueError(variable.refusal)
    return variable.read()


def _names(variables: list[Variable]) -> str:
    return ", ".join(repr(each.name) for each in variables)


def _advice(variables: list[Variable]) -> str:
    """A keyword for each variable that can be read. Vectors, seldom the channel, come last."""
    readable = sorted((each for each in variables if each.read), key=lambda each: each.is_flat)
    if not readable:
        return variables[0].refusal
    return "pass " + " or ".join(f"variable={each.name!r}" for each in readable) + "."


def read_chosen(variables: Iterable[Variable], wanted: str | None) -> Labelled:
    """The variable named `wanted`, or else the only one that can be the channel."""
    shown: dict[Kind, list[Variable]] = {}
    for variable in variables:
        if variable.name == wanted:
            return _read(variable)
        holds_wanted = wanted and wanted.startswith((f"{variable.name}.", f"{variable.name}("))
        if holds_wanted and variable.kind is Kind.OBJECT:
            raise ValueError(variable.refusal)
        if len(shown.setdefault(variable.kind, [])) < _MOST_NAMES_SHOWN:
            shown[variable.kind].append(variable)
    if not shown or (wanted is None and min(shown) is Kind.OTHER):
        raise ValueError(NO_NUMBERS)
    candidates = shown[min(shown)]
    if wanted is not None:
        raise ValueError(
            f"it has no variable {wanted!r}, but has {_names(candidates)}; {_advice(candidates)}"
        )
    if len(candidates) > 1 and min(shown) is not Kind.OBJECT:
        raise ValueError(f"it holds several matrices ({_names(candidates)}); {_advice(candidates)}")
    return _read(candidates[0])
