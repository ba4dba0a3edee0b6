"""Rates against the SNR or any other quantity, and their distribution over a stack."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import cycle
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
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
)

SNR_LABEL = r"SNR, $10\,\log_{10}(E/\sigma)$ (dB)"
Labels = Sequence[str | None] | None
Points = tuple[FloatArray, FloatArray]
Named = tuple[Any, str | None]  # A record of rates, and its label.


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
    "single": [Look("rate", "Rate", "--", "d", PURPLE)],  # The user's, or any other one curve.
    "outage": [
        Look("upper", "Upper bound", "--", "s", RED),
        Look("lower", "Lower bound", "-", "o", BLUE),
        Look("upper_limit", "Upper bound, 95% limit", ":", "", RED),
    ],
}
_DISTRIBUTIONS = BOUNDS | {
    "paper": _bracket("The paper's bounds", "The paper's bounds", "-", BLUE),
    "earlier": _bracket("Earlier bounds", "Earlier (reconstruction)", "-.", GREY),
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
# For labelled results. Six dashes and seven colours make 42 pairs.
_DASHES = "-", "--", "-.", ":", (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1))
_COLOURS = BLUE, RED, GREEN, PURPLE, ORANGE, GREY, SKY


def _in_steps(values: FloatArray, rounding: Any, size: FloatArray) -> Any:
    """`values` in multiples of the power of ten just below `size`."""
    steps = 10.0 ** np.floor(np.log10(np.maximum(size, 1e-200)))
    return rounding(values / steps) * steps


def shown(record: Any, field: str) -> Any:
    """A field, or the "gap", to the digits that mean something. A solver's ends move outwards."""
    if field == "rate":
        if not hasattr(record, "error"):
            return record.rate
        return _in_steps(record.rate, np.round, np.maximum(record.error, 1e-6 * record.rate))
    gap = record.width
    if field == "gap":
        return _in_steps(gap, np.ceil, gap / 10) if record._solved else gap
    if not record._solved:
        return getattr(record, field)
    # At most the six digits that a curve keeps, or it would round them again, to the nearest.
    size = np.maximum(gap / 5, 1e-5 * record.upper)
    return _in_steps(getattr(record, field), np.floor if field == "lower" else np.ceil, size)


def _named(results: Sequence[Any], labels: Labels, mathtext: bool) -> list[Named]:
    """The rates of results that can share an axis. Two that would look alike get numbers."""
    records = [each._rates for each in results if hasattr(each, "_rates")]
    if len(records) < len(results) or len({each._family == "outage" for each in records}) != 1:
        kinds = [type(each).__name__ for each in results]
        raise ValueError(
            f"Cannot plot {kinds}; pass one result, several rates, or several outages. "
            "Curves of your own go beside them in a mapping, or alone into plot_curves."
        )
    if len({record.unit for record in records}) > 1:
        raise ValueError("The results mix nats and bits; compute them with one unit.")
    if labels is None:
        labels = [None] * len(records)
    elif isinstance(labels, str):
        labels = [labels]
    if len(given := list(labels)) != len(records):
        raise ValueError(
            f"labels has {len(given)} entries; give one for each of the {len(records)} results."
        )
    pairs = list(zip(records, given, strict=True))
    unnamed = [record._family for record, label in pairs if label is None]
    named: list[Named] = []
    for number, (record, label) in enumerate(pairs, start=1):
        if label is not None:
            label = as_text(f"{label} ({number})" if given.count(label) > 1 else label, mathtext)
        elif unnamed.count(record._family) > 1:
            label = f"Result {number}"
        named.append((record, label))
    return named


def _main(record: Any) -> Any:
    """The rate, or the lower end of a bracket."""
    return record.lower if hasattr(record, "lower") else record.rate


