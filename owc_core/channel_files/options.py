"""What the readers share: the user's keywords, the limits, and the result."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

MOST_BYTES = 20_000_000
MOST_GAINS = 100_000
_POWER = r"(?:1(?:\.0*)?e[-+]?\d+|10\s*(?:\^|\*\*)\W{0,2}\d+|10[-\u207b]\w+)"
_STATED_SCALE = re.compile(
    rf"(?:(?<![a-z])x|\*|\b(?:in|by|times|units? of|multiples of))\s*{_POWER}|\b{_POWER}\s*\*"
    rf"|[(\[]\s*{_POWER}\s*[)\]]|\b(?:scale|factor)\W*\d|\b[mnu\u00b5\u03bc]W/W",
    re.I,
)


@dataclass(frozen=True)
class Options:
    """The keywords of `read_channel` that settle what a file leaves open."""

    variable: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_rows: int | None = None
    label_columns: int | None = None
    vector: str | None = None
    scale: float | None = None
    transpose: bool | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Labelled:
    """Gains, with the names that the file gives its rows and columns, if any."""

    gains: Any
    detectors: tuple[str, ...] = ()
    leds: tuple[str, ...] = ()


def check_size(count: int, limit: int = MOST_GAINS) -> None:
    if count > limit:
        raise ValueError(
            f"it holds more than {MOST_GAINS:,} values, the limit; save the one matrix by itself."
        )


def check_no_scale(line: int, skipped: str, options: Options) -> None:
    """Text that is skipped must not hold a factor for the gains."""
    if options.scale is None and (found := _STATED_SCALE.search(skipped)):
        raise ValueError(
            f"line {line} seems to state a common factor ({found[0]!r}); pass it as scale, "
            "or scale=1 if it is none."
        )


def choose(names: Collection[str], scalars: Collection[str], options: Options) -> str:
    """The variable that is the channel. Single numbers count only if there is nothing else."""
    listed = ", ".join(map(repr, [*names][:20]))
    if options.variable is not None:
        if str(options.variable) not in names:
            raise ValueError(f"it has no variable {options.variable!r}, only: {listed}.")
        return str(options.variable)
    matrices = [name for name in names if name not in scalars] or [*names]
    if not matrices:
        raise ValueError("it holds no numbers; save a matrix with one row for each detector.")
    if len(matrices) > 1:
        raise ValueError(
            f"it holds several matrices ({', '.join(map(repr, matrices[:20]))}); "
            f"choose one, as in variable={matrices[0]!r}."
        )
    return matrices[0]
