"""Which faces a channel has, and the linear algebra of each."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from owc_core._support.types import FloatArray, IndexArray

# The budget. A 16x16 channel has 65,536 faces, and takes up to 10 s and 400 MB for one SNR.
MOST_FACES = 70_000
# Under limits on single LEDs every set of LEDs is a face. This admits 4x22 and 13x13.
MOST_SUBSETS = 10_000
# The relative error that is assumed for each term of a sum: 45 units in the last place.
_ROUNDING = 1e-14
_LEAST_LENGTH = 1e-120  # The square of its inverse is still a float.

# For each number k of LEDs: the M faces (M, k), and the other LEDs that bound each one (M, m).
Listing = list[tuple[IndexArray, IndexArray]]


def faces_of_partition(subcones: IndexArray) -> Listing | None:
    """Every subset of a subcone, with the LEDs that join it to a larger face. None past the budget.

    Only these neighbours bound a face's term. None of them lies in the span of the face, so a tie
    never has to be decided by comparing floats: the partition's tie rule has decided them all.
    """
    faces = subcones
    listing, count = [(faces, faces[:, :0])], len(faces)
    for size in range(faces.shape[1], 0, -1):
        if max(count, 2**size) > MOST_FACES:
            return None
        smaller = np.concatenate([np.delete(faces, place, axis=1) for place in range(size)])
        order = np.lexsort([faces.T.ravel(), *smaller.T])
        smaller, removed = smaller[order], faces.T.ravel()[order]
        starts = np.flatnonzero(np.append(True, (smaller[1:] != smaller[:-1]).any(axis=1)))
        lengths = np.diff(starts, append=len(smaller))
        # A short list repeats its last LED, which changes nothing.
        places = starts[:, None] + np.minimum(np.arange(lengths.max()), lengths[:, None] - 1)
        faces, count = smaller[starts], count + len(starts)
        listing.append((faces, removed[places]))
    return listing if count <= MOST_FACES else None


def count_subsets(rank: int, leds: int) -> int:
    """How many sets have at most `rank` LEDs."""
    return sum(math.comb(leds, size) for size in range(rank + 1))


def subsets(size: int, leds: int) -> tuple[IndexArray, IndexArray]:
    """Every set of `size` LEDs, and the others of each. A set that is no face counts as 0."""
    faces = list(itertools.combinations(range(leds), size))
    others = [[led for led in range(leds) if led not in face] for face in faces]
    return np.array(faces, dtype=np.intp), np.array(others, dtype=np.intp)


def ranking(keys: FloatArray) -> IndexArray:
    """The order of rising keys along the last axis. Keys that agree to rounding keep their order,
    so that a symmetric room gets the same random numbers on every processor.
    """
    fractions, exponents = np.frexp(keys)
    return np.argsort(np.ldexp(fractions.round(8), exponents), kind="stable")


def factorise(sides: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """(Q, R, log det R, errors) for `sides` (..., r, k) = Q[..., :k] R, with a positive diagonal.

    `errors` (..., r, k) bounds what Q' sides differs from R by. It is measured, not assumed. Where
    the columns are dependent to rounding, R is the identity and log det R is -inf.
    """
    size = sides.shape[-1]
    # With the largest rows first, Householder's method keeps the digits of the small ones.
    rows = ranking(-abs(sides).max(axis=-1, initial=0))[..., None]
    ordered, triangle = np.linalg.qr(np.take_along_axis(sides, rows, -2), mode="complete")
    basis = np.empty_like(ordered)
    np.put_along_axis(basis, rows, ordered, -2)
    basis[..., :size] *= np.where(np.diagonal(triangle, 0, -2, -1) < 0, -1, 1)[..., None, :]
    turned = basis.swapaxes(-1, -2) @ sides
    rounding = _ROUNDING * abs(basis).swapaxes(-1, -2) @ abs(sides)
    lengths = np.linalg.norm(np.tril(turned), axis=-2)
    dependent = (lengths <= np.tril(rounding).sum(axis=-2) + _LEAST_LENGTH).any(axis=-1)
    triangle = np.triu(turned, 1) + np.eye(*sides.shape[-2:]) * lengths[..., None, :]
    errors = np.where(dependent[..., None, None], 0, abs(turned - triangle) + rounding)
    triangle = triangle[..., :size, :]
    triangle[dependent] = np.eye(size)
    log_volumes = np.log(np.diagonal(triangle, 0, -2, -1)).sum(axis=-1)
    return basis, triangle, np.where(dependent, -np.inf, log_volumes), errors


def invert_triangle(triangle: FloatArray) -> FloatArray:
    """Back substitution for a stack. For small matrices it is ten times as fast as LAPACK's."""
    inverse = np.zeros_like(triangle)
    for row in reversed(range(triangle.shape[-1])):
        after = slice(row + 1, None)
        inverse[..., row, row] = 1
        inverse[..., row, after] -= np.einsum(
            "...i,...ij->...j", triangle[..., row, after], inverse[..., after, after]
        )
        inverse[..., row, :] /= triangle[..., row, row, None]
    return inverse


