"""What the methods of `capacity` are given, and what they give back."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from owc_core._support.types import FloatArray, IndexArray
from owc_core.cone.partition import Partition, partition_cone
from owc_core.cone.reduction import reduce_channels
from owc_core.extras.capacity.faces.geometry import Faces, list_faces
from owc_core.extras.capacity.inputs import PARTS, InputDistribution
from owc_core.extras.capacity.limits import Limits

_ORTHOGONAL = 0.1  # Nats for each stream, by which a determinant falls short of Hadamard's bound.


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
        leds: The LEDs that signal. For a method, LED j is `leds[j]`. The others stay constant.
    """

    channel: FloatArray
    all_limits: Limits
    leds: IndexArray

    @classmethod
    def of(cls, channel: FloatArray, limits: Limits) -> Problem:
        """Leave out the LEDs that have no choice, or that no detector sees."""
        return cls(channel, limits, np.flatnonzero(limits.varying & channel.any(axis=0)))

    def take(self, chosen: IndexArray) -> Problem:
        """The problem in which only some of the LEDs signal."""
        return Problem(self.channel, self.all_limits, self.leds[chosen])

    @cached_property
    def limits(self) -> Limits:
        return self.all_limits.take(self.leds)

    @cached_property
    def partition(self) -> Partition:
        return partition_cone(self.channel[:, self.leds])

    @cached_property
    def column_lengths(self) -> FloatArray:
        return np.asarray(np.hypot.reduce(self.channel[:, self.leds], axis=0))

    @cached_property
    def factors(self) -> tuple[FloatArray, FloatArray]:
        """(T, R): T R is H in an orthonormal basis of its image, with a longest column of 1.

        T is triangular and holds the ill-conditioning, so every row of T R keeps its own digits.
        """
        (factors,) = reduce_channels(self.channel[None, :, self.leds])
        scales = np.exp(factors.log_pivots[0] - math.log(self.column_lengths.max()))
        return np.linalg.qr(factors.left[0], mode="r") * scales, factors.right[0]

    @cached_property
    def columns(self) -> FloatArray:
        """T R, shape (r, LEDs)."""
        return self.factors[0] @ self.factors[1]

    @property
    def is_nearly_diagonal(self) -> bool:
        """Whether a subcone has nearly orthogonal columns, so that its streams hardly interfere."""
        log_lengths = np.log(self.column_lengths)[np.array(self.partition.subcones)]
        losses = log_lengths.sum(axis=1) - self.partition.log_determinants
        return bool(losses.min() < _ORTHOGONAL * len(self.columns))

    @cached_property
    def faces(self) -> list[Faces] | None:
        """None if there are too many. Under limits on single LEDs, any set may be a face."""
        subcones = None if self.limits.any else np.array(self.partition.subcones)
        return list_faces(self.columns[None], subcones)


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
        places, shape = (
            problem.leds[np.array(leds, np.intp)],
            (len(weights), problem.all_limits.leds),
        )
        numbers, fields = np.full(len(weights), streams, dtype=np.intp), {}
        for name in PARTS:
            rows, columns, values = np.broadcast_arrays(
                np.arange(len(weights))[:, None], places, parts.get(name, 0.0)
            )
            lit = values > 0  # Rounding may have left a dark LED just below 0.
            fields[name] = csr_array((power * values[lit], (rows[lit], columns[lit])), shape)
        if shares is not None:
            steady = power * shares
            steady[problem.leds] = 0
            fields["intensities"] += csr_array(np.outer(numbers == 0, steady))
        return InputDistribution(weights, streams=numbers, channel=problem.channel, **fields)
