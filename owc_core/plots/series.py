"""From results to the series that are plotted: their labels, their SNRs and their digits."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.types import FloatArray
from owc_core.plots.style import as_text

Labels = Sequence[str | None] | None
Named = tuple[Any, str | None]  # A record of rates, and its label.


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


def named_rates(results: Sequence[Any], labels: Labels, mathtext: bool) -> list[Named]:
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


def main_rate(record: Any) -> Any:
    """The rate, or the lower end of a bracket."""
    return record.lower if hasattr(record, "lower") else record.rate


def own_curves(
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


def for_each_snr(named: list[Named], points: int | None = None) -> list[Named]:
    """A record at several SNRs as one for each, if it has a stack of `points`, or that is None."""
    parts: list[Named] = []
    for record, label in named:
        rates, snr_db = main_rate(record), record.snr_db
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
