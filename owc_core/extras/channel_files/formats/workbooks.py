"""Excel's .xlsx. Each sheet that holds numbers is a variable, and is read as a table."""

import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

from owc_core.extras.channel_files.options import MOST_CELLS, Labelled, Options, Refusal, check_size
from owc_core.extras.channel_files.tables.cells import Row, is_number
from owc_core.extras.channel_files.tables.table import read_table
from owc_core.extras.channel_files.variables import (
    Variable,
    non_numeric,
    read_chosen,
)

# The last row that Excel has.
_LAST_ROW = 1_048_576
# A choice: longer than any label. Cells share their strings, so uncut text could outgrow the file.
_LONGEST_CELL = 1000


def _is_uncomputed(result: Any, source: Any) -> bool:
    """Whether a formula has no stored value. One that gave "" has none either, but is text."""
    return bool(source.data_type == "f" and result.value is None and result.data_type == "n")


def _text(value: Any, decimal: str | None) -> str:
    """A cell as text. A number has no decimal mark of its own, so it takes that of the texts."""
    if isinstance(value, float):
        return str(value).replace(".", decimal or ".")
    return "" if value is None else str(value).strip()[:_LONGEST_CELL]


def _rows(results: Any, sources: Any, decimal: str | None) -> list[Row]:
    """The rows of a sheet, each up to its last value. Formatting alone makes no cell."""
    rows = []
    cell_count = 0
    for sheet in results, sources:
        sheet.reset_dimensions()  # Some programs state too small a range.
    lines = range(1, _LAST_ROW + 1)
    for line, cells, formulas in zip(lines, results.rows, sources.rows, strict=False):
        if any(map(_is_uncomputed, cells, formulas)):
            raise Refusal(
                f"line {line} of {results.title!r} has a formula with no stored value; "
                "open the workbook in a spreadsheet program and save it."
            )
        texts = [_text(cell.value, decimal) for cell in cells]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            cell_count += len(texts)
            check_size(cell_count, MOST_CELLS)
            rows.append(Row(line, texts))
    return rows


def _sheets(results: Any, sources: Any, options: Options) -> Iterator[Variable]:
    is_chosen = options.variable in results.sheetnames
    for sheet, formulas in zip(results.worksheets, sources.worksheets, strict=True):
        if is_chosen and sheet.title != options.variable:
            continue
        try:
            rows = _rows(sheet, formulas, options.decimal)
        except Refusal as error:  # It matters only if this sheet is chosen.
            yield Variable(sheet.title, None, refusal=str(error))
            continue
        if any(is_number(cell) for row in rows for cell in row.cells):
            yield Variable(sheet.title, partial(read_table, rows, options))
        else:
            yield non_numeric(sheet.title, "char")


def read_xlsx(file: BinaryIO, archive: zipfile.ZipFile, options: Options) -> Labelled:
    """The matrix on the chosen sheet."""
    from openpyxl import load_workbook

    if b"purl.oclc.org/ooxml" in archive.open("xl/workbook.xml").read(4096):
        raise Refusal('it is in Excel\'s "Strict Open XML"; save it as an ordinary Excel Workbook.')
    # Sheets are streamed, but openpyxl loads the strings and styles that they share.
    shared = [each for each in archive.infolist() if each.filename.count("/") <= 1]
    if sum(each.file_size for each in shared) > 40e6:
        raise Refusal("its text and styles are over the limit of 40 MB; save the sheet as CSV.")
    # openpyxl gives either the formulas or their results, so the workbook is opened twice.
    results, sources = (
        load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
        for data_only in (True, False)
    )
    return read_chosen(_sheets(results, sources, options), options.variable)
