"""An input that is made of the faces.

It is a mixture. In each component the LEDs of one face are free: independent and exponential at
the rate lambda_j. The others are dark, or at their peak. The weights start as the terms of Z.

A cell is a face together with the choice of LEDs at their peak. A wall of a cell is the neighbour
in which one of its free LEDs is at an end of its range.

Near a wall the best input is not smooth. It puts mass on the wall itself and leaves a gap behind
it. So each free LED keeps a few noise deviations from its ends, and the mass of the gap moves to
the wall. None of this needs trust: whatever results is made feasible, and its rate is estimated.

Every multiplier is positive here. An LED with a negative one is first mirrored about half its peak.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from owc_core._support.exponential import exponential_mass, exponential_mean
from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.extras.blahut_arimoto import tilt
from owc_core.extras.capacity.faces.geometry import factorise, invert_triangle, ranking
from owc_core.extras.capacity.faces.upper import Dual
from owc_core.extras.capacity.limits import Limits

DARK, FREE, PEAK = 0, 1, 2
_GAP = 1.8  # In deviations of the LED's noise. Tuned on the paper's fading links.
_WIDEST_GAP = 0.45  # Of the peak, so that the two gaps never meet.
# In Z, an outer wall weighs as much as a strip of this many deviations behind it.
_WALL_WIDTH = math.sqrt(2 * math.pi * math.e) / 2
# A component is dropped if lambda times its gaps is more, since it is then e^10 times too rare.
_MOST_GAP_COST = 10.0
# An output may lie this many deviations out before rounding moves it by 1e-4 of one.
FURTHEST = 2e11
_LONG_SIDE = 1e6  # An output's distance over a side's length. Then 1 in 1e9 is that near an end.
# A slope s puts exp(s^2 / 2) against a normal tail. Up to this, both are far within the floats.
STEEPEST = 16.0
_LEAST_LOG_WEIGHT = -600.0
# A tilt of the weights costs little at low SNR and much at high SNR, where scaling is better.
# This stiffness leaves a few percent of the mean to the scaling. By trial.
_STIFFNESS = 20.0
_CELL_DRAWS = 256  # For each face.
# With exact means the best multipliers often tie several partitions, and the input must mix them.
# So the cells are drawn for random changes of these relative sizes, and for a change of each alone.
_VARIATIONS = np.array([0.02, 0.05, 0.1, 0.25])


def _heaviest(log_weights: FloatArray, most: int) -> IndexArray:
    shares = softmax(log_weights, axis=0).max(axis=1)
    return np.sort(
        np.argsort(-shares, kind="stable")[: min(most, np.count_nonzero(shares > 1e-100))]
    )


@dataclass(frozen=True)
class Cells:
    """M faces, each with a choice of the other LEDs that are at their peak.

    Attributes:
        states: (M, n_T), DARK, FREE or PEAK.
        log_weights: (M, P), their terms in Z.
    """

    states: NDArray[np.int8]
    log_weights: FloatArray

    @classmethod
    def listed(cls, dual: Dual) -> Cells:
        """Without limits on single LEDs, every LED outside a face is dark."""
        leds = np.arange(dual.multipliers.shape[1])
        free = [(each.leds[..., None] == leds).any(axis=1) for each in dual.face_sum.faces]
        return cls(np.where(np.vstack(free), FREE, DARK).astype(np.int8), np.vstack(dual.terms))

    @classmethod
    @np.errstate(over="ignore", invalid="ignore", divide="ignore")
    def drawn(cls, dual: Dual, rng: np.random.Generator) -> Cells:
        """For one channel with limits: each term, split by which other LEDs are at their peak.

        The states are those of the mirrored channel, in which every multiplier is positive.
        """
        face_sum, multipliers, limits = dual.face_sum, dual.multipliers, dual.face_sum.limits
        changes = np.zeros((1, limits.leds))
        if limits.shares is not None:
            together = rng.normal(size=(len(_VARIATIONS), limits.leds)).clip(-2, 2)
            changes = np.vstack([together * _VARIATIONS[:, None], 0.05 * np.eye(limits.leds)])
            rates = abs(multipliers)
            sizes = np.minimum(
                1 / exponential_mean(rates, limits.ceilings), rates + face_sum.lengths
            )
            changes = np.vstack([changes, -changes]) * sizes
        states, log_weights, count = [], [], math.ceil(_CELL_DRAWS / len(changes))
        for change, faces in itertools.product(changes, face_sum.faces):
            logs, at_peak = face_sum.draw_cells(faces, multipliers + change, count, rng)
            state = np.full((*logs.shape, limits.leds), FREE, dtype=np.int8)
            ends = np.where(at_peak ^ (multipliers[0, faces.others] < 0), PEAK, DARK)
            np.put_along_axis(state, faces.others, ends, axis=2)
            states.append(state[logs > -1e8])
            log_weights.append(logs[logs > -1e8])
        logs, rows = np.concatenate(log_weights), np.concatenate(states)
        _, first, places = np.unique(rows @ 3 ** np.arange(limits.leds), True, True)
        return cls(rows[first], np.log(np.bincount(places, np.exp(logs - logs.max())))[:, None])

    def heaviest(self, most: int) -> Cells:
        kept = _heaviest(self.log_weights, most)
        return Cells(self.states[kept], self.log_weights[kept])

    def neighbours(self, end: int) -> IndexArray:
        """(M, n_T): the cell in which that free LED is at `end` instead, or -1 if there is none."""
        places = {row.tobytes(): place for place, row in enumerate(self.states)}
        walls = np.full(self.states.shape, -1)
        for cell, led in np.argwhere(self.states == FREE):
            wall = self.states[cell].copy()
            wall[led] = end
            walls[cell, led] = places.get(wall.tobytes(), -1)
        return walls


@dataclass(frozen=True)
class Frames:
    """For each of M components, r coordinates: first along its k free LEDs, then across them.

    Attributes:
        leds: (M, r), of which the first k count.
        free: (M, r), true for the first k.
        basis: (M, P, r, r), orthonormal columns Q.
        triangle: (M, P, r, r), R with H_F = Q[:, :k] R[:k, :k], and then the identity.
        inverse: (M, P, r, r), of `triangle`. The length of a row is the noise on that LED.
        log_volumes: (M, P), log det R, or -inf if the columns are dependent.
    """

    leds: IndexArray
    free: Mask
    basis: FloatArray
    triangle: FloatArray
    inverse: FloatArray
    log_volumes: FloatArray

    @classmethod
    def of(cls, columns: FloatArray, free: Mask) -> Frames:
        (channels, rank, _), sizes = columns.shape, free.sum(axis=1)
        # The longest column comes first, because rounding along the first coordinate is harmless.
        lengths = np.where(free, abs(columns).sum(axis=(0, 1)), -1)
        leds = ranking(-lengths)[:, :rank]
        basis, triangle = np.tile(np.eye(rank), (2, len(free), channels, 1, 1))
        log_volumes = np.zeros((len(free), channels))
        for size in set(sizes.tolist()) - {0}:
            some = sizes == size
            sides = np.moveaxis(columns[:, :, leds[some, :size]], 2, 0)
            basis[some], triangle[some, :, :size, :size], log_volumes[some], _ = factorise(sides)
        in_face = np.arange(rank) < sizes[:, None]
        return cls(leds, in_face, basis, triangle, invert_triangle(triangle), log_volumes)

    def take(self, chosen: IndexArray) -> Frames:
        return Frames(*(each[chosen] for each in vars(self).values()))

    def pick(self, values: FloatArray, padding: float) -> FloatArray:
        """The free LEDs' values: from (M, P, n_T) to (M, P, r)."""
        picked = np.take_along_axis(values, self.leds[:, None], axis=2)
        return np.where(self.free[:, None], picked, padding)

    def put(self, values: FloatArray, picked: FloatArray) -> FloatArray:
        """A copy of `values` (M, P, n_T) in which the free LEDs have those of `picked`."""
        result = np.array(values)
        rows, places = np.nonzero(self.free)
        result[rows, :, self.leds[rows, places]] = picked[rows, :, places]
        return result


