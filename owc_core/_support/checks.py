"""Checks on arguments. Every message names the argument, the place and the cure."""

from __future__ import annotations

import math
import numbers
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.types import FloatArray, Mask, Seed


class ConvergenceWarning(UserWarning):
    """A result is less accurate than was asked for. Whatever is called a bound is still one."""


def warn_unconverged(solver: str) -> None:
    """Say that `solver` ran out of steps."""
    message = f"{solver} did not converge; the bounds are valid but may be loose."
    warnings.warn(message, ConvergenceWarning, stacklevel=3)


def first_place(name: str, mask: Mask) -> tuple[str, tuple[int, ...]]:
    """The first true entry of `mask`, as text such as ``channel[0, 2]`` and as an index."""
    index = tuple(np.argwhere(mask)[0].tolist())
    return (f"{name}{list(index)}" if index else name), index


def refuse(wrong: Any, name: str, values: Any, reason: str) -> None:
    """Raise ValueError if any of `values` is `wrong`: its place, and `reason` with it filled in.

    >>> refuse(np.array([False, True]), "height_m", np.array([2, -3]), "is {}; measure upwards.")
    Traceback (most recent call last):
    ValueError: height_m[1] is -3; measure upwards.
    """
    if wrong.any():
        place, index = first_place(name, wrong)
        raise ValueError(f"{place} {reason.format(values[index])}")


def real_array(value: Any, name: str) -> FloatArray:
    """A copy of `value` as an array of finite floats."""
    refuse(np.ma.getmask(value), name, value, "is masked; fill it with a number first.")
    try:
        array = np.asarray(value)
    except ValueError:
        # A row that is itself ragged is refused in here, under its own name.
        shapes = [real_array(row, f"{name}[{index}]").shape for index, row in enumerate(value)]
        odd = np.argmax([shape != shapes[0] for shape in shapes])
        raise ValueError(
            f"{name} is ragged: {name}[{odd}] has shape {shapes[odd]} but {name}[0] has "
            f"{shapes[0]}; give every row the same length."
        ) from None
    if array.dtype.kind not in "biufc":
        entries = np.asarray(value, dtype=object)
        is_real = np.vectorize(isinstance, otypes=[bool])(entries, numbers.Real)
        reason = "is {!r:.60}, not a real number; pass a dense array of numbers."
        refuse(~is_real, name, entries, reason)
    refuse(
        np.iscomplex(array),
        name,
        array,
        "is complex ({}), but intensities are real; "
        "pass the real part, or the squared magnitude of a field gain.",
    )
    result = np.array(array.real, dtype=np.float64)
    cure = (
        "every value must be finite. "
        "Look for a missing entry, a division by zero or the logarithm of zero."
    )
    refuse(np.isnan(result), name, result, "is NaN; " + cure)
    refuse(np.isinf(result), name, result, "is {}; " + cure)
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
    cure = (
        "If that is measurement noise, pass numpy.maximum(channel, 0)."
        if gains.max() > 0
        else "No gain is positive, so they are probably in dB: pass 10 ** (channel / 10)."
    )
    refuse(gains < 0, "channel", gains, "is negative ({:g}), as no optical gain is. " + cure)
    return gains


def check_snr(snr_db: ArrayLike) -> FloatArray:
    """SNRs in dB, of any shape."""
    snr = real_array(snr_db, "snr_db")
    if snr.size == 0:
        raise ValueError("snr_db is empty; give at least one SNR.")
    reason = "is {:g}, beyond +-1000 dB; if it is the ratio E/sigma, pass 10 * log10 of it."
    refuse(abs(snr) > 1000, "snr_db", snr, reason)
    return snr


def check_positive(
    value: ArrayLike, name: str, *, zero: bool = False, at_most: float = math.inf, cure: str = ""
) -> FloatArray:
    """Positive numbers, of any shape; `zero` admits 0 too. `cure` ends the message."""
    array = real_array(value, name)
    wrong = (array < 0 if zero else array <= 0) | (array > at_most)
    limits = "0 or more" if zero else "above 0"
    if math.isfinite(at_most):
        limits += f" and at most {at_most:g}"
    refuse(wrong, name, array, f"is {{:g}}; it must be {limits}. {cure}".rstrip())
    return array


def check_number(value: float, name: str, **limits: Any) -> float:
    """One positive number, with the keywords of `check_positive`."""
    number = check_positive(value, name, **limits)
    if number.ndim:
        raise ValueError(f"{name} has shape {number.shape}; pass a single number.")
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
