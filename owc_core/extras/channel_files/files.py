"""`read_channel`: tells a file's format from its first bytes, and checks the matrix found."""

from __future__ import annotations

import io
import os
import re
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np

from owc_core._support.checks import check_channel, real_array
from owc_core._support.types import FloatArray
from owc_core.extras.channel_files.formats.hdf5 import read_hdf5
from owc_core.extras.channel_files.formats.matlab import V4_START, read_mat, read_mat_v4
from owc_core.extras.channel_files.formats.numpy_files import read_npy, read_npz
from owc_core.extras.channel_files.formats.refused import BINARY_FORMATS, check_format
from owc_core.extras.channel_files.formats.text import read_text
from owc_core.extras.channel_files.formats.workbooks import read_xlsx
from owc_core.extras.channel_files.options import (
    DECIBELS,
    Labelled,
    Options,
    Refusal,
    check_size,
    whole_content,
)
from owc_core.extras.channel_files.tables.factors import says_decibels
from owc_core.extras.channel_files.tables.names import NUMBERED_LED
from owc_core.extras.channel_files.tables.strips import SMALL_GAIN


def _read_archive(file: BinaryIO, options: Options) -> Labelled:
    with zipfile.ZipFile(file) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            return read_xlsx(file, archive, options)
        if all(name.endswith(".npy") for name in names):
            return read_npz(archive, options)
    raise Refusal("it is an OpenDocument file or another archive; save the matrix as .xlsx or CSV.")


def _is_hdf5(file: BinaryIO) -> bool:
    """HDF5 starts at byte 0, 512, 1024, 2048, ..., behind a header such as MATLAB's."""
    start = 0
    while file.seek(start) == start and (signature := file.read(8)):
        if signature == b"\x89HDF\r\n\x1a\n":
            return True
        start = max(512, 2 * start)
    return False


# How a file starts, and its reader. "IM" or "MI" gives the byte order.
_READERS: dict[str, Callable[[BinaryIO, Options], Labelled]] = {
    r"\x93NUMPY": read_npy,
    r"PK\x03\x04": _read_archive,
    r"MATLAB.{120}(?:IM|MI)": read_mat,
    V4_START: read_mat_v4,
}


def _read(file: BinaryIO, options: Options) -> Labelled:
    if not file.seekable():  # A pipe.
        file = io.BytesIO(whole_content(file))
    start = file.read(128).decode("latin-1")
    check_format(start, BINARY_FORMATS)
    matching = (reader for mark, reader in _READERS.items() if re.match(mark, start, re.DOTALL))
    reader = read_hdf5 if _is_hdf5(file) else next(matching, read_text)
    file.seek(0)
    try:
        return reader(file, options)
    except Refusal:
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise Refusal(f"it is damaged ({error!r:.200}); save it again.") from error


def _as_channel(found: Labelled, options: Options) -> Labelled:
    """What a reader found as a matrix of floats, scaled, checked, and with a row per detector."""
    gains = real_array(found.gains, "channel")
    check_size(gains.size)
    if options.decibels is None and (abs(gains) > SMALL_GAIN).any() and says_decibels(found.words):
        raise Refusal(
            "it seems to be in decibels. For a gain of 1e-5, pass decibels='optical loss' if it "
            "has 50, decibels='optical gain' if -50, decibels='electrical loss' if 100, or "
            "decibels='electrical gain' if -100. For plain gains, pass decibels=False."
        )
    with np.errstate(all="ignore"):  # check_channel reports whatever is not finite.
        if options.decibels:
            gains = 10 ** (gains / DECIBELS[options.decibels])
        gains = gains * (options.scale or 1.0)
    if gains.ndim < 2:
        if gains.size > 1 and not options.vector:
            raise Refusal(
                f"it holds a flat list of {gains.size} gains; pass vector='row' for one detector "
                "or vector='column' for one LED."
            )
        gains = gains.reshape((-1, 1) if options.vector == "column" else (1, -1))
    gains = check_channel(gains)
    rows_are_leds = found.detectors and all(map(NUMBERED_LED.match, found.detectors))
    if rows_are_leds and options.transpose is None:
        raise Refusal(
            f"its rows are named as LEDs ({found.detectors[0]!r:.60}), but must be detectors; "
            "pass transpose=True, or transpose=False if they are detectors."
        )
    if options.transpose:
        return Labelled(gains.T.copy(), found.leds, found.detectors)
    return Labelled(gains.copy(), found.detectors, found.leds)


def read_labelled(path: str | os.PathLike[str], **keywords: Any) -> Labelled:
    """As `read_channel`, with the file's names for the rows and columns."""
    # Path.expanduser would raise an error for the file ~gains.csv.
    options = Options(**keywords)
    location = Path(os.path.expanduser(path))
    with location.open("rb") as file:
        try:
            return _as_channel(_read(file, options), options)
        except ValueError as error:
            raise ValueError(f"Cannot read {location.name!r}: {error}") from None


def read_channel(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header_rows: int | None = None,
    label_columns: int | None = None,
    skip_columns: Sequence[str] | None = None,
    skip_rows: Sequence[str] | None = None,
    vector: Literal["row", "column"] | None = None,
    scale: float | None = None,
    decibels: str | Literal[False] | None = None,
    transpose: bool | None = None,
    encoding: str | None = None,
) -> FloatArray:
    """Read the channel matrix H from text, JSON, .npy, .npz, .xlsx, .mat or HDF5.

    Titles, comments, headings, labels and index columns are skipped. Start with the path alone:
    where a file could mean two things, the error gives the keyword for each.

    Args:
        path: The file. Its content tells the format, whatever its name.
        variable: Which matrix or sheet, if there are several. A field is "room.H", and "C(2)" is
            the second element of a cell or struct array, counted down the columns.
        delimiter: The character between cells; " " stands for any white space.
        decimal: The decimal mark, "." or ",".
        header_rows: How many rows of a table stand above the gains, not counting empty ones and
            comments.
        label_columns: How many columns of a table stand to the left of the gains, not counting
            empty ones.
        skip_columns: The headings of a table's columns that are no LEDs, such as ["x", "y"].
            An empty list says that all are LEDs.
        skip_rows: Likewise the labels of rows that are no detectors, such as ["Noise"].
        vector: What a flat list is: a "row" (one detector) or a "column" (one LED).
        scale: A factor for all gains, such as one that a heading states.
        decibels: What the numbers x are, if they are in decibels. The gain is 10^(-x/10) for
            "optical loss", 10^(x/10) for "optical gain", 10^(-x/20) for "electrical loss" and
            10^(x/20) for "electrical gain", and then times `scale`. False says that they are gains.
        transpose: True if the rows of the file are the LEDs.
        encoding: The text's encoding, such as "shift_jis".

    Returns:
        H, shape (n_R, n_T): a row for each detector and a column for each LED.

    Raises:
        ValueError: The file is faulty, ambiguous, in a format that is not read, or beyond the
            limits of 100,000 gains and, for text, 20 MB.

    >>> import tempfile
    >>> file = Path(tempfile.mkdtemp(), "gains.csv")
    >>> _ = file.write_text(";LED 1;LED 2\\nPD 1;0,5;0,25")
    >>> read_channel(file).tolist()
    [[0.5, 0.25]]
    """
    gains: FloatArray = read_labelled(**locals()).gains
    return gains