@dataclass(frozen=True)
class Mixture:
    """M components for each of P channels. An LED sends its start plus an exponential part.

    Attributes:
        columns: (P, r, n_T), the channels.
        frames: Their coordinates.
        log_weights: (M, P), up to a constant for each channel.
        starts: (M, P, n_T).
        rates: (M, P, n_T), of the exponential parts.
        widths: (M, P, n_T), where those are cut off. It is 0 unless the LED is free.
    """

    columns: FloatArray
    frames: Frames
    log_weights: FloatArray
    starts: FloatArray
    rates: FloatArray
    widths: FloatArray

    @classmethod
    def of(cls, columns: FloatArray, cells: Cells, rates: FloatArray, peaks: FloatArray) -> Mixture:
        """The cells as they are, without gaps."""
        states = np.repeat(cells.states[:, None], len(columns), axis=1)
        starts, widths = (np.where(states == state, peaks, 0) for state in (PEAK, FREE))
        frames = Frames.of(columns, cells.states == FREE)
        return cls(columns, frames, cells.log_weights, starts, rates + 0 * starts, widths)

    @cached_property
    def weights(self) -> FloatArray:
        return np.asarray(softmax(self.log_weights, axis=0))

    @cached_property
    def means(self) -> FloatArray:
        """(M, P, n_T): each component's mean intensities."""
        return self.starts + exponential_mean(self.rates, self.widths)

    @property
    def led_means(self) -> FloatArray:
        """(P, n_T)."""
        return np.asarray(np.einsum("mp,mpj->pj", self.weights, self.means))

    @cached_property
    def slopes(self) -> FloatArray:
        """(M, P, r): R^-T rates, how fast each density in use falls along its coordinates."""
        rates = self.frames.pick(self.rates, 0) * np.isfinite(self.log_weights)[..., None]
        return np.asarray(np.einsum("mpij,mpi->mpj", self.frames.inverse, rates))

    def is_computable(self, margin: float = 1.0) -> Mask:
        """(M, P): the premises for evaluating a component's density, with a safety factor."""
        sizes = np.einsum("prj,mpj->mpr", abs(self.columns), self.means)
        reach = np.einsum("mpri,mpr->mpi", abs(self.frames.basis), sizes)
        # Along a long side of the face, rounding matters only to the few outputs next to an end.
        parts = self.frames.pick(exponential_mean(self.rates, self.widths), 0)
        reach[reach < _LONG_SIDE * parts * np.diagonal(self.frames.triangle, 0, 2, 3)] = 0
        gentle = margin * np.linalg.norm(self.slopes, axis=2) < STEEPEST
        return np.asarray(
            gentle & (margin * reach.max(axis=2) < FURTHEST) & np.isfinite(self.frames.log_volumes)
        )

    def take(self, chosen: IndexArray) -> Mixture:
        """Some of the M components."""
        rows = self.log_weights, self.starts, self.rates, self.widths
        return Mixture(self.columns, self.frames.take(chosen), *(each[chosen] for each in rows))

    def costs(self, limits: Limits) -> FloatArray:
        """(M, P, c): each component's use of each allowed mean, the total or one for each LED."""
        if limits.shares is None:
            return np.asarray(self.means.sum(axis=2, keepdims=True))
        return self.means / limits.shares

    def feasible(self, limits: Limits) -> Mixture:
        """The mixture of c_j X_j + d_j, whose means are as allowed. It stays within [0, A_j].

        A mean that is too high is scaled towards 0. An exact mean that is too low is scaled towards
        the peak, with c_j = 1 - d_j / A_j.
        """
        means = self.led_means
        if limits.shares is None:
            c, d = (1 - 1e-12) / (means.sum(axis=1, keepdims=True) + 1e-100), 0 * means
            c = c if limits.peaks is None else np.minimum(c, 1)
        else:
            missing = np.maximum(limits.shares - means, 0)
            d = missing / (1 - np.minimum(means, limits.shares) / limits.ceilings)
            c = limits.shares / np.maximum(means, limits.shares) - d / limits.ceilings
        starts, widths = c * self.starts + d, c * self.widths
        return replace(self, starts=starts, widths=widths, rates=self.rates / c)


