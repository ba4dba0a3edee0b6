"""`read_channel`: the format is told from a file's first bytes, not from its name."""

import os
import re
from pathlib import Path
from typing import Any, Literal

import numpy as np

from owc_core._support.checks import (
    FloatArray,
    check_channel,
    check_count,
    check_number,
    real_array,
)
from owc_core.channel_files import containers
from owc_core.channel_files.options import MOST_BYTES, Labelled, Options, check_size
from owc_core.channel_files.text import decode, read_text

_HDF5 = b"\x89HDF"
_LED = re.compile(r"(?:led|tx|laser|lamp)[\s_]*\d", re.I)


def _read(data: bytes, options: Options) -> Labelled:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or encrypted Excel file; save it as .xlsx or CSV.")
    readers = [
        (data.startswith(b"\x93NUMPY"), containers.read_npy),
        (data.startswith(b"PK\x03\x04"), containers.read_zip),
        (_HDF5 in (data[:4], data[512:516]), containers.read_hdf5),
        (data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI"), containers.read_mat),
        (0 in data[:4] and data[8:20].count(0) >= 9 and len(data) > 20, containers.read_mat),  # v4
    ]
    reader = next((each for matches, each in readers if matches), None)
    if reader is None or data[:4] in (b"\xff\xfe\0\0", b"\0\0\xfe\xff"):
        text = decode(data, options.encoding)
        return containers.read_json(text, options) or read_text(text, options)
    try:
        return reader(data, options)
    except ValueError:
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise ValueError(
            f"it is damaged ({type(error).__name__}: {error}); save it again."
        ) from error


def _checked(options: Options) -> Options:
    for name, allowed in ("decimal", (".", ",")), ("vector", ("row", "column")):
        if getattr(options, name) not in (None, *allowed):
            raise ValueError(f"{name} is {getattr(options, name)!r}; choose one of {allowed}.")
    if options.delimiter is not None and len(str(options.delimiter)) != 1:
        raise ValueError(f"delimiter is {options.delimiter!r}; pass one character.")
    for name in "header_rows", "label_columns":
        if getattr(options, name) is not None:
            object.__setattr__(options, name, check_count(getattr(options, name), name, at_least=0))
    return options


def read_labelled(path: str | os.PathLike[str], **keywords: Any) -> Labelled:
    """As `read_channel`, with the file's names for the rows and columns."""
    options, file = _checked(Options(**keywords)), Path(path).expanduser()
    scale = 1.0 if options.scale is None else check_number(options.scale, "scale")
    with file.open("rb") as opened:
        data = opened.read(MOST_BYTES + 1)
    try:
        if len(data) > MOST_BYTES:
            raise ValueError(f"it is over {MOST_BYTES:,} bytes, the limit; save the matrix alone.")
        found = _read(data, options)
        gains = real_array(found.gains, "channel")
        check_size(gains.size)
        if gains.ndim == 1 and gains.size > 1 and not options.vector:
            raise ValueError(
                f"it holds a flat list of {gains.size} gains; pass vector='row' for one detector "
                "or vector='column' for one LED."
            )
        if gains.ndim < 2:
            gains = gains.reshape((-1, 1) if options.vector == "column" else (1, -1))
        gains = check_channel(scale * gains)
        if options.transpose is None and found.detectors and all(map(_LED.match, found.detectors)):
            raise ValueError(
                f"its rows are named as LEDs ({found.detectors[0]!r}), but must be detectors; "
                "pass transpose=True, or False if they are."
            )
    except (ValueError, RecursionError) as error:
        raise ValueError(f"Cannot read {file.name!r}: {error}") from None
    if options.transpose:
        return Labelled(np.ascontiguousarray(gains.T), found.leds, found.detectors)
    return Labelled(np.ascontiguousarray(gains), found.detectors, found.leds)


def read_channel(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header_rows: int | None = None,
    label_columns: int | None = None,
    vector: Literal["row", "column"] | None = None,
    scale: float | None = None,
    transpose: bool | None = None,
    encoding: str | None = None,
) -> FloatArray:
    """Read H, one row for each detector, from text, JSON, .npy, .npz, .xlsx or .mat.

    Titles, comments, headings, labels and index columns are recognised. Where a file could mean
    two things, a ValueError names the place and the keyword that settles it. A file may have up to
    20 MB and 100,000 gains.

    Args:
        path: The file.
        variable: Which matrix or sheet, if there are several. A field is named as "room.H".
        delimiter: The character between cells; " " stands for any white space.
        decimal: The decimal mark.
        header_rows: How many rows stand above the gains, not counting empty ones and comments.
        label_columns: How many columns stand to the left of the gains.
        vector: What a flat list is: a "row" (one detector) or a "column" (one LED).
        scale: A factor for all gains, such as one that a heading states.
        transpose: True if the rows of the file are the LEDs.
        encoding: The text's encoding.

    Returns:
        H, shape (n_R, n_T).
    """
    return np.asarray(read_labelled(**locals()).gains)
