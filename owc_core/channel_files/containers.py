"""Formats that a library reads: numpy's, MATLAB's, Excel's and JSON."""

import io
import json
import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from owc_core.channel_files.cells import Row, is_number
from owc_core.channel_files.layout import read_rows
from owc_core.channel_files.options import (
    MOST_BYTES,
    MOST_GAINS,
    Labelled,
    Options,
    check_no_scale,
    check_size,
    choose,
)

_MATLAB_TEXT = (b"char", b"string")


def _members(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """The numeric arrays in nested structures, by dotted name."""
    if isinstance(value, Mapping):
        for key, member in value.items():
            yield from _members(member, f"{name}.{key}".lstrip("."))
    elif isinstance(value, np.ndarray) and value.dtype.kind in "OV":
        for index, item in enumerate(value.ravel()):
            fields = {key: item[key] for key in value.dtype.names} if value.dtype.names else item
            yield from _members(fields, name + f"({index + 1})" * (value.size > 1))
    elif getattr(value, "dtype", np.dtype("U")).kind in "biufc" and math.prod(value.shape):
        yield name, value


def _pick(arrays: dict[str, Any], options: Options) -> Any:
    scalars = [name for name, array in arrays.items() if math.prod(array.shape) == 1]
    array = arrays[choose(arrays, scalars, options)]
    check_size(math.prod(array.shape))
    return array


def _npy(file: Any) -> Any:
    """The header is read first, so that a huge or pickled array is refused unread."""
    major, _ = np.lib.format.read_magic(file)
    header = (
        np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    )
    shape, _, kind = header(file)
    if kind.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded; save a float array.")
    check_size(math.prod(shape))
    file.seek(0)
    return np.load(file, allow_pickle=False)


def read_npy(data: bytes, options: Options) -> Labelled:
    return Labelled(_npy(io.BytesIO(data)))


def read_mat(data: bytes, options: Options) -> Labelled:
    from scipy.io import loadmat, whosmat

    wanted = str(options.variable or "").split(".")[0].split("(")[0]
    listed = whosmat(io.BytesIO(data))
    listed = [each for each in listed if each[0] == wanted] or listed
    check_size(sum(math.prod(shape) for _, shape, _ in listed), 20 * MOST_GAINS)
    loaded = loadmat(io.BytesIO(data), variable_names=[name for name, _, _ in listed])
    array = _pick({n: a for n, a in _members(loaded, "") if not n.startswith("__")}, options)
    return Labelled(array.toarray() if hasattr(array, "toarray") else array)


def read_hdf5(data: bytes, options: Options) -> Labelled:
    """MATLAB's v7.3, which stores each matrix transposed."""
    import h5py

    arrays: dict[str, Any] = {}

    def note(name: str, item: Any) -> None:
        if "MATLAB_sparse" in item.attrs and options.variable in (None, name):
            raise ValueError(f"{name} is sparse; save full({name}).")
        own = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
        text = item.attrs.get("MATLAB_class") in _MATLAB_TEXT or item.attrs.get("MATLAB_empty")
        if own and not text and not name.startswith("#") and item.dtype.kind in "biufV":
            arrays[name.replace("/", ".")] = item

    with h5py.File(io.BytesIO(data)) as file:
        file.visititems(note)
        item = _pick(arrays, options)
        if item.dtype.names:
            raise ValueError(
                f"{item.name[1:]} is complex; save its real part or squared magnitude."
            )
        from_matlab = data.startswith(b"MATLAB") or "MATLAB_class" in item.attrs
        return Labelled(item[()].T if from_matlab else item[()])


def _sheet_rows(values: Any, formulas: Any) -> list[Row]:
    rows, cells = [], 0
    for sheet in values, formulas:
        sheet.reset_dimensions()  # Some programs state too small a range.
    pairs = zip(
        values.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=True
    )
    for line, (results, sources) in enumerate(pairs, start=1):
        check_size(cells := cells + len(results), 4 * MOST_GAINS)
        if any(a is None and b is not None for a, b in zip(results, sources, strict=True)):
            raise ValueError(
                f"line {line} of {values.title!r} has a formula with no stored value; "
                "open the workbook in a spreadsheet program and save it."
            )
        rows.append(Row(line, ["" if value is None else str(value).strip() for value in results]))
    return rows


def read_zip(data: bytes, options: Options) -> Labelled:
    """.npz or .xlsx."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 2 * MOST_BYTES:
            raise ValueError(f"it unpacks to over {2 * MOST_BYTES:,} bytes; save the matrix alone.")
        names = archive.namelist()
        if all(name.endswith(".npy") for name in names):
            loaded = {name[:-4]: _npy(io.BytesIO(archive.read(name))) for name in names}
            return Labelled(_pick(dict(_members(loaded, "")), options))
    if "xl/workbook.xml" not in names:
        raise ValueError("it is an archive, but no .xlsx or .npz file; save it as .xlsx or CSV.")
    from openpyxl import load_workbook

    books = [load_workbook(io.BytesIO(data), True, data_only=only) for only in (True, False)]
    pairs = zip(books[0].worksheets, books[1].worksheets, strict=True)
    wanted = [
        p for p in pairs if options.variable not in books[0] or p[0].title == options.variable
    ]
    sheets = {values.title: _sheet_rows(values, formulas) for values, formulas in wanted}
    filled = [n for n, rows in sheets.items() if any(any(map(is_number, r.cells)) for r in rows)]
    return read_rows(sheets[choose(filled, (), options)], options)


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError(f"a key among {[key for key, _ in pairs][:9]} stands twice; rename one.")
    return dict(pairs)


def _json_members(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        split = {"columns", "data"} <= value.keys()  # pandas, with orient="split"
        for key in ["data"] if split else value:
            yield from _json_members(value[key], f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) and not all(isinstance(item, str) for item in value):
        yield name or "unnamed", value


def read_json(text: str, options: Options) -> Labelled | None:
    """None if the text is not JSON."""
    try:
        document = json.loads(text, object_pairs_hook=_once)
    except json.JSONDecodeError as error:
        if text.lstrip().startswith('{"') or text.lstrip().startswith("{\n"):
            raise ValueError(f"line {error.lineno} is not valid JSON: {error.msg}.") from None
        return None
    if not isinstance(document, dict | list):
        return None
    for line, content in enumerate(text.split("\n"), start=1):
        check_no_scale(line, " ".join(re.findall(r'"(?:scale|factor)"\s*:\s*\d', content)), options)
    lists = dict(_json_members(document, ""))
    if not lists:
        raise ValueError("it holds no list of rows; from pandas, save it with orient='split'.")
    rows = lists[choose(lists, (), options)]
    if not all(isinstance(row, dict) for row in rows):
        return Labelled(rows)
    keys = list({key: None for row in rows for key in row})
    cells = [keys, *([str(row.get(key, "")) for key in keys] for row in rows)]
    return read_rows([Row(*each) for each in enumerate(cells)], replace(options, header_rows=1))
