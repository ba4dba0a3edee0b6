"""The input behind a lower bound."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from owc_core._support.checks import check_count, check_seed
from owc_core._support.exponential import exponential_draws, exponential_rate
from owc_core._support.records import Record
from owc_core._support.tables import Table
from owc_core._support.types import FloatArray, IndexArray, Seed
from owc_core.cone.basis_pursuit import nn_bp

_ROWS_SHOWN = 12
PARTS = {
    "intensities": "",
    "exponential_means": ", exponential mean",
    "exponential_cutoffs": ", cut off at",
    "normal_deviations": ", normal deviation",
}


def _exponential_parts(means: FloatArray, cutoffs: FloatArray, chances: FloatArray) -> FloatArray:
    """The quantiles at `chances` of exponentials with these means. A cut-off of 0 is none."""
    draws, cut = -means * np.log1p(-chances), cutoffs > 0
    # A rising density is a falling one, measured from its cut-off.
    shares, places = np.unique(means[cut] / cutoffs[cut], return_inverse=True)
    rates = exponential_rate(np.minimum(shares, 1 - shares))[places]
    falling = exponential_draws(rates, np.ones(1), chances[cut])
    draws[cut] = cutoffs[cut] * np.where(shares[places] > 0.5, 1 - falling, falling)
    return draws


@dataclass(frozen=True, eq=False, repr=False, init=False)
class InputDistribution(Record):
    """A mixture of K rows, in units of sigma, so that the power is at most 10 ** (snr_db / 10).

    A row lights the LEDs with `intensities`, plus independent exponential and normal parts. Where
    those are all zero the input is discrete. Rows of several streams are drawn apart and added.

    Attributes:
        probabilities: (K,), summing to 1 within each stream.
        intensities: (K, n_T).
        exponential_means: (K, n_T), the means of the exponential parts.
        normal_deviations: (K, n_T). A normal part moves the image along an LED's column. What is
            sent is the cheapest input with the moved image, as `sample` does it.
        streams: (K,), counted from 0.
        channel: H.
        exponential_cutoffs: (K, n_T), 0 without a peak limit. Otherwise the exponential part lies
            between 0 and this. Its density is flat if its mean is half of this, and rises if more.
        groups: (n_T,). LEDs with the same number are tied: their exponential parts are drawn
            from one uniform number, and so rise and fall together.

    >>> from owc_core import capacity, paper
    >>> best = capacity(paper.H_A, 50).input
    >>> print(best.is_discrete, (best.mean_intensities / 1e5).round(2))
    True [1. 0. 0. 0.]
    """

    probabilities: FloatArray
    intensities: FloatArray
    exponential_means: FloatArray
    normal_deviations: FloatArray
    streams: IndexArray
    channel: FloatArray
    exponential_cutoffs: FloatArray
    groups: IndexArray

    def __init__(
        self,
        probabilities: FloatArray,
        intensities: Any,
        exponential_means: Any,
        normal_deviations: Any,
        streams: IndexArray,
        channel: FloatArray,
        exponential_cutoffs: Any = None,
        groups: IndexArray | None = None,
    ) -> None:
        # A grid may have a million rows, each of which lights few LEDs. So the parts are sparse.
        parts = intensities, exponential_means, exponential_cutoffs, normal_deviations
        sparse = (csr_array(intensities.shape if part is None else part) for part in parts)
        vars(self).update(probabilities=probabilities, streams=streams, channel=channel)
        vars(self).update(groups=np.arange(channel.shape[1]) if groups is None else groups)
        vars(self).update(_sparse=dict(zip(PARTS, sparse, strict=True)))

    def __getattr__(self, name: str) -> Any:
        """One of the `PARTS` as an ordinary array, when someone first reads it."""
        if name not in PARTS:
            raise AttributeError(f"InputDistribution has no attribute {name!r}")
        return vars(self).setdefault(name, self._sparse[name].toarray())

    @classmethod
    def dark(cls, channel: FloatArray, probabilities: ArrayLike) -> InputDistribution:
        """Rows of zeros."""
        weights = np.array(probabilities, dtype=np.float64)
        zeros = np.zeros((len(weights), channel.shape[1]))
        return cls(weights, zeros, zeros, zeros, np.zeros(len(weights), np.intp), channel)

    @property
    def is_discrete(self) -> bool:
        """Whether `intensities` and `probabilities` say everything."""
        return not any(
            self._sparse[n].count_nonzero() for n in ("exponential_means", "normal_deviations")
        )

    @property
    def mean_intensities(self) -> FloatArray:
        """The mean power of each LED, shape (n_T,), without the little that normal parts add."""
        means = self._sparse["intensities"] + self._sparse["exponential_means"]
        return np.asarray(self.probabilities @ means)

    @property
    def peak_intensities(self) -> FloatArray:
        """The most that each LED ever sends, shape (n_T,). It is infinite for an unbounded part."""
        fixed, means, cutoffs, deviations = self._sparse.values()
        tops = fixed + cutoffs
        peaks = sum(tops[self.streams == each].max(axis=0).toarray() for each in set(self.streams))
        uncut = ((means != 0) > (cutoffs != 0)).sum(axis=0) > 0
        return np.where(uncut | (deviations.count_nonzero() > 0), np.inf, np.ravel(peaks))

    def sample(self, count: int, seed: Seed) -> FloatArray:
        """`count` draws of the LED intensities, shape (count, n_T), from a seed or a Generator."""
        rng = check_seed(seed)
        draws = np.zeros((check_count(count, "count"), self.channel.shape[1]))
        moved = np.zeros(len(draws), dtype=bool)
        for stream in np.unique(self.streams):
            members = np.flatnonzero(self.streams == stream)
            rows = rng.choice(members, len(draws), p=self.probabilities[members])
            fixed, means, cutoffs, deviations = (
                part[rows].toarray() for part in self._sparse.values()
            )
            draws += rng.normal(fixed, deviations)
            draws += _exponential_parts(means, cutoffs, rng.random(means.shape)[:, self.groups])
            moved |= deviations.any(axis=1)
        if moved.any():
            draws[moved] = self._resend(draws[moved])
        return draws

    def _resend(self, draws: FloatArray) -> FloatArray:
        """Inputs with the images of `draws`, which a normal part may have made negative."""
        if np.count_nonzero(self.mean_intensities * self.channel.any(axis=0)) == 1:
            return draws.clip(min=0)  # Another LED may be cheaper, but is meant to be dark.
        return self._cheapest(draws @ self.channel.T)

    def _cheapest(self, images: FloatArray) -> FloatArray:
        try:
            return nn_bp(self.channel, images)
        except ValueError:  # Once in 1e10 draws an image is outside the cone, and 0 is sent.
            if len(images) == 1:
                return np.zeros((1, self.channel.shape[1]))
            return np.vstack([self._cheapest(half) for half in np.array_split(images, 2)])

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Flat arrays with a value for each row. Streams and LEDs count from 1.

        Every LED has a column such as `led_1_intensities_sigma`, and one for each part it uses.
        One that follows another LED of its group has `led_1_tied_to`.
        """
        columns: dict[str, NDArray[Any]] = {
            "probability": self.probabilities.copy(),
            "stream": self.streams + 1,
        }
        for name in PARTS:
            for led, values in enumerate(self._sparse[name].toarray().T, start=1):
                if name == "intensities" or values.any():
                    columns[f"led_{led}_{name}_sigma"] = values
        for led in np.flatnonzero(self.groups != np.arange(len(self.groups))).tolist():
            columns[f"led_{led + 1}_tied_to"] = np.full(len(self.streams), self.groups[led] + 1)
        return columns

    def table(self) -> Table:
        """The most probable rows."""
        rows = np.argsort(-self.probabilities, kind="stable")[:_ROWS_SHOWN]
        columns: dict[str, FloatArray | IndexArray] = {"probability": self.probabilities[rows]}
        if self.streams.any():
            columns["stream"] = self.streams[rows] + 1
        for name, heading in PARTS.items():
            values = self._sparse[name][rows].toarray()
            for led in np.flatnonzero(values.any(axis=0)):
                columns[f"LED {led + 1}{heading}"] = values[:, led]
        return Table(columns, f"The {len(rows)} likeliest of {len(self.probabilities):,} rows")
