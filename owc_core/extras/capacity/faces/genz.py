"""Genz's method (J. Comput. Graph. Stat. 1, 1992) for Pr{a < C y < b}, with y standard normal.

C is lower triangular, so condition i limits y_i once the earlier y are known. It contributes the
probability e - d of that range, and y_i is then drawn within it from a uniform number w_i. The
product f of these probabilities is an unbiased estimate. The symbols are Genz's.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from owc_core._support.types import FloatArray

_TINY = 1e-200


def normal_range(a: FloatArray, b: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """(d, e - d, sign) for a < y < b. Where the sign is -1 they are for -y, which keeps the digits
    of a range in the upper tail. The probability e - d is rounded upwards.
    """
    d, e = ndtr(np.minimum(a, -b)), ndtr(np.minimum(b, -a))
    return d, e - d * (1 - 1e-15) + _TINY, np.where(a > -b, -1.0, 1.0)


def genz(
    C: FloatArray, a: FloatArray, b: FloatArray, w: FloatArray, outside: FloatArray | None = None
) -> tuple[FloatArray, FloatArray]:
    """Take one condition for each of `w`. Returns f, and the sums s = C y of the remaining rows.

    Args:
        C: (m, at least n, ...), with no negative diagonal entry.
        a: (m, ...), which may be -inf.
        b: (m, ...), which may be inf.
        w: (n, ...), uniform numbers.
        outside: (m, ...). For one-sided conditions, a weight in place of 0 where one is broken.
    """
    f, s = np.ones(1), np.zeros(b.shape)
    for i, w_i in enumerate(w):
        c = C[i, i] + _TINY
        d, mass, sign = normal_range((a[i] - s[0]) / c, (b[i] - s[0]) / c)
        if outside is None:
            tail = d + w_i * mass
        else:  # One-sided, so d = 0. Draw from the normal density times the weight.
            inside, mass = mass, mass + outside[i] * (1 - mass)
            broken = w_i * mass > inside
            tail = mass * np.where(broken, (1 - w_i) / outside[i], w_i)
            sign = np.where(broken, -sign, sign)
        y = sign * ndtri(tail.clip(_TINY, 1 - 1e-16))
        f, s = f * mass, s[1:] + C[i + 1 :, i] * y
    return f, s
