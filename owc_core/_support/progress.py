"""A progress bar that stays away from short runs."""

from typing import Any

from tqdm import tqdm

QUIET_SECONDS = 2.0


def progress_bar(total: int, unit: str, shown: bool, items: Any = None) -> Any:
    """A text bar on standard error, which works in a terminal and in a notebook alike.

    Loop over it to get the `items`. Without them, use it in a `with` block and call `update`.
    """
    return tqdm(
        items,
        total=total,
        unit=f" {unit}",
        disable=not shown or total == 1,
        delay=QUIET_SECONDS,
        leave=False,
    )
