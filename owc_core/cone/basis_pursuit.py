"""Lemma 1, Part II: the input of least power for a given image."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.checks import check_channel, first_place, real_array
from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.cone.arithmetic import invert
from owc_core.cone.boundary import ROUNDING_MISS, cheapest_fit
from owc_core.cone.partition import Partition, partition_for
from owc_core.cone.reduction import reduce_channels

# Relative to the whole image, with each detector scaled by its largest gain.
_OUTSIDE_MISS = 1e-9
_ENTRIES_PER_STEP = 2**18


def _scaled(matrix: FloatArray, axis: int) -> tuple[FloatArray, FloatArray]:
    """`matrix` with a largest entry of 1 along `axis`, and the scales."""
    scales = abs(matrix).max(axis=axis, keepdims=True)
    scales[scales == 0] = scales.max() or 1.0
    return matrix / scales, scales


class _Solver:
    """Works on columns and images scaled to 1. An image is a column here, for speed."""

    def __init__(self, partition: Partition) -> None:
        rows, self.row_scales = _scaled(partition.channel, axis=1)
        self.gains, self.led_scales = _scaled(rows, axis=0)
        self.bases = np.array(partition.subcones, dtype=np.intp)
        (factors,) = reduce_channels(partition.channel[None])
        self.rows, columns = np.divmod(factors.places[0], rows.shape[1])
        # Coordinates in the pivot columns keep every subcone as wide as it can be.
        self.block = self.gains[np.ix_(self.rows, columns)]
        self.to_coordinates = invert(self.block[None])[0]
        self.columns = self.coordinates(self.gains)
        inverses = invert(self.columns.T[self.bases]).swapaxes(1, 2)
        self.inverses = np.clip(inverses, -1e100, 1e100)
        self.walls = self.inverses / abs(self.inverses).max(axis=2, keepdims=True)
        self.costs = 1 / np.maximum(self.led_scales[0], 1e-100)
        self.normals = (self.costs[self.bases][:, None] @ self.inverses)[:, 0]
        self.sensitivity = np.zeros(len(rows))
        self.sensitivity[self.rows] = abs(self.normals @ self.to_coordinates).max(axis=0)

    def coordinates(self, images: FloatArray) -> FloatArray:
        picked = images[self.rows]
        first = self.to_coordinates @ picked
        return np.asarray(first + self.to_coordinates @ (picked - self.block @ first))

    def depths(self, points: FloatArray) -> FloatArray:
        """(S, images): how far inside each subcone each point lies; negative outside."""
        return np.asarray((self.walls @ points).min(axis=1))

    def inputs(self, points: FloatArray, chosen: IndexArray) -> FloatArray:
        weights = np.einsum("nij,jn->ni", self.inverses[chosen], points)
        inputs = np.zeros((len(chosen), self.gains.shape[1]))
        np.put_along_axis(inputs, self.bases[chosen], np.maximum(weights, 0), axis=1)
        return inputs

    def doubtful(self, inputs: FloatArray, images: FloatArray) -> Mask:
        """Where a detector's signal is missed, or a very weak LED burns power to fit rounding."""
        wrong = (abs(self.gains @ inputs.T - images) > ROUNDING_MISS * abs(images)).any(axis=0)
        if self.costs.max() > 1e3 * self.costs.min():
            # The power is 1' H_I^-1 x. Rounding x moves it by |1' H_I^-1| x times 1e-16.
            wrong |= 1e-16 * (self.sensitivity @ abs(images)) > 1e-7 * (inputs @ self.costs)
        return np.asarray(wrong)

    def carefully(self, image: FloatArray) -> FloatArray | None:
        """Fit each detector's own signal if that can be done, or else the image as a whole."""
        bases = self.bases[np.argsort(-self.depths(self.coordinates(image[:, None]))[:, 0])]
        own, whole = np.maximum(abs(image), 1e-300), np.ones_like(image)
        for scales, allowed in (own, ROUNDING_MISS), (whole, _OUTSIDE_MISS):
            columns, lengths = _scaled(self.gains / scales[:, None], axis=0)
            log_costs = -np.log(lengths[0]) - np.log(self.led_scales[0])
            found = cheapest_fit(columns, log_costs, image / scales, allowed, bases)
            if found is not None:
                return np.asarray(found / lengths[0])
        return None

    def solve(self, images: FloatArray) -> FloatArray:
        """Least-power inputs for images (n, n_R), with NaN for an image outside the cone."""
        targets, sizes = _scaled(np.ascontiguousarray(images.T) / self.row_scales, axis=0)
        points = self.coordinates(targets)
        # The least power is the largest of the linear forms 1' H_I^-1 x.
        inputs = self.inputs(points, (points.T @ self.normals.T).argmax(axis=1))
        # Tied subcones share one form, so there the walls decide.
        missed = np.flatnonzero(self.doubtful(inputs, targets))
        points = points[:, missed]
        inputs[missed] = self.inputs(points, self.depths(points).argmax(axis=0))
        for index in missed[self.doubtful(inputs[missed], targets[:, missed])]:
            found = self.carefully(targets[:, index])
            if found is None:
                inputs[index] = np.nan
                break
            inputs[index] = found
        inputs *= sizes.T
        inputs /= self.led_scales
        return inputs


@np.errstate(under="ignore")
def nn_bp(
    channel: ArrayLike, images: ArrayLike, *, partition: Partition | None = None
) -> FloatArray:
    """Solve min ||x||_1 subject to H x = image and x >= 0 (Lemma 1, Part II).

    Args:
        channel: H, nonnegative, shape (n_R, n_T), of any rank.
        images: Noise-free outputs in the cone of H, shape (..., n_R).
        partition: Chooses among tied solutions, and saves finding the partition again.

    Returns:
        LED intensities, shape (..., n_T): H_I^-1 image on the image's subcone I, and 0 elsewhere.

    >>> nn_bp([[2, 1, 1], [1, 1, 2]], [3, 3]).round(12)
    array([1., 0., 1.])
    """
    gains = check_channel(channel)
    targets = real_array(images, "images")
    detectors, leds = gains.shape
    if targets.shape[-1:] != (detectors,):
        raise ValueError(
            f"images has shape {targets.shape}, but its last axis must have one entry for each of "
            f"the {detectors} detectors; if the images are columns, transpose it."
        )
    partition = partition_for(gains, partition)
    flat = targets.reshape(-1, detectors)
    inputs = np.zeros((len(flat), leds))
    if partition.rank:
        solver = _Solver(partition)
        step = max(16, _ENTRIES_PER_STEP // max(solver.bases.size, leds))
        for start in range(0, len(flat), step):
            inputs[start : start + step] = solver.solve(flat[start : start + step])
    else:
        inputs[flat.any(axis=1)] = np.nan
    outside = np.isnan(inputs[:, 0]).reshape(targets.shape[:-1])
    if outside.any():
        place, index = first_place("images", outside)
        raise ValueError(
            f"{place} = {targets[index]} lies outside the cone of the channel: no nonnegative "
            "input gives it. If it holds noise, project it first with scipy.optimize.nnls."
        )
    return inputs.reshape(*targets.shape[:-1], leds)
