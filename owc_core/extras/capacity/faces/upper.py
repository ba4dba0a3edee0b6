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

The expectation is sampled by Genz's method (J. Comput. Graph. Stat. 1, 1992): each condition in
turn contributes its normal probability, and a truncated normal is drawn for the next. The last
direction is exact. Any multipliers give a bound, so the searches for them need no trust, and the
numbers that guide those were found by trial.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, ndtr, ndtri

from owc_core._support.gaussian import NOISE_ENTROPY, NOISE_REACH
from owc_core._support.types import FloatArray
from owc_core.extras.capacity.faces.geometry import Faces
from owc_core.extras.capacity.faces.sampling import REPLICATES, allowance, uniforms
from owc_core.extras.capacity.limits import Limits

# The multipliers are made to differ by up to this share, which breaks every tie for all faces
# alike. It is far above rounding, and costs at most this many nats for each stream.
_PERTURBATION = 1e-6
_ENTRIES_PER_STEP = 2**18
_MOST_ENTRIES = 2**20  # For one face, however many LEDs bound it.
_TINY = 1e-200
_GOLDEN = (math.sqrt(5) - 1) / 2


def _last_direction(slopes: FloatArray, room: FloatArray, logs: FloatArray | None) -> FloatArray:
    """E prod_j w_j over one normal variable t, where w_j changes at slopes_j t = room_j."""
    rising = slopes >= 0
    breaks = room / np.where(rising, slopes + _TINY, slopes - _TINY)
    if logs is None:
        high = np.where(rising, breaks, np.inf).min(axis=0, initial=np.inf)
        low = np.where(rising, -np.inf, breaks).max(axis=0, initial=-np.inf)
        return np.asarray(np.maximum(ndtr(high) - ndtr(low), 0))
    before, after = np.where(rising, logs, logs[::-1])
    order = np.argsort(breaks, axis=0)
    steps = np.take_along_axis(after - before, order, axis=0).cumsum(axis=0)
    masses = np.diff(ndtr(np.take_along_axis(breaks, order, axis=0)), axis=0, prepend=0, append=1)
    first = before.sum(axis=0)
    return np.asarray(masses[0] * np.exp(first) + (masses[1:] * np.exp(first + steps)).sum(axis=0))


