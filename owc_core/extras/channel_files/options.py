"""What the readers share: the user's keywords, the limits, and the result."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from owc_core._support.checks import check_count, check_number

# A choice: about 200 times the 8x64 channel, which is already slow to partition.
MOST_GAINS = 100_000
# Room for a label, a note and an empty cell beside each gain of a single column.
MOST_CELLS = 4 * MOST_GAINS
# Text is held in memory whole. This allows 200 bytes a gain, where numpy.savetxt takes 25.
MOST_BYTES = 200 * MOST_GAINS

# How many of each kind of decibel make a gain ten times as large. Electrical power goes with the
# square of the gain.
DECIBELS = {"optical loss": -10, "optical gain": 10, "electrical loss": -20, "electrical gain": 20}
_CHOICES = {"decimal": (".", ","), "vector": ("row", "column"), "decibels": (*DECIBELS, False)}

NO_NUMBERS = "it holds no numbers; save a matrix with one row for each detector."


# A command line makes numbers of names, such as the sheet "2024" or the heading "450".
def _as_names(given: Any, keyword: str) -> list[str]:
    return list(map(str, np.ravel(given)))


_CHECKS: dict[str, Any] = {
    "variable": lambda given, _: str(given),
    "header_rows": partial(check_count, at_least=0),
    "label_columns": partial(check_count, at_least=0),
    "skip_columns": _as_names,
    "skip_rows": _as_names,
    "scale": check_number,
}


class Refusal(ValueError):
    """Why a file is not read, with the cure. Any other error means that the file is damaged."""


@dataclass
class Options:
    """The keywords of `read_channel`, checked. None leaves the matter to the file."""

    variable: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_rows: int | None = None
    label_columns: int | None = None
    skip_columns: Any = None
    skip_rows: Any = None
    vector: str | None = None
    scale: float | None = None
    decibels: Any = None
    transpose: bool | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in _CHOICES.items():
            if getattr(self, name) not in (None, *allowed):
                choices = " or ".join(f"{name}={each!r}" for each in allowed)
                raise ValueError(f"{name} is {getattr(self, name)!r}; pass {choices}.")
        if self.delimiter is not None and not re.fullmatch(r'[^"\r\n]', str(self.delimiter)):
            raise ValueError(f"delimiter is {self.delimiter!r}; pass one character.")
        for name, check in _CHECKS.items():
            if (given := getattr(self, name)) is not None:
                setattr(self, name, check(given, name))


@dataclass
class Labelled:
    """Gains, with the names that the file gives its rows and columns, if any.

    `words` is the text around the gains, which may state their unit.
    """

    gains: Any
    detectors: tuple[str, ...] = ()
    leds: tuple[str, ...] = ()
    words: str = ""


def check_size(count: int, limit: int = MOST_GAINS) -> None:
    """Refuse `count` values before memory is spent on them."""
    if count > limit:
        raise Refusal(f"it holds more than {limit:,} values, the limit; save a smaller matrix.")


def whole_content(file: BinaryIO) -> bytes:
    """What is left of a text file or a pipe."""
    if len(content := file.read(MOST_BYTES + 1)) > MOST_BYTES:
        raise Refusal(f"it is over {MOST_BYTES:,} bytes, the limit; save the matrix alone.")
    return content
