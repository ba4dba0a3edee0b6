"""numpy's .npy and .npz."""

import itertools
import math
import zipfile
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from owc_core.extras.channel_files.options import MOST_BYTES, Labelled, Options, Refusal
from owc_core.extras.channel_files.variables import (
    MOST_MEMBERS,
    Variable,
    member_name,
    of_dtype,
    read_chosen,
    unreadable,
)


def _fields(name: str, array: Any) -> Iterator[Variable]:
    """The fields of a record array, named as those of a struct array are."""
    for index, record in enumerate(array.flat):
        for field in array.dtype.names:
            member = member_name(name, field, index, array.size)
            value = np.asarray(record[field])
            yield from _fields(member, value) if value.dtype.names else ()
            yield of_dtype(member, value.shape, value.dtype, value.copy)


def _npy(name: str, file: Any) -> Iterator[Variable]:
    """An array is judged by its header, so a huge or pickled one stays shut."""
    npy = np.lib.format
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)

    def load() -> Any:
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)

    if dtype.hasobject:
        yield unreadable(name, "pickled, and pickles are never loaded; save floats")
        return
    if dtype.names and math.prod(shape) * dtype.itemsize <= MOST_BYTES:
        yield from itertools.islice(_fields(name, load()), MOST_MEMBERS)
    yield of_dtype(name, shape, dtype, load)


def read_npy(file: BinaryIO, options: Options) -> Labelled:
    """The one array of numpy.save."""
    variables = list(_npy("array", file))
    return read_chosen(variables, options.variable if len(variables) > 1 else None)


def read_npz(archive: zipfile.ZipFile, options: Options) -> Labelled:
    """The chosen array of numpy.savez."""
    names = archive.namelist()
    has_places = {"indptr.npy", "row.npy", "coords.npy", "offsets.npy"}.intersection(names)
    if has_places and {"format.npy", "shape.npy", "data.npy"}.issubset(names):
        raise Refusal("it is a sparse matrix of scipy; save matrix.toarray() with numpy.save.")
    members = (_npy(name.removesuffix(".npy"), archive.open(name)) for name in names)
    return read_chosen(itertools.chain.from_iterable(members), options.variable)
