"""Result records. Each declares its columns once, and prints and saves itself from them."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN
from functools import partial
from itertools import product, takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from owc_core._support.checks import check_count, real_array
from owc_core._support.export import save_columns
from owc_core._support.files import user_path
from owc_core._support.tables import Table, as_cell

LOWER, UPPER = ROUND_FLOOR, ROUND_CEILING


class Column(NamedTuple):
    """One quantity of a result. Users' files depend on both of its names.

    Attributes:
        values: One for each row. In a sweep, anything that broadcasts to its shape.
        name: In `to_dict` and `save`, or None to leave it out. "{unit}" becomes "nat" or "bit".
        heading: In the table, or None to leave it out.
        side: LOWER or UPPER for a bound, which stays one only if it is rounded that way.
    """

    values: Any
    name: str | None
    heading: str | None = None
    side: str = ROUND_HALF_EVEN


class Record:
    """A result that prints as its table, and can be saved.

    It defines `_title` and `_columns`, or, if it prints less than it saves, `table` and `to_dict`.
    """

    def _title(self) -> str:
        return ""

    def _columns(self) -> list[Column]:
        return [Column(values, name, name) for name, values in self.to_dict().items()]

    def _flat_columns(self, brief: bool = False) -> list[Column]:
        return self._columns()

    def table(self) -> Table:
        """The result as it prints, with bounds rounded outwards. Channels and LEDs count from 1."""
        return replace(tabulate(self._title(), self._flat_columns()), derived=("width",))

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Flat arrays under plain names, such as `lower_nats`. Channels and LEDs count from 1."""
        return {column.name: column.values for column in self._flat_columns() if column.name}

    def save(self, path: str | os.PathLike[str], *, digits: int | None = None) -> None:
        """Write `to_dict()` in the format that the suffix of `path` names.

        Args:
            path: Ends in .csv, .tsv, .mat (a variable for each name), .xlsx or .tex (a tabular).
            digits: How many decimals to keep, or None for all. Lower bounds are rounded down and
                upper bounds up. A .tex file then holds a table for a manuscript: the printed one
                with its unit, without the width and the solver's remarks.

        >>> import tempfile, owc_core as owc
        >>> bounds, folder = owc.capacity_bounds(owc.paper.H_A, [60, 70]), tempfile.mkdtemp()
        >>> bounds.save(f"{folder}/rates.mat")
        >>> bounds.save(f"{folder}/rates.tex", digits=3)
        """
        columns: dict[str, Any] = self.to_dict()
        if digits is not None:
            digits = check_count(digits, "digits", at_least=0)
            if user_path(path).suffix.lower() == ".tex":
                return tabulate(self._title(), self._flat_columns(brief=True), digits).save(path)
            for column in self._flat_columns():
                if column.name and column.name != "snr_db" and _kind(column) == "f":
                    cells = map(_format(column, digits), column.values)
                    columns[column.name] = map(float, cells)
        return save_columns(columns, path)

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


class Sweep(Record):
    """A result with a value for each SNR: a bracket from `lower` to `upper`, or one `rate`.

    Its `_columns` leave out the SNR, the place in a stack and the width. They list the numbers
    first, and then any remarks of the solver: truth values and text.
    """

    # Which curves `plots/looks.py` draws, and what it calls their axis.
    _family = "single"
    _quantity = "Rate"
    _solved = False  # Whether a solver found the ends. They are then drawn rounded outwards.

    @property
    def _rates(self) -> Any:
        """The record that has the rates, `snr_db` and `unit` as its fields."""
        return self

    @property
    def width(self) -> Any:
        """upper - lower, for a bracket. The standard error of an average is not in it."""
        return self._rates.upper - self._rates.lower

    def snr_db_at(self, rate: ArrayLike) -> Any:
        """The SNR at which the curve first reaches `rate`, on straight lines between its points.

        This reads a curve and is no bound: a finer sweep gives a better reading. The difference of
        two readings is the gap between two results in dB.

        Args:
            rate: In the result's unit, a number or an array. For an outage it is the probability
                to fall to, which is read on a logarithmic scale.

        Returns:
            The SNR in dB, with the shape of the stack followed by that of `rate`. A bracket gives
            (least, most), one from each end.

        Raises:
            ValueError: If a curve does not pass through `rate` within the sweep.

        >>> import owc_core as owc
        >>> least, most = owc.capacity_bounds(owc.paper.H_A, range(60, 91)).snr_db_at(10)
        >>> print(f"{least:.1f} to {most:.1f} dB")
        83.7 to 84.0 dB
        """
        rates, goal = self._rates, real_array(rate, "rate")
        if not hasattr(rates, "lower"):
            return _read_off(rates, "rate", goal)
        ends = _read_off(rates, "upper", goal), _read_off(rates, "lower", goal)
        return np.minimum(*ends), np.maximum(*ends)

    def _flat_columns(self, brief: bool = False) -> list[Column]:
        """A bracket's width follows the numbers. `brief` drops it, and the solver's remarks."""
        columns = self._columns()
        numbers = list(takewhile(lambda column: _kind(column) in "fiu", columns))
        if brief:
            columns = numbers
        elif hasattr(self, "width"):
            columns.insert(len(numbers), Column(self.width, None, "width", UPPER))
        return against_snr(self._rates, columns)


