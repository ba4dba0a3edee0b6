"""HDF5 files: plain ones, MATLAB's -v7.3 and Octave's -hdf5.

MATLAB and Octave store a matrix column by column, so HDF5 shows it transposed. Both mark each
variable with its class, and only the numeric classes are read: an object is stored as an array of
integers too, but those are a handle.
"""

import math
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

from owc_core.channel_files.options import MOST_BYTES, Labelled, Options
from owc_core.channel_files.variables import (
    DEEPEST_NESTING,
    Kind,
    Variable,
    complex_variable,
    empty_variable,
    field_name,
    matlab_object,
    numeric_array,
    read_chosen,
    refused,
    text_variable,
)

_MATLAB_NUMERIC = re.compile(r"double|single|logical|u?int\d\d?")
_OCTAVE_NUMERIC = re.compile(r"(?:float |bool |u?int\d\d? )?(?:complex )?(?:matrix|scalar)|bool")


def _text(mark: Any) -> str:
    return mark.decode("latin-1") if isinstance(mark, bytes) else str(mark)


def _is_stored_here(group: Any, key: str) -> bool:
    """Whether `key` is a member of its own, and no link that may lead into another file."""
    import h5py

    return isinstance(group.get(key, getlink=True), h5py.HardLink)


def _dataset(name: str, dataset: Any, by_columns: bool) -> Variable:
    shape = (0,) if dataset.shape is None else dataset.shape
    if dataset.external or dataset.is_virtual:
        return refused(name, "stored in another file", "save the matrix itself")
    if dataset.dtype.kind == "c" or dataset.dtype.names == ("real", "imag"):
        return complex_variable(name, shape)
    if dataset.dtype.names:
        return refused(name, "a table of records", "save a plain matrix of numbers")
    if dataset.dtype.kind not in "biuf":
        return text_variable(name)

    def read() -> Labelled:
        if math.prod(dataset.chunks or ()) > MOST_BYTES:  # HDF5 unpacks a chunk whole.
            raise ValueError(f"{name!r} is stored in huge chunks; save it without chunks.")
        return Labelled(dataset[()].T if by_columns else dataset[()])

    return numeric_array(name, shape[::-1] if by_columns else shape, read)


def _sparse(name: str) -> Variable:
    return refused(name, "sparse", f"save full({name})", Kind.MATRIX)


def _from_matlab(name: str, item: Any) -> Variable | Any:
    """The variable, or the group that holds its fields."""
    matlab_class = _text(item.attrs.get("MATLAB_class", "unknown"))
    if "MATLAB_sparse" in item.attrs:
        return _sparse(name)
    if item.attrs.get("MATLAB_empty"):  # Its numbers are its shape.
        return empty_variable(name)
    is_dataset = hasattr(item, "dtype")
    if matlab_class == "struct" and not is_dataset:
        return item
    if is_dataset and _MATLAB_NUMERIC.fullmatch(matlab_class):
        return _dataset(name, item, by_columns=True)
    if is_dataset and matlab_class == "unknown" and item.dtype.kind == "O":
        return refused(name, "a field of a struct array", "save one matrix, or save with -v7")
    return matlab_object(name, matlab_class)


def _from_octave(name: str, item: Any) -> Variable | Any:
    """The variable, or the group that holds its fields. Octave writes a `type` and a `value`."""
    if not (_is_stored_here(item, "type") and _is_stored_here(item, "value")):
        return matlab_object(name, "unknown")
    octave_type = _text(item["type"][()]) if item["type"].shape == () else "unknown"
    value = item["value"]
    if octave_type == "scalar struct":
        return value
    if "OCTAVE_EMPTY_MATRIX" in {*item.attrs, *value.attrs}:  # Its numbers are its shape.
        return empty_variable(name)
    if octave_type.startswith("sparse"):
        return _sparse(name)
    if _OCTAVE_NUMERIC.fullmatch(octave_type):
        return _dataset(name, value, by_columns=True)
    return matlab_object(name, octave_type)


def _variables(
    group: Any, parent: str, is_matlab: bool, seen: set[Any], depth: int = 0
) -> Iterator[Variable]:
    """Everything in `group`. Links can form loops, so `seen` holds the items already met."""
    for key in group:
        # MATLAB keeps the contents of cells and objects in #refs# and #subsystem#.
        if _text(key).startswith("#") or not _is_stored_here(group, key):
            continue
        name, item = field_name(parent, _text(key)), group[key]
        if hash(item.id) in seen:
            continue
        seen.add(hash(item.id))
        if is_matlab or "MATLAB_class" in item.attrs:
            item = _from_matlab(name, item)
        elif "OCTAVE_NEW_FORMAT" in item.attrs:
            item = _from_octave(name, item)
        elif "pandas_type" in item.attrs:  # pandas regroups the columns by their type.
            item = refused(name, "a pandas table", "save it with to_csv")
        if isinstance(item, Variable):
            yield item
        elif hasattr(item, "shape"):
            yield _dataset(name, item, by_columns=False)
        elif hasattr(item, "keys") and depth < DEEPEST_NESTING:
            yield from _variables(item, name, is_matlab, seen, depth + 1)


def read_hdf5(file: BinaryIO, options: Options) -> Labelled:
    """The chosen matrix, turned as the program that wrote it saw it."""
    import h5py

    is_matlab = file.read(len(b"MATLAB")) == b"MATLAB"
    with h5py.File(file, "r") as root:
        return read_chosen(_variables(root, "", is_matlab, set()), options.variable)
