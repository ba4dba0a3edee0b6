"""Rates against the SNR, or against any other quantity."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from owc_core._support.checks import check_snr, real_array
from owc_core._support.types import FloatArray
from owc_core.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    as_text,
    curve,
    drawing,
    finish,
    rounded,
)

SNR_LABEL = r"SNR, $10\,\log_{10}(E/\sigma)$ (dB)"
Labels = Sequence[str | None] | None


class Look(NamedTuple):
    """One curve: the field that it shows, its name in the saved data, and its style.

    The lower end of a bracket is `shaded` up to the upper end, and has no entry in the legend.
    """

    field: str
    name: str
    dash: Any
    marker: str
    colour: str
    legend: str = ""
    shaded: bool = False


def _bracket(name: str, legend: str, dash: Any, colour: str) -> list[Look]:
    return [
        Look("upper", f"{name}, upper end", dash, "", colour, legend),
        Look("lower", f"{name}, lower end", dash, "", colour, shaded=True),
    ]


# What each kind of plot draws of each family of results, as `Sweep._family` names them.
Looks = dict[str, list[Look]]
BOUNDS = {
    "paper": [
        Look("upper_delta_beta", r"Upper bound ($\delta$, $\beta$)", "-", "^", RED),
        Look("upper_nu", r"Upper bound ($\nu$)", "--", "s", GREEN),
        Look("lower", "Lower bound", "-", "o", BLUE),
    ],
    "earlier": [
        Look("upper", "Earlier upper (reconstruction)", "-.", "x", GREY),
        Look("lower", "Earlier lower (reconstruction)", ":", "+", "black"),
    ],
    "capacity": _bracket("Capacity", "Capacity (bracket)", "-", "black"),
    "constellation": [Look("rate", "Constellation", "--", "d", ORANGE)],
    "outage": [
        Look("upper", "Upper bound", "--", "s", RED),
        Look("lower", "Lower bound", "-", "o", BLUE),
        Look("upper_limit", "Upper bound, 95% limit", ":", "", RED),
    ],
}
_ASYMPTOTES = {
    "paper": [
        Look("upper", "Upper bound", "--", "", RED),
        Look("lower", "Lower bound", "-.", "", BLUE),
        Look("asymptote", "High-SNR capacity", "-", "", "black"),
    ],
    "earlier": [Look("asymptote", "Earlier result (reconstruction)", "", "o", GREEN)],
}
_GAPS = {
    "paper": [Look("gap", "The paper's bounds", "-", "o", BLUE)],
    "earlier": [Look("gap", "Earlier (reconstruction)", "-.", "x", GREY)],
    "capacity": [Look("gap", "Capacity bracket", "--", "d", "black")],
}


def _compared() -> Iterator[tuple[Any, str, str]]:
    """A dash, marker and colour for each curve. Six dashes and seven colours make 42 pairs."""
    dashes = "-", "--", "-.", ":", (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1))
    return zip(cycle(dashes), cycle("os^xvd"), cycle([BLUE, RED, GREEN, PURPLE, ORANGE, GREY, SKY]))


def _in_steps(values: FloatArray, rounding: Any, size: FloatArray) -> Any:
    """`values` in multiples of the power of ten just below `size`."""
    steps = 10.0 ** np.floor(np.log10(np.maximum(size, 1e-200)))
    return rounding(values / steps) * steps


def shown(record: Any, field: str) -> Any:
    """A field, or the "gap", to the digits that mean something. A solver's ends move outwards."""
    if field == "rate":
        return _in_steps(record.rate, np.round, np.maximum(record.error, 1e-6 * record.rate))
    gap = record.upper - record.lower
    if field == "gap":
        return _in_steps(gap, np.ceil, gap / 10) if record._solved else gap
    if not record._solved:
        return getattr(record, field)
    # At most the six digits that a curve keeps, or it would round them again, to the nearest.
    size = np.maximum(gap / 5, 1e-5 * record.upper)
    return _in_steps(getattr(record, field), np.floor if field == "lower" else np.ceil, size)


def _records(results: Sequence[Any]) -> list[Any]:
    """The rates of results that can share an axis."""
    records = [each._rates for each in results if hasattr(each, "_rates")]
    if len(records) < len(results) or len({each._family == "outage" for each in records}) != 1:
        kinds = [type(each).__name__ for each in results]
        raise ValueError(
            f"Cannot plot {kinds}; pass one result, several rates, or several outages."
        )
    if len({record.unit for record in records}) > 1:
        raise ValueError("The results mix nats and bits; compute them with one unit.")
    return records


