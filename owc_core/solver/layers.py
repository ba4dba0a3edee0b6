"""A lower bound for a roomy cone in the plane: Theorem 1's input, with layers along the walls."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import entr, ndtr, owens_t

from owc_core._support.gaussian import NOISE_ENTROPY, NOISE_REACH, normal_density
from owc_core._support.types import FloatArray
from owc_core.solver.frame import Fan, cross
from owc_core.solver.wedge import integrate_wedge

# Next to a wall: (depth, mass) of two lines, in sigmas, and the depth where the continuum starts.
# Any values give a bound. These are the best for one straight wall, which they widen by WALL_GAIN.
LINES = ((0.0, 3.49), (2.63, 2.05))
CONTINUUM_DEPTH = 3.59
WALL_GAIN = 1.99


@dataclass(frozen=True)
class Layers:
    """K rows, each of which lights its LEDs with a bias plus an exponential part."""

    fan: Fan
    probabilities: FloatArray  # (K,)
    biases: FloatArray  # (K, n)
    means: FloatArray  # (K, n)


def _walls(columns: FloatArray) -> list[tuple[int, int, float, float]]:
    """For each wall: its LED, the next LED, its length, and how far from it the next one gets."""
    last = columns.shape[1] - 1
    return [
        (wall, inner, length, abs(float(cross(columns[:, wall], columns[:, inner]))) / length)
        for wall, inner in [(0, 1), (last, last - 1)]
        for length in [math.hypot(*columns[:, wall])]
    ]


def _expected_volume(columns: FloatArray) -> float:
    """About exp(h(Y) - lambda). A layer loses part of its gain in a very thin outer subcone."""
    volume = float(cross(columns[:, :-1], columns[:, 1:]).sum())
    for _, _, length, depth in _walls(columns):
        volume += length * (WALL_GAIN - 0.6 * -math.expm1(-CONTINUUM_DEPTH / depth))
    return volume


def _pruned(fan: Fan) -> Fan:
    """Without the LEDs at or next to a wall that spoil its layer more than they add."""
    while (count := len(fan.leds)) > 2:
        options = [np.delete(np.arange(count), led) for led in {0, 1, count - 2, count - 1}]
        kept = max(options, key=lambda each: _expected_volume(fan.columns[:, each] / 2))
        if _expected_volume(fan.columns[:, kept] / 2) <= _expected_volume(fan.columns / 2):
            break
        fan = Fan(fan.leds[kept], fan.columns[:, kept])
    return fan


def _layers(fan: Fan, scale: float) -> Layers:
    count = len(fan.leds)
    means = np.zeros((count - 1 + 2 * len(LINES), count))
    means[: count - 1] = scale * (np.eye(count - 1, count) + np.eye(count - 1, count, 1))
    biases = np.zeros_like(means)
    weights = list(cross(fan.columns[:, :-1], fan.columns[:, 1:]) * scale)
    for wall, inner, length, depth in _walls(fan.columns):
        biases[min(wall, inner), inner] = CONTINUUM_DEPTH / depth
        for distance, mass in LINES:
            means[len(weights), wall], biases[len(weights), inner] = scale, distance / depth
            weights.append(mass * length)
    shares = np.array(weights) * np.exp(-biases.sum(axis=1) / scale)
    return Layers(fan, shares / shares.sum(), biases, means)


def layered_input(fan: Fan) -> tuple[Layers, float]:
    """The input at a mean power of 1, and its multiplier."""
    fan, scale = _pruned(fan), 0.5
    for _ in range(8):
        layers = _layers(fan, scale)
        power = layers.probabilities @ (layers.biases + layers.means).sum(axis=1) * (1 + 1e-12)
        scale /= power
    return Layers(fan, layers.probabilities, layers.biases / power, layers.means / power), 1 / scale


def _line_density(points: FloatArray, column: FloatArray) -> FloatArray:
    """Of an exponential multiple of `column`, plus noise."""
    length = math.hypot(*column)
    ahead = np.maximum(column @ points / length, -40) - 1 / length
    decay = np.exp(-ahead / length - 0.5 / length**2) / length
    return np.asarray(decay * ndtr(ahead) * normal_density(cross(column, points) / length))


def _wedge_density(points: FloatArray, columns: FloatArray) -> FloatArray:
    """Of two independent exponential multiples of `columns`, plus noise."""
    first, second = columns.T
    form = np.array([second[1] - first[1], first[0] - second[0]]) / cross(first, second)
    shifted, (one, two) = points - form[:, None], (columns / np.hypot(*columns)).T
    depths, ahead = np.array([cross(one, shifted), cross(shifted, two)]), [one, two] @ shifted
    # The chance that noise leaves the shifted point inside the wedge, by Owen's formula.
    chance = (depths.min(axis=0) > NOISE_REACH).astype(np.float64)
    near = (abs(depths.min(axis=0)) <= NOISE_REACH) & (ahead.max(axis=0) > -2 * NOISE_REACH)
    depths = np.where(depths[:, near] == 0, 1e-100, depths[:, near])
    halves = ndtr(depths) / 2 - owens_t(depths, ahead[:, near] / depths)
    chance[near] = np.maximum(halves.sum(axis=0) - (depths[0] * depths[1] < 0) / 2, 0)
    decay = np.exp(np.minimum(form @ form / 2 - form @ points, 50))
    return np.asarray(chance * decay / cross(first, second))


def output_density(layers: Layers, points: FloatArray) -> FloatArray:
    """The density of Y at points (2, n)."""
    density, columns = np.zeros(points.shape[1]), layers.fan.columns
    for share, biases, means in zip(layers.probabilities, layers.biases, layers.means, strict=True):
        moved, sides = points - (columns @ biases)[:, None], (columns * means)[:, means > 0]
        single = sides.shape[1] == 1
        density += share * (
            _line_density(moved, sides[:, 0]) if single else _wedge_density(moved, sides)
        )
    return density


def layered_rate(layers: Layers) -> float:
    """h(Y) - h(Z), less an allowance for the quadrature."""

    def integrands(points: FloatArray) -> FloatArray:
        density = output_density(layers, points)
        return np.array([entr(density), density])

    fan, starts = layers.fan.scaled(layers.means.max()), layers.fan.columns @ layers.biases.T
    (entropy, mass), errors = integrate_wedge(integrands, fan, starts)
    return float(entropy - 2 * NOISE_ENTROPY - errors[0] - abs(mass - 1) * (abs(entropy) + 50))
