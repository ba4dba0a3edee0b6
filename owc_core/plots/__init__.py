"""Figures in one style. Each function returns a matplotlib Figure, and takes `axes` to draw on."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from owc_core.cone.partition import Partition
from owc_core.fading.outage import OutageBounds
from owc_core.plots.cones import plot_partition, plot_unit_cones
from owc_core.plots.export import save_figure
from owc_core.plots.inputs import plot_input
from owc_core.plots.rates import plot_asymptotes, plot_bounds, plot_curves, plot_gaps, plot_outage
from owc_core.solver.inputs import InputDistribution

__all__ = ["plot", "plot_asymptotes", "plot_curves", "plot_gaps", "plot_unit_cones", "save_figure"]


def plot(*results: Any, axes: Axes | None = None) -> Figure:
    """Draw any result of this package. Several results of rates share one figure.

    The figure shows itself in a notebook. In a script, save it with `figure.savefig`, or pass
    the `axes` of a pyplot figure.

    >>> from owc_core import capacity_bounds, paper
    >>> figure = plot(capacity_bounds(paper.H_A, range(50, 91)))
    >>> figure.axes[0].get_ylabel()
    'Rate (nats per channel use)'
    """
    match results:
        case [Partition() as partition]:
            return plot_partition(partition, axes=axes)
        case [InputDistribution() as distribution]:
            return plot_input(distribution, axes=axes)
        case [OutageBounds() as outage]:
            return plot_outage(outage, axes=axes)
    return plot_bounds(*results, axes=axes)