def balance(
    mixture: Mixture, log_weights: FloatArray, multipliers: FloatArray, limits: Limits
) -> tuple[FloatArray, FloatArray]:
    """The log weights (M, P), tilted so that the means are about as allowed; and the tilts."""
    # At low SNR every multiplier shrinks with the columns.
    stiffness = _STIFFNESS * abs(mixture.columns).max(axis=(1, 2)).clip(1e-100, 1)[:, None]
    # Under a peak, power may go unused: the total's multiplier stops at 0.
    least = -multipliers[:, :1] if limits.peaks is not None and limits.shares is None else -np.inf
    costs = mixture.costs(limits).transpose(1, 2, 0)
    logs, _, tilts = tilt(log_weights.T, costs, stiffness, least, tolerance=3e-4)
    return np.where(np.isfinite(log_weights), logs.T, -np.inf), tilts


def _move_gaps_to_walls(
    cells: Cells, walls: list[IndexArray], shares: list[FloatArray]
) -> FloatArray:
    """The weights (M, P) once each LED's `shares` (M, P, n_T) of the mass have gone to `walls`."""
    # The added last row takes what goes to a missing wall, which has the index -1.
    weights = np.pad(softmax(cells.log_weights, axis=0), ((0, 1), (0, 0)))
    for led in range(cells.states.shape[1]):
        moved = [weights[:-1] * share[..., led] for share in shares]
        weights[:-1] -= sum(moved)
        for wall, mass in zip(walls, moved, strict=True):
            np.add.at(weights, wall[:, led], mass)
    return weights[:-1]