def _curves(records: list[Any], usual: Looks, labels: Labels) -> list[tuple[Any, Look]]:
    """The curves of each record: its usual ones, or with a label, those of one colour and dash."""
    given: list[Any] = [None] * len(records)
    if labels is not None:
        given = [labels] if isinstance(labels, str) else list(labels)
    if len(given) != len(records):
        raise ValueError(
            f"labels has {len(given)} entries; give one for each of the {len(records)} results."
        )
    pairs = list(zip(records, given, strict=True))
    unnamed = [record._family for record, label in pairs if label is None]
    curves, styles = [], _compared()
    for number, (record, label) in enumerate(pairs, start=1):
        looks = usual.get(record._family, [])
        if label is None and unnamed.count(record._family) > 1:
            label = f"Result {number}"
        if label is not None and looks:
            text, (dash, marker, colour) = as_text(label), next(styles)
            name = f"{text} ({number})" if given.count(label) > 1 else text
            if len(looks) == 1 or usual is _ASYMPTOTES:
                looks = [Look(looks[-1].field, name, dash, marker, colour, text)]
            else:
                looks = _bracket(name, text, dash, colour)
        curves += [(record, look) for look in looks]
    if not curves:
        warnings.warn("No result has a curve for this plot; see its help.", stacklevel=4)
    return curves


def _abscissa(record: Any, values: FloatArray, x: ArrayLike | None) -> Any:
    if x is None and values.shape != record.snr_db.shape:
        raise ValueError(
            "The result is for a stack of channels; plot one channel at a time, pass x with a "
            "value for each, or use plot_map."
        )
    places = record.snr_db if x is None else real_array(x, "x")
    if places.squeeze().shape not in (values.squeeze().shape, (values.size,)):
        raise ValueError(
            f"x has shape {places.shape}; give it a value for each rate, in shape {values.shape}."
        )
    return places.ravel()


def _draw(axes: Axes, curves: list[tuple[Any, Look]], x: ArrayLike | None) -> None:
    for number, (record, look) in enumerate(curves):
        if np.isnan(values := shown(record, look.field)).all():
            continue
        places = _abscissa(record, values, x)
        order = np.argsort(places, kind="stable")
        places, values = places[order], values.ravel()[order]
        # Staggered markers keep curves apart where they coincide.
        every = max(1, len(places) // 7)
        curve(
            axes,
            [places, values],
            look.name,
            ls=look.dash,
            marker=look.marker or ("." if len(places) == 1 else ""),
            color=look.colour,
            label=None if look.shaded else look.legend or look.name,
            markevery=(number * every // len(curves), every),
        )
        if look.shaded:
            upper = shown(record, "upper").ravel()[order]
            shade = tuple(0.75 + 0.25 * part for part in to_rgb(look.colour))
            axes.fill_between(places, rounded(upper), rounded(values), color=shade, linewidth=0)
    axes.margins(x=0)
    axes.grid(True)


def plot_rates(
    results: Sequence[Any],
    usual: Looks,
    labels: Labels,
    axes: Axes | None,
    x: ArrayLike | None = None,
    x_label: str | None = None,
) -> Figure:
    """The curves that `usual` lists for each result."""
    records = _records(results)
    if (x is None) != (x_label is None):
        raise ValueError("Give x and x_label together, such as x=spacings, x_label='Spacing (m)'.")
    curves, first = _curves(records, usual, labels), records[0]
    y_label = f"{'Gap' if usual is _GAPS else results[0]._quantity} ({first.unit}s per channel use)"
    with drawing(axes) as axes:
        _draw(axes, curves, x)
        if first._family == "outage":  # Where no draw was in outage, a curve ends.
            axes.set_ylim(0.5 / max(record.realizations for record in records), 1.5)
            axes.set_yscale("log", nonpositive="mask")
            same = len({record.rate for record in records}) == 1
            y_label = "Outage probability" + f" at {first.rate:g} {first.unit}s" * same
        elif usual is not _GAPS:
            axes.set_ylim(bottom=0)
        elif axes.dataLim.ymax > 0:
            axes.set_yscale("log")
        return finish(axes, SNR_LABEL if x_label is None else as_text(x_label), y_label)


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
    return plot_rates(results, _ASYMPTOTES, labels, axes)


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
    return plot_rates(results, _GAPS, labels, axes)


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
    order, every = np.argsort(x, kind="stable"), max(1, len(x) // 7)
    styles = _compared()
    text = str if mathtext else as_text
    with drawing(axes) as axes:
        for number, (label, values) in enumerate(curves.items()):
            if np.size(values) != len(x):
                raise ValueError(f"curves[{label!r}] has {np.size(values)} values; give {len(x)}.")
            dash, marker, colour = next(styles)
            curve(
                axes,
                [x[order], np.asarray(values, dtype=float).ravel()[order]],
                text(label),
                label=text(label),
                ls=dash,
                marker=marker,
                markevery=(number % every, every),
                color=colour,
            )
        if logarithmic:
            axes.set_yscale("log", nonpositive="mask")
        axes.margins(x=0)
        axes.grid(True)
        return finish(axes, SNR_LABEL if x_label is None else text(x_label), text(y_label))
