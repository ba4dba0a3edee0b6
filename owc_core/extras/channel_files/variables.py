"""Choosing the channel among the variables of a file.

A reader lists what its file holds. Only the chosen variable is loaded, so the others may be of any
size and kind.
"""

import math
from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import Any, NamedTuple

from owc_core.extras.channel_files.options import MOST_GAINS, NO_NUMBERS, Labelled, Refusal

# A choice: about as many names as a message can show and still be read.
_MOST_NAMES_SHOWN = 12
# Far beyond MATLAB's 63 characters for a name. Uncut, a long name would be copied for each member.
_LONGEST_NAME = 500
# Of a struct, cell or record array, this many members are searched: 0.2 s of work.
MOST_MEMBERS = 10_000
# A stated shape is cut here. More than two are refused anyway, and a long product is slow.
MOST_DIMENSIONS = 32


class Kind(IntEnum):
    """What a variable is. The channel is sought in the first of these kinds that the file has."""

    MATRIX = 1
    MATRIX_IN_OBJECT = 2
    OBJECT = 3  # Before NUMBER, so that a noise level is not read in place of a table.
    NUMBER = 4
    OTHER = 5  # Text, an empty array, or whatever else is read only if it is named.


class Variable(NamedTuple):
    """A name in a file, with either a way to read it or the reason why it is refused."""

    name: str
    read: Callable[[], Labelled] | None
    kind: Kind = Kind.MATRIX
    refusal: str = ""
    is_flat: bool = False

    def in_object(self) -> "Variable":
        """As the field of an object, which counts only if there is no plain matrix."""
        return self._replace(kind=max(self.kind, Kind.MATRIX_IN_OBJECT))


def unreadable(name: str, why: str, kind: Kind = Kind.OBJECT) -> Variable:
    """A variable that is refused. `why` says what it is, and the cure."""
    return Variable(name, None, kind, f"{name!r} is {why}.")


def non_numeric(name: str, class_name: str) -> Variable:
    """A variable whose class, in MATLAB's or Octave's words, is not numeric."""
    cure = f"save table2array({name})" if class_name == "table" else "save a plain matrix"
    if class_name in ("char", "string", "sq_string"):
        return unreadable(name, f"text; {cure}", Kind.OTHER)
    return unreadable(name, f"of class {class_name!r:.60}, not a numeric array; {cure}")


def numeric(
    name: str, shape: tuple[int, ...], read: Callable[[], Labelled] | None = None
) -> Variable:
    """An array that its file marks as numbers. One without `read` is complex."""
    size = math.prod(shape)
    kind = {0: Kind.OTHER, 1: Kind.NUMBER}.get(size, Kind.MATRIX)
    if size == 0:
        why = "empty; save a matrix with one row for each detector"
    elif read is None:
        why = "complex; save its real part or its squared magnitude"
    elif size > MOST_GAINS:
        why = f"over {MOST_GAINS:,} values, the limit; save a smaller one"
    elif len(shape) > 2:
        why = f"of shape {shape}, not a matrix; save one slice of it"
    else:
        return Variable(name, read, kind, is_flat=size in shape)
    return unreadable(name, why, kind)


def of_dtype(name: str, shape: tuple[int, ...], dtype: Any, load: Callable[[], Any]) -> Variable:
    """An array with one of numpy's types."""
    if dtype.kind in "biuf":
        return numeric(name, shape, lambda: Labelled(load()))
    if dtype.kind == "c" or dtype.names == ("real", "imag"):
        return numeric(name, shape)
    if dtype.names:
        return unreadable(name, "an array of records; save a plain matrix")
    return non_numeric(name, "char")


def member_name(parent: str, field: str = "", index: int = 0, count: int = 1) -> str:
    """room.H, C(2) or runs(2).H. The only one of `count` elements goes without its index."""
    element = f"{parent}({index + 1})" if count > 1 else parent
    return ".".join(filter(None, [element, field]))[:_LONGEST_NAME]


def _read(variable: Variable) -> Labelled:
    if variable.read is None:
        raise Refusal(variable.refusal)
    found = variable.read()
    found.words += f"\n{variable.name}"
    return found


def read_chosen(variables: Iterable[Variable], wanted: str | None) -> Labelled:
    """The variable named `wanted`, or else the only one that can be the channel."""
    shown: dict[Kind, list[Variable]] = {}
    for variable in variables:
        holds_wanted = wanted and wanted.startswith((f"{variable.name}.", f"{variable.name}("))
        if variable.name == wanted or (holds_wanted and variable.kind is Kind.OBJECT):
            return _read(variable)
        if len(shown.setdefault(variable.kind, [])) < _MOST_NAMES_SHOWN:
            shown[variable.kind].append(variable)
    if (kind := min(shown, default=Kind.OTHER)) is Kind.OTHER:
        raise Refusal(NO_NUMBERS)
    candidates = shown[kind]
    if wanted is None and (len(candidates) == 1 or kind is Kind.OBJECT):
        return _read(candidates[0])
    names = ", ".join(repr(each.name) for each in candidates)
    # Vectors, seldom the channel, are offered last.
    readable = sorted((each for each in candidates if each.read), key=lambda each: each.is_flat)
    keywords = " or ".join(f"variable={each.name!r}" for each in readable)
    advice = f"pass {keywords}." if readable else candidates[0].refusal
    fault = f"has no variable {wanted!r}, but others" if wanted else "holds several matrices"
    raise Refusal(f"it {fault} ({names}); {advice}")
