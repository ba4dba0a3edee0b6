"""What the readers share: the user's keywords, the limits, and the result."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

MOST_BYTES = 20_000_000
MOST_GAINS = 100_000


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
