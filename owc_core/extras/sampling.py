"""Randomised quasi-Monte Carlo, and the allowance that is charged for its error.

One set of Sobol points is given independent random digital shifts. Each shifted copy, a replicate,
gives an unbiased estimate, and the spread of the replicates gives the standard error.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from owc_core._support.types import FloatArray

REPLICATES = 32
# By Student's t with 31 degrees of freedom, an error exceeds this in 1 of 20,000 cases.
STANDARD_ERRORS = 4.5
# The spread cannot show what few of the n points meet, such as a flash that is as rare as 1 / n.
# Each one moves an estimate by up to log(n) / n nat, and this many are allowed for.
UNSEEN_EVENTS = 5.0
_BITS = 30


@lru_cache(maxsize=64)
def _sobol(count: int, dimensions: int) -> NDArray[np.int64]:
    from scipy.stats import qmc  # Slow to load, so it waits until it is needed.

    engine = qmc.Sobol(max(dimensions, 1), bits=_BITS, rng=0)
    points = engine.random_base2((count - 1).bit_length())[:count, :dimensions]
    return np.asarray(points.T * 2**_BITS, dtype=np.int64)


def uniforms(
    dimensions: int, copies: tuple[int, ...], count: int, rng: np.random.Generator
) -> FloatArray:
    """Shifted copies of `count` Sobol points within (0, 1): (dimensions, *copies, count)."""
    points = _sobol(count, dimensions).reshape(dimensions, *[1] * len(copies), count)
    shifts = rng.integers(2**_BITS, size=(dimensions, *copies, 1))
    return np.asarray(((points ^ shifts) + 0.5) / 2**_BITS)


def allowance(estimates: FloatArray, count: int) -> FloatArray:
    """What the mean of the replicates (..., REPLICATES), of `count` points each, may be off by."""
    standard_error = estimates.std(axis=-1, ddof=1) / REPLICATES**0.5
    points = REPLICATES * count
    return np.asarray(STANDARD_ERRORS * standard_error + UNSEEN_EVENTS * np.log(points) / points)
