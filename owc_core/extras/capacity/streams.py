"""A lower end at any rank, from LEDs that send independent scalar inputs.

Successive decoding is the QR bound of docs/earlier-bounds.md, with the best scalar input on each
LED in place of an exponential one. It needs no faces, and is exact for parallel channels.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from owc_core._support.types import FloatArray, IndexArray
from owc_core.bounds.earlier.successive import decoding_orders
from owc_core.extras.capacity.grid.conjugate import conjugate_table
from owc_core.extras.capacity.grid.scalar import Cost, solve_power
from owc_core.extras.capacity.search import Ends, Problem, Search

# From this power on, the exponential input is within 1e-5 nat of the scalar capacity.
_LOG_EXPONENTIAL_POWER = 12.5
_LOG_LEAST_POWER = -14.0  # Below this a stream carries under 3e-6 nat, and stays dark.
_MULTIPLIERS = 48  # Tried for each decoding order, over a range of e^8.

Orders = list[tuple[IndexArray, FloatArray]]


def _orders(problem: Problem) -> Orders:
    """For 1, 2, ... LEDs, the decoding orders (B, k) in which none is lost, and their log gains."""
    pairs = ((leds[0], logs[0]) for leds, logs in decoding_orders(problem.partition.channel[None]))
    usable = ((leds, logs, np.isfinite(logs).all(axis=1)) for leds, logs in pairs)
    return [(leds[kept], logs[kept]) for leds, logs, kept in usable if kept.any()]


def _best_order(orders: Orders, log_power: float) -> tuple[IndexArray, FloatArray, FloatArray]:
    """The LEDs, their log gains and their log powers, by water-filling on the table of c."""
    table = conjugate_table()
    least = min(orders[0][1].max() + log_power, 0) - 1.5
    trials = np.linspace(least, min(least + 8, math.log(len(orders))), _MULTIPLIERS)

    def duals(log_gains: FloatArray, log_multipliers: FloatArray) -> FloatArray:
        log_slopes = log_multipliers[:, None] - log_gains[..., None, :] - log_power
        return np.asarray(np.exp(log_multipliers) + table.bound(log_slopes).sum(axis=-1))

    # The table overstates each stream a little, which must not pass for a gain.
    rates = [duals(logs, trials).min(axis=1) - 0.002 * logs.shape[1] for _, logs in orders]
    count = int(np.argmax([each.max() for each in rates]))
    leds, log_gains = (part[rates[count].argmax()] for part in orders[count])
    trials = np.linspace(trials[0], trials[-1], 20 * _MULTIPLIERS)
    log_powers = table.log_power(trials[:, None] - log_gains - log_power) - log_gains
    totals = np.logaddexp.reduce(log_powers, axis=1)
    nearest = abs(totals - log_power).argmin()
    return leds, log_gains, log_powers[nearest] - totals[nearest] + log_power - 1e-12


def successive_decoding(search: Search) -> Iterator[Ends]:
    """The QR bound, with the best scalar input on each stream."""
    problem = search.problem
    if problem.limits.any or (problem.faces and not problem.is_nearly_diagonal):
        return
    if math.log(search.length) < _LOG_LEAST_POWER:
        return
    tolerance = float(np.clip(search.tolerance / (2 * search.problem.partition.rank), 1e-3, 0.01))
    total, log_power = 0.0, math.log(search.power)
    streams: list[FloatArray] = []
    for led, log_gain, log_mean in zip(
        *_best_order(_orders(search.problem), log_power), strict=True
    ):
        received, share = log_gain + log_mean, math.exp(log_mean - log_power)
        # The rows are: probability, intensity, exponential mean, normal deviation.
        rows = np.array([[1.0], [0], [0], [0]])
        if received > _LOG_EXPONENTIAL_POWER:
            total, rows[2] = total + received + math.log(math.e / (2 * math.pi)) / 2, share
        elif received > _LOG_LEAST_POWER and (
            found := solve_power(Cost(np.exp([received]), np.array([np.inf])), tolerance)
        ):
            parts = np.array([found.points, 0 * found.points, found.spreads]) / math.exp(received)
            total, rows = total + found.rate, np.vstack([found.probabilities, share * parts])
        streams.append(np.vstack([rows, np.tile([[led], [len(streams)]], rows.shape[1])]))
    probabilities, fixed, means, deviations, leds, numbers = np.hstack(streams)[..., None]
    sent = search.input(
        probabilities[:, 0],
        leds,
        numbers[:, 0],
        intensities=fixed,
        exponential_means=means,
        normal_deviations=deviations,
    )
    yield Ends("successive decoding", lower=total, input=sent)
