"""Checks on arguments. Every message names the argument, the place and the cure."""

from __future__ import annotations

import math
import numbers
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.types import FloatArray, Mask, Seed

LARGEST_SNR_DB = 1000.0


class ConvergenceWarning(UserWarning):
    """A result is less accurate than was asked for. Whatever is called a bound is still one."""


def warn_unconverged(solver: str) -> None:
    """Say that `solver` ran out of steps."""
    message = f"{solver} did not converge; the bounds are valid but may be loose."
    warnings.warn(message, ConvergenceWarning, stacklevel=3)


def first_place(name: str, mask: Mask) -> tuple[str, tuple[int, ...]]:
    """The first true entry of `mask`, as text such as ``channel[0, 2]`` and as an index."""
    index = tuple(int(i) for i in np.unravel_index(np.argmax(mask), mask.shape))
    return (f"{name}{list(index)}" if index else name), index


def _ragged_place(value: Any, name: str) -> str:
    shapes = []
    for index, row in enumerate(value):
        try:
            shapes.append(np.shape(row))
        except ValueError:
            return _ragged_place(row, f"{name}[{index}]")
        if shapes[-1] != shapes[0]:
            return f"{name}[{index}] has shape {shapes[-1]} but {name}[0] has {shapes[0]}"
    return "its rows differ"


def real_array(value: ArrayLike, name: str) -> FloatArray:
    """A copy of `value` as an array of finite floats."""
    if np.ma.is_masked(value):
        place, _ = first_place(name, np.ma.getmaskarray(np.ma.asarray(value)))
        raise ValueError(f"{place} is masked; fill it with a number first.")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(
            f"{name} is ragged: {_ragged_place(value, name)}; give every row the same length."
        ) from None
    if array.dtype.kind == "c" and array.size:
        place, index = first_place(name, array.imag != 0)
        raise ValueError(
            f"{place} is complex ({array[index]}), but intensities are real; "
            "pass the real part, or the squared magnitude of a field gain."
        )
    if array.dtype.kind not in "biuf":
        for index, entry in np.ndenumerate(np.asarray(value, dtype=object)):
            if not isinstance(entry, numbers.Real):
                place = f"{name}{list(index)}" if index else name
                raise ValueError(
                    f"{place} is {entry!r:.60}, not a real number; pass a dense array of numbers."
                )
    result = np.array(array.real, dtype=np.float64)
    if not np.isfinite(result).all():
        place, index = first_place(name, ~np.isfinite(result))
        raise ValueError(
            f"{place} is {str(result[index]).replace('nan', 'NaN')}; every value must be finite. "
            "Look for a missing entry, a division by zero or the logarithm of zero."
        )
    return result


def check_channel(channel: ArrayLike, *, stack: bool = False) -> FloatArray:
    """A nonnegative matrix (n_R, n_T), or with `stack` an array (..., n_R, n_T) of them."""
    gains = real_array(channel, "channel")
    if gains.size == 0:
        raise ValueError(
            f"channel is empty (shape {gains.shape}); give at least one detector and one LED."
        )
    if gains.ndim < 2:
        raise ValueError(
            f"channel has shape {gains.shape} but must be a matrix (n_R, n_T); "
            "write [[a, b]] for one detector or [[a], [b]] for one LED."
        )
    if gains.ndim > 2 and not stack:
        raise ValueError(
            f"channel has shape {gains.shape} but must be one matrix (n_R, n_T) here; "
            "loop over the stack."
        )
    if (gains < 0).any():
        place, index = first_place("channel", gains < 0)
        cure = (
            "No gain is positive, so they are probably in dB: pass 10 ** (channel / 10)."
            if (gains <= 0).all()
            else "If that is measurement noise, pass numpy.maximum(channel, 0)."
        )
        raise ValueError(f"{place} is negative ({gains[index]:g}), as no optical gain is. {cure}")
    return gains


def check_snr(snr_db: ArrayLike) -> FloatArray:
    """SNRs in dB, of any shape."""
    snr = real_array(snr_db, "snr_db")
    if snr.size == 0:
        raise ValueError("snr_db is empty; give at least one SNR.")
    if (abs(snr) > LARGEST_SNR_DB).any():
        place, index = first_place("snr_db", abs(snr) > LARGEST_SNR_DB)
        raise ValueError(
            f"{place} is {snr[index]:g}, beyond +-{LARGEST_SNR_DB:g} dB; "
            "if it is the ratio E/sigma, pass 10 * log10 of it."
        )
    return snr


def check_number(
    value: float, name: str, *, zero: bool = False, at_most: float = math.inf
) -> float:
    """One positive number; `zero` admits 0 too."""
    number = real_array(value, name)
    if number.ndim:
        raise ValueError(f"{name} has shape {number.shape}; pass a single number.")
    if number < 0 or (number == 0 and not zero) or number > at_most:
        limit = f" and at most {at_most:g}" if math.isfinite(at_most) else ""
        raise ValueError(
            f"{name} is {number:g}; it must be {'0 or more' if zero else 'above 0'}{limit}."
        )
    return float(number)


def check_count(value: int, name: str, *, at_least: int = 1) -> int:
    """A whole number. Floats such as 1e6 pass."""
    number = real_array(value, name)
    if number.ndim or number % 1 or number < at_least:
        raise ValueError(f"{name} is {value!r}; it must be a whole number, {at_least} or more.")
    return int(number)


def check_broadcast(what: str, shapes: dict[str, tuple[int, ...]]) -> None:
    """These shapes, under the names of their arguments, must broadcast against each other."""
    try:
        np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = " and ".join(f"{name} has {shape}" for name, shape in shapes.items() if shape)
        raise ValueError(
            f"The {what} differ: {listed}. Give them equal lengths, or for every combination give "
            "each its own axis."
        ) from None


def check_seed(seed: Seed, name: str = "seed") -> np.random.Generator:
    """The Generator for a seed, or the Generator itself."""
    if isinstance(seed, np.random.Generator) or (isinstance(seed, int | np.integer) and seed >= 0):
        return np.random.default_rng(seed)
    raise ValueError(f"{name} is {seed!r}; pass a whole number, 0 or more, or a numpy Generator.")
