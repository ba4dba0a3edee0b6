"""Water-filling, which OFDM's loading and the variance bound share."""

from owc_core._support.types import FloatArray


def water_level(floors: FloatArray, widths: FloatArray, volume: float) -> float:
    """The level at which the sum of widths * max(level - floors, 0) is `volume`.

    The level if only the lowest floors held water is too high, but for the right number of them.

    >>> import numpy as np
    >>> water_level(np.array([0.0, 1, 5]), np.ones(3), 3)
    2.0
    """
    order = floors.argsort(None)
    levels = (volume + (widths * floors).take(order).cumsum()) / widths.take(order).cumsum()
    return float(levels.min())
