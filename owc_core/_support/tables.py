"""Small tables that read well as plain text and in a notebook."""

from __future__ import annotations

import html
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import ROUND_HALF_EVEN, Decimal, localcontext
from typing import Any

import numpy as np

from owc_core._support.export import WRITERS, save_columns, write_csv
from owc_core._support.files import user_path

_END_ROWS = 30  # A long table shows this many of its first rows, and of its last.


def as_cell(value: Any, rounding: str = ROUND_HALF_EVEN, style: str = "") -> str:
    """A value as a table shows it. A bound stays one if `rounding` points away from the truth.

    >>> as_cell(2 / 3), as_cell(2 / 3, "ROUND_FLOOR"), as_cell(1e-6 / 3, "ROUND_CEILING")
    ('0.6667', '0.6666', '3.3334e-07')
    """
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float | np.floating):
        return str(value)
    style = style or (".4f" if value == 0 or 1e-3 <= abs(float(value)) < 1e5 else ".4e")
    with localcontext(rounding=rounding):
        # From the shortest digits that give this float, or 0.1 would round up to 0.1001.
        digits = format(Decimal(repr(float(value))), style)
    return format(float(digits), style)  # A Decimal would write e-7 for e-07.


@dataclass(frozen=True, repr=False)
class Table:
    """Columns of equal length under their headings. Text in it is never read as markup.

    Args:
        columns: From each heading to its values.
        title: A line above them.
        formats: For some headings, how a value is shown.
        derived: Headings that are shown, but left out of data files, which hold their sources.

    >>> Table({"LED": [1, 2], "share": [0.75, 0.25]})
    LED   share
      1  0.7500
      2  0.2500
    """

    columns: Mapping[str, Iterable[Any]]
    title: str = ""
    formats: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)
    derived: tuple[str, ...] = ()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all rows under these headings.

        A `path` that ends in .tex gets the table as it prints. One in .tsv, .mat or .xlsx gets that
        format with every digit, and any other CSV.
        """
        file = user_path(path)
        saved = {name: each for name, each in self.columns.items() if name not in self.derived}
        if file.suffix.lower() == ".tex":
            shown = list(self._shown(whole=True))
            # A title that is wider than the table would push its last column away, so it is split.
            save_columns(
                {cells[0]: cells[1:] for cells, _ in shown},
                file,
                title=filter(None, self.title.rsplit(", ", maxsplit=1)),
                alignment="".join("l" if words else "r" for _, words in shown),
            )
        elif file.suffix.lower() in WRITERS.keys() - {".csv"}:
            save_columns(saved, file)
        else:
            file.parent.mkdir(parents=True, exist_ok=True)
            write_csv(file, [saved, *zip(*saved.values(), strict=True)])

    def _shown(self, whole: bool = False) -> Iterator[tuple[list[str], bool]]:
        """Each column as text below its heading, and whether it has words, which align left."""
        for heading, column in self.columns.items():
            values, show = list(column), self.formats.get(heading, as_cell)
            words = any(isinstance(v, str) and re.search("[A-Za-z]{2}", v) for v in values)
            if len(values) > 2 * _END_ROWS and not whole:
                values[_END_ROWS:-_END_ROWS] = [...]
            cells = ("..." if value is ... else show(value) for value in values)
            yield [str(heading), *cells], words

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


def index_sets(subcones: Iterable[Iterable[int]]) -> list[str]:
    """Index tuples as the paper prints them, counting from 1.

    >>> index_sets([(0, 1), (1, 3)])
    ['{1,2}', '{2,4}']
    """
    return ["{" + ",".join(str(index + 1) for index in subcone) + "}" for subcone in subcones]
