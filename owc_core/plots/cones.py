"""Image cones in the plane."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from owc_core._support.checks import check_channel
from owc_core._support.tables import index_sets
from owc_core._support.types import FloatArray
from owc_core.cone.partition import Partition
from owc_core.plots.style import BLUE, GREEN, ORANGE, RED, curve, drawing, finish

Bases = Sequence[Sequence[int]]
_FILLS = [(BLUE, "////"), (ORANGE, "\\\\\\\\"), (GREEN, "...."), (RED, "xxx")]


def _arrows(axes: Axes, columns: FloatArray, used: Sequence[int], scale: str) -> Figure:
    """The columns as numbered arrows, those out of use in grey."""
    box = {"boxstyle": "round,pad=0.1", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
    tips: dict[tuple[float, ...], list[str]] = {}
    for led, (x, y) in enumerate(columns.T):
        curve(axes, [[0, x], [0, y]], f"h_{led + 1}", linewidth=0)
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


def _plot_cones(
    channel: FloatArray, bases: Bases, used: Sequence[int], axes: Axes | None, *, unit: bool
) -> Figure:
    """A wedge for each pair of LEDs. It ends at a power of 1 if `unit`, and else off the axes."""
    decade = math.floor(math.log10(channel.max() or 1))
    columns = channel / 10.0**decade
    with drawing(axes, 3.2) as axes:
        for basis, name, (colour, hatch) in zip(bases, index_sets(bases), cycle(_FILLS)):
            sides = columns[:, basis]
            reach = 1 if unit else 4 * columns.max() / sides.max(axis=0)
            kind = r"_\mathrm{unit}" if unit else ""
            label = rf"$\mathcal{{S}}{kind}(H_{{\{{{name[1:-1]}\}}}})$"
            axes.fill(
                *np.column_stack([[0, 0], sides * reach]),
                hatch=hatch,
                linewidth=0.5,
                label=label if unit or len(bases) <= 6 else None,
                facecolor=(colour, 0.15),
                edgecolor=(colour, 0.8),
            )
            curve(axes, sides, f"unit power on {name}", color="black", ls="--", linewidth=0.7)
        return _arrows(axes, columns, used, rf"$10^{{{decade}}}$ " if decade else "")


def plot_shares(shares: FloatArray, y_label: str, axes: Axes | None) -> Figure:
    """A bar for each LED."""
    leds = np.arange(1, len(shares) + 1)
    with drawing(axes, 2.4) as axes:
        axes.bar(leds, shares, color=BLUE)
        curve(axes, [leds, shares], "share", linewidth=0)
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        axes.set_ylim(bottom=0)
        return finish(axes, "LED", y_label)


def plot_partition(partition: Partition, axes: Axes | None) -> Figure:
    """The subcones, for two detectors. For any other number, each LED's share of the power."""
    if len(partition.channel) != 2:
        return plot_shares(partition.power_shares, "Power at high SNR (share of $E$)", axes)
    subcones = partition.subcones if partition.rank == 2 else ()
    return _plot_cones(partition.channel, subcones, partition.used_leds, axes, unit=False)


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
    return _plot_cones(gains, bases, range(gains.shape[1]), axes, unit=True)
