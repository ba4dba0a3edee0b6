"""Checked partitions of a stack of channels, with the sizes that the theorems need."""

from __future__ import annotations

import decimal
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.cone.arithmetic import invert, log, log_determinant, to_decimal
from owc_core.cone.reduction import Factors, eliminate, reduce_channels
from owc_core.cone.tableau import Cones
from owc_core.cone.walk import MOST_SUBCONES, Walk, walk

TIE_TOLERANCE = 1e-12
_ROUNDING = 1e-13
_MOST_ROUNDING = 1e-10
# (tie tolerance, rounding) to try when a near-tie sits at the very edge of the first tolerance.
_OTHER_TOLERANCES = ((0.0, _ROUNDING), (1e-9, _ROUNDING), (1e-9, 1e-11), (0.0, 4e-15))
_DIGITS = (60, 200, 800, 3200)
_SUBCONES_PER_BATCH = 1_000_000
_ENTRIES_PER_BATCH = 2**18


@dataclass(frozen=True)
class Subcones:
    """The partitions of m channels that share a rank r and a number S of subcones."""

    members: IndexArray  # (m,) places in the stack
    bases: IndexArray  # (m, S, r)
    log_determinants: FloatArray  # (m, S) log |det H_I|
    log_deviations: FloatArray  # (m, S, r) log of Theorem 2's sigma-bar_{I,l} / sigma
    largest_gamma: FloatArray  # (m,)
    tied: Mask  # (m,)


def _measure(factors: Factors, chosen: IndexArray, cones: Cones, result: Walk) -> list[Subcones]:
    """Determinants and noise deviations of the subcones, grouped by their number."""
    order = np.argsort(result.owners, kind="stable")
    owners, bases = result.owners[order], result.bases[order]
    mixing, log_scale, log_volume = (part[chosen] for part in factors.noise())
    log_determinants, log_deviations = np.empty(len(bases)), np.empty(bases.shape)
    step = max(1, _ENTRIES_PER_BATCH // factors.rank**2)
    for start in range(0, len(bases), step):
        part = slice(start, start + step)
        directions, lengths = cones.directions(owners[part], bases[part])
        log_lengths = log(lengths)
        log_determinants[part] = log_determinant(directions) + log_lengths.sum(axis=1)
        inverse = invert(directions).swapaxes(1, 2)
        sizes = abs(inverse).max(axis=2)
        noise = (inverse / sizes[:, :, None]).astype(np.float64) @ mixing[owners[part]]
        # The floor only overstates the noise, which keeps an upper bound valid.
        deviations = np.maximum(np.hypot.reduce(abs(noise), axis=2), 1e-300)
        log_deviations[part] = np.log(deviations) + log(sizes) - log_lengths
    log_determinants += log_volume[owners]
    log_deviations += log_scale[owners, None]

    counts = np.bincount(owners, minlength=len(chosen))
    groups = []
    for count in set(counts.tolist()) - {0}:
        group, rows = counts == count, np.flatnonzero(counts[owners] == count).reshape(-1, count)
        groups.append(
            Subcones(
                factors.members[chosen[group]],
                bases[rows],
                log_determinants[rows],
                log_deviations[rows],
                result.largest_gamma[group],
                result.tied[group],
            )
        )
    return groups


def _tolerances(factors: Factors, tie_tolerance: float) -> Iterator[tuple[float, FloatArray]]:
    rounding = np.clip(1e-14 * factors.cancellation, _ROUNDING, _MOST_ROUNDING)
    yield tie_tolerance, rounding
    while (tie_tolerance := tie_tolerance / 10) > TIE_TOLERANCE:
        yield tie_tolerance, rounding
    for tie_tolerance, other in _OTHER_TOLERANCES:
        yield tie_tolerance, np.full_like(rounding, other)


def _refuse_if_huge(factors: Factors, pending: IndexArray) -> None:
    """Decimals are slow, so let a walk on a shaken copy, which has no ties, meet the limit."""
    columns = factors.right[pending]
    if math.comb(columns.shape[2], factors.rank) > MOST_SUBCONES:
        sizes = abs(columns).max(axis=1, keepdims=True)
        shaken = columns + 1e-3 * sizes * np.random.default_rng(0).normal(size=columns.shape)
        shaken *= np.maximum(sizes, 1e-3) / np.maximum(sizes, 1e-300)
        walk(Cones(shaken, np.full(len(pending), 4e-15), 0.0), factors.basis[pending])


def _partition(gains: FloatArray, factors: Factors, tie_tolerance: float) -> list[Subcones]:
    """Try floats at a few tolerances, then ever longer decimals, until the check passes."""
    groups = []
    pending = np.flatnonzero(~factors.beyond_floats)
    for tolerance, rounding in _tolerances(factors, tie_tolerance):
        if not pending.size:
            break
        cones = Cones(factors.right[pending], rounding[pending], tolerance)
        result = walk(cones, factors.basis[pending])
        groups += _measure(factors, pending, cones, result)
        pending = pending[result.failed]

    pending = np.concatenate([pending, np.flatnonzero(factors.beyond_floats)])
    if not pending.size:
        return groups
    _refuse_if_huge(factors, pending)
    for digits in _DIGITS:
        with decimal.localcontext(decimal.Context(prec=digits)):
            exact = to_decimal(gains[factors.members[pending]])
            columns = eliminate(exact, factors.places[pending])[2]
            least = np.full(len(pending), decimal.Decimal(10) ** (-3 * digits // 4))
            cones = Cones(columns, least, decimal.Decimal(0))
            result = walk(cones, factors.basis[pending])
            groups += _measure(factors, pending, cones, result)
        pending = pending[result.failed]
        if not pending.size:
            return groups
    raise ArithmeticError(f"No partition passed the check for {gains[factors.members[pending[0]]]}")


def find_subcones(gains: FloatArray, tie_tolerance: float = TIE_TOLERANCE) -> Iterator[Subcones]:
    """The partition of every channel in a stack (m, n_R, n_T) that is not all zero."""
    _, detectors, leds = gains.shape
    most = min(math.comb(leds, min(detectors, leds // 2)), MOST_SUBCONES)
    step = max(1, min(_SUBCONES_PER_BATCH // most, _ENTRIES_PER_BATCH // (detectors * leds)))
    for start in range(0, len(gains), step):
        batch = gains[start : start + step]
        for factors in reduce_channels(batch):
            for group in _partition(batch, factors, tie_tolerance):
                group.members[:] += start
                yield group
