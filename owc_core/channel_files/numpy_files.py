"""numpy's .npy and .npz. An array is judged by its header, so a huge or pickled one stays shut."""

import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import IO, BinaryIO

import numpy as np

from owc_core.channel_files.options import Labelled, Options, library_errors
from owc_core.channel_files.variables import (
    Variable,
    complex_variable,
    numeric_array,
    read_chosen,
    refused,
    text_variable,
)


def _variable(name: str, opened: Callable[[], AbstractContextManager[IO[bytes]]]) -> Variable:
    with library_errors(), opened() as file:
        major_version, _ = np.lib.format.read_magic(file)
        if major_version == 1:
            shape, _, number_type = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, number_type = np.lib.format.read_array_header_2_0(file)
    if number_type.hasobject:
        return refused(name, "pickled, and pickles are never loaded", "save an array of floats")
    if number_type.names:
        return refused(name, "an array of records", "save an array of floats")
    if number_type.kind == "c":
        return complex_variable(name, shape)
    if number_type.kind not in "biuf":
        return text_variable(name)

    def read() -> Labelled:
        with library_errors(), opened() as file:
            file.seek(0)
            return Labelled(np.lib.format.read_array(file, allow_pickle=False))

    return numeric_array(name, shape, read)


def read_npy(file: BinaryIO, options: Options) -> Labelled:
    """The one array of numpy.save."""
    return read_chosen([_variable("array", lambda: nullcontext(file))], None)


def read_npz(archive: zipfile.ZipFile, options: Options) -> Labelled:
    """The chosen array of numpy.savez."""
    members = {name.removesuffix(".npy"): name for name in archive.namelist()}
    if {"format", "shape", "data"} <= members.keys() and members.keys() & {
        "indptr",
        "row",
        "offsets",
        "coords",
    }:
        raise ValueError("it is a sparse matrix of scipy; save matrix.toarray() with numpy.save.")
    variables = (_variable(name, partial(archive.open, each)) for name, each in members.items())
    return read_chosen(variables, options.variable)