def _expectation(
    across: FloatArray, slack: FloatArray, logs: FloatArray | None, points: FloatArray
) -> FloatArray:
    """Unbiased estimates (..., N) of E prod_j w_j, where w_j changes at across_j's = slack_j.

    Args:
        across: (d, m, ..., 1), triangular.
        slack: (m, ..., 1).
        logs: (2, m, ..., 1), log w_j below and above that. None stands for w_j = 1 and 0.
        points: (d - 1, ..., N), uniform numbers.
    """
    room, product = slack, np.ones(1)
    for step, uniform in enumerate(points):
        edge = room[0] / (across[step, step] + _TINY)
        if logs is None:
            mass = ndtr(edge)
            draw = ndtri(uniform * mass + _TINY)
        else:
            below, above = np.exp(logs[:, step])
            mass = below * (chance := ndtr(edge)) + above * ndtr(-edge)
            low = uniform * mass < below * chance
            tail = mass * np.where(low, uniform / below, (1 - uniform) / above)
            draw = ndtri(tail.clip(_TINY, 1 - 1e-16)) * np.where(low, 1, -1)
        product, room = product * mass, room[1:] - across[step, step + 1 :] * draw
    done = len(points)
    slopes = across[-1, done:] if len(across) else np.zeros_like(room)
    return product * _last_direction(slopes, room, None if logs is None else logs[:, done:])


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

    def perturbed(self, multipliers: FloatArray) -> FloatArray:
        """The multipliers without ties."""
        shares = np.random.default_rng(0).random(self.limits.leds)
        return np.asarray(multipliers * (1 - self.break_ties * _PERTURBATION * shares))

    def parts(self, faces: Faces, multipliers: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each term's logarithm without the expectation (M, P), and the slack of each other LED.

        A negative multiplier makes w_j exceed 1. Its factor exp(-lambda_j A_j) is counted in B.
        """
        own, size = multipliers[:, faces.leds].swapaxes(0, 1), faces.leds.shape[1]
        if self.limits.peaks is None:
            spans = 1 / own
        else:
            peaks = self.limits.peaks[faces.leds][:, None]
            spans = peaks * exprel(-abs(own) * peaks)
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

    def _log_terms(
        self,
        faces: Faces,
        multipliers: FloatArray,
        copies: int,
        count: int,
        rng: np.random.Generator,
    ) -> FloatArray:
        """(M, P, copies): estimates of each term, from `count` points each."""
        terms, slack = self.parts(faces, multipliers)
        logs = None
        if self.limits.peaks is not None:
            costs = np.take_along_axis((multipliers * self.limits.peaks)[None], faces.others, 2)
            logs = np.moveaxis(np.clip([costs, -costs], -300, 0), 3, 1)[..., None, None]
        across = faces.across.transpose(2, 3, 0, 1)[..., None, None]
        slack = slack.transpose(2, 0, 1)[..., None, None]
        sampled = max(len(across) - 1, 0)
        means = np.empty((*terms.shape, copies))
        step = max(
            1, _ENTRIES_PER_STEP // (1 + slack[:, 0].size * (copies * count if sampled else 1))
        )
        for start in range(0, len(terms), step):
            part = slice(start, start + step)
            points = uniforms(sampled, means[part].shape, count, rng)
            some = None if logs is None else logs[:, :, part]
            means[part] = _expectation(across[:, :, part], slack[:, part], some, points).mean(-1)
        # 1e-15 covers the rounding of a difference of two probabilities.
        return terms[..., None] + np.log(np.minimum(means + 1e-15, 1))

    def charge(self, multipliers: FloatArray) -> FloatArray:
        """B, shape (P,)."""
        peaks, shares = self.limits.peaks, self.limits.shares
        if shares is None:
            return np.asarray(multipliers.max(axis=1))
        means = shares if peaks is None else np.where(multipliers < 0, shares - peaks, shares)
        return np.asarray((multipliers * means).sum(axis=1))

    @np.errstate(over="ignore", invalid="ignore")
    def rough_terms(self, multipliers: FloatArray, count: int) -> list[FloatArray]:
        """The log of each term (M, P), on the points that all steps of a search share."""
        rng, perturbed = np.random.default_rng(1), self.perturbed(multipliers)
        return [self._log_terms(each, perturbed, 1, count, rng)[..., 0] for each in self.faces]

    def rough(self, multipliers: FloatArray, count: int) -> FloatArray:
        """An estimate of B + log Z, shape (P,). It is no bound."""
        terms = np.concatenate(self.rough_terms(multipliers, count))
        return np.asarray(self.charge(multipliers) + np.logaddexp.reduce(terms))

    @np.errstate(over="ignore", invalid="ignore")
    def estimates(
        self,
        multipliers: FloatArray,
        rough: list[FloatArray],
        copies: int,
        count: int,
        rng: np.random.Generator,
    ) -> FloatArray:
        """(P, copies): independent estimates whose expectation is at least B + log Z.

        About `count` points for each copy are dealt out among the faces by their `rough` terms.
        """
        perturbed, guess = self.perturbed(multipliers), np.logaddexp.reduce(np.concatenate(rough))
        terms = []
        for faces, logs in zip(self.faces, rough, strict=True):
            # Neyman's allocation: a term's variance is at most its value times its largest value.
            largest = np.exp(np.minimum(self.parts(faces, perturbed)[0] - guess, 0))
            wanted = count * np.sqrt(largest * np.exp(logs - guess) + largest**2 / 256).mean(axis=1)
            wanted = np.minimum(
                wanted / max(1, wanted.sum() / count),
                _MOST_ENTRIES / (1 + faces.others[0].size * copies),
            )
            counts = 4 ** np.ceil(np.log2(np.fmax(wanted, 1)) / 2).astype(int)
            for each in np.unique(counts):
                some = faces.take(np.flatnonzero(counts == each))
                logs = self._log_terms(some, perturbed, copies, int(each), rng)
                terms.append(np.logaddexp.reduce(logs))
        # The logarithm lies below its tangent, and the tangent of an unbiased estimate is unbiased.
        tangent = guess[:, None] + np.expm1(np.logaddexp.reduce(terms) - guess[:, None])
        return np.asarray((self.charge(perturbed)[:, None] + tangent) * (1 + 1e-9))

    @np.errstate(over="ignore", invalid="ignore")
    def bound(
        self, multipliers: FloatArray, rough: list[FloatArray], count: int, rng: np.random.Generator
    ) -> FloatArray:
        """The upper bound (P,), with the sampling error charged to it."""
        estimates = self.estimates(multipliers, rough, REPLICATES, count, rng)
        exact = self.faces[0].leds.shape[1] == 1  # At rank 1 nothing is sampled.
        sampled = estimates.mean(axis=1) + (0 if exact else allowance(estimates, count))
        # No expectation exceeds 1. Far below the noise, that closed form is the better bound.
        perturbed = self.perturbed(multipliers)
        largest = np.logaddexp.reduce(
            np.concatenate([self.parts(f, perturbed)[0] for f in self.faces])
        )
        return np.asarray(np.fmin(sampled, (self.charge(perturbed) + largest) * (1 + 1e-9)))

    def common_multiplier(self, count: int, steps: int) -> FloatArray:
        """(P, n_T): the best lambda for all LEDs together, by golden sections in log lambda."""
        rank, lengths = self.faces[0].leds.shape[1], self.lengths
        # lambda tends to the rank at high SNR, and to t sqrt(log(1/t) / 2) for a length t -> 0.
        high = np.log(np.minimum(rank + 0.1, lengths * (1.5 + np.sqrt(np.log1p(1 / lengths) / 2))))
        low = np.log(np.minimum(lengths, 1) * (0.25 if self.limits.peaks is None else 1e-5))

        def spread(logs: FloatArray) -> FloatArray:
            return np.exp(logs)[:, None] * np.ones(self.limits.leds)

        best = low + _GOLDEN * (high - low)
        least = self.rough(spread(best), count)
        for _ in range(steps):
            trial = low + high - best
            value = self.rough(spread(trial), count)
            worse, best = np.where(value < least, [best, trial], [trial, best])
            low, high = np.where(worse < best, [worse, high], [low, worse])
            least = np.minimum(value, least)
        return spread(best)
