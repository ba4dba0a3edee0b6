"""Lower bounds at any rank, from LEDs that send independent scalar inputs."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import entr, ndtr

from owc_core._support.types import FloatArray, IndexArray
from owc_core.earlier_bounds.successive import decoding_orders
from owc_core.solver.inputs import InputDistribution
from owc_core.solver.prices import price_table
from owc_core.solver.scalar import ScalarSolution, solve_power

# From this power on, the exponential input is within 1e-5 nat of the scalar capacity.
_LOG_EXPONENTIAL_POWER = 12.5
_LOG_LEAST_POWER = -14.0
_MULTIPLIERS = 48

Orders = list[tuple[IndexArray, FloatArray]]


def on_off_keying(
    gains: FloatArray, led: int, log_gain: float, log_power: float
) -> tuple[float, InputDistribution]:
    """One LED flashes rarely and the receiver decides by a threshold: a binary channel."""
    power = math.exp(min(log_gain + log_power, 0))
    heights = np.arange(2, 40, 0.25)[:, None]
    thresholds, on = heights * np.linspace(0.5, 1, 21), power / heights
    false_alarms, hits = ndtr(-thresholds), ndtr(heights - thresholds)

    def entropy(chance: FloatArray) -> FloatArray:
        return np.asarray(entr(chance) - (1 - chance) * np.log1p(-np.minimum(chance, 1 - 1e-16)))

    # The two entropies can cancel, so the first is rounded down.
    rates = entropy(on * hits + (1 - on) * false_alarms) * (1 - 1e-12)
    rates -= on * entropy(hits) + (1 - on) * entropy(false_alarms)
    best = rates.max(axis=1).argmax()
    distribution = InputDistribution.dark(gains, [1 - on[best, 0], on[best, 0]])
    distribution.intensities[1, led] = heights[best, 0] * math.exp(min(-log_gain, 700))
    return float(rates.max()), distribution


def scalar_input(
    gains: FloatArray, led: int, log_gain: float, solution: ScalarSolution
) -> InputDistribution:
    """A scalar solution, sent by one LED."""
    distribution = InputDistribution.dark(gains, solution.probabilities)
    distribution.intensities[:, led] = solution.points * math.exp(-log_gain)
    distribution.normal_deviations[:, led] = solution.spreads * math.exp(-log_gain)
    return distribution


def all_orders(gains: FloatArray) -> Orders:
    """For 1, 2, ... LEDs, the decoding orders (B, k) in which none is lost, and their log gains."""
    pairs = ((leds[0], logs[0]) for leds, logs in decoding_orders(gains[None]))
    usable = ((leds, logs, np.isfinite(logs).all(axis=1)) for leds, logs in pairs)
    return [(leds[kept], logs[kept]) for leds, logs, kept in usable if kept.any()]


def _best_order(orders: Orders, log_power: float) -> tuple[IndexArray, FloatArray, FloatArray]:
    """The LEDs, their log gains and their log powers, by water-filling on the table of c."""
    table = price_table()
    least = min(orders[0][1].max() + log_power, 0) - 1.5
    trials = np.linspace(least, min(least + 8, math.log(len(orders))), _MULTIPLIERS)

    def duals(log_gains: FloatArray, log_multipliers: FloatArray) -> FloatArray:
        prices = log_multipliers[:, None] - log_gains[..., None, :] - log_power
        return np.asarray(np.exp(log_multipliers) + table.level(prices).sum(axis=-1))

    # The table overstates each stream a little, which must not pass for a gain.
    rates = [duals(logs, trials).min(axis=1) - 0.002 * logs.shape[1] for _, logs in orders]
    count = int(np.argmax([each.max() for each in rates]))
    leds, log_gains = (part[rates[count].argmax()] for part in orders[count])
    trials = np.linspace(trials[0], trials[-1], 20 * _MULTIPLIERS)
    log_powers = table.log_power(trials[:, None] - log_gains - log_power) - log_gains
    totals = np.logaddexp.reduce(log_powers, axis=1)
    nearest = abs(totals - log_power).argmin()
    return leds, log_gains, log_powers[nearest] - totals[nearest] + log_power - 1e-12


def successive_decoding(
    gains: FloatArray, orders: Orders, log_power: float, tolerance: float
) -> tuple[float, InputDistribution]:
    """The QR bound, with the best scalar input on each stream."""
    total = 0.0
    parts: list[InputDistribution] = []
    for led, log_gain, log_share in zip(*_best_order(orders, log_power), strict=True):
        part = InputDistribution.dark(gains, [1])
        if log_gain + log_share > _LOG_EXPONENTIAL_POWER:
            total += log_gain + log_share + math.log(math.e / (2 * math.pi)) / 2
            part.exponential_means[0, led] = math.exp(log_share)
        elif log_gain + log_share > _LOG_LEAST_POWER:
            solution = solve_power(math.exp(log_gain + log_share), tolerance)
            total += solution.rate
            part = scalar_input(gains, led, log_gain, solution)
        parts.append(replace(part, streams=part.streams + len(parts)))
    names = "probabilities", "intensities", "exponential_means", "normal_deviations", "streams"
    joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return total, InputDistribution(**joined, channel=gains)
