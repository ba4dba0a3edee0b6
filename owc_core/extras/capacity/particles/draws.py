"""Draws and their resampling, as both particle filters and the sampled outputs use them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from owc_core._support.types import FloatArray, IndexArray


class Draws(NamedTuple):
    """One unbiased estimate of Z, and P draws from the density whose mass it is.

    Attributes:
        log_z: The logarithm of the estimate.
        spikes: The largest weight that a draw could have met, over the mean weight.
        intensities: (P, n_T), what the lasso decodes.
        stiffness: (P, n_T), the curvature of its penalty: 0 for a free LED, and otherwise huge.
    """

    log_z: float
    spikes: float
    intensities: FloatArray
    stiffness: FloatArray


def resample(weights: FloatArray, offsets: FloatArray | float, count: int) -> IndexArray:
    """Systematic resampling: for each row of `weights` (..., P), which sum to 1, the particles at
    offsets + i / count around the unit circle. They are counted through all rows.
    """
    rows = np.arange(weights.size // weights.shape[-1]).reshape(*weights.shape[:-1], 1)
    places = rows + (offsets + np.arange(count) / count) % 1
    edges = rows + np.minimum(weights.cumsum(axis=-1), 1)
    edges[..., -1] = rows[..., 0] + 1
    return np.searchsorted(edges.ravel(), places)
