"""Controls above a row of three plots and a line of numbers, redrawn together."""

from __future__ import annotations

import html
import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from owc_core.plots.style import paper_style

# Fixed places, because an automatic layout would double the time of a redraw.
_PLACES = [(0.045, 0.14, 0.265, 0.68), (0.39, 0.14, 0.24, 0.68), (0.70, 0.14, 0.285, 0.68)]
_INCHES = 9.6, 3.3


def slider(label: str, value: float, low: float, high: float, step: float) -> Any:
    digits = len(f"{step:g}".partition(".")[2])
    return ipywidgets.FloatSlider(
        value, min=low, max=high, step=step, description=label, readout_format=f".{digits}f"
    )


def ends_at(result: Any, snr_db: float, digits: int) -> str:
    """Both ends of a result at one of its SNRs, as text."""
    here = result.snr_db.searchsorted(snr_db)
    return f"{result.lower[here]:.{digits}f} to {result.upper[here]:.{digits}f}"


def _empty(axes: Axes) -> None:
    drawn = [*axes.lines, *axes.patches, *axes.texts, *axes.images, *axes.collections]
    for artist in filter(None, [*drawn, axes.get_legend()]):
        artist.remove()
    axes.relim()
    axes.set_aspect("auto")
    axes.set_autoscale_on(True)


class Panel:
    """Whenever a control changes, calls `draw` with three empty axes and then each one's value.

    What `draw` returns is the line of numbers. `last_row` stands below the other controls.
    """

    def __init__(
        self, draw: Callable[..., str], controls: Mapping[str, Any], last_row: Sequence[Any] = ()
    ) -> None:
        self.controls, self.draw = controls, draw
        # One canvas throughout keeps its ticks and typeset labels, which are most of the work.
        with paper_style():
            self.canvas: Any = FigureCanvasAgg(Figure(_INCHES, dpi=130))
            self.axes = [self.canvas.figure.add_axes(place) for place in _PLACES]
        self.picture = ipywidgets.Image(
            format="png", layout={"width": "100%", "max_width": "1100px"}
        )
        self.readout = ipywidgets.HTML()
        self.readout.add_class("owc-readout")
        gridded = [control for control in controls.values() if control not in last_row]
        for name, control in controls.items():
            control.add_class(f"owc-{name}")
            control.observe(self.redraw, "value")
        for control in gridded:
            control.style.description_width, control.layout.width = "11em", "auto"
        columns = {
            "grid_template_columns": "repeat(auto-fit, minmax(310px, 1fr))",
            "grid_gap": "0 1em",
        }
        rows = [ipywidgets.GridBox(gridded, layout=columns), ipywidgets.HBox(last_row)]
        self.widget = ipywidgets.VBox([*rows, self.picture, self.readout])
        self.redraw()

    def redraw(self, change: Any = None, **options: Any) -> None:
        picture = io.BytesIO()
        with paper_style():
            for axes in self.axes:
                _empty(axes)
            text = self.draw(self.axes, *(each.value for each in self.controls.values()), **options)
            self.canvas.print_png(picture, pil_kwargs={"compress_level": 1})
        self.picture.value = picture.getvalue()
        self.readout.value = f'<span style="font-size:115%">{html.escape(text)}</span>'
