"""Columns of data in the format that a file's suffix names, with every digit."""

from __future__ import annotations

import csv
import math
import os
import re
import tempfile
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from owc_core._support.files import copy_together, user_path

Columns = Mapping[str, Iterable[Any]]

_LONGEST_NAME = 58  # MATLAB allows 63 characters, which leaves room for a number.
_MOST_SHEET_ROWS, _MOST_SHEET_COLUMNS = 2**20, 2**14
_TEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "\n": " ",
}


def _words(heading: str) -> list[str]:
    """Its letters and digits, with words for the signs that change a number or a unit."""
    text = unicodedata.normalize("NFKD", heading).lower().replace("%", " percent ")
    text = re.sub(r"(?<![\w)])[-\N{MINUS SIGN}](?=\.?\d)", " minus ", text)
    greek = r"[\N{GREEK SMALL LETTER ALPHA}-\N{GREEK SMALL LETTER OMEGA}]"
    text = re.sub(greek, lambda found: f" {unicodedata.name(found[0]).split()[-1]} ", text)
    return re.findall("[a-z0-9]+", text.lower().encode("ascii", "ignore").decode())


def plain_names(headings: Iterable[str]) -> list[str]:
    """Different names that MATLAB, pandas and pgfplots all take as they are.

    >>> plain_names(["upper (delta, beta)", "2 m", "2 m"])
    ['upper_delta_beta', 'column_2_m', 'column_2_m_2']
    """
    names: dict[str, None] = {}
    for heading in headings:
        stem = "_".join(_words(heading))
        stem = stem if stem[:1].isalpha() else f"column_{stem}".rstrip("_")
        if len(stem) > _LONGEST_NAME:  # The start names the curve, and the end its unit.
            stem = f"{stem[: _LONGEST_NAME - 16]}_{stem[-15:]}"
        name, number = stem, 1
        while name in names:
            name = f"{stem}_{(number := number + 1)}"
        names[name] = None
    return list(names)


def as_number(cell: str) -> float | None:
    """The number in a CSV cell, if it is one."""
    try:
        return float(cell)
    except ValueError:
        return None


def write_csv(path: Path, rows: Iterable[Iterable[object]], delimiter: str = ",") -> None:
    """Write cells so that a spreadsheet takes none of them for a formula."""

    def inert(cell: str) -> str:
        return f"'{cell}" if re.match(r"\s*[=+\-@]", cell) and as_number(cell) is None else cell

    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        writer.writerows(map(inert, map(str, row)) for row in rows)


def _plain(value: Any) -> float | int | str:
    """A truth value as 1 or 0, which every program reads; anything but a number as text."""
    value = value.item() if isinstance(value, np.generic) else value
    return (
        int(value) if isinstance(value, int) else value if isinstance(value, float) else str(value)
    )


def _rows(columns: Columns) -> list[list[Any]]:
    return [list(columns), *(list(map(_plain, row)) for row in zip(*columns.values(), strict=True))]


def _write_text(path: Path, columns: Columns, delimiter: str) -> None:
    write_csv(path, _rows(columns), delimiter)


def _write_mat(path: Path, columns: Columns) -> None:
    from scipy.io import savemat

    variables = {}
    for name, column in zip(plain_names(columns), columns.values(), strict=True):
        cells = list(map(_plain, column))
        numeric = all(as_number(str(cell)) is not None for cell in cells)
        variables[name] = np.array(cells, dtype=np.float64 if numeric else object)
    savemat(path, variables, oned_as="column", long_field_names=True)


def _write_xlsx(path: Path, columns: Columns) -> None:
    from openpyxl import Workbook

    rows, book = _rows(columns), Workbook()
    if len(rows) > _MOST_SHEET_ROWS or len(columns) > _MOST_SHEET_COLUMNS:
        raise ValueError(
            f"{len(rows):,} x {len(columns):,} cells do not fit a sheet; save as .csv."
        )
    for line, row in enumerate(rows, start=1):
        for place, value in enumerate(row, start=1):
            # openpyxl would round a float to 16 digits, and take "=..." for a formula.
            cell = book.active.cell(line, place, re.sub(r"[\0-\x08\v\f\x0e-\x1f]", " ", str(value)))
            cell.data_type = "s" if isinstance(value, str) or not math.isfinite(value) else "n"
    book.save(path)


def _write_tex(path: Path, columns: Columns) -> None:
    heading, *body = (
        " & ".join("".join(_TEX.get(char, char) for char in str(cell)) for cell in row) + r" \\"
        for row in _rows(columns)
    )
    lines = [
        rf"\begin{{tabular}}{{{'r' * len(columns)}}}",
        heading,
        r"\hline",
        *body,
        r"\end{tabular}",
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


WRITERS: dict[str, Callable[[Path, Columns], None]] = {
    ".csv": partial(_write_text, delimiter=","),
    ".tsv": partial(_write_text, delimiter="\t"),
    ".mat": _write_mat,
    ".xlsx": _write_xlsx,
    ".tex": _write_tex,
}


def save_columns(columns: Columns, path: str | os.PathLike[str]) -> None:
    """Write columns of equal length. If that fails, an earlier file stays as it was."""
    target = user_path(path)
    if (suffix := target.suffix.lower()) not in WRITERS:
        raise ValueError(f"path is {str(path)!r}; end it in one of {', '.join(WRITERS)}.")
    with tempfile.TemporaryDirectory(prefix="owc-core-") as folder:
        WRITERS[suffix](written := Path(folder, f"data{suffix}"), columns)
        copy_together({target: written})
