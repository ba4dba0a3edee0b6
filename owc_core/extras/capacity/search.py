"""What the methods of `capacity` are given, and what they give back."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, eye_array

from owc_core._support.types import FloatArray, IndexArray
from owc_core.cone.partition import Partition, partition_cone
from owc_core.cone.reduction import reduce_channels
from owc_core.extras.capacity.faces.geometry import Faces, list_faces
from owc_core.extras.capacity.inputs import PARTS, InputDistribution
from owc_core.extras.capacity.limits import Limits


class Ends(NamedTuple):
    """What a method has found, in nats: one end of the bracket, or both.

    No input achieves more than `upper`, and `input` achieves at least `lower`.
    """

    method: str
    upper: float = math.inf
    lower: float = 0.0
    input: InputDistribution | None = None


@dataclass
class Bracket:
    """The best ends so far. The fields are those of `Capacity`."""

    lower: float
    upper: float
    lower_method: str
    upper_method: str
    input: InputDistribution


@dataclass
class Problem:
    """One channel with its limits, and what is known of it at any SNR.

    Attributes:
        channel: H.
        all_limits: Those of all its LEDs.
        ties: (k, n_T), sparse. What a method calls LED g lights the channel's LEDs in the
            proportions `ties[g]`, which sum to 1. Usually that is a single LED, and otherwise a
            group. LEDs that are in no row stay constant.
    """

    channel: FloatArray
    all_limits: Limits
    ties: csr_array

    @classmethod
    def of(cls, channel: FloatArray, limits: Limits) -> Problem:
        """Leave out the LEDs that have no choice, or that no detector sees."""
        every = eye_array(limits.leds, format="csr")
        return cls(channel, limits, every[np.flatnonzero(limits.varying & channel.any(axis=0))])

    def take(self, chosen: IndexArray) -> Problem:
        """The problem in which only some of the LEDs signal."""
        return replace(self, ties=self.ties[chosen])

    @property
    def leds(self) -> int:
        return int(self.ties.shape[0])

    @cached_property
    def limits(self) -> Limits:
        """A group's mean is the sum of its members', and it stops when one is at its peak."""
        peaks, shares = self.all_limits.peaks, self.all_limits.shares
        return Limits(
            self.leds,
            None if peaks is None else 1 / (self.ties / (peaks + 1e-300)).max(axis=1).toarray(),
            None if shares is None else (self.ties > 0) @ shares,
        )

    @cached_property
    def gains(self) -> FloatArray:
        """The columns of these k LEDs."""
        return np.asarray(self.channel @ self.ties.T)

    @cached_property
    def partition(self) -> Partition | None:
        """None if the subcones are too many."""
        try:
            return partition_cone(self.gains)
        except ValueError:
            return None

    @cached_property
    def column_lengths(self) -> FloatArray:
        return np.asarray(np.hypot.reduce(self.gains, axis=0))

    @cached_property
    def factors(self) -> tuple[FloatArray, FloatArray]:
        """(T, R): T R is H in an orthonormal basis of its image, with a longest column of 1.

        T is triangular and holds the ill-conditioning, so every row of T R keeps its own digits.
        """
        (factors,) = reduce_channels(self.gains[None])
        scales = np.exp(factors.log_pivots[0] - math.log(self.column_lengths.max()))
        return np.linalg.qr(factors.left[0], mode="r") * scales, factors.right[0]

    @cached_property
    def columns(self) -> FloatArray:
        """T R, shape (r, LEDs)."""
        return self.factors[0] @ self.factors[1]

    @cached_property
    def faces(self) -> list[Faces] | None:
        """None if there are too many. Under limits on single LEDs, any set may be a face."""
        if self.limits.any:
            return list_faces(self.columns[None])
        if not self.partition:
            return None
        return list_faces(self.columns[None], np.array(self.partition.subcones))


@dataclass
class Search:
    """A problem at one SNR.

    Attributes:
        power: E / sigma.
        tolerance: The width that is enough, in nats.
        rng: For the methods that sample. `capacity` always seeds it with 0, so results repeat.
        best: The best ends so far.
    """

    problem: Problem
    power: float
    tolerance: float
    rng: np.random.Generator
    best: Bracket = field(init=False)

    def __post_init__(self) -> None:
        limits = self.problem.limits
        steady = 0 if limits.shares is None else limits.shares
        light = self.input([1], range(limits.leds), intensities=steady)
        # Far below the noise Theorem 1 gives 0 too.
        method = "constant light" if limits.any else "Theorem 1"
        self.best = Bracket(0.0, math.inf if limits.leds else 0.0, method, "Theorem 2", light)

    def with_problem(self, problem: Problem) -> Search:
        """A search on some of the LEDs that shares this one's bracket. It is for lower ends."""
        other = copy(self)
        other.problem = problem
        return other

    @property
    def length(self) -> float:
        """t: E times the longest column, over sigma."""
        return self.power * float(self.problem.column_lengths.max())

    @property
    def closed(self) -> bool:
        return self.best.upper - self.best.lower <= self.tolerance

    def offer(self, ends: Ends) -> None:
        """Keep each end that is the best so far. A method may ignore the limits on single LEDs:
        its upper end then still holds, and its lower end does if its input happens to keep them.
        """
        best, limits = self.best, self.problem.all_limits
        if (upper := ends.upper + limits.capping_loss) < best.upper:
            best.upper, best.upper_method = upper, ends.method
        if ends.input and ends.lower > best.lower and limits.kept_by(ends.input, self.power):
            best.lower, best.lower_method, best.input = ends.lower, ends.method, ends.input
        if best.lower > best.upper:
            raise ArithmeticError(f"The bounds cross, which is a fault: {best}")

    def input(
        self,
        probabilities: ArrayLike,
        leds: ArrayLike,
        streams: ArrayLike = 0,
        **parts: ArrayLike,
    ) -> InputDistribution:
        """An input in which row i gives the LEDs `leds[i]` the values `parts[name][i]`.

        LEDs outside the problem send their exact mean if they have one, and otherwise nothing.

        Args:
            probabilities: (K,), of the rows of a mixture.
            leds: (K, w), as the problem counts them. One that stands twice gets the sum.
            streams: (K,). Rows of different streams are drawn independently, and added.
            parts: Fields of `InputDistribution` in units of E, each broadcast to (K, w).
        """
        problem, power = self.problem, self.power
        weights, shares = np.array(probabilities, dtype=np.float64), problem.all_limits.shares
        shape = len(weights), problem.leds
        numbers, fields = np.full(len(weights), streams, dtype=np.intp), {}
        for name in PARTS:
            rows, columns, values = np.broadcast_arrays(
                np.arange(len(weights))[:, None], np.array(leds, np.intp), parts.get(name, 0.0)
            )
            lit = values > 0  # Rounding may have left a dark LED just below 0.
            own = csr_array((power * values[lit], (rows[lit], columns[lit])), shape)
            fields[name] = own @ problem.ties
        if shares is not None:
            steady = power * shares * (problem.ties.sum(axis=0) == 0)
            fields["intensities"] += csr_array(np.outer(numbers == 0, steady))
        groups, (tied, members) = np.arange(problem.all_limits.leds), problem.ties.nonzero()
        groups[members] = problem.ties.argmax(axis=1)[tied]
        return InputDistribution(
            weights, streams=numbers, channel=problem.channel, groups=groups, **fields
        )
