"""The input behind a lower bound."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.checks import check_count, check_seed
from owc_core._support.tables import Table, Tabulated
from owc_core._support.types import FloatArray, IndexArray, Seed
from owc_core.cone.basis_pursuit import nn_bp

_ROWS_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class InputDistribution(Tabulated):
    """A mixture of K rows, in units of sigma, so that the power is at most 10 ** (snr_db / 10).

    A row lights the LEDs with `intensities`, plus independent exponential and normal parts. Where
    those are all zero the input is discrete. Rows of several streams are drawn apart and added.

    Attributes:
        probabilities: (K,), summing to 1 within each stream.
        intensities: (K, n_T).
        exponential_means: (K, n_T).
        normal_deviations: (K, n_T). A normal part moves the image along an LED's column. What is
            sent is the cheapest input with the moved image, as `sample` does it.
        streams: (K,), counted from 0.
        channel: H.
    """

    probabilities: FloatArray
    intensities: FloatArray
    exponential_means: FloatArray
    normal_deviations: FloatArray
    streams: IndexArray
    channel: FloatArray

    @classmethod
    def dark(cls, channel: FloatArray, probabilities: ArrayLike) -> InputDistribution:
        """Rows of zeros, to be filled in."""
        shares = np.array(probabilities, dtype=np.float64)
        # Stored by columns, an LED that stays dark takes no memory.
        one, two, three = (np.zeros((channel.shape[1], len(shares))).T for _ in range(3))
        return cls(shares, one, two, three, np.zeros(len(shares), dtype=np.intp), channel)

    @property
    def is_discrete(self) -> bool:
        """Whether `intensities` and `probabilities` say everything."""
        return not (self.exponential_means.any() or self.normal_deviations.any())

    @property
    def mean_intensities(self) -> FloatArray:
        """The mean power of each LED, shape (n_T,), without the little that normal parts add."""
        return self.probabilities @ self.intensities + self.probabilities @ self.exponential_means

    def sample(self, count: int, seed: Seed) -> FloatArray:
        """Draws of the LED intensities, shape (count, n_T)."""
        rng = check_seed(seed)
        draws = np.zeros((check_count(count, "count"), self.channel.shape[1]))
        moved = np.zeros(len(draws), dtype=bool)
        for stream in np.unique(self.streams):
            members = np.flatnonzero(self.streams == stream)
            rows = rng.choice(members, len(draws), p=self.probabilities[members])
            draws += rng.normal(self.intensities[rows], self.normal_deviations[rows])
            draws += rng.exponential(self.exponential_means[rows])
            moved |= self.normal_deviations[rows].any(axis=1)
        draws[moved] = self._cheapest(draws[moved] @ self.channel.T)
        return draws

    def _cheapest(self, images: FloatArray) -> FloatArray:
        try:
            return nn_bp(self.channel, images)
        except ValueError:  # Once in 1e10 draws an image is outside the cone, and 0 is sent.
            if len(images) == 1:
                return np.zeros((1, self.channel.shape[1]))
            return np.vstack([self._cheapest(half) for half in np.array_split(images, 2)])

    def table(self) -> Table:
        """The most probable rows."""
        rows = np.argsort(-self.probabilities, kind="stable")[:_ROWS_SHOWN]
        columns: dict[str, FloatArray | IndexArray] = {"probability": self.probabilities[rows]}
        if self.streams.any():
            columns["stream"] = self.streams[rows] + 1
        parts = {
            "": self.intensities,
            ", exponential mean": self.exponential_means,
            ", normal deviation": self.normal_deviations,
        }
        for name, values in parts.items():
            for led in np.flatnonzero(values[rows].any(axis=0)):
                columns[f"LED {led + 1}{name}"] = values[rows, led]
        return Table(columns, f"The {len(rows)} likeliest of {len(self.probabilities):,} rows")
