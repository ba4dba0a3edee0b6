"""Figures in one style. Each function returns a matplotlib Figure, and takes `axes` to draw on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from owc_core.cone.partition import Partition
from owc_core.extras.capacity.inputs import InputDistribution
from owc_core.plots.cones import plot_partition, plot_unit_cones
from owc_core.plots.export import save_data, save_figure
from owc_core.plots.inputs import plot_input
from owc_core.plots.looks import BOUNDS
from owc_core.plots.maps import plot_map
from owc_core.plots.rates import (
    plot_asymptotes,
    plot_curves,
    plot_distribution,
    plot_gaps,
    plot_rates,
)

__all__ = [
    "plot",
    "plot_asymptotes",
    "plot_curves",
    "plot_distribution",
    "plot_gaps",
    "plot_map",
    "plot_unit_cones",
    "save_data",
    "save_figure",
]


def plot(
    *results: Any,
    labels: Sequence[str | None] | None = None,
    x: ArrayLike | None = None,
    x_label: str | None = None,
    mathtext: bool = False,
    axes: Axes | None = None,
) -> Figure:
    """Draw any result of this package. Several rates share one figure, and so do several outages.

    The figure shows itself in a notebook. In a script, use `save_figure` or `figure.savefig`.

    Args:
        results: One partition or input, or any number of results with a value for each SNR.
            Beside those, a mapping holds curves of your own: from a label, to values in the shape
            and the unit of the first result's. It takes no entry in `labels`.
        labels: A name for each result. A named result gets a colour and a dash of its own,
            and shows the band between its two ends. None keeps a result's usual look.
        x: What to draw against in place of the SNR, with one value for each rate: the transmit
            power, say. Or a value for each channel of a stack, which gives a curve for each SNR.
        x_label: The name of `x`, with its unit in brackets.
        mathtext: Typeset what stands between dollar signs. Otherwise every label is plain text.
        axes: Where to draw, such as the axes of a pyplot figure. By default a new figure.

    >>> from owc_core import capacity_bounds, paper
    >>> rooms = [capacity_bounds(each, range(50, 91)) for each in (paper.H_A, paper.H_B)]
    >>> plot(*rooms, labels=["Four LEDs", "Three LEDs"]).axes[0].get_ylabel()
    'Rate (nats per channel use)'
    >>> figure = plot(rooms[0], {"$R/2$": rooms[0].lower / 2}, mathtext=True)
    """
    match results:
        case [Partition() | InputDistribution()] if not (labels is x is x_label is None):
            raise ValueError("labels, x and x_label are for rates; leave them out here.")
        case [Partition() as partition]:
            return plot_partition(partition, axes)
        case [InputDistribution() as distribution]:
            return plot_input(distribution, axes)
    return plot_rates(results, BOUNDS, labels, axes, x, x_label, mathtext)
