"""The outdoor tab: a fading link."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import ipywidgets
import numpy as np
from matplotlib.axes import Axes

from owc_core import paper
from owc_core._support.types import Unit
from owc_core.channels.ergodic import ergodic_bounds
from owc_core.channels.fso import FsoLink
from owc_core.explorer.panel import Panel, slider
from owc_core.extras.outage import outage_bounds
from owc_core.plots import plot
from owc_core.plots.style import BLUE, GREY

_SNRS_DB = np.arange(35, 81, 5)
_DRAWS = 300


class LinkTab:
    """The density of a gain, the ergodic bounds and the outage."""

    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        controls = {
            "turbulence": ipywidgets.Dropdown(
                options=["log-normal", "gamma-gamma"], description="Turbulence"
            ),
            "rytov": slider("Rytov variance", paper.RYTOV_VARIANCE, 0.05, 5, 0.05),
            "jitter": slider("Jitter (m)", paper.JITTER_STD_M, 0, 2, 0.05),
            "lasers": slider("Lasers", 4, 1, 4, 1),
            "detectors": slider("Detectors", 2, 1, 4, 1),
            "link-snr": slider("SNR (dB)", 60, 35, 80, 1),
            "rate": slider(f"Target rate ({unit}s)", 4, 0.5, 12, 0.5),
        }
        self.panel = Panel(controls, self._draw)
        self.widget = self.panel.widget
        self.panel.redraw()

    def _draw(self, axes: Sequence[Axes], values: dict[str, Any]) -> str:
        link = FsoLink(
            rytov_variance=values["rytov"],
            jitter_std_m=values["jitter"],
            turbulence=values["turbulence"],
        )
        gains = np.linspace(0, 3 * link.mean_gain, 200)[1:]
        axes[0].plot(1e6 * gains, link.pdf(gains) / 1e6, color=BLUE)
        axes[0].set(xlabel="Gain $h$ ($10^{-6}$)", title="Density of one gain", xmargin=0)
        axes[0].set_ylim(bottom=0)

        shape, snr = (int(values["detectors"]), int(values["lasers"])), values["link-snr"]
        snrs = np.union1d(_SNRS_DB, snr)
        options: dict[str, Any] = {"realizations": _DRAWS, "seed": 0, "progress": False}
        with warnings.catch_warnings(record=True, action="always") as heavy_tails:
            ergodic = ergodic_bounds(link, shape, snrs, unit=self.unit, **options)
        outage = outage_bounds(link, shape, snrs, rate=values["rate"], unit=self.unit, **options)
        for each, result in zip(axes[1:], [ergodic, outage], strict=True):
            plot(result, axes=each)
            each.axvline(snr, color=GREY, linewidth=0.6)
        here, mean = np.searchsorted(snrs, snr), ergodic.mean
        return (
            f"At {snr:g} dB, from {_DRAWS} draws. Ergodic bounds: {mean.lower[here]:.2f} to "
            f"{mean.upper[here]:.2f} {self.unit}s. "
            f"Outage: {outage.lower[here]:.2f} to {outage.upper[here]:.2f}."
            + " At some SNRs a few draws carry the mean, which is then rough."
            * bool(heavy_tails)
        )
