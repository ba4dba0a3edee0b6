"""Slow, plain second routes to the library's numbers. They share no code with it."""

import itertools
import math
from fractions import Fraction

import numpy as np
from scipy.optimize import linprog, minimize_scalar
from scipy.spatial import ConvexHull
from scipy.special import log_ndtr, logsumexp


def solve_exactly(matrix, right):
    """matrix^-1 right in fractions, or None if the matrix is singular."""
    rows = [[Fraction(x) for x in row] for row in np.hstack([matrix, right]).tolist()]
    for step in range(len(rows)):
        rows[step:] = sorted(rows[step:], key=lambda row: row[step] == 0)
        if rows[step][step] == 0:
            return None
        pivot = [x / rows[step][step] for x in rows[step]]
        rows = [[x - row[step] * p for x, p in zip(row, pivot, strict=True)] for row in rows]
        rows[step] = pivot
    return [row[len(rows) :] for row in rows]


def enumerate_partition(channel, *, as_printed=False):
    """Lemma 1 over every basis, in exact arithmetic, with the complete or the printed tie rule."""
    rank, leds = np.shape(channel)
    kept = []
    for basis in itertools.combinations(range(leds), rank):
        table = solve_exactly(np.asarray(channel)[:, basis], channel)
        if table is None:
            continue
        for k in set(range(leds)) - set(basis):
            a = [row[k] for row in table]
            if as_printed:
                loses_tie = k < basis[0] or a[0] < 0
            else:
                loses_tie = next((x for i, x in zip(basis, a, strict=True) if i < k and x), -1) < 0
            if sum(a) > 1 or (sum(a) == 1 and loses_tie):
                break
        else:
            kept.append(basis)
    return tuple(kept)


def hull_determinants(channel):
    """r! times the volume of conv{0, h_1, ...}, in the span of the columns."""
    rank = np.linalg.matrix_rank(channel)
    points = (np.linalg.svd(channel)[0][:, :rank].T @ channel).T
    if rank == 1:
        return abs(points).max()
    return math.factorial(rank) * ConvexHull(np.vstack([points, np.zeros(rank)])).volume


def least_power(channel, image):
    result = linprog(np.ones(channel.shape[1]), A_eq=channel, b_eq=image, method="highs")
    assert result.success
    return result.fun


class PrintedBounds:
    """Theorem 2's objectives term by term, with a log-sum-exp for the supremum over p."""

    def __init__(self, channel, subcones):
        blocks = np.asarray(channel).T[np.array(subcones)].swapaxes(1, 2)
        self.rank = blocks.shape[2]
        self.log_determinants = np.log(np.linalg.svd(blocks, compute_uv=False)).sum(axis=1)
        self.sigmas = np.linalg.norm(np.linalg.pinv(blocks, rtol=0), axis=2)
        self.noise = self.rank / 2 * math.log(2 * math.pi * math.e)

    def nu_terms(self, power, nu):
        s = self.sigmas
        terms = s / (math.sqrt(2 * math.pi) * nu) + np.log(nu + math.sqrt(math.pi * math.e / 2) * s)
        return self.log_determinants + terms.sum(axis=1) + power / nu - self.noise

    def delta_terms(self, power, delta, beta):
        """Broadcasts over delta and beta, with the subcones on the last axis."""
        delta, beta = np.asarray(delta)[..., None, None], np.asarray(beta)[..., None, None]
        s, root = self.sigmas, math.sqrt(2 * math.pi)
        t = np.minimum(delta / s, 1e3)  # Further out, the printed form cancels to nothing.
        log_q, bell = log_ndtr(-t), np.exp(-(t**2) / 2)
        terms = (
            np.logaddexp(
                np.log(beta),
                np.log(root * s) + log_q + t**2 / 2 + np.log((t + 1e-300) / (delta / s + 1e-300)),
            )
            + np.exp(log_q) / 2
            + t * bell / (2 * root)
            + (delta + s * bell / root + power / self.rank) / beta
        )
        return self.log_determinants + terms.sum(axis=-1) - self.noise

    def nu_bound(self, power):
        centre = math.log(power + self.sigmas.max())
        return minimize_scalar(
            lambda u: logsumexp(self.nu_terms(power, math.exp(centre + u))),
            bounds=(-15, 5),
            options={"xatol": 1e-9},
        ).fun

    def delta_profile(self, power, deltas):
        """The minimum over beta at each delta, by ternary search."""
        low = np.log(power + self.sigmas.max() + deltas) - 12
        high = low + 17
        for _ in range(45):
            inner = low + (high - low) * np.array([[0.45], [0.55]])
            values = logsumexp(self.delta_terms(power, deltas, np.exp(inner)), axis=-1)
            falling = values[0] > values[1]
            low, high = np.where(falling, inner[0], low), np.where(falling, high, inner[1])
        return values.min(axis=0)

    def delta_bound(self, power):
        deltas = np.geomspace(self.sigmas.min() / 100, self.sigmas.max() * 30, 600)
        best = self.delta_profile(power, deltas).argmin()
        fine = np.geomspace(*deltas[np.clip([best - 1, best + 1], 0, 599)], 200)
        return self.delta_profile(power, np.append(fine, 0)).min()
