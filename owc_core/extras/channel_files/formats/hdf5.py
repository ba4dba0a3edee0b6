"""HDF5, plain or from pandas, Octave or MATLAB, whose -v7.3 it is.

MATLAB and Octave store a matrix column by column, so HDF5 shows it transposed. Both mark each
variable with its class, and only the numeric classes are read: an object is stored as an array of
integers too, but those are a handle.
"""

import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

from owc_core.extras.channel_files.options import MOST_BYTES, Labelled, Options, Refusal
from owc_core.extras.channel_files.tables.table import without_other_columns
from owc_core.extras.channel_files.variables import (
    Kind,
    Variable,
    member_name,
    non_numeric,
    numeric,
    of_dtype,
    read_chosen,
    unreadable,
)

# The classes of MATLAB, and the types of Octave.
_NUMERIC = re.compile(
    r"double|single|logical|bool|u?int\d\d?"
    r"|(?:float |bool |u?int\d\d? )?(?:complex )?(?:matrix|scalar)"
)


def _text(mark: Any) -> str:
    return mark.decode(errors="replace") if isinstance(mark, bytes) else str(mark)


def _members(group: Any) -> dict[str, Any]:
    """A group's own members. A soft or external link may lead into another file."""
    import h5py

    keys = [key for key in group if isinstance(group.get(key, getlink=True), h5py.HardLink)]
    return {_text(key): group[key] for key in keys}


def _load(dataset: Any, by_columns: bool = False) -> Any:
    if dataset.external or dataset.is_virtual:
        raise Refusal(f"{dataset.name!r} is stored in another file; save the matrix itself.")
    if max(dataset.size, math.prod(dataset.chunks or ())) > MOST_BYTES:  # A chunk unpacks whole.
        raise Refusal(f"{dataset.name!r} is stored in huge chunks; save it without chunks.")
    return dataset[()].T if by_columns else dataset[()]


def _dataset(name: str, dataset: Any, by_columns: bool = False) -> Variable:
    shape = (0,) if dataset.shape is None else dataset.shape[:: -1 if by_columns else 1]
    return of_dtype(name, shape, dataset.dtype, partial(_load, dataset, by_columns))


def _from_workspace(name: str, item: Any, options: Options) -> Variable | Any:
    """A variable of MATLAB or Octave, or the group that holds its fields."""
    marks = set(item.attrs)
    class_name = _text(item.attrs.get("MATLAB_class", "unknown"))
    is_struct = class_name == "struct"
    if "OCTAVE_NEW_FORMAT" in marks:  # Octave writes a group, with a `type` and a `value`.
        members = _members(item)
        class_name = _text(_load(members["type"]))
        item = members["value"]
        marks = marks.union(item.attrs)
        is_struct = class_name == "scalar struct"
    if "MATLAB_sparse" in marks or class_name.startswith("sparse"):
        return unreadable(name, f"sparse; save full({name})", Kind.MATRIX)
    if item.attrs.get("MATLAB_empty") or "OCTAVE_EMPTY_MATRIX" in marks:
        return numeric(name, (0,))  # Its numbers are its shape.
    if not _NUMERIC.fullmatch(class_name):
        return item if is_struct else non_numeric(name, class_name)
    if name != options.variable == item.name[1:].replace("/", "."):
        # "H.value" is the dataset itself, and whoever passes transpose=True turns it back already.
        return _dataset(str(options.variable), item, by_columns=not options.transpose)
    return _dataset(name, item, by_columns=True)


def _from_pandas(name: str, frame: Any, options: Options) -> Iterator[Variable]:
    """pandas keeps a block of columns for each type. A lone block of numbers is the matrix."""
    members = _members(frame)

    def read(block: str) -> Labelled:
        headings = _load(members[block.replace("values", "items")])
        return without_other_columns(list(map(_text, headings)), _load(members[block]), options)

    # Text and dates are marked with a value_type, or are pickled.
    blocks = [
        key
        for key, member in members.items()
        if re.fullmatch(r"block\d+_values|values", key)
        and "value_type" not in member.attrs
        and member.dtype.kind != "O"
    ]
    for block in blocks:
        variable = _dataset(member_name(name, block), members[block])
        if variable.read and block.replace("values", "items") in members:
            variable = variable._replace(read=partial(read, block))
        yield variable if len(blocks) == 1 else variable._replace(kind=Kind.OTHER)
    if len(blocks) != 1:
        yield unreadable(name, "a pandas table, not one block of numbers; use to_csv")


def read_hdf5(file: BinaryIO, options: Options) -> Labelled:
    """The chosen matrix, turned as the program that wrote it saw it."""
    import h5py

    is_matlab = file.read(len(b"MATLAB")) == b"MATLAB"
    seen = set()

    def variables(group: Any, parent: str) -> Iterator[Variable]:
        for key, item in _members(group).items():
            # MATLAB keeps the contents of cells and objects under "#". Links can form loops.
            if key.startswith("#") or hash(item.id) in seen:
                continue
            seen.add(hash(item.id))
            name = member_name(parent, key)
            if is_matlab or {"MATLAB_class", "OCTAVE_NEW_FORMAT"}.intersection(item.attrs):
                item = _from_workspace(name, item, options)
            if isinstance(item, Variable):
                yield item
            elif "pandas_type" in item.attrs:
                yield from _from_pandas(name, item, options)
            elif isinstance(item, h5py.Dataset):
                yield _dataset(name, item)
            elif isinstance(item, h5py.Group):
                yield from variables(item, name)

    with h5py.File(file, "r") as root:
        return read_chosen(variables(root, ""), options.variable)
