"""What the methods of `capacity` are given, and what they give back."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.types import FloatArray, IndexArray
from owc_core.cone.partition import Partition, partition_cone
from owc_core.cone.reduction import reduce_channels
from owc_core.extras.capacity.inputs import InputDistribution, make_input
from owc_core.extras.capacity.limits import CAPPING_LOSS, HIGHEST_PEAK, Limits

Shared = TypeVar("Shared")


class Lower(NamedTuple):
    """`input` keeps every constraint, and achieves at least `rate` nats."""

    rate: float
    method: str
    input: InputDistribution


class Upper(NamedTuple):
    """No input achieves more than `rate` nats."""

    rate: float
    method: str


@dataclass
class Sharing:
    """Keeps work that several methods, or several SNRs, need."""

    _done: dict[Any, Any] = field(default_factory=dict, init=False)

    def shared(self, work: Callable[[Any], Shared]) -> Shared:
        """`work(self)`, computed once."""
        if work not in self._done:
            self._done[work] = work(self)
        result: Shared = self._done[work]
        return result


@dataclass
class Problem(Sharing):
    """One channel with its limits, at any SNR.

    An LED that is constant, or that no detector sees, carries no information. The methods never
    see it: for them, LED j is `leds[j]`.
    """

    channel: FloatArray
    all_limits: Limits

    @cached_property
    def leds(self) -> IndexArray:
        return np.flatnonzero(self.all_limits.varying & self.channel.any(axis=0))

    @cached_property
    def limits(self) -> Limits:
        return self.all_limits.take(self.leds)

    @cached_property
    def partition(self) -> Partition:
        return partition_cone(self.channel[:, self.leds])

    @cached_property
    def longest(self) -> tuple[int, float]:
        """The LED with the longest column, and the logarithm of that length."""
        largest = self.partition.channel.max()
        lengths = np.linalg.norm(self.partition.channel / largest, axis=0)
        return int(lengths.argmax()), math.log(lengths.max()) + math.log(largest)

    @cached_property
    def factors(self) -> tuple[FloatArray, FloatArray]:
        """(T, R): T R is H in an orthonormal basis of its image, with a longest column of 1.

        T is triangular and holds the ill-conditioning, so every row of T R keeps its own digits.
        """
        (factors,) = reduce_channels(self.partition.channel[None])
        scales = np.exp(factors.log_pivots[0] - self.longest[1])
        return np.linalg.qr(factors.left[0], mode="r") * scales, factors.right[0]

    @cached_property
    def columns(self) -> FloatArray:
        """T R, shape (r, LEDs)."""
        return self.factors[0] @ self.factors[1]


@dataclass
class Search(Sharing):
    """A problem at one SNR, and the best bounds so far.

    Attributes:
        log_power: log(E/sigma).
        tolerance: The width that is enough, in nats.
        seed: For the methods that sample. `capacity` always uses 0, so that its results repeat.
    """

    problem: Problem
    log_power: float
    tolerance: float
    seed: int = 0
    lower: Lower = field(init=False)
    upper: Upper = field(init=False)

    def __post_init__(self) -> None:
        shares, leds = self.problem.limits.shares, np.arange(len(self.problem.leds))
        steady = self.input([1], leds, intensities=0 if shares is None else shares)
        self.lower = Lower(
            0.0, "constant light" if self.problem.limits.any else "Theorem 1", steady
        )
        self.upper = Upper(math.inf if len(leds) else 0.0, "Theorem 2")

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @property
    def length(self) -> float:
        """E times the longest column, over sigma. It saturates at 1e-300 and 1e300."""
        return math.exp(np.clip(self.problem.longest[1] + self.log_power, -690, 690))

    @property
    def width(self) -> float:
        return self.upper.rate - self.lower.rate

    def input(
        self, probabilities: ArrayLike, leds: ArrayLike, streams: ArrayLike = 0, **parts: ArrayLike
    ) -> InputDistribution:
        """`make_input` for the whole channel, from the problem's LEDs and values in units of E.

        Args:
            probabilities: (K,), of the rows of a mixture.
            leds: (K, w), the LEDs that each row lights.
            streams: (K,). Rows of different streams are drawn independently, and added.
            parts: Fields of `InputDistribution`, such as `intensities`, each broadcast to (K, w).
        """
        problem, power = self.problem, math.exp(self.log_power)
        places, shares = problem.leds[np.asarray(leds, dtype=np.intp)], problem.all_limits.shares
        scaled = {name: power * np.asarray(values) for name, values in parts.items()}
        result = make_input(problem.channel, probabilities, places, streams, **scaled)
        if shares is not None:
            constant = np.setdiff1d(np.arange(len(shares)), problem.leds)
            result.intensities[np.ix_(result.streams == 0, constant)] = power * shares[constant]
        return result

    def keeps_limits(self, distribution: InputDistribution) -> bool:
        """Whether an input keeps the limits on single LEDs, to rounding."""
        limits, power = self.problem.all_limits, math.exp(self.log_power)
        if (
            limits.peaks is not None
            and (distribution.peak_intensities / power > limits.peaks * (1 + 1e-12)).any()
        ):
            return False
        return limits.shares is None or np.allclose(
            distribution.mean_intensities / power, limits.shares, rtol=1e-9, atol=0
        )

    def offer(self, bound: Lower | Upper) -> None:
        """Keep a bound if it is the best so far. A method may ignore the limits on single LEDs:
        its upper end then still holds, and its lower end does if its input happens to keep them.
        """
        if isinstance(bound, Upper):
            if HIGHEST_PEAK in self.problem.limits.ceilings:
                bound = bound._replace(rate=bound.rate + CAPPING_LOSS)
            self.upper = bound if bound.rate < self.upper.rate else self.upper
        elif bound.rate > self.lower.rate and self.keeps_limits(bound.input):
            self.lower = bound
        if self.width < 0:
            raise ArithmeticError(
                f"The bounds cross ({self.lower[:2]}, {self.upper[:]}), which is a fault."
            )
