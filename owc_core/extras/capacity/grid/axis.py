"""Grid axes, fine near the origin and coarser where the optimal input is smooth.

Where nodes lie further apart than the noise can bridge, an input is not a point but is spread: a
normal distribution about its node. The numbers that shape a grid were found by trial. They decide
how narrow a bracket is, and never whether it holds.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.special import entr

from owc_core._support.gaussian import NOISE_ENTROPY, NOISE_REACH
from owc_core._support.types import FloatArray

COARSEST_TOLERANCE = 0.05  # A grid for a coarser one could not resolve the noise.
# Points this close give an output as smooth as a continuum does. Beyond, inputs are spread.
WIDEST_POINT_STEP = 1.1
LONGEST_POINT_AXIS = 1500.0
# A spread input keeps this many deviations from the cone's walls.
CLEARANCE = 6.5
_MARGIN = NOISE_REACH + 1
_UNIFORM_REACH = 12.0
_GROWTH = 1.1


@dataclass(frozen=True)
class Resolution:
    """How fine and how long a grid must be for a tolerance. These only guide; none is trusted."""

    tolerance: float

    @property
    def step(self) -> float:
        """The input grid's step near the origin."""
        return 0.5 * math.cbrt(self.tolerance / 0.01)

    @property
    def refinement(self) -> int:
        """The bounds are evaluated on a grid this much finer. Their error is its step squared."""
        return 2 * math.ceil(2 * math.pow(0.01 / self.tolerance, 1 / 6) - 0.01)

    @property
    def floor_mass(self) -> float:
        """The mass of the flat part of the output density, which covers all costly inputs."""
        return self.tolerance / 12

    @property
    def extent(self) -> float:
        """The largest lambda * power that the grid holds."""
        return 6.4 - math.log(self.floor_mass)

    def gaps(self, penalties: FloatArray) -> FloatArray:
        """When to stop. Inputs at high penalties are rare, so an excess there is cheap."""
        return np.asarray(0.35 * self.tolerance * (1 + np.exp(np.minimum(penalties, 11) - 6)))


@dataclass(frozen=True)
class Axis:
    """Nodes that are a smooth function of their index, so the trapezoidal rule stays accurate."""

    steps: CubicSpline

    @classmethod
    def graded(cls, low: float, high: float, step: float, widest: Callable[[float], float]) -> Axis:
        """Inputs from -`low` to `high`, and room for noise. Steps may grow up to `widest(x)`."""
        first = -math.ceil((low + _MARGIN) / step)
        position, steps = 0.0, [step] * (1 - first)
        while position < high + _MARGIN * max(1, steps[-1]):
            limit = widest(position) if position > _UNIFORM_REACH else step
            steps.append(max(step, min(_GROWTH * steps[-1], limit)))
            position += steps[-1]
        smooth = np.exp(gaussian_filter1d(np.log(steps), 3, mode="nearest"))
        return cls(CubicSpline(first + np.arange(len(steps)), smooth))

    def nodes(self, refinement: int = 1) -> tuple[FloatArray, FloatArray]:
        """Positions, one of which is 0, and their quadrature weights."""
        first, last = self.steps.x[[0, -1]]
        indices = np.arange(first * refinement, last * refinement + 1) / refinement
        position = self.steps.antiderivative()
        return position(indices) - position(0), self.steps(indices) / refinement


def spreads(steps: FloatArray) -> FloatArray:
    """The deviation that makes normal inputs `steps` apart merge into a smooth output."""
    return np.asarray(np.sqrt(np.maximum(np.square(steps / WIDEST_POINT_STEP) - 1 - 1e-9, 0)))


def integrate(values: FloatArray, weights: Sequence[FloatArray]) -> float:
    """The sum over a tensor grid."""
    for each in weights:
        values = each @ values
    return float(values)


def achieved_rate(density: FloatArray, weights: Sequence[FloatArray], spread: bool) -> float:
    """h(Y) - h(N) for an output `density`, less an allowance for the quadrature.

    The allowance is the whole change from a grid half as fine, whose error is far larger.
    """
    integrand = entr(density)
    entropy = integrate(integrand, weights)
    halved = integrand[(slice(None, None, 2),) * density.ndim]
    error = abs(entropy - integrate(halved, [2 * each[::2] for each in weights]))
    error += abs(integrate(density, weights) - 1) * (abs(entropy) + 50)
    # A spread input leaves the cone with a probability near 1e-10, and then sends nothing.
    return entropy - density.ndim * NOISE_ENTROPY - error - (1e-7 if spread else 1e-10)
