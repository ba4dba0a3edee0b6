"""A channel in orthonormal coordinates of its image, and the geometry of a cone in the plane."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.cone.partition import Partition
from owc_core.cone.reduction import reduce_channels


def cross(first: FloatArray, second: FloatArray) -> FloatArray:
    """The determinant of two plane vectors, whose coordinates lie along the first axis."""
    return np.asarray(first[0] * second[1] - first[1] * second[0])


def image_factors(gains: FloatArray) -> tuple[FloatArray, FloatArray, float]:
    """(T, R, log s): the columns of s T R are those of H in an orthonormal basis of its image.

    T is triangular and holds the ill-conditioning, so every row of T R keeps its own digits.
    """
    (factors,) = reduce_channels(gains[None])
    log_pivots = factors.log_pivots[0]
    triangle = np.linalg.qr(factors.left[0], mode="r") * np.exp(log_pivots - log_pivots[0])
    return triangle, factors.right[0], float(log_pivots[0])


@dataclass(frozen=True)
class Fan:
    """The used LEDs of a rank-2 channel, by angle. The longest column lies on the first axis u.

    Attributes:
        leds: Their numbers in the channel.
        columns: (2, n), their images (u, v) at a power of 1. Every u is 0 or more.
    """

    leds: IndexArray
    columns: FloatArray

    @classmethod
    def of(cls, partition: Partition) -> Fan:
        """The fan, scaled to a longest column of 1."""
        triangle, right, _ = image_factors(partition.channel)
        leds = np.array(partition.used_leds)
        right = right[:, leds]
        images = triangle @ right
        lengths = np.hypot(*images)
        longest = lengths.argmax()
        # Taking determinants of the factors keeps the digits of a very narrow cone.
        across = triangle[0, 0] * triangle[1, 1] * cross(right[:, longest], right)
        columns = np.array([np.maximum(images[:, longest] @ images, 0), across])
        columns /= lengths[longest] ** 2
        order = np.argsort(np.arctan2(columns[1], columns[0]))
        return cls(leds[order], columns[:, order])

    def scaled(self, factor: float) -> Fan:
        return Fan(self.leds, self.columns * factor)

    @property
    def reaches(self) -> FloatArray:
        """(axis, side): how far a power of 1 gets along -u, u, -v and v."""
        return np.array([(-self.columns).max(axis=1), self.columns.max(axis=1)]).T.clip(min=0)

    @property
    def forms(self) -> FloatArray:
        """(2, n - 1): in subcone i the least power is forms[:, i] @ x."""
        first, second = self.columns[:, :-1], self.columns[:, 1:]
        edges = second - first
        return np.asarray(np.array([edges[1], -edges[0]]) / cross(first, second))

    def thinned(self, most: int) -> tuple[Fan, float]:
        """The same cone with at most `most` LEDs, and a factor that makes up for the others."""
        fan = self
        while len(fan.leds) > most:
            before, middle, after = fan.columns[:, :-2], fan.columns[:, 1:-1], fan.columns[:, 2:]
            gammas = (cross(before, middle) + cross(middle, after)) / cross(before, after)
            gammas[middle[0] == fan.columns[0].max()] = np.inf  # The longest column stays.
            kept = np.delete(np.arange(len(fan.leds)), 1 + gammas.argmin())
            fan = Fan(fan.leds[kept], fan.columns[:, kept])
        if fan is self:
            return fan, 1.0
        return fan, float(fan.locate(self.columns[0], self.columns[1])[2].sum(axis=0).max())

    def locate(self, u: FloatArray, v: FloatArray) -> tuple[Mask, IndexArray, FloatArray]:
        """Which points lie in the cone; for these, the subcone and its two LEDs' intensities."""
        rays, angles = np.arctan2(self.columns[1], self.columns[0]), np.arctan2(v, u)
        inside = (angles >= rays[0]) & (angles <= rays[-1])
        points = np.array([np.broadcast_to(each, inside.shape)[inside] for each in (u, v)])
        subcones = np.searchsorted(rays[1:-1], angles[inside])
        first, second = self.columns[:, subcones], self.columns[:, subcones + 1]
        levels = np.array([cross(points, second), cross(first, points)]) / cross(first, second)
        return inside, subcones, np.maximum(levels, 0)
