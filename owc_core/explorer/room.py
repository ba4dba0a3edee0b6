"""The room tab: the paper's LEDs, and a receiver to move about."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import ipywidgets
import numpy as np
from matplotlib.axes import Axes
from scipy.spatial.transform import Rotation

from owc_core import paper
from owc_core._support.checks import ConvergenceWarning
from owc_core._support.tables import index_sets
from owc_core._support.types import FloatArray, Unit
from owc_core.bounds.earlier.prior import prior_bounds
from owc_core.bounds.theorems import capacity_bounds
from owc_core.channels.line_of_sight import los_channel
from owc_core.channels.optics import UP
from owc_core.cone.partition import partition_cone
from owc_core.explorer.panel import Panel, ends_at, slider
from owc_core.extras.capacity.entry import capacity
from owc_core.plots import plot
from owc_core.plots.style import GREY, RED

_HEIGHT_M, _PAIR = 0.75, np.array([[0.1, 0, 0], [-0.1, 0, 0]])
_SNRS_DB = np.arange(40, 100.1, 2.5)
_MAP = np.linspace(-1.9, 1.9, 20)


def _channels(
    centres: FloatArray,
    turn_deg: float,
    tilt_deg: float,
    view_deg: float,
    slope_deg: float | None,
    lit: tuple[bool, ...],
) -> tuple[FloatArray, FloatArray]:
    """The detectors' places (n, n_R, 3) and the channels (n, n_R, 4) for receivers at `centres`.

    With a slope, the receiver is a pyramid whose four faces lean outwards by it; else a level pair.
    """
    offsets, normals = _PAIR, np.array(UP)
    if slope_deg is not None:
        faces = [[slope_deg, azimuth] for azimuth in range(0, 360, 90)]
        offsets, normals = np.zeros((4, 3)), Rotation.from_euler("yz", faces, True).apply(UP)
    pose = Rotation.from_euler("yz", [tilt_deg, turn_deg], degrees=True)
    places = np.insert(centres, 2, _HEIGHT_M, axis=1)[:, None] + pose.apply(offsets)
    optics = {"field_of_view_deg": view_deg, "detector_normals": pose.apply(normals)}
    return places, los_channel(paper.LEDS_M, places, **optics) * lit


def _reached(channel: FloatArray, snr_db: float, unit: Unit) -> Any:
    """The better of the two lower bounds."""
    return np.maximum(
        *(f(channel, snr_db, unit=unit).lower for f in (capacity_bounds, prior_bounds))
    )


@lru_cache(maxsize=8)
def _rate_map(receiver: tuple[Any, ...], snr_db: float, unit: Unit) -> Any:
    _, stack = _channels(np.reshape(np.meshgrid(_MAP, _MAP), (2, -1)).T, *receiver)
    return _reached(stack, snr_db, unit).reshape(len(_MAP), -1)


def room_tab(unit: Unit) -> Panel:
    """The floor plan, the partition and the bounds."""
    switches = {
        f"led{n}": ipywidgets.Checkbox(
            True, description=f"LED {n}", indent=False, layout={"width": "6em"}
        )
        for n in range(1, 5)
    }
    label = "Add the capacity bracket"
    button = ipywidgets.Button(description=label, button_style="primary", layout={"width": "16em"})
    controls = {
        "x": slider("x (m)", 0.6, -1.9, 1.9, 0.05),
        "y": slider("y (m)", 0.2, -1.9, 1.9, 0.05),
        "snr": slider("SNR (dB)", 70, 40, 100, 1),
        "turn": slider("Turn (deg)", 30, -180, 180, 5),
        "tilt": slider("Tilt (deg)", 0, -90, 90, 5),
        "view": slider("Field of view (deg)", 60, 5, 90, 5),
        "receiver": ipywidgets.Dropdown(
            options=[("two detectors", False), ("pyramid of four", True)], description="Receiver"
        ),
        "slope": slider("Pyramid's slope (deg)", 30, 0, 90, 5),
    }
    panel = Panel(partial(_draw, unit), controls | switches, [*switches.values(), button])

    def add_bracket(_: Any) -> None:
        button.disabled, button.description = True, "Computing..."
        try:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                panel.redraw(with_capacity=True)
        finally:
            button.disabled, button.description = False, label

    button.on_click(add_bracket)
    return panel


def _draw_floor(axes: Any, rates: FloatArray, places: FloatArray, lit: Any, unit: Unit) -> None:
    image = axes.imshow(rates, extent=(-2, 2, -2, 2), origin="lower", cmap="YlGnBu_r")
    image.set_clim(rates.min(), max(rates.max(), rates.min() + 0.01))
    if not hasattr(axes, "colour_bar"):  # It outlasts a redraw, as the axes do.
        axes.colour_bar = axes.figure.colorbar(image, axes.inset_axes((1.03, 0, 0.04, 1)))
    axes.colour_bar.update_normal(image)
    for led, (x, y, _) in enumerate(paper.LEDS_M):
        colour = "gold" if lit[led] else "0.75"
        box = {"boxstyle": "circle,pad=0.25", "linewidth": 0.6, "facecolor": colour}
        axes.text(x, y, led + 1, ha="center", va="center", bbox=box)
    x, y, _ = places.T
    axes.plot(x, y, "-s", color=RED, markersize=4.5, zorder=5)
    axes.plot(x[0], y[0], "s", color=RED, mfc=RED, markersize=4.5, zorder=6)
    title = f"Rate reached at each place ({unit}s)\nDiscs: LEDs. Squares: detectors, 1 filled"
    axes.set(xlabel="x (m)", ylabel="y (m)", title=title, xlim=(-2, 2), ylim=(-2, 2))
    axes.set(xticks=range(-2, 3), yticks=range(-2, 3))


def _part_labels(axes: Any) -> None:
    """Where columns are nearly equal, move each name sideways until it covers no earlier one."""
    axes.apply_aspect()
    taken: list[Any] = []
    for name in filter(lambda text: text.get_text(), axes.texts):
        while name.get_window_extent().padded(2).count_overlaps(taken):
            name.set_x(name.xyann[0] + 4 * np.sign(name.xyann[0]))
        taken.append(name.get_window_extent())


def _draw(
    unit: Unit,
    axes: Sequence[Axes],
    x: float,
    y: float,
    snr_db: float,
    turn: float,
    tilt: float,
    view: float,
    is_pyramid: bool,
    slope: float,
    *lit: bool,
    with_capacity: bool = False,
) -> str:
    receiver = turn, tilt, view, slope if is_pyramid else None, lit
    (places,), (channel,) = _channels(np.array([[x, y]]), *receiver)
    _draw_floor(axes[0], _rate_map(receiver, snr_db, unit), places, lit, unit)
    partition = partition_cone(channel)
    plot(partition, axes=axes[1])
    _part_labels(axes[1])
    bounds = capacity_bounds(channel, np.union1d(_SNRS_DB, snr_db), partition=partition, unit=unit)
    results: list[Any] = [bounds]
    text = (
        f"Rank {partition.rank}, subcones {' '.join(index_sets(partition.subcones))}. "
        f"At {snr_db:g} dB. The paper's bounds: {ends_at(bounds, snr_db, 3)} {unit}s. "
        "The map shows the better of that lower bound and the earlier one, "
        f"here {_reached(channel, snr_db, unit):.3f}."
    )
    if with_capacity:
        bracket = capacity(channel, np.union1d(_SNRS_DB[::2], snr_db), unit=unit, progress=False)
        results.append(bracket)
        text += f" Capacity: {ends_at(bracket, snr_db, 3)} {unit}s."
    plot(*results, axes=axes[2])
    axes[2].axvline(snr_db, color=GREY, linewidth=0.6)
    return text if partition.rank else "No LED is in view, so the capacity is 0."
