"""The upper bound: duality, with an output density that is built on the nonnegative lasso.

The lasso decodes y as the x >= 0 that minimises |y - H x|^2 / 2 + 2 lambda . x, and leaves the
residual s. docs/capacity-proof.md derives from it, for the paper's constraint and any lambda > 0,

    C <= lambda + log Z,     Z = the sum over the faces F, of k LEDs each, of

    sqrt(det G_F) (2 pi e)^(-k/2) exp(-2 lambda_F . G_F^-1 lambda_F) prod_F m_j E[prod_rest w_j].

Here G_F = H_F' H_F, m_j = 1 / lambda, and w_j is 1 if h_j . s < 2 lambda and otherwise 0. s is a
standard normal vector, given that h_j . s = 2 lambda for every j in F. So the expectation is the
normal probability of a polyhedron.

With limits on single LEDs, each has its own multiplier lambda_j and a peak A_j. Then m_j is
(1 - exp(-lambda_j A_j)) / lambda_j, the 0 of w_j becomes exp(-lambda_j A_j), and the first term
becomes B: the largest lambda_j, or for exact means E_j the sum of lambda_j E_j.

The expectation is sampled by Genz's method, except along the last direction, where it is exact.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from owc_core._support.batches import batches
from owc_core._support.exponential import exponential_mass
from owc_core._support.gaussian import NOISE_ENTROPY, NOISE_REACH
from owc_core._support.types import FloatArray, Mask
from owc_core.extras.capacity.faces.genz import genz
from owc_core.extras.capacity.faces.geometry import Faces
from owc_core.extras.capacity.limits import Limits
from owc_core.extras.sampling import REPLICATES, allowance, uniforms

# The multipliers are made to differ by up to this share, which breaks every tie for all faces
# alike. It is far above rounding, and costs at most this many nats for each stream.
_PERTURBATION = 1e-6
_ENTRIES_PER_STEP = 2**18
_MOST_ENTRIES = 2**20  # For one face, however many LEDs bound it.
_TINY = 1e-200


def _last_direction(slopes: FloatArray, slack: FloatArray, costs: FloatArray | None) -> FloatArray:
    """E prod_j w_j over a normal t, where w_j is 1 if slopes_j t < slack_j, or exp(-costs_j)."""
    rising = slopes >= 0
    breaks = slack / np.where(rising, slopes + _TINY, slopes - _TINY)
    if costs is None:  # Infinite ones leave a single interval.
        high = np.where(rising, breaks, np.inf).min(axis=0, initial=np.inf)
        low = np.where(rising, -np.inf, breaks).max(axis=0, initial=-np.inf)
        return np.asarray(np.maximum(ndtr(high) - ndtr(low), 0))
    # Between two breaks the product is constant, and at each it gains or loses one factor.
    order = np.argsort(breaks, axis=0)
    steps = np.take_along_axis(np.where(rising, -costs, costs), order, axis=0).cumsum(axis=0)
    masses = np.diff(ndtr(np.take_along_axis(breaks, order, axis=0)), axis=0, prepend=0, append=1)
    first = -(costs * ~rising).sum(axis=0)
    return np.asarray(masses[0] * np.exp(first) + (masses[1:] * np.exp(first + steps)).sum(axis=0))


def _expectation(
    across: FloatArray, slack: FloatArray, costs: FloatArray | None, points: FloatArray
) -> FloatArray:
    """Unbiased estimates (..., N) of E prod_j w_j, where w_j changes at across_j's = slack_j.

    Args:
        across: (m, d, ..., 1), triangular.
        slack: (m, ..., 1).
        costs: (m, ..., 1), lambda_j A_j, or None without a peak. Where one is negative, w_j is 1
            above that point and not below it.
        points: (d - 1, ..., N), uniform numbers.
    """
    done, signs = len(points), np.ones(slack.shape) if costs is None else np.copysign(1, costs)
    a, b = np.where(signs < 0, slack, -np.inf), np.where(signs < 0, np.inf, slack)
    product, sums = genz(across, a, b, points, None if costs is None else np.exp(-abs(costs)))
    slopes = across[done:, -1] if across.shape[1] else np.zeros_like(slack)
    signs = signs[done:]
    rest = None if costs is None else abs(costs[done:])
    return product * _last_direction(signs * slopes, signs * (slack[done:] - sums), rest)


@dataclass(frozen=True)
class FaceSum:
    """B + log Z for P channels at one SNR each.

    Attributes:
        faces: The faces of channels whose longest column has the length 1.
        lengths: (P,), the true length of that column at full power.
        limits: The limits on single LEDs.
        break_ties: True unless the faces are those of a partition, which has broken them.
    """

    faces: list[Faces]
    lengths: FloatArray
    limits: Limits
    break_ties: bool

    @property
    def rank(self) -> int:
        return int(self.faces[0].leds.shape[1])

    def perturbed(self, multipliers: FloatArray) -> FloatArray:
        """The multipliers without ties."""
        shares = np.random.default_rng(0).random(self.limits.leds)
        return multipliers * (1 - self.break_ties * _PERTURBATION * shares)

    def parts(self, faces: Faces, multipliers: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each term's logarithm without the expectation (M, P), and the slack of each other LED.

        A negative multiplier makes w_j exceed 1. Its factor exp(-lambda_j A_j) is counted in B.
        """
        own, size = multipliers[:, faces.leds].swapaxes(0, 1), faces.leds.shape[1]
        spans = exponential_mass(abs(own), self.limits.ceilings[faces.leds][:, None])
        centre = 2 * np.einsum("mpij,mpi->mpj", faces.inverse, own)
        logs = faces.log_volumes + np.log(spans).sum(axis=2)
        logs += size * (np.log(self.lengths) - NOISE_ENTROPY)
        logs -= np.square(centre / self.lengths[:, None]).sum(axis=2) / 2

        others = np.take_along_axis(multipliers[None], faces.others, axis=2)
        slack = 2 * (others - np.einsum("mpi,mpij->mpj", own, faces.along))
        # Where rounding leaves the side in doubt, the larger w_j is taken.
        doubt = np.einsum("mpi,mpij->mpj", abs(centre), faces.errors[:, :, :size])
        doubt += NOISE_REACH * self.lengths[:, None] * faces.errors[:, :, size:].sum(axis=2)
        return logs, (slack + np.copysign(doubt, others)) / self.lengths[:, None]

    def log_terms(
        self,
        faces: Faces,
        multipliers: FloatArray,
        copies: int,
        count: int,
        rng: np.random.Generator,
    ) -> FloatArray:
        """(M, P, copies): estimates of each term, from `count` points each."""
        terms, slack = self.parts(faces, multipliers)
        costs = np.take_along_axis((multipliers * self.limits.ceilings)[None], faces.others, 2)
        across = faces.across.transpose(3, 2, 0, 1)[..., None, None]
        slack, costs = np.moveaxis(np.array([slack, costs.clip(-300, 300)]), 3, 1)[..., None, None]
        sampled = max(across.shape[1] - 1, 0)
        means = np.empty((*terms.shape, copies))
        entries = 1 + slack[:, 0].size * (copies * count if sampled else 1)
        for part in batches(len(terms), _ENTRIES_PER_STEP // entries):
            points = uniforms(sampled, means[part].shape, count, rng)
            some = None if self.limits.peaks is None else costs[:, part]
            means[part] = _expectation(across[:, :, part], slack[:, part], some, points).mean(-1)
        # 1e-15 covers the rounding of a difference of two probabilities.
        return terms[..., None] + np.log(np.minimum(means + 1e-15, 1))

    def draw_cells(
        self, faces: Faces, multipliers: FloatArray, count: int, rng: np.random.Generator
    ) -> tuple[FloatArray, Mask]:
        """For one channel and `count` plain draws of s: the log of each term (M, count), and which
        other LEDs are then at their peak (M, count, m).
        """
        logs, slack = self.parts(faces, self.perturbed(multipliers))
        at_peak = rng.normal(size=(count, faces.across.shape[2])) @ faces.across[:, 0] > slack
        costs = (multipliers[0] * self.limits.ceilings)[faces.others]
        return logs - np.where(at_peak ^ (costs < 0), abs(costs), 0).sum(axis=2), at_peak

    def charge(self, multipliers: FloatArray) -> FloatArray:
        """B, shape (P,)."""
        if (shares := self.limits.shares) is None:
            return np.asarray(multipliers.max(axis=1))
        means = np.where(multipliers < 0, shares - self.limits.ceilings, shares)
        return np.asarray((multipliers * means).sum(axis=1))

    @np.errstate(over="ignore", invalid="ignore")
    def at(self, multipliers: FloatArray, count: int) -> Dual:
        """The sum at these multipliers, roughly, on `count` points that every call shares."""
        rng, perturbed = np.random.default_rng(1), self.perturbed(multipliers)
        terms = [self.log_terms(each, perturbed, 1, count, rng)[..., 0] for each in self.faces]
        return Dual(self, multipliers, terms, np.logaddexp.reduce(np.concatenate(terms)))


@dataclass(frozen=True)
class Dual:
    """A face sum at given multipliers.

    Attributes:
        multipliers: (P, n_T).
        terms: For each size of face, rough estimates (M, P) of the logarithms of the terms.
        log_z: (P,), the logarithm of their sum.

    The rough values only steer fresh estimates, so the search that saw them cannot bias a bound.
    """

    face_sum: FaceSum
    multipliers: FloatArray
    terms: list[FloatArray]
    log_z: FloatArray

    @property
    def rough(self) -> FloatArray:
        """An estimate of B + log Z, shape (P,). It is no bound."""
        return self.face_sum.charge(self.multipliers) + self.log_z

    @np.errstate(over="ignore", invalid="ignore")
    def estimates(self, copies: int, count: int, rng: np.random.Generator) -> FloatArray:
        """(P, copies): independent estimates whose expectation is at least B + log Z.

        A few times `count` points for each copy are dealt out among the faces, in proportion to
        their rough terms. Faces are sampled in groups, so the numbers are powers of 4.
        """
        face_sum, guess, terms = self.face_sum, self.log_z, []
        perturbed = face_sum.perturbed(self.multipliers)
        for faces, logs in zip(face_sum.faces, self.terms, strict=True):
            wanted = 1 + 2 * count * np.fmin(np.exp(logs - guess), 1).mean(axis=1)
            most = _MOST_ENTRIES / (1 + faces.others[0].size * copies)
            counts = 4 ** np.ceil(np.log2(wanted.clip(max=most)) / 2).astype(int)
            for each in np.unique(counts):
                some = faces.take(np.flatnonzero(counts == each))
                logs = face_sum.log_terms(some, perturbed, copies, int(each), rng)
                terms.append(np.logaddexp.reduce(logs))
        # The logarithm lies below its tangent, and the tangent of an unbiased estimate is unbiased.
        tangent = guess[:, None] + np.expm1(np.logaddexp.reduce(terms) - guess[:, None])
        return np.asarray((face_sum.charge(perturbed)[:, None] + tangent) * (1 + 1e-9))

    @np.errstate(over="ignore", invalid="ignore")
    def bound(self, count: int, rng: np.random.Generator) -> FloatArray:
        """The upper bound (P,), with the sampling error charged to it."""
        face_sum, estimates = self.face_sum, self.estimates(REPLICATES, count, rng)
        is_sampled = face_sum.rank > 1
        sampled = estimates.mean(axis=1) + is_sampled * allowance(estimates, count)
        # No expectation exceeds 1. Far below the noise, that closed form is the better bound.
        perturbed = face_sum.perturbed(self.multipliers)
        largest = [face_sum.parts(faces, perturbed)[0] for faces in face_sum.faces]
        closed = face_sum.charge(perturbed) + np.logaddexp.reduce(np.concatenate(largest))
        return np.asarray(np.fmin(sampled, closed * (1 + 1e-9)))
