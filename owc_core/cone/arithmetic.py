"""The few operations that differ between floats and long decimals.

The geometry is written once, for arrays of either. Floats serve nearly every channel; an array
of `Decimal` takes over where their sixteen digits cannot settle a sign. Whole numbers mix
with both; any other constant goes through `like`.
"""

from __future__ import annotations

from collections.abc import Callable
from decimal import Context, Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from owc_core._support.types import FloatArray

Numbers = NDArray[Any]

# Exactly the same numbers, as decimals.
to_decimal: Callable[[Any], Numbers] = np.frompyfunc(Decimal, 1, 1)
_decimal_log = np.vectorize(Context(prec=17).ln, otypes=[float])


def like(value: float | FloatArray, array: Numbers) -> Any:
    """`value` in the arithmetic of `array`."""
    return to_decimal(value) if array.dtype == object else value


def log(values: Numbers) -> FloatArray:
    """Natural logarithms as floats, also of decimals beyond the range of floats."""
    return _decimal_log(values) if values.dtype == object else np.log(values)


def _gauss_jordan(matrices: Numbers) -> tuple[Numbers, Numbers]:
    """Inverses and |determinants|, with partial pivoting. A singular matrix gets a huge inverse.

    Its stand-in pivot is smaller than any rounding, so the walk finds the basis ill-conditioned.
    """
    count, size, _ = matrices.shape
    each = np.arange(count)
    identity = np.broadcast_to(np.eye(size, dtype=int), matrices.shape)
    work = np.concatenate([matrices, identity], axis=2)
    determinants = np.ones(count, dtype=matrices.dtype)
    nearly_zero: Any = Decimal("1e-9999") if matrices.dtype == object else 1e-20
    for step in range(size):
        best = step + abs(work[:, step:, step]).argmax(axis=1)
        row = work[each, best]
        work[each, best] = work[:, step]
        pivot = np.where(row[:, step] == 0, nearly_zero, row[:, step])
        row = row / pivot[:, None]
        work -= work[:, :, step, None] * row[:, None, :]
        work[:, step] = row
        determinants *= abs(pivot)
    return work[:, :, size:], determinants


def invert(matrices: Numbers) -> Numbers:
    """The inverses of a stack of square matrices."""
    if matrices.dtype != object:
        try:
            return np.linalg.inv(matrices)
        except np.linalg.LinAlgError:
            pass  # One singular matrix must not stop the others.
    return _gauss_jordan(matrices)[0]


def log_determinant(matrices: Numbers) -> FloatArray:
    """log |det| of a stack of regular matrices."""
    if matrices.dtype == object:
        return log(_gauss_jordan(matrices)[1])
    return np.asarray(np.linalg.slogdet(matrices).logabsdet)
