"""A progress bar that stays away from short runs."""

import sys
from typing import Any

from tqdm import tqdm

QUIET_SECONDS = 2.0


def progress_bar(total: int, unit: str, shown: bool) -> Any:
    """A text bar on standard error, which works in a terminal and in a notebook alike."""
    return tqdm(
        total=total,
        unit=f" {unit}",
        disable=not shown or total == 1,
        delay=QUIET_SECONDS,
        leave=False,
        file=sys.stderr,
    )
