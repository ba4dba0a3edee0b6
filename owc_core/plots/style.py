"""One style for every figure: an IEEE column, legible in grey, and no LaTeX."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

COLUMN_INCHES = 3.5
_LONGEST_PAIRED_LABEL = 32  # Two longer ones do not fit side by side.
# Okabe and Ito's colours. No curve depends on its colour alone.
BLUE, RED, GREEN, ORANGE, GREY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#6E6E6E"
PURPLE, SKY = "#CC79A7", "#56B4E9"

_SETTINGS = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "grid.color": "0.88",
    "grid.linewidth": 0.4,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "lines.linewidth": 1.1,
    "lines.markersize": 3.6,
    "lines.markeredgewidth": 0.7,
    "lines.markerfacecolor": "white",
    "hatch.linewidth": 0.4,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.handlelength": 2.6,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.25,
    "legend.borderaxespad": 0,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
}


def paper_style() -> Any:
    """A context or decorator with this style, whatever the user's matplotlibrc says."""
    return matplotlib.style.context(["default", _SETTINGS])


class PaperFigure(Figure):
    """A figure that keeps its style when it is drawn later, and shows itself without pyplot."""

    draw = paper_style()(Figure.draw)
    savefig = paper_style()(Figure.savefig)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=160, metadata={"Software": None})
        return picture.getvalue()


class PaperAxes(Axes):
    """Axes whose legend keeps this style when the user makes it anew."""

    legend = paper_style()(Axes.legend)


@contextmanager
def drawing(axes: Axes | None, height: float = 2.9) -> Iterator[Axes]:
    """The user's own axes as they are. Ours, new or drawn on before, in this style."""
    if axes is not None and not isinstance(axes, PaperAxes):
        yield axes
        return
    with paper_style():
        size = COLUMN_INCHES, height
        yield axes or PaperFigure(size, layout="constrained").add_subplot(axes_class=PaperAxes)


def rounded(values: ArrayLike) -> Any:
    """Six digits, so that the last bits of another machine's arithmetic change no file."""
    return np.reshape([float(f"{value:.6g}") for value in np.ravel(values)], np.shape(values))


def as_text(label: object, mathtext: bool = False) -> str:
    """A user's label, which matplotlib is to show as it is, unless it is `mathtext`."""
    return str(label) if mathtext else str(label).replace("$", r"\$")


def curve(axes: Axes, points: Any, name: str, **look: Any) -> None:
    """Draw a line through `points` (2, n), which the figure's CSV will hold under `name`."""
    axes.plot(*rounded(points), gid=name, **look)


def finish(axes: Axes, x_label: str, y_label: str, columns: int = 2) -> Figure:
    """Label the axes, and put the legend above them, where it can cover nothing."""
    axes.set(xlabel=x_label, ylabel=y_label)
    # Left to itself, matplotlib would skip a label that starts with an underscore.
    # It calls a line without a label _child0, _child1 and so on.
    usual = axes.get_legend_handles_labels()[0]
    named = [
        line
        for line in axes.lines
        if line.get_gid() and not re.fullmatch(r"_child\d+", str(line.get_label()))
    ]
    if entries := list(dict.fromkeys([*named, *usual])):
        longest = max(len(str(entry.get_label())) for entry in entries)
        columns = 1 if longest > _LONGEST_PAIRED_LABEL and named else columns
        axes.legend(handles=entries, loc="lower center", bbox_to_anchor=(0.47, 1.01), ncols=columns)
    return cast(Figure, axes.figure)
