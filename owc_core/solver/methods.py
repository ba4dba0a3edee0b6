"""Which bounds to try on a channel, cheapest first."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from owc_core._support.types import FloatArray
from owc_core.cone.partition import Partition
from owc_core.solver import plane
from owc_core.solver.frame import Fan, image_factors
from owc_core.solver.inputs import InputDistribution
from owc_core.solver.layers import layered_input, layered_rate
from owc_core.solver.prices import steep_price_level
from owc_core.solver.products import product_bound, subcone_bound
from owc_core.solver.ridges import Ridges, ridge_level
from owc_core.solver.scalar import solve_power
from owc_core.solver.streams import (
    Orders,
    all_orders,
    on_off_keying,
    scalar_input,
    successive_decoding,
)

# E times the longest column, over sigma, within which the grids are tried.
_LOG_GRID_RANGE = math.log(1e-8), math.log(1e60)
_GRID_TOLERANCES = 1e-4, 0.05
_GRID_ATTEMPTS = 3
# The wall layers need a cone this many sigmas wide, and rounding to stay far below a sigma.
_ROOMY = 25.0
_LONGEST_TURNED = 1e9
_MOST_LAYERED_LEDS = 20


class Lower(NamedTuple):
    rate: float
    method: str
    input: InputDistribution


class Upper(NamedTuple):
    rate: float
    method: str


@dataclass(frozen=True)
class Methods:
    """One channel, with the work that all SNRs share."""

    partition: Partition

    @cached_property
    def strongest(self) -> tuple[int, float]:
        """The LED with the longest column, and the logarithm of that length."""
        largest = self.partition.channel.max()
        lengths = np.linalg.norm(self.partition.channel / largest, axis=0)
        return int(lengths.argmax()), math.log(lengths.max()) + math.log(largest)

    @cached_property
    def fan(self) -> Fan:
        return Fan.of(self.partition)

    @cached_property
    def orders(self) -> Orders:
        return all_orders(self.partition.channel)

    @cached_property
    def images(self) -> FloatArray:
        """The columns in an orthonormal basis, the longest of length 1."""
        triangle, right, log_scale = image_factors(self.partition.channel)
        return triangle @ right * math.exp(log_scale - self.strongest[1])

    def compound_exponential(self, log_power: float) -> InputDistribution:
        """The input of Theorem 1."""
        partition = self.partition
        result = InputDistribution.dark(
            partition.channel, partition.weights if partition.rank else [1]
        )
        if partition.rank:
            mean = math.exp(log_power) / partition.rank
            np.put_along_axis(result.exponential_means, np.array(partition.subcones), mean, axis=1)
        return result

    def bounds(self, log_power: float, tolerance: float) -> Iterator[Lower | Upper]:
        """Bounds in nats. The caller stops asking once they are close enough."""
        gains, rank, (led, log_gain) = self.partition.channel, self.partition.rank, self.strongest
        log_length = log_gain + log_power
        if log_length < 0:
            rate, flashes = on_off_keying(gains, led, log_gain, log_power)
            yield Lower(rate, "on-off keying", flashes)
            prices = np.arange(1.3, 19, 0.02)
            bounds = rank * steep_price_level(prices) + prices * math.sqrt(rank) * math.exp(
                log_length
            )
            yield Upper(float(bounds.min()), "low-SNR duality")
        if rank <= 2 and _LOG_GRID_RANGE[0] < log_length < _LOG_GRID_RANGE[1]:
            length = math.exp(log_length)
            if rank == 1:
                yield from self._scalar_grid(length, tolerance)
                return
            yield from self._wall_layers(self.fan.scaled(length))
            yield from self._plane_grid(self.fan.scaled(length), tolerance)
        if log_length > _LOG_GRID_RANGE[0]:
            each = min(max(tolerance / (2 * rank), 1e-3), 0.01)
            rate, streams = successive_decoding(gains, self.orders, log_power, each)
            yield Lower(rate, "successive decoding", streams)
            yield Upper(subcone_bound(self.partition, log_power), "product in each subcone")
        if _LOG_GRID_RANGE[0] < log_length < _LOG_GRID_RANGE[1]:
            yield Upper(product_bound(self.images * math.exp(log_length)), "product in one basis")

    def _scalar_grid(self, power: float, tolerance: float) -> Iterator[Lower | Upper]:
        for attempt in range(2):
            solution = solve_power(power, min(tolerance, _GRID_TOLERANCES[1]) / 4**attempt)
            distribution = scalar_input(self.partition.channel, *self.strongest, solution)
            yield Lower(solution.rate, "grid", distribution)
            yield Upper(solution.level + solution.multiplier, "grid")

    def _wall_layers(self, fan: Fan) -> Iterator[Lower | Upper]:
        (_, length), width = fan.reaches[0], fan.reaches[1].sum()
        turned = length * np.ptp(np.arctan2(fan.columns[1], fan.columns[0]))
        if width < _ROOMY or turned > _LONGEST_TURNED:
            return
        # Fewer LEDs give a lower bound, and fewer but brighter ones an upper bound.
        every_led = fan.columns
        fan, brighter = fan.thinned(_MOST_LAYERED_LEDS)
        layers, multiplier = layered_input(fan)
        distribution = InputDistribution.dark(self.partition.channel, layers.probabilities)
        power = length * math.exp(-self.strongest[1])
        distribution.intensities[:, layers.fan.leds] = power * layers.biases
        distribution.exponential_means[:, layers.fan.leds] = power * layers.means
        yield Lower(layered_rate(layers), "wall layers", distribution)
        priced = fan.scaled(brighter / multiplier)
        if Ridges.of(priced).price(every_led).max() <= multiplier * (1 + 1e-9):
            yield Upper(multiplier * (1 + 1e-9) + ridge_level(priced), "wall layers")

    def _plane_grid(self, fan: Fan, tolerance: float) -> Iterator[Lower | Upper]:
        """The finest grid that the tolerance needs and the budget allows, then finer ones."""
        aim, guess = float(np.clip(tolerance, *_GRID_TOLERANCES)), plane.guess_multiplier(fan)
        budget = plane.MOST_WORK
        while (solution := plane.solve_plane(fan, aim, guess, budget)) is None:
            if (aim := 2 * aim) > _GRID_TOLERANCES[1]:
                return
        power = fan.reaches[0, 1] * math.exp(-self.strongest[1])
        for attempts_left in reversed(range(_GRID_ATTEMPTS)):
            yield Lower(solution.rate, "grid", _grid_input(self.partition.channel, solution, power))
            yield Upper(solution.level + solution.multiplier, "grid")
            budget, aim = budget - solution.work, aim / 2.5
            guess = min(guess, solution.multiplier)
            if not attempts_left or budget < 2 * solution.work or aim < _GRID_TOLERANCES[0]:
                return
            if (solution := plane.solve_plane(fan, aim, guess, budget)) is None:
                return


def _grid_input(
    gains: FloatArray, solution: plane.PlaneSolution, power: float
) -> InputDistribution:
    inputs, result = solution.candidates, InputDistribution.dark(gains, solution.probabilities)
    rows, leds = np.arange(len(inputs.costs)), inputs.fan.leds
    for rays, levels in zip(inputs.rays, inputs.levels, strict=True):
        result.intensities[rows, leds[rays]] += power * levels
    if inputs.deviations.any():
        result.normal_deviations[rows, leds[inputs.spread_rays]] = power * inputs.deviations
    return result
