"""Many bracketed one-dimensional minima at once.

scipy.optimize.elementwise.find_minimum does this too, but cannot reuse the values of a scan and
takes about twice as long on Theorem 2.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from owc_core._support.checks import warn_unconverged
from owc_core._support.types import FloatArray, IndexArray

_MOST_STEPS = 80
_TRUSTED_STEPS = 5


def refine_minima(
    function: Callable[[FloatArray, IndexArray], FloatArray],
    points: FloatArray,
    values: FloatArray,
    tolerance: float,
) -> FloatArray:
    """Where each minimum lies, to within `tolerance` in value.

    Args:
        function: Takes points, and the numbers of the problems to which they belong.
        points: Three increasing points for each problem, shape (3, P).
        values: The function there, lowest at the middle one.
        tolerance: A problem is done when a convex function could not dip further than this.
    """
    result: FloatArray = points[1].copy()
    active = np.arange(points.shape[1])
    for iteration in range(_MOST_STEPS):
        result[active] = points[1]
        left, right = points[1] - points[0], points[2] - points[1]
        fall, rise = (values[0] - values[1]) / left, (values[2] - values[1]) / right
        going = np.flatnonzero(np.maximum(fall * right, rise * left) > tolerance)
        if not going.size:
            return result
        active, left, right, fall, rise = (a[going] for a in (active, left, right, fall, rise))
        points, values = points.take(going, axis=1), values.take(going, axis=1)

        step = (fall * right - rise * left) / (2 * (fall + rise))
        wider = np.where(right > left, right, -left)
        # Near the vertex, step just far enough to close the wider side.
        least = np.minimum(np.sqrt(tolerance * (left + right) / (fall + rise)), abs(wider)) / 2
        step = np.where(abs(step) < least, np.copysign(least, wider), step)
        if iteration >= _TRUSTED_STEPS and iteration % 2:
            step = wider / 3  # Parabolas can creep; this always shrinks the bracket.
        point = points[1] + step
        value = function(point, active)
        better, onward = value < values[1], step > 0
        for rows, new in (points, point), (values, value):
            outer = np.where(better, rows[1], new)
            rows[0] = np.where(better == onward, outer, rows[0])
            rows[2] = np.where(better != onward, outer, rows[2])
            rows[1] = np.where(better, new, rows[1])
    warn_unconverged("The search over delta")
    return result
