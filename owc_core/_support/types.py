"""Short names for the types that recur in signatures."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IndexArray = NDArray[np.intp]
Mask = NDArray[np.bool_]
Seed = int | np.random.Generator
Unit = Literal["nat", "bit"]
