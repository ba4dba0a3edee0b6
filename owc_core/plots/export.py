"""A figure as PDF and PNG, with the data that it shows as CSV."""

from __future__ import annotations

import csv
import math
import re
import tempfile
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from owc_core._support.export import as_number, plain_names, save_columns, write_csv
from owc_core._support.files import copy_together, user_path
from owc_core.plots.style import rounded

Rows = list[Any]


def _plain(label: str) -> str:
    """A label as it reads: without our own mathtext, and with a user's dollar signs."""
    if not re.search(r"(?<!\\)\$", label):
        return label.replace(r"\$", "$")
    return re.sub(r"\\bar|[${}\\]", "", label.replace(r"\,", " "))


def _filled(labels: list[str]) -> list[str]:
    return [label or max(labels) for label in labels]


def _curve_data(lines: list[Any]) -> Rows:
    """A column for each curve if all share their x values, and else a row for each point."""
    names = [_plain(line.get_gid()) for line in lines]
    # Panels may show different quantities. One without a label shares that of another.
    x_labels = _filled([_plain(line.axes.get_xlabel()) for line in lines])
    y_labels = _filled([_plain(line.axes.get_ylabel()) for line in lines])
    x, one_x = lines[0].get_xdata(), len(set(x_labels)) == 1
    if one_x and all(np.array_equal(line.get_xdata(), x) for line in lines):
        heading = [x_labels[0], *map("{}: {}".format, names, y_labels)]
        return [heading, *zip(x, *(line.get_ydata() for line in lines), strict=True)]
    heading = ["curve", x_labels[0], y_labels[0]]
    if not one_x or len(set(y_labels)) > 1:
        names = list(map("{}: {} against {}".format, names, y_labels, x_labels))
        heading = ["curve", "x", "y"]
    pairs = zip(names, lines, strict=True)
    return [heading, *([name, *point] for name, line in pairs for point in line.get_xydata())]


def _data(figure: Figure) -> Rows:
    """The headings, and then the rows, of the figure's one map or of its curves."""
    maps: list[Any] = figure.findobj(lambda artist: hasattr(artist, "places"))
    lines = [line for axes in figure.axes for line in axes.lines if line.get_gid()]
    if lines and not maps:
        return _curve_data(lines)
    if lines or len(maps) != 1:
        holds = "a map beside other data" if maps else "no curve that owc_core drew"
        raise ValueError(f"figure holds {holds}; save it with figure.savefig.")
    (mesh,) = maps
    x, y = np.round(np.meshgrid(*mesh.places), 12) + 0.0  # Without any -0.
    table = np.column_stack([x.flat, y.flat, mesh.get_array().data.flat])
    return [[mesh.axes.get_xlabel(), mesh.axes.get_ylabel(), mesh.get_gid()], *rounded(table)]


def plotted_data(figure: Figure) -> list[list[str]]:
    """The cells of the figure's CSV file."""
    return [[c if isinstance(c, str) else f"{c:.6g}" for c in row] for row in _data(figure)]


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
    heading, *rows = _data(figure)
    # Of "curve: quantity (unit)", the curve and the unit say enough.
    short = (
        re.sub(r": [^:]*\(([^()]*)\)$|, 10 log_10\(E/sigma\)", r" \1", name) for name in heading
    )
    names = plain_names(name.replace(" per channel use", "") for name in short)
    save_columns(dict(zip(names, zip(*rows, strict=True), strict=True)), path)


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


def compare_with_csv(figure: Figure, path: Path, slack: float = 0) -> None:
    """Raise ValueError unless the figure shows the data in `path`, to within `slack`."""

    def agree(drawn: str, saved: str) -> bool:
        # The upper bounds are minimised to 1e-6 nat. Text that differs is NaN.
        numbers = as_number(drawn), as_number(saved)
        return drawn == saved or math.isclose(*numbers, rel_tol=2e-4, abs_tol=2e-6 + slack)

    with path.open(newline="", encoding="utf-8") as file:
        rows = zip_longest(plotted_data(figure), csv.reader(file), fillvalue=())
        for line, (drawn, saved) in enumerate(rows, start=1):
            if len(drawn) != len(saved) or not all(map(agree, drawn, saved)):
                raise ValueError(
                    f"The figure differs from {path.name}, line {line}: "
                    f"{drawn} is drawn and {saved} is saved."
                )
