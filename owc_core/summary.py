"""The parts of the report on a user's channel."""

from __future__ import annotations

import math
import sys
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from owc_core import __version__, paper
from owc_core._support.batches import batches
from owc_core._support.checks import ConvergenceWarning, real_array
from owc_core._support.export import save_columns
from owc_core._support.records import LOWER, UPPER, Column, against_snr, tabulate
from owc_core._support.tables import Table, as_cell
from owc_core._support.types import FloatArray, Unit
from owc_core.bounds.theorems import CapacityBounds, capacity_bounds
from owc_core.cone.partition import Partition, partition_cone
from owc_core.extras.capacity.entry import Capacity, capacity
from owc_core.extras.channel_files.files import read_labelled
from owc_core.extras.channel_files.options import Labelled

_CLOSED_GAP = 0.05
_MOST_STEPS, _MOST_STEPS_IF_LARGE = 20, 6
_MOST_QUICK_STREAMS = 12
_MOST_GAINS = 256  # A larger matrix is not shown in full.
# So many columns fit the page: with six digits, and with four.
_MOST_PRECISE_LEDS, _BLOCK = 6, 9
_NO_PARTITION = "this channel's partition has too many subcones to list"
_ABOVE_ONE = (
    ". Some gains are above 1, though no detector receives more light than was sent. That is fine "
    "for a normalised channel; otherwise check the file's unit, and set decibels or scale"
)


def _numbered(word: str, count: int, labels: tuple[str, ...]) -> list[str]:
    """Names such as "LED 2", with the file's own label in brackets if it has another."""
    pairs = zip_longest((f"{word} {number + 1}" for number in range(count)), labels)
    return [name if label in (None, name) else f"{name} ({label})" for name, label in pairs]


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
        found = read_labelled(path, **options) if path else Labelled(paper.H_A)
        detectors, leds = found.gains.shape
        return cls(
            Path(path or "the paper's H_a").name,
            found.gains,
            _numbered("Detector", detectors, found.detectors),
            _numbered("LED", leds, found.leds),
        )

    @cached_property
    def partition(self) -> Partition | None:
        """None if it has too many subcones. The report then goes on without the paper's bounds."""
        try:
            return partition_cone(self.gains)
        except ValueError:
            return None

    @property
    def rank(self) -> int:
        return self.partition.rank if self.partition else int(np.linalg.matrix_rank(self.gains))

    @property
    def is_large(self) -> bool:
        """Whether each SNR may take up to a minute."""
        return self.rank > _MOST_QUICK_STREAMS or not self.partition

    def _heading(self) -> str:
        detectors, leds = self.gains.shape
        note = _ABOVE_ONE if self.gains.max() > 1 else ""
        return f"{self.name}: {detectors}x{leds}, rank {self.rank}{note}"

    def matrix(self, rows: slice = slice(None), columns: slice = slice(None)) -> Table:
        """The gains in one format: to six digits, or to four if there are many LEDs."""
        style = "{:.5e}" if len(self.leds) <= _MOST_PRECISE_LEDS else "{:.3e}"
        shown = dict(zip(self.leds[columns], self.gains[rows, columns].T, strict=True))
        formats = dict.fromkeys(shown, style.format)
        return Table({"": self.detectors[rows], **shown}, self._heading(), formats)

    def blocks(self) -> list[Table]:
        """The matrix in parts that fit the page. Of a large one, only the first corner."""
        if self.gains.size > _MOST_GAINS:
            corner = self.matrix(slice(_BLOCK), slice(_BLOCK))
            return [replace(corner, title=f"{corner.title}. Only this corner is shown")]
        return [self.matrix(columns=part) for part in batches(len(self.leds), _BLOCK)]

    def roles(self, limited: bool = False) -> Table:
        """Which LEDs the partition uses. If single LEDs are `limited`, the others may help too."""
        if not self.partition:
            return Table({"Not known": [_NO_PARTITION]})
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

    def bounds(self, snr_db: FloatArray, unit: Unit = "nat") -> CapacityBounds:
        """The paper's bounds, or NaN without a partition. Plots and tables then leave them out."""
        if self.partition:
            return capacity_bounds(self.gains, snr_db, partition=self.partition, unit=unit)
        unknown = np.full(snr_db.shape, np.nan)
        return CapacityBounds(unknown, unknown, unknown, unknown, unknown, snr_db, unit)

    def snr_range_db(self) -> list[float]:
        """From far below the noise to where the paper's bounds have met, in whole 5 dB.

        For a large channel, where they may never meet, it ends 60 dB after its start.
        """
        start = 5 * math.floor(-2 * math.log10(self.gains.max() or 1)) - 15
        snrs = start + 5.0 * np.arange(6, 41)
        is_end = snrs >= start + 60 if self.is_large else self.bounds(snrs).width < _CLOSED_GAP
        return [start, float(snrs[np.append(is_end[:-1], True).argmax()])]

    def tolerance(self, limited: bool) -> float:
        """One that keeps each SNR of a small channel to seconds."""
        return 0.01 if self.rank <= 4 and not limited else 0.05 * max(self.rank, 1)

    def bracket(
        self,
        snr_db: FloatArray,
        tolerance: float | None,
        unit: Unit,
        peak_ratio: ArrayLike | None = None,
        led_shares: ArrayLike | None = None,
    ) -> Capacity:
        """`capacity` without its warning, since the report shows every width."""
        if tolerance is None:
            tolerance = self.tolerance(peak_ratio is not None or led_shares is not None)
        if self.is_large:  # The bar appears only with the first point.
            print(f"Solving {len(snr_db)} SNRs, each in up to a minute.", file=sys.stderr)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return capacity(
                self.gains,
                snr_db,
                peak_ratio=peak_ratio,
                led_shares=led_shares,
                tolerance=tolerance,
                unit=unit,
            )

    def answer(self, bracket: Capacity, tolerance: float) -> Table:
        """What the report opens with: the capacity at both ends of the sweep, and its accuracy."""
        unit = f"{bracket.unit}s"
        ends = (
            f"{as_cell(bracket.lower[n], LOWER)} to {as_cell(bracket.upper[n], UPPER)} "
            f"at {bracket.snr_db[n]:g} dB"
            for n in (0, -1)
        )
        rows = {
            f"Capacity, {unit} per channel use": "; ".join(dict.fromkeys(ends)),
            "Tolerance": f"{tolerance:g} {unit}, reached at {bracket.converged.sum()} of "
            f"{bracket.converged.size} SNRs",
            "Widest bracket": f"{as_cell(bracket.width.max(), UPPER)} {unit}",
        }
        if not self.partition:
            rows["The paper's bounds"] = "left out: " + _NO_PARTITION
        return Table({"result": list(rows), "value": list(rows.values())}, self._heading())


