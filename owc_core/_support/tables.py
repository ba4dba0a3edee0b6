"""Small tables that read well as plain text and in a notebook."""

from __future__ import annotations

import html
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal, localcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from owc_core._support.export import WRITERS, save_columns, write_csv
from owc_core._support.files import user_path

_END_ROWS = 30  # A long table shows this many of its first rows, and of its last.


def as_cell(value: Any, rounding: str = ROUND_HALF_EVEN) -> str:
    """A value as a table shows it. A bound stays one if `rounding` points away from the truth.

    >>> as_cell(2 / 3), as_cell(2 / 3, "ROUND_FLOOR"), as_cell(1e-6 / 3, "ROUND_CEILING")
    ('0.6667', '0.6666', '3.3334e-07')
    """
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float | np.floating):
        return str(value)
    style = ".4f" if value == 0 or 1e-3 <= abs(float(value)) < 1e5 else ".4e"
    with localcontext(rounding=rounding):
        digits = format(Decimal(float(value)), style)
    return format(float(digits), style)  # A Decimal would write e-7 for e-07.


DOWNWARDS, UPWARDS = (
    partial(as_cell, rounding=ROUND_FLOOR),
    partial(as_cell, rounding=ROUND_CEILING),
)


@dataclass(frozen=True, repr=False)
class Table:
    """Columns of equal length under their headings. Text in it is never read as markup.

    Args:
        columns: From each heading to its values.
        title: A line above them.
        formats: For some headings, how a value is shown. It is saved with every digit.

    >>> Table({"LED": [1, 2], "share": [0.75, 0.25]})
    LED   share
      1  0.7500
      2  0.2500
    """

    columns: Mapping[str, Iterable[Any]]
    title: str = ""
    formats: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)

    def save(self, path: str | Path) -> None:
        """Write all rows under these headings, with every digit.

        A `path` that ends in .tsv, .mat, .xlsx or .tex gets that format, and any other CSV.
        """
        file = user_path(path)
        if file.suffix.lower() in WRITERS.keys() - {".csv"}:
            save_columns(self.columns, file)
        else:
            file.parent.mkdir(parents=True, exist_ok=True)
            write_csv(file, [self.columns, *zip(*self.columns.values(), strict=True)])

    def _shown(self) -> Iterator[tuple[list[str], bool]]:
        """Each column as text below its heading, and whether it has words, which align left."""
        for heading, column in self.columns.items():
            values, show = list(column), self.formats.get(heading, as_cell)
            words = any(isinstance(v, str) and re.search("[A-Za-z]{2}", v) for v in values)
            if len(values) > 2 * _END_ROWS:
                values[_END_ROWS:-_END_ROWS] = [...]
            yield [heading, *("..." if value is ... else show(value) for value in values)], words

    def __repr__(self) -> str:
        columns = []
        for cells, words in self._shown():
            width = max(map(len, cells))
            columns.append([cell.ljust(width) if words else cell.rjust(width) for cell in cells])
        lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
        return "\n".join([self.title, *lines]).removeprefix("\n")

    def _repr_html_(self) -> str:
        columns = []
        for cells, words in self._shown():
            style = ' style="text-align:left"' if words else ""
            heading, *body = map(html.escape, cells)
            columns.append([f"<th{style}>{heading}</th>", *(f"<td{style}>{c}</td>" for c in body)])
        heading, *body = (f"<tr>{''.join(row)}</tr>\n" for row in zip(*columns, strict=True))
        title = self.title and f"<p><b>{html.escape(self.title)}</b></p>\n"
        # The classes keep MathJax away from dollar signs in users' labels.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{title}<table style="margin-left:0">\n'
            f"<thead>{heading}</thead>\n<tbody>{''.join(body)}</tbody></table></div>"
        )


class Tabulated:
    """A result record that prints as its table, and can be saved."""

    table: Callable[..., Table]
    to_dict: Callable[..., dict[str, NDArray[Any]]]

    def __init_subclass__(cls: Any) -> None:
        """What the plots ask of a `Sweep`, for the records that are not yet one."""
        name = cls.__name__
        families = {"OutageBounds": "outage", "InformationRate": "constellation"}
        cls._solved = name.endswith("Capacity")
        if cls._solved or name in families:
            cls._family, cls._rates = families.get(name, "capacity"), property(lambda self: self)
            cls._quantity = "Ergodic rate" if name == "ErgodicCapacity" else "Rate"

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


def snr_dict(
    snr_db: Any, unit: str, rates: Mapping[str, Any], **others: Any
) -> dict[str, NDArray[Any]]:
    """Flat columns: the place in a stack (from 1), the SNR, `rates` with the unit, `others`."""
    columns = {f"{name}_{unit}s": values for name, values in rates.items()} | others
    shape = np.broadcast_shapes(*map(np.shape, columns.values()))
    places = np.indices(shape)[: len(shape) - np.ndim(snr_db)] + 1
    names = ["channel"] if len(places) == 1 else [f"channel_{n + 1}" for n in range(len(places))]
    columns = dict(zip(names, places, strict=True)) | {"snr_db": snr_db} | columns
    return {name: np.broadcast_to(values, shape).flatten() for name, values in columns.items()}


def snr_table(
    title: str,
    snr_db: Any,
    columns: Mapping[str, Any],
    formats: Mapping[str, Callable[[Any], str]] | None = None,
) -> Table:
    """One row per SNR, and per channel if the columns come from a stack."""
    shape = np.shape(next(iter(columns.values())))
    stack = shape[: len(shape) - np.ndim(snr_db)]
    leading: dict[str, Any] = {}
    if stack:
        places = np.indices(shape)[: len(stack)].reshape(len(stack), -1) + 1
        leading["channel"] = places[0] if len(stack) == 1 else places.T
    snrs = np.broadcast_to(snr_db, shape).ravel().tolist()
    leading["SNR (dB)"] = [repr(snr).removesuffix(".0") for snr in snrs]
    shown = {"SNR (dB)": lambda snr: f"{float(snr):g}", **(formats or {})}
    return Table(
        leading | {name: np.ravel(values) for name, values in columns.items()}, title, shown
    )


def index_sets(subcones: Iterable[Iterable[int]]) -> list[str]:
    """Index tuples as the paper prints them, counting from 1.

    >>> index_sets([(0, 1), (1, 3)])
    ['{1,2}', '{2,4}']
    """
    return ["{" + ",".join(str(index + 1) for index in subcone) + "}" for subcone in subcones]
