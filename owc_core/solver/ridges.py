"""An upper bound for a roomy cone in the plane, from a sum of functions of one variable (Lemma D).

The price is a linear form plus a hinge on each ray. Each hinge is replaced by a profile whose mean
under the noise stays below the hinge, so the supremum over the cone needs no search.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from owc_core._support.gaussian import NOISE_ENTROPY, normal_density, normal_loss
from owc_core._support.types import FloatArray
from owc_core.solver.certificate import ROUNDING, majorant
from owc_core.solver.frame import Fan
from owc_core.solver.scalar import solve_price
from owc_core.solver.wedge import bisector, integrate_wedge

# A price that rises this fast is as good as a wall.
_WALL_SLOPE = 3.0
_GENTLE_SLOPE = 0.1
_PROFILE_REACH = 12.0
_INNER_SLOPE = 0.02
_PROFILE_TOLERANCE = 5e-4
_BEHIND_APEX = 4.0


@lru_cache(maxsize=256)
def _profile(slope: float) -> tuple[FloatArray, FloatArray, float]:
    """Nodes and values of w, and the most by which E (hinge + w)(t + Z) exceeds hinge(t)."""
    solution = solve_price(_INNER_SLOPE, slope - _INNER_SLOPE, _PROFILE_TOLERANCE)
    certificate = solution.certificate
    (nodes,), level = certificate.nodes, solution.level - certificate.offset()
    hinge = slope * np.maximum(nodes, 0)
    near = abs(nodes) < _PROFILE_REACH
    near[np.flatnonzero(near)[[0, -1]]] = False
    change = np.where(near, certificate.exponent - level + _INNER_SLOPE * nodes - hinge, 0)
    # The added nodes lie so far out that beyond them only rounding is left.
    kept, ends = abs(nodes) < _PROFILE_REACH, _PROFILE_REACH + np.arange(0.1, 10, 0.1)
    nodes = np.concatenate([-ends[::-1], nodes[kept], ends])
    change, hinge = np.pad(change[kept], len(ends)), slope * np.maximum(nodes, 0)
    excess = (majorant(nodes, hinge + change, np.array([0, slope])) - hinge).max()
    return nodes, change, max(float(excess), 0) + ROUNDING


@dataclass(frozen=True)
class Ridges:
    """f(y) = form @ y + sum of slopes[j] * max(normals[j] @ y, 0), before smoothing."""

    form: FloatArray
    slopes: FloatArray
    normals: FloatArray
    forwards: FloatArray

    @classmethod
    def of(cls, priced: Fan) -> Ridges:
        """Hinges that sum to at most the price on the cone, and rise steeply outside it."""
        columns, forms = priced.columns, priced.forms
        main, bends = int(columns[0].argmax()), np.hypot(*np.diff(forms, axis=1))
        upwards = np.append(
            [forms[1, main], *bends[main:]] if main < forms.shape[1] else [], np.inf
        )
        downwards = np.append(
            [-forms[1, main - 1], *bends[: main - 1][::-1]] if main else [], np.inf
        )
        up, down = (
            np.diff(np.cumsum(np.maximum(each, 0)).clip(max=_WALL_SLOPE), prepend=0)
            for each in (upwards, downwards)
        )
        normals = (np.array([-columns[1], columns[0]]) / np.hypot(*columns)).T
        # The two hinges on the longest column are one, towards the steeper side, and a linear part.
        normals[: main + int(down[0] > up[0])] *= -1
        slopes = np.concatenate([down[:0:-1], [down[0] + up[0]], up[1:]])
        angle = bisector(priced)
        form = np.array([1 / columns[0, main], up[0] if down[0] > up[0] else -down[0]])
        return cls(form, slopes, normals, np.array([math.cos(angle), math.sin(angle)]))

    def price(self, images: FloatArray) -> FloatArray:
        """f before smoothing. Lemma D needs it to be at most lambda at every column."""
        return np.asarray(self.form @ images + self.slopes @ np.maximum(self.normals @ images, 0))

    def exponent(self, points: FloatArray) -> FloatArray:
        """f at points (2, n)."""
        behind = np.maximum(-_BEHIND_APEX - self.forwards @ points, 0)
        total = self.form @ points + _WALL_SLOPE * behind
        for slope, normal in zip(self.slopes, self.normals, strict=True):
            distances = normal @ points
            total += slope * np.maximum(distances, 0)
            if slope > _GENTLE_SLOPE:
                total += np.interp(distances, *_profile(float(slope))[:2])
            else:  # Noise turns this dip into phi(t / sqrt 2), which outweighs omega(t).
                total -= slope * math.sqrt(2) * normal_density(distances)
        return np.asarray(total)

    def excess(self) -> float:
        """A bound on E f(x + Z) - price(x) over the cone."""
        profiles = sum(_profile(float(slope))[2] for slope in self.slopes if slope > _GENTLE_SLOPE)
        return profiles + _WALL_SLOPE * float(normal_loss(np.array(_BEHIND_APEX)))


def ridge_level(priced: Fan) -> float:
    """A level such that I(X; Y) <= level + E price(X) for every input."""
    ridges = Ridges.of(priced)
    mass, error = integrate_wedge(
        lambda points: np.exp(-ridges.exponent(points)), priced, np.zeros((2, 1))
    )
    return math.log(mass + error) + ridges.excess() - 2 * NOISE_ENTROPY
