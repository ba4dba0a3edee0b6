"""A rate at every place on a floor."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from owc_core._support.checks import real_array
from owc_core.channels.optics import check_positions
from owc_core.plots.series import shown
from owc_core.plots.style import drawing, finish


def plot_map(
    x_m: ArrayLike,
    y_m: ArrayLike,
    result: Any,
    *,
    leds: ArrayLike | None = None,
    axes: Axes | None = None,
) -> Figure:
    """The lower end of a result for a receiver at each place of a grid.

    Args:
        x_m: The grid's x values in metres, shape (n_x,).
        y_m: Its y values, shape (n_y,).
        result: Of `capacity` or `capacity_bounds` at one SNR, for a stack (n_y, n_x, n_R, n_T).
            That is the order of `numpy.meshgrid(x_m, y_m)`.
        leds: Positions (n_T, 3) to mark.
        axes: Where to draw. By default a new figure.

    >>> import numpy as np, owc_core as owc
    >>> x = np.linspace(-2, 2, 9)
    >>> places = np.dstack([*np.meshgrid(x, x), np.ones((9, 9))])[:, :, None]
    >>> rates = owc.capacity_bounds(owc.los_channel(owc.paper.LEDS_M, places), 70)
    >>> plot_map(x, x, rates, leds=owc.paper.LEDS_M).axes[1].get_ylabel()
    'Rate reached (nats per channel use)'
    """
    x, y = real_array(x_m, "x_m").ravel(), real_array(y_m, "y_m").ravel()
    shape = np.shape(getattr(result, "lower", 0))
    if shape not in ((len(y), len(x)), (len(y), len(x), 1)) or result.snr_db.size != 1:
        raise ValueError(
            f"result has rates of shape {shape}; compute it at one SNR, for a stack of "
            f"{len(y)} (y_m) by {len(x)} (x_m) channels."
        )
    label = f"Rate reached ({result.unit}s per channel use)"
    with drawing(axes, 2.75) as axes:
        rates = shown(result, "lower").reshape(shape[:2])[np.ix_(y.argsort(), x.argsort())]
        x, y = np.sort(x), np.sort(y)
        mesh = axes.pcolormesh(
            x, y, rates, cmap="viridis", shading="nearest", gid=label, rasterized=True
        )
        vars(mesh)["places"] = x, y  # For the saved data: uneven cells have other centres.
        axes.figure.colorbar(mesh, ax=axes, label=label)
        if leds is not None:
            places = check_positions(leds, "leds").reshape(-1, 3)
            axes.plot(*places.T[:2], "*", ms=6, mec="black", mew=0.4, label="LEDs")
        axes.set_aspect("equal")
        return finish(axes, "x (m)", "y (m)")
