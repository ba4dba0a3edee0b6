"""Small tables that read well as plain text and in a notebook."""

import csv
import html
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from owc_core._support.files import user_path

_MOST_ROWS = 60


def _cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float | np.floating):
        return str(value)
    return f"{value:.4f}" if value == 0 or 1e-3 <= abs(float(value)) < 1e5 else f"{value:.4e}"


def as_number(cell: str) -> float | None:
    """The number in a CSV cell, if it is one."""
    try:
        return float(cell)
    except ValueError:
        return None


def write_csv(path: Path, rows: Iterable[Iterable[object]]) -> None:
    """Write cells so that a spreadsheet takes none of them for a formula."""

    def inert(cell: str) -> str:
        return f"'{cell}" if re.match(r"\s*[=+\-@]", cell) and as_number(cell) is None else cell

    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(map(inert, map(str, row)) for row in rows)


@dataclass(frozen=True, repr=False)
class Table:
    """Columns of equal length under their headings. Text in it is never read as markup.

    >>> Table({"LED": [1, 2], "share": [0.75, 0.25]})
    LED   share
      1  0.7500
      2  0.2500
    """

    columns: Mapping[str, Iterable[Any]]
    title: str = ""

    def save(self, path: str | Path) -> None:
        """Write all rows as CSV, with every digit."""
        file = user_path(path)
        file.parent.mkdir(parents=True, exist_ok=True)
        write_csv(file, [self.columns, *zip(*self.columns.values(), strict=True)])

    def _rows(self) -> list[list[str]]:
        body = list(zip(*self.columns.values(), strict=True))
        if len(body) > _MOST_ROWS:
            half = _MOST_ROWS // 2
            body = [*body[:half], ("...",) * len(self.columns), *body[-half:]]
        return [list(self.columns), *([_cell(value) for value in row] for row in body)]

    def _prose(self) -> list[bool]:
        """Which columns hold words, and so are aligned left."""
        return [
            any(isinstance(value, str) and re.search("[A-Za-z]{2}", value) for value in column)
            for column in self.columns.values()
        ]

    def __repr__(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        padding = [str.ljust if prose else str.rjust for prose in self._prose()]
        lines = [
            "  ".join(pad(c, w) for pad, c, w in zip(padding, row, widths, strict=True)).rstrip()
            for row in rows
        ]
        return "\n".join([self.title, *lines] if self.title else lines)

    def _repr_html_(self) -> str:
        styles = [' style="text-align:left"' if prose else "" for prose in self._prose()]

        def line(row: list[str], tag: str) -> str:
            pairs = zip(styles, map(html.escape, row), strict=True)
            cells = "".join(f"<{tag}{style}>{cell}</{tag}>" for style, cell in pairs)
            return f"<tr>{cells}</tr>\n"

        heading, *body = self._rows()
        title = f"<p><b>{html.escape(self.title)}</b></p>\n" if self.title else ""
        # The classes keep MathJax away from dollar signs in users' labels.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{title}<table style="margin-left:0">\n'
            f"<thead>{line(heading, 'th')}</thead>\n"
            f"<tbody>{''.join(line(row, 'td') for row in body)}</tbody></table></div>"
        )


class Tabulated:
    """A result record that prints as its table."""

    table: Callable[..., Table]

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


def snr_table(title: str, snr_db: Any, columns: Mapping[str, Any]) -> Table:
    """One row per SNR, and per channel if the columns come from a stack."""
    shape = np.shape(next(iter(columns.values())))
    stack = shape[: len(shape) - np.ndim(snr_db)]
    leading: dict[str, Any] = {}
    if stack:
        places = np.indices(shape)[: len(stack)].reshape(len(stack), -1) + 1
        leading["channel"] = places[0] if len(stack) == 1 else places.T
    leading["SNR (dB)"] = [f"{snr:g}" for snr in np.broadcast_to(snr_db, shape).ravel()]
    return Table(leading | {name: np.ravel(values) for name, values in columns.items()}, title)


def index_sets(subcones: Iterable[Iterable[int]]) -> list[str]:
    """Index tuples as the paper prints them, counting from 1.

    >>> index_sets([(0, 1), (1, 3)])
    ['{1,2}', '{2,4}']
    """
    return ["{" + ",".join(str(index + 1) for index in subcone) + "}" for subcone in subcones]
