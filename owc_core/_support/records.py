"""Result records. Each declares its columns once, and prints and saves itself from them."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from owc_core._support.export import save_columns
from owc_core._support.tables import DOWNWARDS, UPWARDS, Table
from owc_core._support.types import FloatArray

LOWER, UPPER = -1, 1
_SNR_HEADING = "SNR (dB)"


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
    side: int = 0


def against_snr(snr_db: FloatArray, columns: list[Column]) -> list[Column]:
    """Flat `columns`, after the place in a stack (counted from 1) and the SNR."""
    shape = np.broadcast_shapes(*(np.shape(column.values) for column in columns))
    places = np.indices(shape)[: len(shape) - np.ndim(snr_db)] + 1

    def flat(values: Any) -> NDArray[Any]:
        return np.broadcast_to(values, shape).flatten()

    leading = [Column(flat(each), f"channel_{n}") for n, each in enumerate(places, start=1)]
    if len(places) == 1:
        leading = [Column(flat(places[0]), "channel", "channel")]
    elif leading:
        leading.append(Column(places.reshape(len(places), -1).T, None, "channel"))
    typed = [repr(snr).removesuffix(".0") for snr in flat(snr_db).tolist()]
    leading += [Column(flat(snr_db), "snr_db"), Column(typed, None, _SNR_HEADING)]
    return leading + [column._replace(values=flat(column.values)) for column in columns]


def tabulate(title: str, columns: Iterable[Column], outwards: bool = False) -> Table:
    """The columns that have a heading. With `outwards`, each bound is shown rounded to its side."""
    shown, formats = {}, {_SNR_HEADING: lambda snr: f"{float(snr):g}"}
    for values, _, heading, side in columns:
        if heading:
            shown[heading] = values
            if outwards and side:
                formats[heading] = DOWNWARDS if side == LOWER else UPWARDS
    return Table(shown, title, formats)


class Record:
    """A result that prints as its table, and can be saved. It defines `_title` and `_columns`."""

    def _title(self) -> str:
        raise NotImplementedError

    def _columns(self) -> list[Column]:
        raise NotImplementedError

    def table(self) -> Table:
        """The result as it prints. Channels and LEDs count from 1."""
        return tabulate(self._title(), self._columns())

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Flat arrays under plain names. Channels and LEDs count from 1."""
        return {column.name: column.values for column in self._columns() if column.name}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_dict()` with every digit, in the format that the suffix of `path` names.

        That is .csv, .tsv, .mat (a variable for each name), .xlsx, or .tex (a LaTeX tabular).

        >>> import tempfile, owc_core as owc
        >>> owc.capacity_bounds(owc.paper.H_A, [60, 70]).save(f"{tempfile.mkdtemp()}/rates.mat")
        """
        save_columns(self.to_dict(), path)

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


class Sweep(Record):
    """A result with a value for each SNR: a bracket from `lower` to `upper`, or one `rate`.

    Its `_columns` leave out the SNR and the place in a stack.
    """

    # Which curves `plots/rates.py` draws, and what it calls their axis.
    _family = ""
    _quantity = "Rate"
    # Whether the ends come from a solver. They are then shown and drawn rounded outwards.
    _solved = False

    @property
    def _rates(self) -> Any:
        """The record that has the rates, `snr_db` and `unit` as its fields."""
        return self

    def table(self) -> Table:
        """One row for each SNR, and for each channel of a stack."""
        columns = against_snr(self._rates.snr_db, self._columns())
        return tabulate(self._title(), columns, self._solved)

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Flat arrays with a value for each SNR, under plain names such as `lower_nats`."""
        columns = against_snr(self._rates.snr_db, self._columns())
        return {name.format(unit=self._rates.unit): values for values, name, *_ in columns if name}