def snr_step_db(snr_range_db: list[float], large: bool = False) -> float:
    """A multiple of 2.5 dB that keeps a sweep short, and that of a `large` channel shorter."""
    if isinstance(snr_range_db, str):
        raise ValueError(
            f"snr_range_db is {snr_range_db!r}; give its two ends, as in snr_range_db=[40, 90], "
            "and any step apart, as in snr_step_db=5."
        )
    width = np.ptp(real_array(snr_range_db, "snr_range_db"))
    return 2.5 * max(1, math.ceil(width / (2.5 * (_MOST_STEPS_IF_LARGE if large else _MOST_STEPS))))


def _side_by_side(bounds: CapacityBounds, bracket: Capacity) -> list[Column]:
    return [
        Column(bounds.lower, "paper_lower_{unit}s", "paper's lower", LOWER),
        Column(bracket.lower, "lower_{unit}s", "capacity, lower", LOWER),
        Column(bracket.upper, "upper_{unit}s", "capacity, upper", UPPER),
        Column(bounds.upper, "paper_upper_{unit}s", "paper's upper", UPPER),
    ]


def _saved(bounds: CapacityBounds, bracket: Capacity) -> list[Column]:
    rates = _side_by_side(bounds, bracket)
    columns = [each._replace(heading=f"{each.heading} ({bounds.unit}s)") for each in rates]
    return against_snr(bounds, [*columns, Column(bracket.converged, "converged", "converged")])


def results(bounds: CapacityBounds, bracket: Capacity) -> Table:
    """Both results side by side, as results.csv holds them."""
    return tabulate("Per channel use", _saved(bounds, bracket))


def save_results(bounds: CapacityBounds, bracket: Capacity, folder: str | Path) -> None:
    """Write results.csv, and results_plain.csv, whose headings pgfplots and MATLAB can take."""
    results(bounds, bracket).save(Path(folder, "results.csv"))
    plain = {each.name: each.values for each in _saved(bounds, bracket) if each.name}
    save_columns(plain, Path(folder, "results_plain.csv"))


def widths(bounds: CapacityBounds, bracket: Capacity) -> Table:
    """Both results side by side, with the width of the bracket, as the page shows them."""
    columns = _side_by_side(bounds, bracket)
    columns.insert(3, Column(bracket.width, None, "width", UPPER))
    known = [each for each in columns if not np.isnan(each.values).all()]
    return tabulate(f"In {bounds.unit}s per channel use", against_snr(bounds, known), digits=4)


def settings(peak_ratio: ArrayLike | None, led_shares: ArrayLike | None) -> Table:
    """The constraint, and the version that computed the report."""
    rows = {
        "Peak of an LED, over E": "no limit" if peak_ratio is None else str(peak_ratio),
        "Mean of each LED, over E": "any, summing to 1" if led_shares is None else str(led_shares),
        "Computed by": f"owc-core {__version__}",
    }
    return Table({"setting": list(rows), "value": list(rows.values())})
