"""Lemma 1 without enumeration: find one subcone, then cross its walls until none is new.

The walk checks its own result. If every inner wall is crossed from both sides, the subcones cover
the cone a whole number of times; if one inner point lies in just one of them, that number is 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.cone.arithmetic import Numbers, like, to_decimal
from owc_core.cone.tableau import Cones, Tableau

MOST_SUBCONES = 250_000
_ENTRIES_PER_STEP = 2**17
_GAMMA_ROUNDING = 1e-8


@dataclass(frozen=True)
class Walk:
    """The subcones of all channels whose partition passed the check."""

    owners: IndexArray  # (S,) the channel of each subcone
    bases: IndexArray  # (S, r)
    failed: Mask  # (m,)
    tied: Mask  # (m,)
    largest_gamma: FloatArray  # (m,)


def _inner_points(cones: Cones, bases: IndexArray) -> Numbers:
    """A point inside each of these subcones, with weights that no symmetry puts on a wall."""
    weights = 2 + np.sin(np.arange(1, bases.shape[1] + 1) ** 2)
    directions, _ = cones.directions(np.arange(len(bases)), bases)
    return np.asarray((to_decimal(weights) if directions.dtype == object else weights) @ directions)


def _first_subcones(cones: Cones, bases: IndexArray, points: Numbers) -> tuple[IndexArray, Mask]:
    """The simplex method: the subcone that holds each point, and where that failed."""
    count, rank, leds = cones.columns.shape
    bases, failed, active = bases.copy(), np.zeros(count, dtype=bool), np.arange(count)
    for _ in range(20 * (rank + leds)):
        tableau = Tableau(cones, active, bases[active])
        violations = tableau.violations()
        failed[active[tableau.narrow]] = True
        moving = np.flatnonzero(violations.any(axis=1) & ~tableau.narrow)
        active = active[moving]
        if not active.size:
            break
        slack = tableau.slack[moving]
        entering = np.where(
            slack.min(axis=1) < 0, slack.argmin(axis=1), violations[moving].argmax(axis=1)
        )
        weights = (tableau.inverse[moving] @ points[active, :, None])[:, :, 0]
        floor = cones.rounding[active, None]
        rates = tableau.coefficients[moving, :, entering] / np.maximum(weights, floor)
        bases[active, rates.argmax(axis=1)] = entering
        bases.sort(axis=1)
    failed[active] = True
    return bases, failed


def _numbers(seen: dict[bytes, int], rows: IndexArray) -> IndexArray:
    """A number for each row; a row not seen before gets the next one."""
    packed = np.ascontiguousarray(rows, dtype=np.int32)
    keys = packed.view(f"V{4 * rows.shape[1]}").ravel().tolist()
    return np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.intp)


def _unmirrored(crossings: IndexArray) -> IndexArray:
    """The channels with a crossing (subcone, subcone, channel) that lacks its way back."""
    keys = crossings[:, :2].max(axis=1) * 2**31 + crossings[:, :2].min(axis=1)
    _, places, times = np.unique(keys, return_index=True, return_counts=True)
    return np.asarray(crossings[places[times != 2], 2])


def walk(cones: Cones, start: IndexArray) -> Walk:
    """Partition each cone, starting from any basis `start[m]` of it."""
    count, rank, leds = cones.columns.shape
    start = np.sort(start, axis=1)
    points = _inner_points(cones, start)
    first, failed = _first_subcones(cones, start, points)
    allowed_gamma = 1 + 2 * cones.tie_tolerance + like(_GAMMA_ROUNDING, points)
    tied, largest_gamma = np.zeros(count, dtype=bool), np.ones(count)
    found, holding = np.ones(count, dtype=np.intp), np.zeros(count, dtype=np.intp)
    step = max(1, _ENTRIES_PER_STEP // (rank * leds))

    # A row is (number, channel, *basis). A layer holds the subcones that the last one reached.
    seen: dict[bytes, int] = {}
    layer = np.column_stack([np.arange(count), first])
    layer = np.column_stack([_numbers(seen, layer), layer])
    visited, onward = [layer], np.empty((0, 3), dtype=np.intp)
    while len(layer := layer[~failed[layer[:, 1]]]):
        layer_end, discovered, crossed = len(seen), [], [onward]
        for begin in range(0, len(layer), step):
            rows = layer[begin : begin + step]
            owners = rows[:, 1]
            tableau = Tableau(cones, owners, rows[:, 2:])
            failed[owners[tableau.narrow | (tableau.largest_gamma > allowed_gamma)]] = True
            tied[owners[tableau.tied.any(axis=1)]] = True
            np.maximum.at(largest_gamma, owners, tableau.largest_gamma.astype(np.float64))
            inside = (tableau.inverse @ points[owners, :, None] > 0).all(axis=(1, 2))
            np.add.at(holding, owners[inside], 1)

            source, bases = tableau.neighbours()
            known, reached = len(seen), np.column_stack([owners[source], bases])
            target = _numbers(seen, reached)
            crossed.append(np.column_stack([rows[source, 0], target, owners[source]]))
            new = np.empty((len(seen) - known, rank + 2), dtype=np.intp)
            new[:, 0] = np.arange(known, len(seen))
            new[target[target >= known] - known, 1:] = reached[target >= known]
            discovered.append(new)
            np.add.at(found, new[:, 1], 1)
            if found.max() > MOST_SUBCONES:
                raise ValueError(
                    f"channel (rank {rank}, {leds} LEDs) has more than {MOST_SUBCONES:,} subcones, "
                    "the limit. Keep fewer LEDs, such as the strongest, or fewer detectors: that "
                    "gives a lower bound for the whole array. prior_bounds needs no partition."
                )
        crossings = np.concatenate(crossed)
        later = crossings[:, 1] >= layer_end
        failed[_unmirrored(crossings[~later])] = True
        layer, onward = np.concatenate(discovered), crossings[later]
        visited.append(layer)

    failed |= holding != 1
    rows = np.concatenate(visited)
    rows = rows[~failed[rows[:, 1]]]
    return Walk(rows[:, 1], rows[:, 2:], failed, tied, largest_gamma)