def _read_off(rates: Any, field: str, goal: NDArray[Any]) -> Any:
    """The SNR at which each curve of this field first reaches each `goal`."""
    values, order = getattr(rates, field), rates.snr_db.argsort(axis=None)
    stack, snr_db = values.shape[: values.ndim - rates.snr_db.ndim], rates.snr_db.flat[order]
    found = []
    for channel, rate in product(np.ndindex(stack), goal.flat):
        curve = values[channel].flat[order]
        excess = curve - rate
        if rates._family == "outage":  # It falls. As in its plot, no outage counts as half a draw.
            with np.errstate(divide="ignore", invalid="ignore"):
                excess = np.log(rate / np.maximum(curve, 0.5 / rates.realizations))
        after = np.argmax(excess >= 0)
        if not excess[0] <= 0 <= excess[after]:
            raise ValueError(
                f"rate is {rate:g}, outside the sweep: {field}{list(channel) or ''} goes from "
                f"{curve[0]:.4g} at {snr_db[0]:g} dB to {curve[-1]:.4g} at {snr_db[-1]:g} dB. "
                f"Add {'lower' if excess[0] > 0 else 'higher'} SNRs to snr_db."
            )
        pair = [max(after - 1, 0), after]
        found.append(np.interp(0, excess[pair], snr_db[pair]))
    return np.reshape(found, stack + goal.shape)[()]


def against_snr(rates: Any, columns: list[Column]) -> list[Column]:
    """Flat `columns`, after the place in a stack (counted from 1) and the SNR of `rates`."""
    snr_db, *spread = np.broadcast_arrays(rates.snr_db, *(column.values for column in columns))
    stack_axes = snr_db.ndim - rates.snr_db.ndim
    places = np.indices(snr_db.shape).reshape(-1, snr_db.size)[:stack_axes] + 1
    flat = [Column(each, f"channel_{n}") for n, each in enumerate(places, start=1)]
    if stack_axes == 1:
        flat = [Column(places[0], "channel", "channel")]
    elif stack_axes:
        flat.append(Column(places.T, None, "channel"))
    as_typed = [snr if snr % 1 else int(snr) for snr in snr_db.flat]
    flat += [Column(snr_db.flatten(), "snr_db"), Column(as_typed, None, "SNR (dB)")]
    for values, (_, name, heading, side) in zip(spread, columns, strict=True):
        flat.append(Column(values.flatten(), name and name.format(unit=rates.unit), heading, side))
    return flat


def _kind(column: Column) -> str:
    """numpy's letter for its values: "f" for floats, "i" for whole numbers, and others."""
    return np.asarray(column.values).dtype.kind


def _format(column: Column, digits: int | None) -> Callable[[Any], str]:
    """Rounds to the column's side. One that `digits` decimals would not show gets powers of ten."""
    style = ""
    if digits is not None and _kind(column) == "f":
        largest = np.nanmax(np.abs(column.values), initial=0)
        fits = largest == 0 or 10.0 ** -max(digits, 3) <= largest < 1e5
        style = f".{digits}{'f' if fits else 'e'}"
    return partial(as_cell, rounding=column.side, style=style)


def tabulate(title: str, columns: list[Column], digits: int | None = None) -> Table:
    """The columns that have a heading, each shown rounded to its side."""
    shown = {column.heading: column for column in columns if column.heading}
    formats = {heading: _format(column, digits) for heading, column in shown.items()}
    values = {heading: column.values for heading, column in shown.items()}
    return Table(values, title, formats | {"SNR (dB)": "{:g}".format})
