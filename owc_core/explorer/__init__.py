"""Sliders for a room and an outdoor link, in JupyterLab."""

from __future__ import annotations

from typing import Any

try:
    import ipywidgets
except ImportError as error:
    raise ImportError("The explorer needs ipywidgets: install owc-core[lab].") from error

from owc_core._support.types import Unit
from owc_core.explorer.link import link_tab
from owc_core.explorer.room import room_tab

__all__ = ["explorer"]


def explorer(*, unit: Unit = "nat") -> Any:
    """The explorer as a widget. Make it the last line of a notebook cell.

    Args:
        unit: "nat" or "bit".

    >>> explorer(unit="bit").titles
    ('Room', 'Outdoor link')
    """
    tabs = [room_tab(unit).widget, link_tab(unit).widget]
    return ipywidgets.Tab(tabs, titles=["Room", "Outdoor link"])
