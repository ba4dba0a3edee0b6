"""The room tab: the paper's LEDs, and a receiver to move about."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import ipywidgets
import numpy as np
from matplotlib.axes import Axes

from owc_core import paper
from owc_core._support.checks import ConvergenceWarning
from owc_core._support.tables import index_sets
from owc_core._support.types import FloatArray, Unit
from owc_core.bounds.earlier.prior import prior_bounds
from owc_core.bounds.theorems import CapacityBounds, capacity_bounds
from owc_core.channels.line_of_sight import los_channel
from owc_core.cone.partition import partition_cone
from owc_core.explorer.panel import Panel, slider
from owc_core.extras.capacity.entry import Capacity, capacity
from owc_core.plots import plot
from owc_core.plots.style import GREY, RED

_HEIGHT_M, _SPACING_M = 0.75, 0.2
_SNRS_DB = np.arange(40, 100.1, 2.5)
_MAP = np.linspace(-1.9, 1.9, 20)
_LEDS = [f"led{number}" for number in range(1, 5)]


def _channels(
    centres: FloatArray, turn_deg: float, tilt_deg: float, view_deg: float, lit: tuple[bool, ...]
) -> tuple[FloatArray, FloatArray]:
    """The detectors' places (n, 2, 3) and the channels (n, 2, 4) for receivers at `centres`."""
    turn, tilt = math.radians(turn_deg), math.radians(tilt_deg)
    along, up = np.array([math.cos(turn), math.sin(turn), 0]), np.array([0, 0, 1])
    sides = np.outer([0.5, -0.5], _SPACING_M * (math.cos(tilt) * along - math.sin(tilt) * up))
    places = np.insert(centres, 2, _HEIGHT_M, axis=1)[:, None] + sides
    gains = los_channel(
        paper.LEDS_M,
        places.reshape(-1, 3),
        field_of_view_deg=view_deg,
        detector_normals=math.sin(tilt) * along + math.cos(tilt) * up,
    )
    return places, gains.reshape(-1, 2, 4) * lit


@lru_cache(maxsize=8)
def _rate_map(receiver: tuple[Any, ...], snr_db: float, unit: Unit) -> FloatArray:
    """The better of the two lower bounds, over the floor."""
    _, stack = _channels(np.reshape(np.meshgrid(_MAP, _MAP), (2, -1)).T, *receiver)
    lowers = [bounds(stack, snr_db, unit=unit).lower for bounds in (capacity_bounds, prior_bounds)]
    return np.asarray(np.max(lowers, axis=0).reshape(len(_MAP), -1))


def _range(name: str, rates: CapacityBounds | Capacity, snr_db: float) -> str:
    here = np.searchsorted(rates.snr_db, snr_db)
    return f"{name}: {rates.lower[here]:.3f} to {rates.upper[here]:.3f} {rates.unit}s."


class RoomTab:
    """The floor plan, the partition and the bounds."""

    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self.bracket: tuple[dict[str, Any], Capacity] | None = None
        self.scale: Any = None
        switches = {
            name: ipywidgets.Checkbox(
                True, description=f"LED {name[-1]}", indent=False, layout={"width": "6em"}
            )
            for name in _LEDS
        }
        self.button = ipywidgets.Button(
            description="Add the capacity bracket", button_style="primary", layout={"width": "16em"}
        )
        self.button.on_click(self._add_bracket)
        controls = {
            "x": slider("x (m)", 0.6, -1.9, 1.9, 0.05),
            "y": slider("y (m)", 0.2, -1.9, 1.9, 0.05),
            "snr": slider("SNR (dB)", 70, 40, 100, 1),
            "turn": slider("Turn (deg)", 30, -180, 180, 5),
            "tilt": slider("Tilt (deg)", 0, -90, 90, 5),
            "view": slider("Field of view (deg)", 60, 5, 90, 5),
        }
        self.panel = Panel(controls | switches, self._draw, [*switches.values(), self.button])
        self.widget = self.panel.widget
        self.panel.redraw()

    @staticmethod
    def _scene(values: dict[str, Any]) -> tuple[tuple[Any, ...], FloatArray, FloatArray]:
        receiver = values["turn"], values["tilt"], values["view"], tuple(values[n] for n in _LEDS)
        places, stack = _channels(np.array([[values["x"], values["y"]]]), *receiver)
        return receiver, places[0], stack[0]

    def _add_bracket(self, button: Any) -> None:
        values, label = self.panel.values, button.description
        button.disabled, button.description = True, "Computing..."
        try:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                snrs = np.union1d(_SNRS_DB[::2], values["snr"])
                found = capacity(self._scene(values)[2], snrs, unit=self.unit, progress=False)
            self.bracket = values, found
            self.panel.redraw()
        finally:
            button.disabled, button.description = False, label

    def _draw_floor(self, axes: Axes, rates: FloatArray, places: FloatArray, lit: Any) -> None:
        image = axes.imshow(rates, extent=(-2, 2, -2, 2), origin="lower", cmap="YlGnBu_r")
        image.set_clim(rates.min(), max(rates.max(), rates.min() + 0.01))
        self.scale = self.scale or axes.figure.colorbar(image, axes.inset_axes((1.03, 0, 0.04, 1)))
        self.scale.update_normal(image)
        box = {"boxstyle": "circle,pad=0.25", "linewidth": 0.6}
        for number, ((x, y, _), on) in enumerate(zip(paper.LEDS_M, lit, strict=True), start=1):
            colour = {"facecolor": "gold" if on else "0.75"}
            axes.text(x, y, str(number), ha="center", va="center", bbox=box | colour)
        axes.plot(places[:, 0], places[:, 1], "-s", color=RED, markersize=4.5, zorder=5)
        axes.plot(places[0, 0], places[0, 1], "s", color=RED, mfc=RED, markersize=4.5, zorder=6)
        title = (
            f"Rate reached at each place ({self.unit}s)\nDiscs: LEDs. Squares: detectors, 1 filled"
        )
        axes.set(xlabel="x (m)", ylabel="y (m)", title=title, xlim=(-2, 2), ylim=(-2, 2))
        axes.set(xticks=range(-2, 3), yticks=range(-2, 3))

    def _draw(self, axes: Sequence[Axes], values: dict[str, Any]) -> str:
        (receiver, places, channel), snr = self._scene(values), values["snr"]
        self._draw_floor(axes[0], _rate_map(receiver, snr, self.unit), places, receiver[-1])
        partition = partition_cone(channel)
        plot(partition, axes=axes[1])
        snrs = np.union1d(_SNRS_DB, snr)
        bounds = capacity_bounds(channel, snrs, partition=partition, unit=self.unit)
        brackets = [self.bracket[1]] if self.bracket and self.bracket[0] == values else []
        plot(bounds, *brackets, axes=axes[2])
        axes[2].axvline(snr, color=GREY, linewidth=0.6)

        if not partition.rank:
            return "No LED is in view, so the capacity is 0."
        ranges = [_range("The paper's bounds", bounds, snr)]
        reached = max(
            bounds.lower[np.searchsorted(snrs, snr)],
            prior_bounds(channel, snr, unit=self.unit).lower,
        )
        ranges.append(
            f"The map shows the better of that lower bound and the earlier one, here {reached:.3f}."
        )
        ranges += [_range("Capacity", bracket, snr) for bracket in brackets]
        subcones = " ".join(index_sets(partition.subcones))
        return f"Rank {partition.rank}, subcones {subcones}. At {snr:g} dB. {' '.join(ranges)}"
