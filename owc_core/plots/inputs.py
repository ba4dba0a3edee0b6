"""Where an input puts its mass on the cone."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.linalg import qr

from owc_core._support.types import FloatArray
from owc_core.cone.partition import partition_cone
from owc_core.extras.capacity.inputs import InputDistribution
from owc_core.plots.cones import plot_shares
from owc_core.plots.style import BLUE, GREY, curve, drawing, finish, rounded

_SHOWN_MASS = 0.995
_DRAWS = 3000
_MARKER_SIZES = 7.0, 4.2, 2.4, 1.2
_MOST_DOTS = 500  # More would run together, so they are pooled in cells.
_CELLS = 28, 16


def _plane(channel: FloatArray) -> Any:
    """The columns along the longest one and across it, with most of the cone on top."""
    directions, triangle, _ = qr(channel, mode="economic", pivoting=True)
    return (directions * np.copysign(1, triangle.diagonal())).T[:2] @ channel


def _pooled(points: FloatArray, masses: FloatArray, intensities: FloatArray) -> Any:
    """One point for each cell and set of lit LEDs, so that a wall stays apart from the inside."""
    cells = np.round(points.T * _CELLS / np.ptp(points, axis=1).clip(min=1))
    pools = np.unique(np.hstack([cells, intensities > 1e-9]), axis=0, return_inverse=True)[1]
    total, *moments = (np.bincount(pools.ravel(), masses * each) for each in (1, *points))
    return np.divide(moments, total), total


def _mass_points(axes: Axes, distribution: InputDistribution, columns: FloatArray) -> Any:
    """Dots in four sizes, by decade of probability. Returns those drawn."""
    if not distribution.is_discrete or distribution.streams.any():
        points = columns @ distribution.sample(_DRAWS, seed=0).T
        curve(
            axes, points, "draw", ls="", marker=".", ms=1.2, color=BLUE, label=f"{_DRAWS:,} draws"
        )
        return points
    ranked = np.sort(distribution.probabilities)[::-1]
    shown = distribution.probabilities >= ranked[np.searchsorted(ranked.cumsum(), _SHOWN_MASS)]
    points = columns @ distribution.intensities[shown].T
    points[abs(points) < 1e-9] = 0
    masses = distribution.probabilities[shown]
    if len(masses) > _MOST_DOTS:
        points, masses = _pooled(points, masses, distribution.intensities[shown])
        axes.text(0.02, 0.9, "Near points\nare pooled", va="top", transform=axes.transAxes)
    decades = np.floor(np.log10(masses)).astype(int)
    for step, size in enumerate(_MARKER_SIZES):
        decade, last = decades.max() - step, step == len(_MARKER_SIZES) - 1
        chosen = decades <= decade if last else decades == decade
        label = rf"$p < 10^{{{decade + 1}}}$" if last else rf"$p \geq 10^{{{decade}}}$"
        look = {"ls": "", "marker": "o", "ms": size, "mfc": BLUE, "mew": 0, "zorder": 5 - step / 9}
        if chosen.any():
            curve(axes, points[:, chosen], label, label=label, **look)
    return points


def plot_input(distribution: InputDistribution, axes: Axes | None) -> Figure:
    """The images on the cone, at rank 2. At any other rank, each LED's mean power."""
    # A large channel's partition may be refused, so its rank is found without one.
    is_large = np.linalg.matrix_rank(distribution.channel) > 2
    if is_large or (partition := partition_cone(distribution.channel)).rank != 2:
        return plot_shares(distribution.mean_intensities, r"Mean power ($\sigma$)", axes)
    with drawing(axes, 2.5) as axes:
        columns = _plane(distribution.channel)
        columns[abs(columns) < 1e-13 * abs(columns).max(axis=0)] = 0
        along, across = rounded(_mass_points(axes, distribution, columns))
        length, low, high = max(1.12 * along.max(), 6), min(across.min(), 0), max(across.max(), 1)
        margin = 0.12 * (high - low)
        lit = np.flatnonzero(distribution.mean_intensities * distribution.channel.any(axis=0))
        for led in sorted({*partition.used_leds, *lit}):
            u, v = columns[:, led]
            height = high + margin / 3 if v > 0 else margin / 3 - low
            end = rounded(columns[:, led] / max(u / (0.92 * length), abs(v) / height))
            name = f"LED {led + 1}"
            curve(axes, np.column_stack([[0, 0], end]), name, color=GREY, linewidth=0.6)
            axes.annotate(name, end, (0, 2), textcoords="offset points", ha="center")
        axes.set(xlim=(-0.03 * length, length), ylim=(low - margin / 2, high + 1.2 * margin))
        return finish(
            axes,
            r"Image along the longest column ($\sigma$)",
            r"Image across it ($\sigma$)",
            columns=4,
        )
