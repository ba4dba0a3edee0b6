"""Rates against the SNR, or against any other quantity."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from owc_core._support.checks import check_snr, real_array
from owc_core._support.types import FloatArray
from owc_core.bounds.earlier.prior import PriorBounds
from owc_core.bounds.theorems import CapacityBounds
from owc_core.channels.ergodic import ErgodicBounds
from owc_core.extras.capacity.entry import Capacity
from owc_core.extras.ergodic_capacity import ErgodicCapacity
from owc_core.extras.outage import OutageBounds
from owc_core.extras.schemes.constellations import InformationRate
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

    The lower end of a bracket has no entry in the legend, and is shaded up to the upper end.
    """

    field: str
    name: str
    dash: Any
    marker: str
    colour: str
    legend: str | None = None
    closes_bracket: bool = False


def _bracket(name: str, legend: str, dash: Any, colour: str) -> list[Look]:
    return [
        Look("upper", f"{name}, upper end", dash, "", colour, legend),
        Look("lower", f"{name}, lower end", dash, "", colour, closes_bracket=True),
    ]


_CAPACITY = _bracket("Capacity", "Capacity (bracket)", "-", "black")
_BOUNDS: dict[type, list[Look]] = {
    CapacityBounds: [
        Look("upper_delta_beta", r"Upper bound ($\delta$, $\beta$)", "-", "^", RED),
        Look("upper_nu", r"Upper bound ($\nu$)", "--", "s", GREEN),
        Look("lower", "Lower bound", "-", "o", BLUE),
    ],
    PriorBounds: [
        Look("upper", "Earlier upper (reconstruction)", "-.", "x", GREY),
        Look("lower", "Earlier lower (reconstruction)", ":", "+", "black"),
    ],
    Capacity: _CAPACITY,
    ErgodicCapacity: _CAPACITY,
    InformationRate: [Look("rate", "Constellation", "--", "d", ORANGE)],
    OutageBounds: [
        Look("upper", "Upper bound", "--", "s", RED),
        Look("lower", "Lower bound", "-", "o", BLUE),
        Look("upper_limit", "Upper bound, 95% limit", ":", "", RED),
    ],
}
_ASYMPTOTES: dict[type, list[Look]] = {
    CapacityBounds: [
        Look("upper", "Upper bound", "--", "", RED),
        Look("lower", "Lower bound", "-.", "", BLUE),
        Look("asymptote", "High-SNR capacity", "-", "", "black"),
    ],
    PriorBounds: [Look("asymptote", "Earlier result (reconstruction)", "", "o", GREEN)],
}
_CAPACITY_GAP = [Look("gap", "Capacity bracket", "--", "d", "black")]
_GAPS: dict[type, list[Look]] = {
    CapacityBounds: [Look("gap", "The paper's bounds", "-", "o", BLUE)],
    PriorBounds: [Look("gap", "Earlier (reconstruction)", "-.", "x", GREY)],
    Capacity: _CAPACITY_GAP,
    ErgodicCapacity: _CAPACITY_GAP,
}
# For curves that are compared. Seven colours and six dashes make 42 different pairs.
_COLOURS = BLUE, RED, GREEN, PURPLE, ORANGE, GREY, SKY
_DASHES = "-", "--", "-.", ":", (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1))
_MARKERS = "os^xvd"


def _compared(number: int) -> tuple[Any, str, str]:
    return (
        _DASHES[number % len(_DASHES)],
        _MARKERS[number % len(_MARKERS)],
        _COLOURS[number % len(_COLOURS)],
    )


def _steps(sizes: FloatArray) -> FloatArray:
    """The power of ten just below each size."""
    return np.asarray(10.0 ** np.floor(np.log10(np.maximum(sizes, 1e-200))))


def shown_ends(record: Any) -> tuple[FloatArray, FloatArray]:
    """Both ends. A solver's are rounded outwards, to the digits that their distance justifies."""
    if not isinstance(record, Capacity | ErgodicCapacity):
        return np.asarray(record.lower), np.asarray(record.upper)
    # At most the six digits that a curve keeps, or it would round them again, to the nearest.
    steps = _steps(np.maximum((record.upper - record.lower) / 5, 1e-5 * record.upper))
    return np.floor(record.lower / steps) * steps, np.ceil(record.upper / steps) * steps


def _values(record: Any, field: str) -> FloatArray:
    if field == "rate":
        steps = _steps(np.maximum(record.error, 1e-6 * record.rate))
        return np.asarray(np.round(record.rate / steps) * steps)
    if field == "gap" and isinstance(record, Capacity | ErgodicCapacity):
        steps = _steps((record.upper - record.lower) / 10)
        return np.asarray(np.ceil((record.upper - record.lower) / steps) * steps)
    lower, upper = shown_ends(record)
    ends = {"lower": lower, "upper": upper, "gap": upper - lower}
    return np.asarray(ends[field] if field in ends else getattr(record, field))


def _records(results: Iterable[Any]) -> list[Any]:
    records = [each.mean if isinstance(each, ErgodicBounds) else each for each in results]
    outages = {isinstance(record, OutageBounds) for record in records}
    if len(outages) != 1 or any(type(record) not in _BOUNDS for record in records):
        kinds = [type(record).__name__ for record in records]
        raise ValueError(
            f"Cannot plot {kinds}; pass one result, several rates, or several outages."
        )
    if len({record.unit for record in records}) > 1:
        raise ValueError("The results mix nats and bits; compute them with one unit.")
    return records


