"""The rate I = h(Y) - h(N) of a mixture, estimated so that it errs downwards on average.

A component's output density is an exponential along its face, times a normal density across it,
times the probability that the noise leaves the face's LEDs within their ranges. That probability
is estimated from a few paths through one LED after another (Genz's method).

In the face's coordinates an output is z = R x + noise, and the input's density falls as
exp(-g'R x), with the slopes g. Completing the square leaves exp(|g|^2 / 2 - g'z) times the
probability that x = R^-1 (z - g + y) is in range, for a standard normal y. For the input that was
sent, y = g - noise.

A noisy density inside the logarithm would overstate h(Y). So the input that was really sent is one
of its own component's paths. The estimate is then the size-biased version of an unbiased one, and
by Jensen's inequality its logarithm is too large on average. Another component that matters little
at that output is bounded from above instead, which by the same inequality can only add to this.

Each output's density is divided by its reference density: that of the sent input along its face,
times that of the noise across it. The entropy of the reference is known, and away from the walls
the quotient is constant, so little is left to sample (a control variate).
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from owc_core._support.batches import batches
from owc_core._support.exponential import exponential_draws, exponential_mass, exponential_mean
from owc_core._support.gaussian import DENSITY_AT_ZERO
from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.extras.capacity.faces.genz import genz, normal_range
from owc_core.extras.capacity.faces.mixture import Mixture
from owc_core.extras.sampling import uniforms

# More paths, or a smaller share, raised the rate of 4x4 rooms by less than 0.003 nat.
_PATHS = 4
_NEGLIGIBLE_SHARE = 1e-3
_DEEP_INSIDE = 4.0  # Deviations from every end. There the probability is taken as 1.
_MOST_ROUNDING = 1e-3  # Of a log density. Beyond it the estimate is void.
_ENTRIES_PER_STEP = 2**17
_TINY = 1e-300


def _box_probability(
    inverse: FloatArray,
    centres: FloatArray,
    widths: FloatArray,
    sent_y: FloatArray,
    rng: np.random.Generator,
) -> FloatArray:
    """Estimates of Pr{0 <= x <= widths}, where x = inverse (centres + y) and y is standard normal.

    The last axis counts the cases. Where `sent_y` is not NaN, it is the y of the input that was
    really sent, and one path leads to it. The paths form a shifted lattice, so any is as
    likely to be that one.
    """
    # Genz's C is lower triangular, so the LEDs are taken from the last to the first.
    C, centres, widths, sent_y = inverse[::-1, ::-1], centres[::-1], widths[::-1], sent_y[::-1]
    a = -np.einsum("ijn,jn->in", C, centres)
    b, c, shifts = a + widths, np.diagonal(C).T, rng.random(a.shape)

    # Path 0 is the sent one. Genz's loop, run backwards, gives the uniform numbers that lead to it.
    own = ~np.isnan(sent_y[0])
    y = sent_y[:, own]
    s = np.einsum("ijn,jn->in", C[..., own], y) - c[:, own] * y
    d, mass, sign = normal_range((a[:, own] - s) / c[:, own], (b[:, own] - s) / c[:, own])
    shifts[:, own] = ((ndtr(sign * y) - d) / mass).clip(0, 1 - 1e-16)

    # Odd multiples of 1 / _PATHS generate the lattice. The last LED needs no draw.
    odd = np.arange(len(a) - 1, 0, -1)[:, None, None] * 2 - 1
    w = (shifts[:-1, None] + odd * np.arange(_PATHS)[:, None] / _PATHS) % 1
    f, (s,) = genz(C[:, :, None], a[:, None], b[:, None], w)
    return np.asarray((f * normal_range((a[-1] - s) / c[-1], (b[-1] - s) / c[-1])[1]).mean(axis=0))


class Densities(NamedTuple):
    """Every component's density at N outputs, over the output's reference density.

    Attributes:
        logs: (M, P, N), the logarithms.
        unconfined: (M, P, N), the same without the factor for the LEDs' ranges.
        estimated: (M, P, N), false where `logs` is only a cheap upper bound.
        sent: (P, N, r), the exponential parts that were sent.
    """

    logs: FloatArray
    unconfined: FloatArray
    estimated: Mask
    sent: FloatArray


class Components:
    """The output densities of a mixture's M components.

    Attributes:
        rates, widths, deviations: (M, P, r), of the free LEDs.
        origins: (M, P, r), the images of the starts.
        log_masses: (M, P), the normalisers of the reference densities.
    """

    def __init__(self, mixture: Mixture) -> None:
        self.mixture, self.frames = mixture, (frames := mixture.frames)
        self.rates, self.widths = frames.pick(mixture.rates, 1), frames.pick(mixture.widths, 0)
        self.deviations = np.linalg.norm(frames.inverse, axis=3)
        self.origins = np.einsum("prj,mpj->mpr", mixture.columns, mixture.starts)
        along, across = exponential_mass(self.rates, self.widths), 1 / DENSITY_AT_ZERO
        logs = np.log(np.where(frames.free[:, None], along, across)).sum(axis=2)
        self.log_masses = np.where(
            np.isfinite(mixture.log_weights), logs + frames.log_volumes, 1e30
        )

    @property
    def entropies(self) -> FloatArray:
        """(M, P): the entropy of each reference density, less that of the noise."""
        decays = (self.rates * exponential_mean(self.rates, self.widths)).sum(axis=2)
        noise = (self.frames.free[:, None] + math.log(2 * math.pi)).sum(axis=2) / 2
        return np.asarray(self.log_masses + decays - noise)

    def _of_output(self, rows: FloatArray, constants: FloatArray | float) -> FloatArray:
        """rows (coordinates - slopes) + constants, as a matrix that acts on (y, 1)."""
        linear = rows @ self.frames.basis.swapaxes(2, 3)
        shifts = linear @ self.origins[..., None] + rows @ self.mixture.slopes[..., None]
        return np.concatenate([linear, constants - shifts], axis=3)

    @cached_property
    def _distances(self) -> FloatArray:
        """Each free LED's distance from its start in deviations, then the coordinates across."""
        return self._of_output(self.frames.inverse / self.deviations[..., None], 0)

    @cached_property
    def _first_coordinate(self) -> FloatArray:
        return self._of_output(np.eye(1, self.widths.shape[2]), 0)

    @cached_property
    def _log_exponential(self) -> FloatArray:
        slopes = self.mixture.slopes
        constants = -(slopes**2).sum(axis=2) / 2 - self.log_masses
        return self._of_output(-slopes[:, :, None], constants[..., None, None])

    @cached_property
    def _first_range(self) -> FloatArray:
        """(2, M, P, 1): the face's own range along its first coordinate."""
        sides = self.frames.triangle[:, :, 0] * self.widths.clip(max=1e100)
        ends = np.sum([sides.clip(max=0), sides.clip(min=0)], axis=3, keepdims=True)
        ends[0, ~self.frames.free[:, 0]], ends[1, ~self.frames.free[:, 0]] = -np.inf, np.inf
        return np.asarray(ends)

    @cached_property
    def _log_largest(self) -> FloatArray:
        """(M, P, 1): no step of a path has more probability than its range times phi(0)."""
        steps = self.widths * np.diagonal(self.frames.triangle, 0, 2, 3) * DENSITY_AT_ZERO
        most = np.where(self.frames.free[:, None], np.minimum(steps, 1), 1)
        return np.asarray(np.log(most).sum(axis=2, keepdims=True))

    def _bounds(self, outputs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(M, P, N): the log density without its probability, and the nearest end's distance."""
        points = np.dstack([outputs, np.ones(outputs.shape[:2])]).swapaxes(1, 2)
        logs, distances = (self._log_exponential @ points)[:, :, 0], self._distances @ points
        # The LEDs of a thin face hardly show where it ends, but its first coordinate does.
        (low, high), first = self._first_range, (self._first_coordinate @ points)[:, :, 0]
        depths, ranges = np.minimum(first - low, high - first), self.widths / self.deviations
        for axis, free in enumerate(self.frames.free.T):
            logs[~free] -= np.square(distances[~free, :, axis]) / 2
            inside = distances[free, :, axis]
            if np.isfinite(ranges).all():
                inside = np.minimum(inside, ranges[free, :, axis, None] - inside)
            depths[free] = np.minimum(depths[free], inside)
        return logs, depths

    def densities(
        self,
        chosen: IndexArray,
        points: FloatArray,
        log_weights: FloatArray,
        rng: np.random.Generator,
    ) -> Densities:
        """Draw outputs, and evaluate every component there.

        Args:
            chosen: (P, N), the components that send.
            points: (2 r, P, N), uniform numbers for the inputs and the noise.
            log_weights: (M, P), which only say where a cheap upper bound will do.
            rng: For the paths.
        """
        frames, slopes = self.frames, self.mixture.slopes
        # 1. Draw. `own` indexes the sending component of each draw.
        own = chosen, np.arange(len(chosen))[:, None]
        for_input, for_noise = np.split(np.moveaxis(points, 0, -1), 2, axis=-1)
        sent, noise = (
            exponential_draws(self.rates[own], self.widths[own], for_input),
            ndtri(for_noise),
        )
        local = np.einsum("pnij,pnj->pni", frames.triangle[own], sent) + noise
        outputs = np.einsum("pnij,pnj->pni", frames.basis[own], local) + self.origins[own]
        exponents = self.rates[own] * sent + noise**2 / 2 * ~frames.free[chosen]
        reference = -self.log_masses[own] - exponents.sum(axis=2)

        logs, depths = self._bounds(outputs)
        # 2. Check the rounding: for the sending component, these follow from the noise alone.
        expected = reference + (slopes[own] * (slopes[own] / 2 - noise)).sum(axis=2)
        spoilt = ~(abs(np.take_along_axis(logs, chosen[None], 0)[0] - expected) < _MOST_ROUNDING)
        reference[spoilt] = np.nan
        # 3. Bound each probability by its unlikeliest condition, with Q(t) <= exp(-t^2/2) / 2.
        tails = -np.square(np.minimum(depths, 0)) / 2 - math.log(2) * (depths < 0)
        bounds = logs + np.minimum(tails, self._log_largest)
        weighted = bounds + log_weights[..., None]
        matters = weighted > np.take_along_axis(weighted, chosen[None], 0) + math.log(
            _NEGLIGIBLE_SHARE
        )
        # 4. Sample those that matter. `pairs` indexes their components, and `at` their outputs.
        sampled, sizes = matters & (depths < _DEEP_INSIDE), frames.free.sum(axis=1)
        for size in set(sizes.tolist()) - {0}:
            members = np.flatnonzero(sizes == size)
            rows, channels, draws = np.nonzero(sampled[members])
            pairs, at = (members[rows], channels), (channels, draws)
            offsets = outputs[at] - self.origins[pairs]
            centres = np.einsum("nji,nj->in", frames.basis[*pairs, :, :size], offsets)
            slope = slopes[*pairs, :size].T
            probabilities = _box_probability(
                frames.inverse[*pairs, :size, :size].transpose(1, 2, 0),
                centres - slope,
                self.widths[*pairs, :size].T,
                np.where(chosen[at] == pairs[0], slope - noise[*at, :size].T, np.nan),
                rng,
            )
            bounds[*pairs, draws] = logs[*pairs, draws] + np.log(probabilities + _TINY)
        return Densities(bounds - reference, logs - reference, matters, sent)

    def parts(self, count: int) -> list[slice]:
        """`count` draws in pieces that fit the processor's cache."""
        return batches(count, max(8, _ENTRIES_PER_STEP // self.widths.size))


@np.errstate(over="ignore", divide="ignore", invalid="ignore")
def rate_estimates(
    mixture: Mixture, copies: int, count: int, rng: np.random.Generator
) -> FloatArray:
    """(P, copies): independent estimates, from `count` outputs each, whose mean is at most I.

    They are NaN for a channel with a component whose density floats cannot hold.
    """
    components, weights = Components(mixture), mixture.weights
    channels, rank, _ = mixture.columns.shape
    log_weights = np.log(weights + _TINY)
    points = uniforms(1 + 2 * rank, (channels, copies), count, rng).reshape(
        -1, channels, copies * count
    )
    edges, overlaps = weights.cumsum(axis=0)[:-1, :, None], []
    for part in components.parts(copies * count):
        chosen = (edges <= points[0, :, part]).sum(axis=0)
        logs = components.densities(chosen, points[1:, :, part], log_weights, rng).logs
        logs += log_weights[..., None]
        top = logs.max(axis=0)
        total = top + np.log(np.exp(np.maximum(logs - top, -700)).sum(axis=0))
        overlaps.append(total - log_weights[chosen, np.arange(channels)[:, None]])
    known = (weights * (components.entropies - log_weights)).sum(axis=0)
    sampled = np.hstack(overlaps).reshape(channels, copies, count).mean(axis=2)
    unsound = np.asarray((~mixture.is_computable() & (weights > 0)).any(axis=0))
    return np.where(unsound[:, None], np.nan, known[:, None] - sampled)
