"""The cone of a rank-2 channel: which subcone holds a point, and its least power."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.extras.capacity.search import Problem


def cross(first: FloatArray, second: FloatArray) -> FloatArray:
    """The determinant of two plane vectors, whose coordinates lie along the first axis."""
    return np.asarray(first[0] * second[1] - first[1] * second[0])


@dataclass(frozen=True)
class PlaneCone:
    """The used LEDs of a rank-2 channel, by angle. The longest column lies on the first axis u.

    Attributes:
        leds: Their numbers in the channel.
        columns: (2, n), their images (u, v) at a power of 1. Every u is 0 or more.
    """

    leds: IndexArray
    columns: FloatArray

    @classmethod
    def of(cls, problem: Problem) -> tuple[PlaneCone, float]:
        """The cone of the used LEDs, and the most power that they need for a column of any LED."""
        assert problem.partition  # At rank 2 there are fewer subcones than LEDs.
        used, (triangle, right) = np.array(problem.partition.used_leds), problem.factors
        # Where columns nearly tie, the very longest need not be among the used ones.
        longest, images = used[problem.column_lengths[used].argmax()], problem.columns
        # Taking determinants of the factors keeps the digits of a very narrow cone.
        across = triangle[0, 0] * triangle[1, 1] * cross(right[:, longest], right)
        along = np.maximum(images[:, longest] @ images, 0)
        turned = np.array([along, across]) / np.hypot(*images[:, longest])
        by_angle = used[np.argsort(np.arctan2(across[used], along[used]))]
        cone = cls(by_angle, turned[:, by_angle])
        return cone, cone.largest_gamma(turned)

    def scaled(self, factor: float) -> PlaneCone:
        return PlaneCone(self.leds, self.columns * factor)

    @property
    def reaches(self) -> FloatArray:
        """(axis, side): how far a power of 1 gets along -u, u, -v and v."""
        return np.array([(-self.columns).max(axis=1), self.columns.max(axis=1)]).T.clip(min=0)

    @property
    def power_gradients(self) -> FloatArray:
        """(2, n - 1): in subcone i the least power is power_gradients[:, i] @ x."""
        first, second = self.columns[:, :-1], self.columns[:, 1:]
        edges = second - first
        return np.asarray(np.array([edges[1], -edges[0]]) / cross(first, second))

    def largest_gamma(self, images: FloatArray) -> float:
        """The largest least power of `images` (2, n), at least 1; infinite if one is outside.

        Rounding may put an image this far beyond a wall: 1e-9 of the cone's reach along each axis.
        """
        walls, slack = self.columns[:, [0, -1], None], 1e-9 * self.reaches.max(axis=1)
        beyond = cross(images[:, None], walls) * [[1], [-1]]
        if (beyond > slack[0] * abs(walls[1]) + slack[1] * walls[0]).any():
            return np.inf
        rays = np.arctan2(self.columns[1], self.columns[0])
        subcones = np.searchsorted(rays[1:-1], np.arctan2(images[1], images[0]))
        return float((self.power_gradients[:, subcones] * images).sum(axis=0).max(initial=1))

    def locate(self, u: FloatArray, v: FloatArray) -> tuple[Mask, IndexArray, FloatArray]:
        """Which points lie in the cone; for these, the subcone and its two LEDs' intensities."""
        rays, angles = np.arctan2(self.columns[1], self.columns[0]), np.arctan2(v, u)
        inside = (angles >= rays[0]) & (angles <= rays[-1])
        points = np.array([np.broadcast_to(each, inside.shape)[inside] for each in (u, v)])
        subcones = np.searchsorted(rays[1:-1], angles[inside])
        first, second = self.columns[:, subcones], self.columns[:, subcones + 1]
        intensities = np.array([cross(points, second), cross(first, points)]) / cross(first, second)
        return inside, subcones, np.maximum(intensities, 0)
