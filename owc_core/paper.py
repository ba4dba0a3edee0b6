"""The paper's constants: Examples 1 to 3, Table I and Table II. The arrays are read-only."""

from __future__ import annotations

from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.types import FloatArray


def _constant(values: ArrayLike) -> FloatArray:
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array


# Section III-A: the channel matrices of Examples 1 to 3.
EXAMPLE_1: Final = _constant([[2, 1, 1], [1, 1, 2]])
EXAMPLE_2: Final = _constant([[2, 2, 1], [1, 2, 2]])
EXAMPLE_3: Final = _constant([[2, 1.5, 1], [1, 1.5, 2]])

# Section VI-A and Table I. The origin is the centre of the floor. The paper leaves the order of
# the LEDs open; this one gives its matrix.
ROOM_SIZE_M: Final = _constant([4, 4, 3])
LEDS_M: Final = _constant([[1, 1, 3], [1, -1, 3], [-1, 1, 3], [-1, -1, 3]])
DETECTORS_M: Final = _constant([[0.6776, 0.25, 0.75], [0.5044, 0.15, 0.75]])
H_A: Final = _constant(
    [
        [4.90983e-6, 3.55895e-6, 2.26255e-6, 1.80856e-6],
        [4.43089e-6, 3.66528e-6, 2.48780e-6, 2.15458e-6],
    ]
)
# H_a with LED 2 switched off.
H_B: Final = _constant(H_A[:, [0, 2, 3]])

# Table II: h_l, sigma_R^2, 2a, w_z and sigma_s of the outdoor link.
PATH_LOSS: Final = 0.008
RYTOV_VARIANCE: Final = 0.1
APERTURE_DIAMETER_M: Final = 0.2
BEAM_RADIUS_M: Final = 2.5
JITTER_STD_M: Final = 0.3
