"""Rates against the SNR or any other quantity, and their distribution over a stack."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from owc_core._support.checks import check_snr, real_array
from owc_core._support.types import FloatArray
from owc_core.plots.looks import ASYMPTOTES, BOUNDS, DISTRIBUTIONS, GAPS, Look, Looks, styled
from owc_core.plots.series import Labels, for_each_snr, main_rate, named_rates, own_curves, shown
from owc_core.plots.style import as_text, curve, drawing, finish

SNR_LABEL = r"SNR, $10\,\log_{10}(E/\sigma)$ (dB)"
Points = tuple[FloatArray, FloatArray]


def _against(x: FloatArray | None, record: Any, values: FloatArray) -> Points:
    """The points of a curve from left to right, against `x` or else against the SNR."""
    if x is None and values.shape != record.snr_db.shape:
        raise ValueError(
            "The result is for a stack of channels; plot one channel at a time, pass x with a "
            "value for each, or use plot_distribution or plot_map."
        )
    places = record.snr_db if x is None else x
    if places.squeeze().shape not in (values.squeeze().shape, (values.size,)):
        raise ValueError(
            f"x has shape {places.shape}; give it a value for each rate, in shape {values.shape}, "
            "or for each channel of a stack."
        )
    order = np.argsort(places, axis=None, kind="stable")
    return places.flat[order], values.flat[order]


def _steps(_record: Any, values: FloatArray) -> Points:
    """The corners of an empirical distribution, which starts from 0 at the least rate."""
    rates = np.sort(values, axis=None)
    return np.append(rates[0], rates), np.linspace(0, 1, len(rates) + 1)


def _draw(
    axes: Axes, curves: list[tuple[Any, Look]], points_of: Callable[..., Points], **style: Any
) -> None:
    """A line through `points_of(record, values)` for each curve, and a band for each bracket."""
    for number, (record, look) in enumerate(curves):
        if np.isnan(values := shown(record, look.field)).all() and look.field != "rate":
            continue
        every = max(1, values.size // 7)
        curve(
            axes,
            points_of(record, values),
            look.name,
            linestyle=look.dash,
            color=look.colour,
            label=None if look.shaded else look.legend or look.name,
            marker=look.marker or ("." if values.size == 1 else ""),
            # Staggered markers keep curves apart where they coincide.
            markevery=(number * every // len(curves), every),
            **style,
        )
        if look.shaded:
            upper, lower = (line.get_path().vertices for line in axes.lines[-2:])
            # On a logarithmic axis, a corner at 0 would be left out.
            outline = np.vstack([upper, np.flipud(lower)]).clip(min=[-np.inf, 1e-300])
            axes.add_collection(PolyCollection([outline], color=look.colour, alpha=0.25, lw=0))
    axes.grid(True)
    axes.margins(x=0)


def plot_rates(
    results: Sequence[Any],
    usual: Looks,
    labels: Labels,
    axes: Axes | None,
    x: ArrayLike | None = None,
    x_label: str | None = None,
    mathtext: bool = False,
) -> Figure:
    """The curves that `usual` lists for each result, and then those in the mappings."""
    ours = [each for each in results if not isinstance(each, Mapping)] or results
    named = named_rates(ours, labels, mathtext)
    if (x is None) != (x_label is None):
        raise ValueError("Give x and x_label together, such as x=spacings, x_label='Spacing (m)'.")
    records = [record for record, _ in named]
    first, places = records[0], None if x is None else real_array(x, "x")
    for each in results:
        if isinstance(each, Mapping):
            named += own_curves(each, first.snr_db, main_rate(first), mathtext)
    curves = styled(named if places is None else for_each_snr(named, places.size), usual)
    y_label = f"{'Gap' if usual is GAPS else ours[0]._quantity} ({first.unit}s per channel use)"
    with drawing(axes) as axes:
        _draw(axes, curves, partial(_against, places))
        if first._family == "outage":  # Where no draw was in outage, a curve ends.
            axes.set_ylim(0.5 / max(record.realizations for record in records), 1.5)
            axes.set_yscale("log", nonpositive="mask")
            same = len({record.rate for record in records}) == 1
            y_label = "Outage probability" + f" at {first.rate:g} {first.unit}s" * same
        elif usual is not GAPS:
            axes.set_ylim(bottom=0, auto=None)  # A curve that is added later may raise the top.
        elif axes.dataLim.ymax > 0:
            axes.set_yscale("log")
        return finish(axes, SNR_LABEL if x_label is None else as_text(x_label, mathtext), y_label)


def plot_distribution(
    *results: Any, labels: Labels = None, mathtext: bool = False, axes: Axes | None = None
) -> Figure:
    """The share of a stack's channels whose rate is at most x: its empirical distribution.

    For a bracket that is a band. Its upper edge comes from the lower ends and its lower edge from
    the upper ends, so the distribution of the true rates of these channels lies within it.

    Args:
        results: For stacks of channels. One at several SNRs gives a band for each.
        labels: A name for each, as in `plot`.
        mathtext: Typeset what stands between dollar signs in the labels.
        axes: Where to draw. By default a new figure.

    >>> import owc_core as owc
    >>> stack = np.random.default_rng(0).random((50, 2, 2))
    >>> plot_distribution(owc.capacity_bounds(stack, 20)).axes[0].get_ylabel()
    'Cumulative share of channels'
    """
    named = named_rates(results, labels, mathtext)
    if any(main_rate(record).shape == record.snr_db.shape for record, _ in named):
        raise ValueError(
            "A distribution needs the rate of each channel; pass a result for a stack "
            "(..., n_R, n_T), such as capacity_bounds(stack, snr_db), and no average."
        )
    with drawing(axes) as axes:
        _draw(axes, styled(for_each_snr(named), DISTRIBUTIONS), _steps, drawstyle="steps-post")
        axes.set_ylim(0, 1)
        x_label = f"Rate ({named[0][0].unit}s per channel use)"
        return finish(axes, x_label, "Cumulative share of channels")


def plot_asymptotes(*results: Any, labels: Labels = None, axes: Axes | None = None) -> Figure:
    """The high-SNR line of Theorem 3, with the paper's bounds that close on it.

    Args:
        results: Of `capacity_bounds` or `prior_bounds`.
        labels: A name for each, as in `plot`. A named result shows its line alone.
        axes: Where to draw. By default a new figure.

    >>> from owc_core import capacity_bounds, paper
    >>> len(plot_asymptotes(capacity_bounds(paper.H_A, [60, 90])).axes[0].lines)
    3
    """
    return plot_rates(results, ASYMPTOTES, labels, axes)


def plot_gaps(*results: Any, labels: Labels = None, axes: Axes | None = None) -> Figure:
    """The upper bound less the lower bound of each result, on a logarithmic axis.

    Args:
        results: Any results with both bounds on a rate.
        labels: A name for each, as in `plot`.
        axes: Where to draw. By default a new figure.

    >>> from owc_core import capacity_bounds, paper
    >>> plot_gaps(capacity_bounds(paper.H_A, [60, 90])).axes[0].get_ylabel()
    'Gap (nats per channel use)'
    """
    return plot_rates(results, GAPS, labels, axes)


def plot_curves(
    snr_db: ArrayLike,
    curves: Mapping[str, ArrayLike],
    y_label: str,
    *,
    x_label: str | None = None,
    logarithmic: bool = False,
    mathtext: bool = False,
    axes: Axes | None = None,
) -> Figure:
    """Curves of your own, in the same style.

    Args:
        snr_db: The values along the x axis: SNRs in dB, or with `x_label` any quantity.
        curves: From a label to one value for each x.
        y_label: The quantity, with its unit in brackets.
        x_label: The same for x, if it is not the SNR.
        logarithmic: Whether the y axis is.
        mathtext: Typeset what stands between dollar signs. Otherwise every label is plain text.
        axes: Where to draw. By default a new figure.

    >>> figure = plot_curves([1, 2], {"Ours": [3, 4]}, "Rate (Mbit/s)", x_label="Height (m)")
    >>> figure.axes[0].get_xlabel()
    'Height (m)'
    """
    x = np.ravel(check_snr(snr_db) if x_label is None else real_array(snr_db, "snr_db"))
    named = list(own_curves(curves, x, x, mathtext))
    with drawing(axes) as axes:
        _draw(axes, styled(named, BOUNDS), partial(_against, None))
        if logarithmic:
            axes.set_yscale("log", nonpositive="mask")
        x_label = SNR_LABEL if x_label is None else as_text(x_label, mathtext)
        return finish(axes, x_label, as_text(y_label, mathtext))
