"""A figure as PDF and PNG, with the data that it shows as CSV."""

from __future__ import annotations

import csv
import math
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from owc_core._support.export import as_number, plain_names, save_columns, write_csv
from owc_core._support.files import copy_together, user_path

Rows = list[list[str]]

_RELATIVE_TOLERANCE = 2e-4
_ABSOLUTE_TOLERANCE = 2e-6  # The upper bounds are minimised to 1e-6 nat.


def _plain(label: str) -> str:
    """A label as it reads: without our own mathtext, and with a user's dollar signs."""
    if not re.search(r"(?<!\\)\$", label):
        return label.replace(r"\$", "$")
    return re.sub(r"\\bar|[${}\\]", "", label.replace(r"\,", " "))


def _filled(labels: list[str]) -> list[str]:
    return [label or max(labels) for label in labels]


def _map_data(axes: Axes, mesh: Any) -> Rows:
    x, y = np.meshgrid(*(each.round(12) + 0.0 for each in mesh.places))  # Without any -0.
    table = np.column_stack([x.ravel(), y.ravel(), np.ravel(np.asarray(mesh.get_array()))])
    heading = [axes.get_xlabel(), axes.get_ylabel(), str(mesh.get_gid())]
    return [heading, *([f"{value:.6g}" for value in row] for row in table)]


def plotted_data(figure: Figure) -> Rows:
    """A column for each curve if all share their x values, and else a row for each point."""
    maps = [(a, mesh) for a in figure.axes for mesh in a.collections if hasattr(mesh, "places")]
    lines = [(axes, line) for axes in figure.axes for line in axes.lines if line.get_gid()]
    if len(maps) == 1 and not lines:
        return _map_data(*maps[0])
    if maps or not lines:
        holds = "a map beside other data" if maps else "no curve that owc_core drew"
        raise ValueError(f"figure holds {holds}; save it with figure.savefig.")
    names = [_plain(str(line.get_gid())) for _, line in lines]
    points = [np.asarray(line.get_xydata()) for _, line in lines]
    # Panels may show different quantities. One without a label shares that of another.
    x_labels = _filled([_plain(axes.get_xlabel()) for axes, _ in lines])
    y_labels = _filled([_plain(axes.get_ylabel()) for axes, _ in lines])
    x_label, y_label, one_x = x_labels[0], y_labels[0], len(set(x_labels)) == 1
    if one_x and all(np.array_equal(each[:, 0], points[0][:, 0]) for each in points):
        table = np.column_stack([points[0][:, 0], *(each[:, 1] for each in points)])
        heading = [x_label, *map("{}: {}".format, names, y_labels)]
        return [heading, *([f"{value:.6g}" for value in row] for row in table)]
    if not one_x or len(set(y_labels)) > 1:
        names = list(map("{}: {} against {}".format, names, y_labels, x_labels))
        x_label, y_label = "x", "y"
    pairs = zip(names, points, strict=True)
    rows = [[name, f"{x:.6g}", f"{y:.6g}"] for name, each in pairs for x, y in each]
    return [["curve", x_label, y_label], *rows]


def save_data(figure: Figure, path: str | Path) -> None:
    """Write the data of a figure under plain headings, such as `upper_bound_nu_nats`.

    Args:
        figure: One that this package drew. Its data are those shown, to at most six digits.
        path: Ends in .csv, .tsv, .mat, .xlsx or .tex.

    >>> import tempfile, owc_core as owc
    >>> file = Path(tempfile.mkdtemp(), "drawn.csv")
    >>> save_data(owc.plot(owc.capacity_bounds([[1]], [0, 10])), file)
    >>> file.read_text().split()[0]
    'snr_db,upper_bound_delta_beta_nats,upper_bound_nu_nats,lower_bound_nats'
    """
    heading, *rows = plotted_data(figure)
    # Of "curve: quantity (unit)", the curve and the unit say enough.
    short = (
        re.sub(r": [^:]*\(([^()]*)\)$|, 10 log_10\(E/sigma\)", r" \1", name) for name in heading
    )
    names = plain_names(name.replace(" per channel use", "") for name in short)
    columns = zip(heading, zip(*rows, strict=True), strict=True)
    values = [cells if name == "curve" else list(map(float, cells)) for name, cells in columns]
    save_columns(dict(zip(names, values, strict=True)), path)


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write a figure as PDF and PNG, and its data as CSV under the figure's own labels.

    Args:
        figure: One that this package drew. The same figure gives the same bytes.
        path: The three files' name, without the ending.

    >>> import tempfile, owc_core as owc
    >>> save_figure(owc.plot(owc.capacity_bounds([[1]], [0, 10])), f"{tempfile.mkdtemp()}/rates")
    """
    rows, stem = plotted_data(figure), re.sub(r"\.(pdf|png|csv)$", "", str(user_path(path)))
    with tempfile.TemporaryDirectory(prefix="owc-core-") as folder:
        pdf, png, data = files = [Path(folder, f"figure.{end}") for end in ("pdf", "png", "csv")]
        figure.savefig(pdf, metadata=dict.fromkeys(["CreationDate", "Creator", "Producer"]))
        figure.savefig(png, dpi=300, metadata={"Software": None})
        write_csv(data, rows)
        copy_together({Path(stem + file.suffix): file for file in files})


def _agree(drawn: str, saved: str, slack: float) -> bool:
    first, second = as_number(drawn), as_number(saved)
    if first is None or second is None or drawn == saved:
        return drawn == saved
    return math.isclose(
        first, second, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE + slack
    )


def compare_with_csv(figure: Figure, path: Path, slack: float = 0) -> None:
    """Raise ValueError unless the figure shows the data in `path`, to within `slack`."""
    with path.open(newline="", encoding="utf-8") as file:
        saved = list(csv.reader(file))
    drawn = plotted_data(figure)
    if list(map(len, drawn)) != list(map(len, saved)):
        raise ValueError(f"The figure has other curves or points than {path.name}.")
    for line, (new, old) in enumerate(zip(drawn, saved, strict=True), start=1):
        for heading, cell, expected in zip(saved[0], new, old, strict=True):
            if not _agree(cell, expected, slack):
                raise ValueError(
                    f"The figure differs from {path.name}, line {line}, column {heading!r}: "
                    f"{cell} is drawn and {expected} is saved."
                )
