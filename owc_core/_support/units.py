"""Decibels, nats and bits."""

import math

from owc_core._support.types import FloatArray


def log_power(snr_db: FloatArray) -> FloatArray:
    """log(E/sigma) as a flat array."""
    return snr_db.ravel() * (math.log(10) / 10)


def nats_per(unit: str) -> float:
    """The size of `unit` in nats."""
    if unit not in ("nat", "bit"):
        raise ValueError(f"unit is {unit!r}; choose 'nat' or 'bit'.")
    return math.log(2) if unit == "bit" else 1.0
