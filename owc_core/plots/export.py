"""A figure as PDF and PNG, with the data that it shows as CSV."""

from __future__ import annotations

import csv
import math
import re
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from owc_core._support.files import copy_together, user_path
from owc_core._support.tables import as_number, write_csv

Rows = list[list[str]]

_RELATIVE_TOLERANCE = 2e-4
_ABSOLUTE_TOLERANCE = 2e-6  # The upper bounds are minimised to 1e-6 nat.


def _plain(label: str) -> str:
    return re.sub(r"\\bar|[${}\\]", "", label.replace(r"\,", " ")) if "$" in label else label


def plotted_data(figure: Figure) -> Rows:
    """A column for each curve if all share their x values, and else a row for each point."""
    lines = [(axes, line) for axes in figure.axes for line in axes.lines if line.get_gid()]
    if not lines:
        raise ValueError("figure holds no curve that owc_core drew; save it with figure.savefig.")
    x_label, y_label = _plain(lines[-1][0].get_xlabel()), _plain(lines[-1][0].get_ylabel())
    names = [_plain(str(line.get_gid())) for _, line in lines]
    points = [np.asarray(line.get_xydata()) for _, line in lines]
    if all(np.array_equal(each[:, 0], points[0][:, 0]) for each in points):
        table = np.column_stack([points[0][:, 0], *(each[:, 1] for each in points)])
        heading = [x_label, *(f"{name}: {y_label}" for name in names)]
        return [heading, *([f"{value:.6g}" for value in row] for row in table)]
    pairs = zip(names, points, strict=True)
    rows = [[name, f"{x:.6g}", f"{y:.6g}"] for name, each in pairs for x, y in each]
    return [["curve", x_label, y_label], *rows]


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write `path` with the endings .pdf, .png and .csv. The same figure gives the same bytes."""
    rows, stem = plotted_data(figure), re.sub(r"\.(pdf|png|csv)$", "", str(user_path(path)))
    with tempfile.TemporaryDirectory(prefix="owc-core-") as folder:
        pdf, png, data = files = [Path(folder, f"figure.{end}") for end in ("pdf", "png", "csv")]
        figure.savefig(pdf, metadata=dict.fromkeys(["CreationDate", "Creator", "Producer"]))
        figure.savefig(png, dpi=300, metadata={"Software": None})
        write_csv(data, rows)
        copy_together({Path(stem + file.suffix): file for file in files})


def _agree(drawn: str, saved: str) -> bool:
    first, second = as_number(drawn), as_number(saved)
    if first is None or second is None or drawn == saved:
        return drawn == saved
    return math.isclose(first, second, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE)


def compare_with_csv(figure: Figure, path: Path) -> None:
    """Raise ValueError unless the figure shows the data in `path`, up to the last digits."""
    with path.open(newline="", encoding="utf-8") as file:
        saved = list(csv.reader(file))
    drawn = plotted_data(figure)
    if list(map(len, drawn)) != list(map(len, saved)):
        raise ValueError(f"The figure has other curves or points than {path.name}.")
    for line, (new, old) in enumerate(zip(drawn, saved, strict=True), start=1):
        for heading, cell, expected in zip(saved[0], new, old, strict=True):
            if not _agree(cell, expected):
                raise ValueError(
                    f"The figure differs from {path.name}, line {line}, column {heading!r}: "
                    f"{cell} is drawn and {expected} is saved."
                )
