"""Which curves each kind of plot draws of a result, and in what dash, marker and colour."""

from __future__ import annotations

import warnings
from itertools import cycle
from typing import Any, NamedTuple

from owc_core.plots.series import Named
from owc_core.plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY


class Look(NamedTuple):
    """One curve: the field that it shows, its name in the saved data, and its style.

    The lower end of a bracket is `shaded` up to the upper end, and has no entry in the legend.
    """

    field: str
    name: str
    dash: Any
    marker: str
    colour: str
    legend: str = ""
    shaded: bool = False


def _bracket(name: str, legend: str, dash: Any, colour: str) -> list[Look]:
    return [
        Look("upper", f"{name}, upper end", dash, "", colour, legend),
        Look("lower", f"{name}, lower end", dash, "", colour, shaded=True),
    ]


# What each kind of plot draws of each family of results, as `Sweep._family` names them.
Looks = dict[str, list[Look]]
BOUNDS = {
    "paper": [
        Look("upper_delta_beta", r"Upper bound ($\delta$, $\beta$)", "-", "^", RED),
        Look("upper_nu", r"Upper bound ($\nu$)", "--", "s", GREEN),
        Look("lower", "Lower bound", "-", "o", BLUE),
    ],
    "earlier": [
        Look("upper", "Earlier upper (reconstruction)", "-.", "x", GREY),
        Look("lower", "Earlier lower (reconstruction)", ":", "+", "black"),
    ],
    "capacity": _bracket("Capacity", "Capacity (bracket)", "-", "black"),
    "constellation": [Look("rate", "Constellation", "--", "d", ORANGE)],
    "single": [Look("rate", "Rate", "--", "d", PURPLE)],  # The user's, or any other one curve.
    "outage": [
        Look("upper", "Upper bound", "--", "s", RED),
        Look("lower", "Lower bound", "-", "o", BLUE),
        Look("upper_limit", "Upper bound, 95% limit", ":", "", RED),
    ],
}
DISTRIBUTIONS = BOUNDS | {
    "paper": _bracket("The paper's bounds", "The paper's bounds", "-", BLUE),
    "earlier": _bracket("Earlier bounds", "Earlier (reconstruction)", "-.", GREY),
}
ASYMPTOTES = {
    "paper": [
        Look("upper", "Upper bound", "--", "", RED),
        Look("lower", "Lower bound", "-.", "", BLUE),
        Look("asymptote", "High-SNR capacity", "-", "", "black"),
    ],
    "earlier": [Look("asymptote", "Earlier result (reconstruction)", "", "o", GREEN)],
}
GAPS = {
    "paper": [Look("gap", "The paper's bounds", "-", "o", BLUE)],
    "earlier": [Look("gap", "Earlier (reconstruction)", "-.", "x", GREY)],
    "capacity": [Look("gap", "Capacity bracket", "--", "d", "black")],
}
# For labelled results. Six dashes and seven colours make 42 pairs.
_DASHES = "-", "--", "-.", ":", (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1))
_COLOURS = BLUE, RED, GREEN, PURPLE, ORANGE, GREY, SKY


def styled(named: list[Named], usual: Looks) -> list[tuple[Any, Look]]:
    """The curves of each record: its usual ones, or with a label, those of one colour and dash."""
    taken = {
        look.colour
        for record, label in named
        for look in usual.get(record._family, [])
        if label is None
    }
    every = zip(cycle(_DASHES), cycle("os^xvd"), cycle(_COLOURS))
    curves, styles = [], (style for style in every if style[2] not in taken)
    for record, label in named:
        looks = usual.get(record._family, [])
        if label is not None and looks:
            dash, marker, colour = next(styles)
            if len(looks) == 1 or usual is ASYMPTOTES:
                looks = [Look(looks[-1].field, label, dash, marker, colour)]
            else:
                looks = _bracket(label, label, dash, colour)
        curves += [(record, look) for look in looks]
    if not curves:
        warnings.warn("No result has a curve for this plot; see its help.", stacklevel=4)
    return curves