@dataclass(frozen=True)
class Faces:
    """M faces of k LEDs each, in P channels. None of this depends on the SNR.

    Each other column is split as h_j = H_F a_j + (its part across the face).

    Attributes:
        leds: (M, k).
        others: (M, P, m), those that are likeliest to matter first.
        log_volumes: (M, P), at least log sqrt(det G_F), with G_F = H_F' H_F.
        volume_errors: (M, P), what was added to them for rounding.
        inverse: (M, P, k, k), triangular, with inverse @ inverse' = G_F^-1.
        along: (M, P, k, m), the a_j.
        across: (M, P, r - k, m), in the orthonormal basis that makes it triangular.
        errors: (M, P, r, m), bounds on the rounding of h_j, along and then across the face.
    """

    leds: IndexArray
    others: IndexArray
    log_volumes: FloatArray
    volume_errors: FloatArray
    inverse: FloatArray
    along: FloatArray
    across: FloatArray
    errors: FloatArray

    @classmethod
    def of(cls, columns: FloatArray, leds: IndexArray, others: IndexArray) -> Faces:
        """From channels (P, r, n_T) and one entry of a `Listing`."""
        size = leds.shape[1]
        sides, rest = (np.moveaxis(columns[:, :, each], 2, 0) for each in (leds, others))
        basis, triangle, log_volumes, own_errors = factorise(sides)
        inverse, turned = invert_triangle(triangle), basis.swapaxes(2, 3)
        along, across = inverse @ (turned[:, :, :size] @ rest), turned[:, :, size:] @ rest
        errors = _ROUNDING * abs(turned) @ abs(rest) + own_errors @ abs(along)
        # By Hadamard's inequality, the errors enlarge the volume by at most this.
        excess = np.log1p((own_errors @ abs(inverse)).sum(axis=2)).sum(axis=2)
        # Genz's ordering: taking the tightest condition first lowers the sampling error.
        margins = (1 - along.sum(axis=2)) / (np.linalg.norm(across, axis=2) + _LEAST_LENGTH)
        order = ranking(margins)
        along, across, errors = (
            np.take_along_axis(each, order[:, :, None], axis=3) for each in (along, across, errors)
        )
        if across.shape[2] > 1:
            across = np.asarray(np.linalg.qr(across, mode="r"))
            across *= np.where(np.diagonal(across, 0, 2, 3) < 0, -1, 1)[..., None]
        others = np.take_along_axis(others[:, None], order, axis=2)
        return cls(leds, others, log_volumes + excess, excess, inverse, along, across, errors)

    def take(self, chosen: IndexArray) -> Faces:
        """Some of the M faces."""
        return Faces(*(each[chosen] for each in vars(self).values()))


def list_faces(columns: FloatArray, subcones: IndexArray | None = None) -> list[Faces] | None:
    """The faces of channels (P, r, n_T), from `subcones` or all sets. None past the budget."""
    _, rank, leds = columns.shape
    if subcones is not None:
        listing = faces_of_partition(subcones)
    elif count_subsets(rank, leds) <= MOST_SUBSETS:
        listing = [subsets(size, leds) for size in range(rank, -1, -1)]
    else:
        return None
    return None if listing is None else [Faces.of(columns, *each) for each in listing]
