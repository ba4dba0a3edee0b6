"""The two ends far below the noise, where the best input is a rare flash of one LED."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import entr, ndtr

from owc_core._support.gaussian import NOISE_ENTROPY
from owc_core._support.types import FloatArray
from owc_core.extras.capacity.search import Ends, Search

_WEAKEST_FLASHES = 1e-150  # Any weaker, and a flash's intensity could overflow.


def _binary_entropy(chance: FloatArray) -> FloatArray:
    return np.asarray(entr(chance) - (1 - chance) * np.log1p(-np.minimum(chance, 1 - 1e-16)))


def on_off_keying(search: Search) -> Ends:
    """The strongest LED flashes, and the receiver decides by a threshold: a binary channel."""
    if not _WEAKEST_FLASHES < search.length < 1:
        return Ends("on-off keying")
    heights = np.arange(2, 40, 0.25)[:, None]
    thresholds, on = heights * np.linspace(0.5, 1, 21), search.length / heights
    false_alarms, hits = ndtr(-thresholds), ndtr(heights - thresholds)
    # The two entropies can cancel, so the first is rounded down.
    rates = _binary_entropy(on * hits + (1 - on) * false_alarms) * (1 - 1e-12)
    rates -= on * _binary_entropy(hits) + (1 - on) * _binary_entropy(false_alarms)
    chance, led = on[rates.max(axis=1).argmax(), 0], search.problem.column_lengths.argmax()
    flashes = search.input([1 - chance, chance], led, intensities=[[0], [(1 - 1e-13) / chance]])
    return Ends("on-off keying", lower=float(rates.max()), input=flashes)


def faint_bound(search: Search) -> Ends:
    """The face bound with lambda = mu t and every term at its largest, for n LEDs of rank r:

    C <= mu t + log(1 + exp(-2 mu^2) ((1 + n / (mu sqrt(2 pi e)))^r - 1)).

    Any mu gives a bound, and the best of a list is taken. A t that underflowed counts as 1e-300.
    """
    (rank, leds), mu = search.problem.columns.shape, np.arange(1, 40, 0.005)
    log_all = rank * np.log1p(leds / (mu * math.exp(NOISE_ENTROPY)))
    log_faces = log_all + np.log(-np.expm1(-log_all)) - 2 * mu**2
    bounds = mu * max(search.length, 1e-300) + np.logaddexp(0, log_faces)
    return Ends("faint bound", float(bounds.min()) * (1 + 1e-9))