@np.errstate(over="ignore", invalid="ignore")
def face_mixture(
    columns: FloatArray, cells: Cells, multipliers: FloatArray, limits: Limits
) -> Mixture:
    """The untuned input for channels (P, r, n_T). Its means are only about right."""
    bare = Mixture.of(columns, cells, multipliers, peaks := limits.ceilings)
    frames = bare.frames
    masses = exponential_mass(multipliers, peaks)
    deviations = frames.put(0 * bare.starts, np.linalg.norm(frames.inverse, axis=3))
    logs = np.pad(cells.log_weights, ((0, 1), (0, 0)), constant_values=-np.inf)

    walls, gaps = [cells.neighbours(end) for end in (DARK, PEAK)], []
    for wall, decay in zip(
        walls, (0 * multipliers, np.minimum(multipliers * peaks, 700)), strict=True
    ):
        # A wall between two subcones weighs less than an outer one, and its gap shrinks with it.
        strip = np.exp(logs[wall].swapaxes(1, 2) - logs[:-1, :, None] + decay) * masses
        unit = np.fmin(strip / _WALL_WIDTH, deviations)
        gaps.append(np.minimum(_GAP * unit, _WIDEST_GAP * peaks))
    low, high = gaps
    starts, widths = bare.starts + low, (bare.widths - low - high).clip(min=0)

    below = exponential_mass(multipliers, low)
    above = np.exp(-multipliers * (peaks - high)) * exponential_mass(multipliers, high)
    weights = _move_gaps_to_walls(cells, walls, [below / masses, above / masses])
    log_weights = np.log(np.maximum(weights, math.exp(_LEAST_LOG_WEIGHT)))
    mixture = replace(bare, log_weights=log_weights, starts=starts, widths=widths)

    # At low SNR even the useful flashes are as rare as lambda is small.
    rare = (low * multipliers).sum(axis=2) > _MOST_GAP_COST + np.log1p(1 / multipliers.max(axis=1))
    unusable = rare | ~mixture.is_computable(margin=2)
    log_weights = np.where(unusable, -np.inf, log_weights)
    mixture = replace(mixture, starts=np.where(unusable[..., None], 0, starts))
    if unusable.all():
        return mixture.take(np.arange(0))
    log_weights, _ = balance(mixture, log_weights, multipliers, limits)
    return replace(mixture, log_weights=log_weights).take(_heaviest(log_weights, len(starts)))
