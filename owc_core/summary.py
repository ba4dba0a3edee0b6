"""The parts of the report on a user's channel."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from owc_core import __version__, paper
from owc_core._support.checks import ConvergenceWarning, real_array
from owc_core._support.records import LOWER, UPPER, Column, against_snr, tabulate
from owc_core._support.tables import Table
from owc_core._support.types import FloatArray, Unit
from owc_core.bounds.theorems import CapacityBounds, capacity_bounds
from owc_core.cone.partition import Partition, partition_cone
from owc_core.extras.capacity.entry import Capacity, capacity
from owc_core.extras.channel_files.files import read_labelled

_CLOSED_GAP = 0.05
_MOST_STEPS = 20
_ABOVE_ONE = (
    ". Some gains are above 1, though no detector receives more light than was sent. That is fine "
    "for a normalised channel; otherwise check the file's unit, and set decibels or scale"
)


@dataclass(frozen=True)
class ChannelSummary:
    """A channel with its name and labels."""

    name: str
    gains: FloatArray
    detectors: list[str]
    leds: list[str]

    @classmethod
    def read(cls, path: str | Path | None, **options: Any) -> ChannelSummary:
        """From a file, with the keywords of `read_channel`. No file gives the paper's H_a."""
        found = read_labelled(path, **options) if path else None
        gains = found.gains if found else paper.H_A

        def numbered(word: str, count: int, labels: tuple[str, ...]) -> list[str]:
            plain = [f"{word} {number}" for number in range(1, count + 1)]
            pairs = zip(plain, labels or plain, strict=True)
            return [own if own == label else f"{own} ({label})" for own, label in pairs]

        return cls(
            Path(path).name if path else "the paper's H_a",
            gains,
            numbered("Detector", len(gains), found.detectors if found else ()),
            numbered("LED", gains.shape[1], found.leds if found else ()),
        )

    @cached_property
    def partition(self) -> Partition:
        return partition_cone(self.gains)

    def matrix(self) -> Table:
        """The gains, shown to six digits, with a note if any is above 1."""
        detectors, leds = self.gains.shape
        note = _ABOVE_ONE if self.gains.max() > 1 else ""
        return Table(
            {"": self.detectors, **dict(zip(self.leds, self.gains.T, strict=True))},
            f"{self.name}: {detectors}x{leds}, rank {self.partition.rank}{note}",
            dict.fromkeys(self.leds, "{:.6g}".format),
        )

    def roles(self, limited: bool = False) -> Table:
        """Which LEDs the partition uses. If single LEDs are `limited`, the others may help too."""
        unused = "may help, because of the limits" if limited else "never helps"
        roles = [
            unused if led.any() else "never helps: no detector sees it" for led in self.gains.T
        ]
        for used in self.partition.used_leds:
            roles[used] = "used"
        columns: dict[str, Any] = {
            "LED": self.leds,
            "role": roles,
            "share of the power at high SNR": self.partition.power_shares,
        }
        return Table(columns, "The shares are those without your limits" * limited)

    def snr_range_db(self) -> list[float]:
        """From far below the noise to where the paper's bounds have met, in whole 5 dB."""
        start = 5 * math.floor(-2 * math.log10(self.gains.max() or 1)) - 15
        snrs = np.clip(start + 5.0 * np.arange(6, 41), -1000, 1000)
        bounds = capacity_bounds(self.gains, snrs, partition=self.partition)
        closed = np.append((bounds.upper - bounds.lower)[:-1] < _CLOSED_GAP, True)
        return [max(start, -1000), float(snrs[closed.argmax()])]

    def bracket(
        self,
        snr_db: FloatArray,
        tolerance: float | None,
        unit: Unit,
        peak_ratio: ArrayLike | None = None,
        led_shares: ArrayLike | None = None,
    ) -> Capacity:
        """`capacity` without its warning, since the report shows every width.

        Without a `tolerance`, it takes one that keeps each SNR to seconds.
        """
        rank, limited = self.partition.rank, peak_ratio is not None or led_shares is not None
        if tolerance is None:
            tolerance = 0.01 if rank <= 4 and not limited else 0.05 * max(rank, 1)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return capacity(
                self.gains,
                snr_db,
                peak_ratio=peak_ratio,
                led_shares=led_shares,
                tolerance=tolerance,
                unit=unit,
                progress=False,
            )


def snr_step_db(snr_range_db: list[float]) -> float:
    """A multiple of 2.5 dB that keeps a sweep short."""
    if isinstance(snr_range_db, str):
        raise ValueError(
            f"snr_range_db is {snr_range_db!r}; give its two ends, as in snr_range_db=[40, 90], "
            "and any step apart, as in snr_step_db=5."
        )
    width = np.ptp(real_array(snr_range_db, "snr_range_db"))
    return 2.5 * max(1, math.ceil(width / (2.5 * _MOST_STEPS)))


def results(bounds: CapacityBounds, bracket: Capacity) -> Table:
    """Both results side by side, as results.csv holds them."""
    columns = [
        Column(bounds.lower, None, f"paper's lower ({bounds.unit}s)"),
        Column(bracket.lower, None, f"capacity, lower ({bounds.unit}s)"),
        Column(bracket.upper, None, f"capacity, upper ({bounds.unit}s)"),
        Column(bounds.upper, None, f"paper's upper ({bounds.unit}s)"),
        Column(bracket.converged, None, "converged"),
    ]
    return tabulate("Per channel use", against_snr(bounds, columns))


def widths(bounds: CapacityBounds, bracket: Capacity) -> Table:
    """Both results side by side, with the width of the bracket, as the page shows them."""
    columns = [
        Column(bounds.lower, None, "paper's lower", LOWER),
        Column(bracket.lower, None, "capacity, lower", LOWER),
        Column(bracket.upper, None, "capacity, upper", UPPER),
        Column(bracket.upper - bracket.lower, None, "width", UPPER),
        Column(bounds.upper, None, "paper's upper", UPPER),
    ]
    title = f"In {bounds.unit}s per channel use"
    return tabulate(title, against_snr(bounds, columns), outwards=True)


def settings(peak_ratio: ArrayLike | None, led_shares: ArrayLike | None) -> Table:
    """The constraint, and the version that computed the report."""
    rows = {
        "Peak of an LED, over E": "no limit" if peak_ratio is None else str(peak_ratio),
        "Mean of each LED, over E": "any, summing to 1" if led_shares is None else str(led_shares),
        "Computed by": f"owc-core {__version__}",
    }
    return Table({"setting": list(rows), "value": list(rows.values())})
