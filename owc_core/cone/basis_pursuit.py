"""Lemma 1, Part II: nonnegative basis pursuit (NN-BP), the input of least power for an image.

The lemma gives x_I = H_I^-1 image on the subcone I that holds the image, and `as_printed.nn_bp`
tries each in turn. Here linear programming duality finds the subcone. Each kept basis has a dual
feasible solution y_I = H_I^-T 1, so y_I' image is at most the least power, with equality on the
subcone of I. One matrix product and an argmax therefore locate many images at once.

Two fallbacks serve the images for which that answer is in doubt:

1. Tied subcones share one y_I. Then the subcone is the one in which the image lies deepest.
2. Rounding can put an image on the wrong side of a wall. There H_I^-1 image may be negative, or
   spend enormous power in a weak LED to fit the last digit. Nonnegative least squares (NNLS), with
   a slight penalty on the power, does neither.

Reference:
    C. L. Lawson and R. J. Hanson, "Solving Least Squares Problems", 1974, chapter 23 (NNLS).
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from owc_core._support.batches import batches
from owc_core._support.checks import check_channel, first_place, real_array
from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.cone.arithmetic import invert
from owc_core.cone.partition import Partition, partition_for
from owc_core.cone.reduction import reduce_channels

# Both residuals were found by trial. Up to this, relative to each detector's own signal, a fit is
# exact ...
_EXACT_RESIDUAL = 1e-12
# ... and beyond this, relative to the whole scaled image, the image lies outside the cone.
_OUTSIDE_RESIDUAL = 1e-9
# A solution is in doubt if the image's rounding may move its power by this share. By trial.
_MOST_POWER_ERROR = 1e-7
# Array entries held at once. This decides only the memory and the speed.
_ENTRIES_PER_STEP = 2**18


@np.errstate(under="ignore")
def nn_bp(
    channel: ArrayLike, images: ArrayLike, *, partition: Partition | None = None
) -> FloatArray:
    """Solve min ||x||_1 subject to H x = image and x >= 0 (Lemma 1, Part II).

    Args:
        channel: H, nonnegative, shape (n_R, n_T), of any rank.
        images: Noise-free outputs in the cone of H, shape (..., n_R), in the unit of H x.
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
        for part in batches(len(flat), max(16, _ENTRIES_PER_STEP // max(solver.bases.size, leds))):
            inputs[part] = solver.solve(flat[part])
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


def _scaled(matrix: FloatArray, axis: int) -> tuple[FloatArray, FloatArray]:
    """`matrix` with a largest entry of 1 along `axis`, and the scales."""
    scales = abs(matrix).max(axis=axis, keepdims=True)
    scales[scales == 0] = scales.max() or 1.0
    return matrix / scales, scales


class _Solver:
    """NN-BP for one channel, with everything that does not depend on the image worked out.

    The rows and then the columns of H are scaled to a largest entry of 1 (equilibration), and so
    is each image. A *point* is an image in the coordinates of the r pivot columns, in which the
    subcones are as wide as they can be. Images and points are columns here, for speed.

    Attributes:
        matrix: (n_R, n_T), the scaled H.
        costs: (n_T,), the power that one unit of each scaled column takes.
        bases: (S, r), the index sets I.
        inverses: (S, r, r), H_I^-1, for points.
        wall_normals: (S, r, r), its rows scaled to a largest entry of 1. They point inwards.
        duals: (S, r), the dual solutions y_I, for points.
        sensitivity: (r,), the most that the power changes with the image in each pivot row.
    """

    def __init__(self, partition: Partition) -> None:
        scaled_rows, self.row_scales = _scaled(partition.channel, axis=1)
        self.matrix, self.led_scales = _scaled(scaled_rows, axis=0)
        # The limits of 1e100 here and below keep products within the range of floats.
        self.costs = 1 / np.maximum(self.led_scales[0], 1e-100)

        (factors,) = reduce_channels(partition.channel[None])
        self.pivot_rows, pivot_columns = np.divmod(factors.places[0], len(self.costs))
        self.pivot_block = self.matrix[np.ix_(self.pivot_rows, pivot_columns)]
        self.block_inverse = invert(self.pivot_block[None])[0]

        self.bases = np.array(partition.subcones, dtype=np.intp)
        inverses = invert(self.points(self.matrix).T[self.bases]).swapaxes(1, 2)
        self.inverses = np.clip(inverses, -1e100, 1e100)
        self.wall_normals = self.inverses / abs(self.inverses).max(axis=2, keepdims=True)
        self.duals = (self.costs[self.bases][:, None] @ self.inverses)[:, 0]
        self.sensitivity = abs(self.duals @ self.block_inverse).max(axis=0)

    def solve(self, images: FloatArray) -> FloatArray:
        """Least-power inputs for images (n, n_R). It stops, with NaN, at one outside the cone."""
        targets, sizes = _scaled(np.ascontiguousarray(images.T) / self.row_scales, axis=0)
        points = self.points(targets)
        # By duality, the subcone is the one with the largest y_I' image.
        inputs = self.basic_solutions(points, (points.T @ self.duals.T).argmax(axis=1))

        # First fallback: the subcone in which the point lies deepest.
        redo = np.flatnonzero(self.in_doubt(inputs, targets))
        points = points[:, redo]
        inputs[redo] = self.basic_solutions(points, self.depths(points).argmax(axis=0))

        # Second fallback: least squares, one image at a time.
        for index in redo[self.in_doubt(inputs[redo], targets[:, redo])]:
            inputs[index] = self.least_squares(targets[:, index])
            if np.isnan(inputs[index, 0]):
                break
        inputs *= sizes.T
        inputs /= self.led_scales
        return inputs

    def points(self, images: FloatArray) -> FloatArray:
        """(r, n): the coordinates of images (n_R, n), with one step of iterative refinement."""
        picked = images[self.pivot_rows]
        first = self.block_inverse @ picked
        return np.asarray(first + self.block_inverse @ (picked - self.pivot_block @ first))

    def depths(self, points: FloatArray) -> FloatArray:
        """(S, n): how far inside each subcone each point lies; negative outside."""
        return np.asarray((self.wall_normals @ points).min(axis=1))

    def basic_solutions(self, points: FloatArray, chosen: IndexArray) -> FloatArray:
        """(n, n_T): Lemma 1's x_I = H_I^-1 image in the chosen subcones, clipped at 0."""
        weights = np.einsum("nij,jn->ni", self.inverses[chosen], points)
        inputs = np.zeros((len(chosen), len(self.costs)))
        np.put_along_axis(inputs, self.bases[chosen], np.maximum(weights, 0), axis=1)
        return inputs

    def in_doubt(self, inputs: FloatArray, images: FloatArray) -> Mask:
        """(n,): where a detector's signal is missed, or the image's rounding sways the power."""
        missed = abs(self.matrix @ inputs.T - images) > _EXACT_RESIDUAL * abs(images)
        # The power is y_I' image, and each entry of the image is rounded by 1e-16 of itself.
        power_error = 1e-16 * (self.sensitivity @ abs(images[self.pivot_rows]))
        return np.asarray(
            missed.any(axis=0) | (power_error > _MOST_POWER_ERROR * (inputs @ self.costs))
        )

    def least_squares(self, image: FloatArray) -> FloatArray | float:
        """Fit each detector's own signal, or else the image as a whole. NaN if neither fits."""
        bases = self.bases[np.argsort(-self.depths(self.points(image[:, None]))[:, 0])]
        own, whole = np.maximum(abs(image), 1e-300), np.ones_like(image)
        for scales, allowed in (own, _EXACT_RESIDUAL), (whole, _OUTSIDE_RESIDUAL):
            columns, lengths = _scaled(self.matrix / scales[:, None], axis=0)
            log_costs = -np.log(lengths[0]) - np.log(self.led_scales[0])
            found = _cheapest_fit(columns, log_costs, image / scales, allowed, bases)
            if found is not None:
                return np.asarray(found / lengths[0])
        return np.nan


def _nearest(matrix: FloatArray, target: FloatArray) -> tuple[FloatArray, float]:
    """The weights >= 0 that come nearest to `target`, and the residual."""
    weights, _ = nnls(matrix, target, maxiter=100 * matrix.shape[1])
    return weights, float(np.linalg.norm(matrix @ weights - target))


def _cheapest_fit(
    columns: FloatArray,
    log_costs: FloatArray,
    target: FloatArray,
    allowed: float,
    bases: IndexArray,
) -> FloatArray | None:
    """The cheapest weights >= 0 that give `target`, or None if all miss by more than `allowed`.

    Among equally cheap ones it prefers those on one of `bases`, which come best first.
    """
    best, distance = _nearest(columns, target)
    if distance > allowed:
        return None
    enough = distance + _EXACT_RESIDUAL * max(1, best.sum())

    def log_cost(weights: FloatArray) -> float:
        lit = weights > 0
        return float(np.logaddexp.reduce(np.log(weights[lit]) + log_costs[lit]))

    # The penalty method: one more row asks for a cost of 0, with a weight so small that it only
    # chooses among the weights that fit. A weight that spoils the fit is cut. Stop when a round
    # saves less than a factor of e. The numbers here and below were found by trial.
    penalty = 1e-6
    for _ in range(40):
        row = penalty * np.exp(np.minimum(log_costs - log_cost(best), 200))
        lengths = np.maximum(row, 1)
        weights = _nearest(np.vstack([columns, row]) / lengths, np.append(target, 0))[0] / lengths
        if np.linalg.norm(columns @ weights - target) > enough:
            penalty /= 30
            continue
        saved = log_cost(best) - log_cost(weights)
        best = weights if saved > 0 else best
        if saved < 1:
            break

    # Lemma 1's form of the solution, if one of the first subcones has it within 0.01% of the cost.
    for basis in bases[:50]:
        weights = np.zeros_like(best)
        weights[basis], miss = _nearest(columns[:, basis], target)
        if miss <= enough and log_cost(weights) <= log_cost(best) + 1e-4:
            return weights
    return best
