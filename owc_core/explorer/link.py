"""The outdoor tab: a fading link."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import ipywidgets
import numpy as np
from matplotlib.axes import Axes

from owc_core import paper
from owc_core._support.types import Unit
from owc_core.channels.ergodic import ergodic_bounds
from owc_core.channels.fso import FsoLink
from owc_core.explorer.panel import Panel, ends_at, slider
from owc_core.extras.outage import outage_bounds
from owc_core.plots import plot
from owc_core.plots.style import BLUE, GREY

_SNRS_DB = np.arange(35, 81, 5)
_DRAWS = 300


def link_tab(unit: Unit) -> Panel:
    """The density of a gain, the ergodic bounds and the outage."""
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
    return Panel(partial(_draw, unit), controls)


def _draw(
    unit: Unit,
    axes: Sequence[Axes],
    turbulence: Any,
    rytov: float,
    jitter: float,
    lasers: int,
    detectors: int,
    snr_db: float,
    rate: float,
) -> str:
    link = FsoLink(rytov_variance=rytov, jitter_std_m=jitter, turbulence=turbulence)
    gains = np.linspace(0, 3 * link.mean_gain, 200)[1:]
    axes[0].plot(1e6 * gains, link.pdf(gains) / 1e6, color=BLUE)
    axes[0].set(xlabel="Gain $h$ ($10^{-6}$)", title="Density of one gain", xmargin=0)
    axes[0].set_ylim(bottom=0)

    shape, snrs = (detectors, lasers), np.union1d(_SNRS_DB, snr_db)
    options: dict[str, Any] = {"realizations": _DRAWS, "seed": 0, "progress": False, "unit": unit}
    with warnings.catch_warnings(record=True, action="always") as heavy_tails:
        ergodic = ergodic_bounds(link, shape, snrs, **options)
    outage = outage_bounds(link, shape, snrs, rate=rate, **options)
    for each, result in (axes[1], ergodic), (axes[2], outage):
        plot(result, axes=each)
        each.axvline(snr_db, color=GREY, linewidth=0.6)
    return (
        f"At {snr_db:g} dB, from {_DRAWS} draws. "
        f"Ergodic bounds: {ends_at(ergodic.mean, snr_db, 2)} {unit}s. "
        f"Outage: {ends_at(outage, snr_db, 2)}."
        + " At some SNRs a few draws carry the mean, which is then rough."
        * bool(heavy_tails)
    )
