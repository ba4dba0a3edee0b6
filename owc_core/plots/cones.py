"""Image cones in the plane."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from owc_core._support.checks import check_channel
from owc_core._support.tables import index_sets
from owc_core._support.types import FloatArray
from owc_core.cone.partition import Partition
from owc_core.plots.style import BLUE, GREEN, ORANGE, RED, curve, drawing, finish

_FILLS = [(BLUE, "////"), (ORANGE, "\\\\\\\\"), (GREEN, "...."), (RED, "xxx")]


def _shade(
    axes: Axes, sides: FloatArray, reach: ArrayLike, number: int, name: str, label: str | None
) -> None:
    """The wedge between two columns, out to `reach` times their length."""
    colour, hatch = _FILLS[number % len(_FILLS)]
    face, edge = to_rgba(colour, 0.15), to_rgba(colour, 0.8)
    corners = np.column_stack([[0, 0], sides * np.asarray(reach)])
    axes.fill(*corners, hatch=hatch, linewidth=0.5, label=label, facecolor=face, edgecolor=edge)
    curve(axes, sides[0], sides[1], f"unit power on {name}", color="black", ls="--", linewidth=0.7)


def _arrows(axes: Axes, columns: FloatArray, used: Sequence[int], scale: str) -> Figure:
    """The columns as numbered arrows, those out of use in grey."""
    box = {"boxstyle": "round,pad=0.1", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
    tips: dict[tuple[float, ...], list[str]] = {}
    for led, (x, y) in enumerate(columns.T):
        curve(axes, [0, x], [0, y], f"h_{led + 1}", linewidth=0)
        if x or y:
            colour = "black" if led in used else "0.5"
            arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 0.9}
            axes.annotate("", (x, y), (0, 0), arrowprops=arrow, zorder=2.5 + 0.1 * (led in used))
            tips.setdefault((round(x, 3), round(y, 3)), []).append(rf"$\mathbf{{h}}_{{{led + 1}}}$")
    middle = np.mean([math.atan2(y, x) for x, y in tips] or 0)
    for (x, y), names in tips.items():
        # Outwards, so that a name does not hide a narrow cone.
        side = 1 if math.atan2(y, x) <= middle + 1e-9 else -1
        side = side if min(x, y) > 0.1 * columns.max() else (1 if x < y else -1)
        axes.annotate(
            ", ".join(names),
            (x, y),
            (4 * side, -3 * side),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="top" if side > 0 else "bottom",
            bbox=box,
        )
    reach = 1.35 * (columns.max() or 1)
    axes.set(xlim=(0, reach), ylim=(0, reach), aspect="equal")
    labels = (rf"$\bar{{x}}_{row}$, at detector {row} ({scale}per unit power)" for row in (1, 2))
    return finish(axes, next(labels), next(labels), columns=3)


def _in_decades(channel: FloatArray) -> tuple[FloatArray, str]:
    decade = math.floor(math.log10(channel.max())) if channel.any() else 0
    return channel / 10.0**decade, rf"$10^{{{decade}}}$ " if decade else ""


def plot_shares(axes: Axes, shares: FloatArray, y_label: str) -> Figure:
    """A bar for each LED."""
    leds = np.arange(1, len(shares) + 1)
    axes.bar(leds, shares, color=BLUE)
    curve(axes, leds, shares, "share", linewidth=0)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set_ylim(bottom=0)
    return finish(axes, "LED", y_label)


def plot_partition(partition: Partition, *, axes: Axes | None = None) -> Figure:
    """The subcones, for two detectors. For any other number, each LED's share of the power."""
    with drawing(axes, 3.2 if len(partition.channel) == 2 else 2.4) as axes:
        if len(partition.channel) != 2:
            return plot_shares(axes, partition.power_shares, "Power at high SNR (share of $E$)")
        columns, scale = _in_decades(partition.channel)
        subcones = partition.subcones if partition.rank == 2 else ()
        for number, (subcone, name) in enumerate(zip(subcones, index_sets(subcones), strict=True)):
            sides = columns[:, list(subcone)]
            label = rf"$\mathcal{{S}}(H_{{\{{{name[1:-1]}\}}}})$" if len(subcones) <= 6 else None
            _shade(axes, sides, 4 * columns.max() / sides.max(axis=0), number, name, label)
        return _arrows(axes, columns, partition.used_leds, scale)


def plot_unit_cones(
    channel: ArrayLike, bases: Sequence[tuple[int, int]], *, axes: Axes | None = None
) -> Figure:
    """The images that each pair of LEDs in `bases` reaches with a total power of at most 1.

    Args:
        channel: H, shape (2, n_T).
        bases: Pairs of LEDs, counted from 0.
        axes: Where to draw. By default a new figure.

    >>> len(plot_unit_cones([[2, 2, 1], [1, 2, 2]], [(0, 1), (1, 2)]).axes[0].patches)
    2
    """
    gains = check_channel(channel)
    if len(gains) != 2 or any(len(b) != 2 or max(b) >= gains.shape[1] for b in bases):
        raise ValueError(
            f"channel has shape {gains.shape} and bases is {bases}; "
            "give two detectors, and pairs of its LEDs counted from 0."
        )
    columns, scale = _in_decades(gains)
    with drawing(axes, 3.2) as axes:
        for number, (basis, name) in enumerate(zip(bases, index_sets(bases), strict=True)):
            sides = columns[:, list(basis)]
            label = rf"$\mathcal{{S}}_\mathrm{{unit}}(H_{{\{{{name[1:-1]}\}}}})$"
            _shade(axes, sides, 1, number, name, label)
        return _arrows(axes, columns, range(gains.shape[1]), scale)
