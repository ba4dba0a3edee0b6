"""Columns of data in the format that a file's suffix names."""

from __future__ import annotations

import csv
import math
import os
import re
import tempfile
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from owc_core._support.files import copy_together, user_path

Rows = list[list[Any]]  # The first holds the headings.

_LONGEST_NAME = 58  # MATLAB allows 63 characters, which leaves room for a number.
# Control characters other than tab and newline, and what XML or UTF-8 cannot hold.
_UNWRITABLE = re.compile(r"[\0-\x08\v-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# Where a spreadsheet may start a cell with a formula. One that splits at semicolons, as a German
# Excel does, does not see our quotes.
_FORMULA = re.compile(r'(?<![^;\t\n])(?=[\s"]*[=+\-@])')
_PRINTED_NUMBER = re.compile(r"-\d+(\.\d+)?|-?\d(\.\d+)?e[-+]\d{2,3}", re.ASCII)


def _spellings(entries: str, form: str = "{}") -> dict[int, str]:
    """A table for `str.translate`, from words that are each a character and then its spelling."""
    return {ord(entry[0]): form.format(entry[1:]) for entry in entries.split()}


_CYRILLIC = _spellings(
    "аa бb вv гg дd еe жzh зz иi кk лl мm нn оo пp рr сs тt уu фf хkh цts чch шsh щshch ъ ыy ь эe "
    "юyu яya єye іi ґg"
)
# What pdflatex knows only as mathematics, and the Greek letters that it takes from the Latin.
_TEX_SYMBOLS = _spellings(
    r"α\alpha β\beta γ\gamma δ\delta ε\varepsilon ϵ\epsilon ζ\zeta η\eta θ\theta ϑ\vartheta ι\iota "
    r"κ\kappa λ\lambda μ\mu µ\mu ν\nu ξ\xi οo π\pi ρ\rho σ\sigma ς\varsigma τ\tau υ\upsilon "
    r"φ\varphi ϕ\phi χ\chi ψ\psi ω\omega Γ\Gamma Δ\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma "
    r"Υ\Upsilon Φ\Phi Ψ\Psi Ω\Omega −- ≤\leq ≥\geq ≈\approx ≠\neq ∞\infty √\surd "
    "ΑA ΒB ΕE ΖZ ΗH ΙI ΚK ΜM ΝN ΟO ΡP ΤT ΧX "
    "₀_0 ₁_1 ₂_2 ₃_3 ₄_4 ₅_5 ₆_6 ₇_7 ₈_8 ₉_9 ⁰^0 ¹^1 ²^2 ³^3 ⁴^4 ⁵^5 ⁶^6 ⁷^7 ⁸^8 ⁹^9 ⁻^-",
    "${}$",
)
_TEX = _TEX_SYMBOLS | str.maketrans(
    {char: f"\\{char}" for char in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "*": "{*}",
        "\n": " ",
    }
)


def _words(heading: str) -> list[str]:
    """Its letters and digits in ASCII, with words for the signs that change a number or a unit.

    Greek letters are named and Cyrillic ones transliterated. Other scripts give their code points.
    """
    text = unicodedata.normalize("NFKD", heading).lower().replace("%", " percent ")
    text = re.sub(r"(?<![\w)])[-\N{MINUS SIGN}](?=\.?\d)", " minus ", text)
    greek = r"[\N{GREEK SMALL LETTER ALPHA}-\N{GREEK SMALL LETTER OMEGA}]"
    text = re.sub(greek, lambda found: f" {unicodedata.name(found[0]).split()[-1]} ", text)
    not_latin = r"[^\W\0-\u036f]"
    text = re.sub(not_latin, lambda found: f"u{ord(found[0]):x}", text.translate(_CYRILLIC))
    return re.findall("[a-z0-9]+", text.lower().encode("ascii", "ignore").decode())


def plain_names(headings: Iterable[str]) -> list[str]:
    """Different names that MATLAB, pandas and pgfplots all take as they are.

    >>> plain_names(["upper (delta, beta)", "2 m", "2 m"])
    ['upper_delta_beta', 'column_2_m', 'column_2_m_2']
    """
    names: dict[str, None] = {}
    for heading in headings:
        stem = "_".join(_words(heading))
        stem = stem if stem[:1].isalpha() else f"column_{stem}".rstrip("_")
        if len(stem) > _LONGEST_NAME:  # The start names the curve, and the end its unit.
            stem = f"{stem[: _LONGEST_NAME - 16]}_{stem[-15:]}"
        name, number = stem, 1
        while name in names:
            name = f"{stem}_{(number := number + 1)}"
        names[name] = None
    return list(names)


def as_number(cell: str) -> float:
    """The number in a CSV cell, or NaN for text."""
    try:
        return float(cell)
    except ValueError:
        return math.nan


def write_csv(path: Path, rows: Iterable[Iterable[object]], delimiter: str = ",") -> None:
    """Write cells so that a spreadsheet takes none of them for a formula."""

    def inert(value: object) -> str:
        cell = _UNWRITABLE.sub(" ", str(value))
        return _FORMULA.sub("'", cell) if math.isnan(as_number(cell)) else cell

    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        writer.writerows(map(inert, row) for row in rows)


def _plain(value: Any) -> float | str:
    """A truth value as 1 or 0, which every program reads; anything but a number as text."""
    value = value.item() if isinstance(value, np.generic) else value
    return +value if isinstance(value, int | float) else _UNWRITABLE.sub(" ", str(value))


def _write_mat(path: Path, rows: Rows) -> None:
    from scipy.io import savemat

    variables = {}
    for name, cells in zip(plain_names(rows[0]), np.array(rows, dtype=object)[1:].T, strict=True):
        variables[name] = cells if str in map(type, cells) else cells.astype(float)
    savemat(path, variables, oned_as="column", long_field_names=True)


def _write_xlsx(path: Path, rows: Rows) -> None:
    from openpyxl import Workbook

    if len(rows) > 2**20:
        raise ValueError("A sheet holds at most 1,048,576 rows; save as .csv.")
    book = Workbook()
    for line, row in enumerate(rows, start=1):
        for place, value in enumerate(row, start=1):
            # openpyxl would round a float to 16 digits, and take "=..." for a formula.
            cell = book.active.cell(line, place, str(value))
            cell.data_type = "s" if isinstance(value, str) or not math.isfinite(value) else "n"
    book.save(path)


def _as_tex(cell: float | str) -> str:
    """Text that LaTeX shows as it is. A printed number gets a proper minus and power of ten."""
    if isinstance(cell, str) and _PRINTED_NUMBER.fullmatch(cell):
        number, _, exponent = cell.partition("e")
        return f"${number}\\times10^{{{int(exponent)}}}$" if exponent else f"${number}$"
    return unicodedata.normalize("NFC", str(cell)).translate(_TEX)


def _write_tex(path: Path, rows: Rows, title: Iterable[str] = (), alignment: str = "") -> None:
    """A tabular that needs no package, below the lines of `title`."""
    count = len(rows[0])
    heading, *body = (" & ".join(map(_as_tex, row)) + r" \\" for row in rows)
    lines = [
        rf"\begin{{tabular}}{{{alignment or 'r' * count}}}",
        *(rf"\multicolumn{{{count}}}{{c}}{{{_as_tex(_plain(line))}}} \\" for line in title),
        heading,
        r"\hline",
        *body,
        "\\end{tabular}\n",
    ]
    path.write_text("\n".join(lines), encoding="utf-8")


WRITERS: dict[str, Callable[..., None]] = {
    ".csv": write_csv,
    ".tsv": partial(write_csv, delimiter="\t"),
    ".mat": _write_mat,
    ".xlsx": _write_xlsx,
    ".tex": _write_tex,
}


def save_columns(
    columns: Mapping[str, Iterable[Any]], path: str | os.PathLike[str], **layout: Any
) -> None:
    """Write columns of equal length. If that fails, an earlier file stays as it was."""
    target = user_path(path)
    if (suffix := target.suffix.lower()) not in WRITERS:
        raise ValueError(f"path is {str(path)!r}; end it in one of {', '.join(WRITERS)}.")
    rows = [list(map(_plain, row)) for row in [columns, *zip(*columns.values(), strict=True)]]
    with tempfile.TemporaryDirectory(prefix="owc-core-") as folder:
        WRITERS[suffix](written := Path(folder, f"data{suffix}"), rows, **layout)
        copy_together({target: written})