def _own(
    curves: Mapping[str, ArrayLike], snr_db: FloatArray, like: FloatArray, mathtext: bool
) -> Iterator[Named]:
    """The user's curves, as records with rates in the shape of `like`."""
    for label, values in curves.items():
        rate = np.squeeze(np.array(values, dtype=object))
        if rate.shape not in (like.squeeze().shape, (like.size,)) or hasattr(values, "_rates"):
            raise ValueError(
                f"curves[{label!r}] has {rate.size} values; give {like.size} numbers, in shape "
                f"{like.shape}."
            )
        rate = rate.astype(float).reshape(like.shape)
        yield SimpleNamespace(rate=rate, snr_db=snr_db, _family="single"), as_text(label, mathtext)


def _for_each_snr(named: list[Named], points: int | None = None) -> list[Named]:
    """A record at several SNRs as one for each, if it has a stack of `points`, or that is None."""
    parts: list[Named] = []
    for record, label in named:
        rates, snr_db = _main(record), record.snr_db
        if snr_db.size == 1 or points not in (None, rates.size // snr_db.size):
            parts.append((record, label))
            continue
        if label is None and len(named) > 1:
            label = record._title().partition(",")[0]
        for index, snr in np.ndenumerate(snr_db):
            part = copy.copy(record)
            for name, values in vars(record).items():
                if getattr(values, "shape", None) in (rates.shape, snr_db.shape):
                    vars(part)[name] = values[..., *index]
            parts.append((part, f"{label}, {snr:g} dB" if label else f"{snr:g} dB"))
    return parts


def _curves(named: list[Named], usual: Looks) -> list[tuple[Any, Look]]:
    """The curves of each record: its usual ones, or with a label, those of one colour and dash."""
    taken = {
        look.colour
        for record, label in named
        for look in usual.get(record._family, [])
        if label is None
    }
    every = zip(cycle(_DASHES), cycle("os^xvd"), cycle(_COLOURS))
    curves, styles = [], (style for style in every if style[2] not in taken)
    for record, label in named:
        looks = usual.get(record._family, [])
        if label is not None and looks:
            dash, marker, colour = next(styles)
            if len(looks) == 1 or usual is _ASYMPTOTES:
                looks = [Look(looks[-1].field, label, dash, marker, colour)]
            else:
                looks = _bracket(label, label, dash, colour)
        curves += [(record, look) for look in looks]
    if not curves:
        warnings.warn("No result has a curve for this plot; see its help.", stacklevel=4)
    return curves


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
    named = _named(ours, labels, mathtext)
    if (x is None) != (x_label is None):
        raise ValueError("Give x and x_label together, such as x=spacings, x_label='Spacing (m)'.")
    records = [record for record, _ in named]
    first, places = records[0], None if x is None else real_array(x, "x")
    for each in results:
        if isinstance(each, Mapping):
            named += _own(each, first.snr_db, _main(first), mathtext)
    curves = _curves(named if places is None else _for_each_snr(named, places.size), usual)
    y_label = f"{'Gap' if usual is _GAPS else ours[0]._quantity} ({first.unit}s per channel use)"
    with drawing(axes) as axes:
        _draw(axes, curves, partial(_against, places))
        if first._family == "outage":  # Where no draw was in outage, a curve ends.
            axes.set_ylim(0.5 / max(record.realizations for record in records), 1.5)
            axes.set_yscale("log", nonpositive="mask")
            same = len({record.rate for record in records}) == 1
            y_label = "Outage probability" + f" at {first.rate:g} {first.unit}s" * same
        elif usual is not _GAPS:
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
    named = _named(results, labels, mathtext)
    if any(_main(record).shape == record.snr_db.shape for record, _ in named):
        raise ValueError(
            "A distribution needs the rate of each channel; pass a result for a stack "
            "(..., n_R, n_T), such as capacity_bounds(stack, snr_db), and no average."
        )
    with drawing(axes) as axes:
        _draw(axes, _curves(_for_each_snr(named), _DISTRIBUTIONS), _steps, drawstyle="steps-post")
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
    named = list(_own(curves, x, x, mathtext))
    with drawing(axes) as axes:
        _draw(axes, _curves(named, BOUNDS), partial(_against, None))
        if logarithmic:
            axes.set_yscale("log", nonpositive="mask")
        x_label = SNR_LABEL if x_label is None else as_text(x_label, mathtext)
        return finish(axes, x_label, as_text(y_label, mathtext))