def _looks(
    records: list[Any], usual: dict[type, list[Look]], labels: Labels
) -> list[tuple[Any, Look]]:
    """The curves of each record: its usual ones, or with a label, those of one colour and dash."""
    if labels is None:
        labels = [None] * len(records)
    given: list[str | None] = [labels] if isinstance(labels, str) else list(labels)
    if len(given) != len(records):
        raise ValueError(
            f"labels has {len(given)} entries; give one for each of the {len(records)} results."
        )
    curves, compared = [], 0
    for number, (record, label) in enumerate(zip(records, given, strict=True)):
        looks = usual.get(type(record), [])
        alike = [
            usual.get(type(r)) is looks and t is None for r, t in zip(records, given, strict=True)
        ]
        if label is None and sum(alike) > 1:
            label = f"Result {number + 1}"
        if label is not None and looks:
            text, (dash, marker, colour) = as_text(label), _compared(compared)
            name = f"{text} ({number + 1})" if given.count(label) > 1 else text
            if usual is _ASYMPTOTES:
                looks = [Look("asymptote", name, dash, marker, colour, text)]
            elif len(looks) == 1:
                looks = [Look(looks[0].field, name, dash, marker, colour, text)]
            else:
                looks = _bracket(name, text, dash, colour)
            compared += 1
        curves += [(record, look) for look in looks]
    if not curves:
        kinds = ", ".join(kind.__name__ for kind in usual)
        warnings.warn(f"No result has a curve for this plot; pass one of {kinds}.", stacklevel=4)
    return curves


def _abscissa(record: Any, values: FloatArray, x: ArrayLike | None) -> FloatArray:
    if x is None and values.shape != record.snr_db.shape:
        raise ValueError(
            "The result is for a stack of channels; plot one channel at a time, pass x with a "
            "value for each, or use plot_map."
        )
    places = record.snr_db if x is None else real_array(x, "x")
    if places.size != values.size:
        raise ValueError(
            f"x has {places.size} values; give one for each of the {values.size} rates."
        )
    if np.squeeze(places).ndim > 1 and np.squeeze(places).shape != np.squeeze(values).shape:
        raise ValueError(f"x has shape {places.shape}; give it that of the rates, {values.shape}.")
    return np.ravel(places)


def _draw(axes: Axes, curves: list[tuple[Any, Look]], x: ArrayLike | None) -> None:
    for number, (record, look) in enumerate(curves):
        if np.isnan(values := _values(record, look.field)).all():
            continue
        places = _abscissa(record, values, x)
        order = np.argsort(places, kind="stable")
        places, values = places[order], values.ravel()[order]
        # Staggered markers keep curves apart where they coincide.
        every = max(1, len(places) // 7)
        style: dict[str, Any] = {
            "ls": look.dash,
            "marker": look.marker or ("." if len(places) == 1 else ""),
            "color": look.colour,
            "label": None if look.closes_bracket else look.legend or look.name,
            "markevery": (number * every // len(curves), every),
        }
        curve(axes, places, values, look.name, **style)
        if look.closes_bracket:
            upper = _values(record, "upper").ravel()[order]
            shade = tuple(0.75 + 0.25 * part for part in to_rgb(look.colour))
            axes.fill_between(places, rounded(upper), rounded(values), color=shade, linewidth=0)
    axes.margins(x=0)
    axes.grid(True)


def plot_rates(
    results: Sequence[Any],
    usual: dict[type, list[Look]] = _BOUNDS,
    labels: Labels = None,
    x: ArrayLike | None = None,
    x_label: str | None = None,
    axes: Axes | None = None,
) -> Figure:
    """The curves that `usual` lists for each result."""
    records = _records(results)
    if (x is None) != (x_label is None):
        raise ValueError("Give x and x_label together, such as x=spacings, x_label='Spacing (m)'.")
    curves, first = _looks(records, usual, labels), records[0]
    name = "Ergodic rate" if isinstance(results[0], ErgodicBounds | ErgodicCapacity) else "Rate"
    y_label = f"{'Gap' if usual is _GAPS else name} ({first.unit}s per channel use)"
    with drawing(axes) as axes:
        _draw(axes, curves, x)
        if isinstance(first, OutageBounds):  # Where no draw was in outage, a curve ends.
            axes.set_ylim(0.5 / max(record.realizations for record in records), 1.5)
            axes.set_yscale("log", nonpositive="mask")
            same = len({record.rate for record in records}) == 1
            y_label = "Outage probability" + f" at {first.rate:g} {first.unit}s" * same
        elif usual is not _GAPS:
            axes.set_ylim(bottom=0)
        elif any((_values(record, "gap") > 0).any() for record, _ in curves):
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
    return plot_rates(results, _ASYMPTOTES, labels, axes=axes)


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
    return plot_rates(results, _GAPS, labels, axes=axes)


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
    text = str if mathtext else as_text
    with drawing(axes) as axes:
        for number, (label, values) in enumerate(curves.items()):
            if np.size(values) != len(x):
                raise ValueError(f"curves[{label!r}] has {np.size(values)} values; give {len(x)}.")
            dash, marker, colour = _compared(number)
            style = {
                "ls": dash,
                "marker": marker,
                "markevery": (number % every, every),
                "color": colour,
            }
            y = np.asarray(values, dtype=np.float64).ravel()
            curve(axes, x[order], y[order], text(label), label=text(label), **style)
        if logarithmic:
            axes.set_yscale("log", nonpositive="mask")
        axes.margins(x=0)
        axes.grid(True)
        return finish(axes, SNR_LABEL if x_label is None else text(x_label), text(y_label))
