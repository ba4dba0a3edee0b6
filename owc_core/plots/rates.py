"""Rates against the SNR."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from owc_core._support.checks import check_snr
from owc_core._support.types import FloatArray
from owc_core.bounds.theorems import CapacityBounds
from owc_core.earlier_bounds.prior import PriorBounds
from owc_core.fading.ergodic import ErgodicBounds
from owc_core.fading.outage import OutageBounds
from owc_core.plots.style import BLUE, GREEN, GREY, ORANGE, RED, curve, drawing, finish, rounded
from owc_core.solver.capacity import Capacity

SNR_LABEL = r"SNR, $10\,\log_{10}(E/\sigma)$ (dB)"
Result = CapacityBounds | PriorBounds | Capacity | ErgodicBounds[Any]

# For each kind of record: the field, its label, and its line, marker and colour.
_BOUNDS = {
    CapacityBounds: [
        ("upper_delta_beta", r"Upper bound ($\delta$, $\beta$)", "-", "^", RED),
        ("upper_nu", r"Upper bound ($\nu$)", "--", "s", GREEN),
        ("lower", "Lower bound", "-", "o", BLUE),
    ],
    PriorBounds: [
        ("upper", "Earlier upper (reconstruction)", "-.", "x", GREY),
        ("lower", "Earlier lower (reconstruction)", ":", "+", "black"),
    ],
    Capacity: [
        ("upper", "Capacity, upper end", "-", "", "black"),
        ("lower", "Capacity, lower end", "-", "", "black"),
    ],
}
_ASYMPTOTES = {
    CapacityBounds: [
        ("upper", "Upper bound", "--", "", RED),
        ("lower", "Lower bound", "-.", "", BLUE),
        ("asymptote", "High-SNR capacity", "-", "", "black"),
    ],
    PriorBounds: [("asymptote", "Earlier result (reconstruction)", "", "o", GREEN)],
}
_GAPS = {
    CapacityBounds: [("gap", "The paper's bounds", "-", "o", BLUE)],
    PriorBounds: [("gap", "Earlier (reconstruction)", "-.", "x", GREY)],
    Capacity: [("gap", "Capacity bracket", "--", "d", "black")],
}
_CYCLE = [
    ("-", "o", BLUE),
    ("--", "s", RED),
    ("-.", "^", GREEN),
    (":", "x", "black"),
    ("-", "v", ORANGE),
    ("--", "d", GREY),
]


def _records(results: Iterable[Result]) -> list[Any]:
    records = [each.mean if isinstance(each, ErgodicBounds) else each for each in results]
    if not records or any(type(record) not in _BOUNDS for record in records):
        kinds = [type(record).__name__ for record in records]
        raise ValueError(f"Cannot plot {kinds}; pass one result, or several results of rates.")
    if len({record.unit for record in records}) > 1:
        raise ValueError("The results mix nats and bits; compute them with one unit.")
    if any(np.shape(record.lower) != record.snr_db.shape for record in records):
        raise ValueError("The result is for a stack of channels; plot one channel at a time.")
    return records


def along_snr(snr_db: FloatArray, values: FloatArray) -> Iterator[FloatArray]:
    """Both as flat arrays, in the order of rising SNR."""
    order = np.argsort(snr_db, axis=None)
    return (np.ravel(each)[order] for each in (snr_db, values))


def _draw(axes: Axes, records: list[Any], looks: Any) -> None:
    lines = [(record, *look) for record in records for look in looks.get(type(record), ())]
    for number, (record, field, label, style, marker, colour) in enumerate(lines):
        values = record.upper - record.lower if field == "gap" else getattr(record, field)
        if np.isnan(values).all():
            continue
        snrs, values = along_snr(record.snr_db, values)
        # Staggered markers keep curves apart where they coincide.
        every = max(1, len(snrs) // 7)
        look: dict[str, Any] = {
            "ls": style,
            "marker": marker or ("." if len(snrs) == 1 else ""),
            "color": colour,
        }
        start = number * every // len(lines)
        # The bracket's two ends share one entry in the legend.
        entry = {"Capacity, upper end": "Capacity (bracket)", "Capacity, lower end": None}
        look |= {"label": entry.get(label, label), "markevery": (start, every)}
        curve(axes, snrs, values, label, **look)
        if label == "Capacity, lower end":
            _, upper = along_snr(record.snr_db, record.upper)
            axes.fill_between(snrs, rounded(upper), rounded(values), color="0.75", linewidth=0)
    axes.margins(x=0)
    axes.grid(True)


def _rate_figure(results: tuple[Result, ...], looks: Any, axes: Axes | None) -> Figure:
    records = _records(results)
    name = "Ergodic rate" if isinstance(results[0], ErgodicBounds) else "Rate"
    with drawing(axes) as axes:
        _draw(axes, records, looks)
        axes.set_ylim(bottom=0)
        return finish(axes, SNR_LABEL, f"{name} ({records[0].unit}s per channel use)")


def plot_bounds(*results: Result, axes: Axes | None = None) -> Figure:
    """The lower and upper bounds of each result."""
    return _rate_figure(results, _BOUNDS, axes)


def plot_asymptotes(*results: Result, axes: Axes | None = None) -> Figure:
    """The high-SNR line of each result, with the paper's bounds that close on it."""
    return _rate_figure(results, _ASYMPTOTES, axes)


def plot_gaps(*results: Result, axes: Axes | None = None) -> Figure:
    """The upper bound less the lower bound of each result, on a logarithmic axis."""
    records = _records(results)
    with drawing(axes) as axes:
        _draw(axes, records, _GAPS)
        if any((record.upper > record.lower).any() for record in records):
            axes.set_yscale("log")
        return finish(axes, SNR_LABEL, f"Gap ({records[0].unit}s per channel use)")


def plot_curves(
    snr_db: ArrayLike,
    curves: Mapping[str, ArrayLike],
    y_label: str,
    *,
    logarithmic: bool = False,
    axes: Axes | None = None,
) -> Figure:
    """Curves of your own against the SNR, under their labels, in the same style."""
    with drawing(axes) as axes:
        for number, (label, values) in enumerate(curves.items()):
            snrs, ordered = along_snr(check_snr(snr_db), np.asarray(values, dtype=np.float64))
            style, marker, colour = _CYCLE[number % len(_CYCLE)]
            every = max(1, len(snrs) // 7)
            look = {"ls": style, "marker": marker, "markevery": (number % every, every)}
            curve(axes, snrs, ordered, label, label=label, color=colour, **look)
        if logarithmic:
            axes.set_yscale("log", nonpositive="mask")
        axes.margins(x=0)
        axes.grid(True)
        return finish(axes, SNR_LABEL, y_label)


def plot_outage(outage: OutageBounds, *, axes: Axes | None = None) -> Figure:
    """The bounds on the outage probability. Where no draw was in outage, a curve ends."""
    looks = [
        ("upper", "Upper bound", "--", "s", RED),
        ("lower", "Lower bound", "-", "o", BLUE),
        ("upper_limit", "Upper bound, 95% limit", ":", "", RED),
    ]
    with drawing(axes) as axes:
        axes.set_ylim(0.5 / outage.realizations, 1.5)
        _draw(axes, [outage], {OutageBounds: looks})
        axes.set_yscale("log", nonpositive="mask")
        return finish(axes, SNR_LABEL, f"Outage probability at {outage.rate:g} {outage.unit}s")
