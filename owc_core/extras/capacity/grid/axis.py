"""Grid axes, fine near the origin and coarser where the optimal input is smooth.

Where nodes lie further apart than the noise can bridge, an input is not a point but is spread: a
normal distribution about its node. The numbers that shape a grid were found by trial. They decide
how narrow a bracket is, and never whether it holds.
"""

from __future__ import annotations

import math
from collections.abc import Callable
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
        """When to stop. Inputs at extreme penalties are rare, so an excess there is cheap."""
        leeway = 1 + np.exp(np.minimum(penalties, 11) - 6) + 0.003 / (penalties + 3e-5)
        return np.asarray(0.35 * self.tolerance * leeway)


@dataclass(frozen=True)
class Axis:
    """Nodes that are a smooth function of their index, so the trapezoidal rule stays accurate."""

    steps: CubicSpline

    @classmethod
    def graded(cls, low: float, high: float, step: float, widest: Callable[[float], float]) -> Axis:
        """Inputs from -`low` to `high`, and room for noise. `widest(x)` caps a step."""

        def march(end: float) -> list[float]:
            position, steps = 0.0, [step]
            while position < end + (NOISE_REACH + 1) * max(1, steps[-1]):
                limit = widest(position) if position > _UNIFORM_REACH else step
                steps.append(max(step, min(_GROWTH * steps[-1], limit)))
                position += steps[-1]
            return steps

        left, right = march(low), march(high)
        smooth = np.exp(gaussian_filter1d(np.log(left[:0:-1] + right), 3, mode="nearest"))
        return cls(CubicSpline(np.arange(1 - len(left), len(right)), smooth))

    @classmethod
    def even(cls, end: float, step: float) -> Axis:
        """Inputs from 0 to `end`, which are both nodes, and room for their noise."""
        cells = math.ceil(end / step)
        step = end / cells
        margin = math.ceil((NOISE_REACH + 1) / step)
        return cls(CubicSpline([-margin, cells + margin], [step, step]))

    def nodes(self, refinement: int = 1) -> tuple[FloatArray, FloatArray]:
        """Positions, one of which is 0, and their quadrature weights."""
        first, last = self.steps.x[[0, -1]]
        indices = np.arange(first * refinement, last * refinement + 1) / refinement
        steps, middles = self.steps(indices), self.steps(indices[1:] - 0.5 / refinement)
        cells = (steps[:-1] + 4 * middles + steps[1:]) / (6 * refinement)
        # Summed outwards from 0, the fine cells keep their digits beside the coarse ones.
        left, right = np.split(cells, [np.count_nonzero(indices < 0)])
        return np.concatenate([-left[::-1].cumsum()[::-1], [0], right.cumsum()]), steps / refinement


def spreads(steps: FloatArray) -> FloatArray:
    """The deviation that makes normal inputs `steps` apart merge into a smooth output."""
    return np.asarray(np.sqrt(np.maximum(np.square(steps / WIDEST_POINT_STEP) - 1 - 1e-9, 0)))


def integrate(values: FloatArray, weights: list[FloatArray]) -> float:
    """The sum over a tensor grid."""
    for each in weights:
        values = each @ values
    return float(values)


def achieved_rate(density: FloatArray, weights: list[FloatArray], spread: bool) -> float:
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
