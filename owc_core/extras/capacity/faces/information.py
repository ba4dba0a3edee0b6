"""The rate I = h(Y) - h(N) of a mixture, estimated so that it errs downwards on average.

A component's output density is an exponential along its face, times a normal density across it,
times the probability that the noise leaves the face's LEDs within their ranges. That probability
is estimated from a few paths through one LED after another (Genz's method, as in `upper`).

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
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from owc_core._support.exponential import exponential_draws, exponential_mass, exponential_mean
from owc_core._support.gaussian import DENSITY_AT_ZERO
from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.extras.capacity.faces.mixture import Mixture
from owc_core.extras.capacity.faces.sampling import uniforms

# More paths, or a smaller share, raised the rate of 4x4 rooms by less than 0.003 nat.
_PATHS = 4
_NEGLIGIBLE_SHARE = 1e-3
_DEEP_INSIDE = 4.0  # Deviations from every end. There the probability is taken as 1.
_MOST_ROUNDING = 1e-3  # Of a log density. Beyond it the estimate is void.
_ENTRIES_PER_STEP = 2**17
_TINY = 1e-300


def _box_probability(
    triangle: FloatArray,
    centres: FloatArray,
    widths: FloatArray,
    sizes: IndexArray,
    sent: FloatArray,
    rng: np.random.Generator,
) -> FloatArray:
    """Estimates of Pr{0 <= x <= widths}, where R x = centres + standard normal noise.

    The last axis counts the cases, sorted by their falling number `sizes` of LEDs. Where `sent` is
    not NaN, one path leads to it. The paths form a shifted lattice, so each is as likely to.
    """
    products, rest = np.ones((_PATHS, len(sizes))), np.repeat(centres[:, None], _PATHS, axis=1)
    bounded = np.isfinite(widths[widths > 0]).any()
    for step in reversed(range(sizes.max(initial=0))):
        some = slice(np.count_nonzero(sizes > step))
        length, centre = triangle[step, step, some], rest[step, :, some]
        low, turned = np.zeros_like(centre), np.zeros(centre.shape, dtype=bool)
        if bounded:  # Measuring from the nearer end keeps the digits of a far tail.
            span = length * widths[step, some]
            turned = centre > span / 2
            centre = np.where(turned, span - centre, centre)
            low = ndtr(centre - span)
        masses = ndtr(centre) - low * (1 - 1e-15) + _TINY  # Rounded upwards.
        products[:, some] *= masses
        if not step:
            break
        shifts = rng.random(len(length))
        own = np.flatnonzero(~np.isnan(sent[step, some]))
        reached = np.where(turned[0, own], widths[step, own] - sent[step, own], sent[step, own])
        place = ndtr(centre[0, own] - length[own] * reached) - low[0, own]
        shifts[own] = (place / masses[0, own]).clip(0, 1 - 1e-16)
        places = (shifts + np.arange(_PATHS)[:, None] * (2 * step - 1) / _PATHS) % 1
        draws = (centre - ndtri((low + places * masses).clip(_TINY, 1 - 1e-16))) / length
        if bounded:
            draws = np.where(turned, widths[step, some] - draws, draws)
        rest[:step, :, some] -= triangle[:step, step, None, some] * draws
    return np.asarray(products.mean(axis=0))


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


class Outputs:
    """Draws of a mixture's output, and the density of every component there.

    Attributes:
        rates, widths, deviations: (M, P, r), of the free LEDs.
        entropies: (M, P), the entropy of each reference density less that of the noise.
    """

    def __init__(self, mixture: Mixture) -> None:
        self.frames = frames = mixture.frames
        self.sizes, free = frames.free.sum(axis=1), frames.free[:, None]
        self.rates, self.widths = frames.pick(mixture.rates, 1), frames.pick(mixture.widths, 0)
        self.deviations = np.linalg.norm(frames.inverse, axis=3)
        self.origins = np.einsum("prj,mpj->mpr", mixture.columns, mixture.starts)
        masses = np.where(free, exponential_mass(self.rates, self.widths), math.sqrt(2 * math.pi))
        used = np.isfinite(mixture.log_weights)
        self.log_masses = np.where(used, np.log(masses).sum(axis=2) + frames.log_volumes, 0)
        decays = (self.rates * exponential_mean(self.rates, self.widths)).sum(axis=2)
        noise = (self.sizes[:, None] + free.shape[2] * math.log(2 * math.pi)) / 2
        self.entropies = self.log_masses + decays - noise

        self.slopes = mixture.slopes * used[..., None]
        # One affine map of y gives each free LED's distance from its start in deviations, the
        # coordinates across the face, the first coordinate, and the log of the exponential factor.
        scaled = frames.inverse / self.deviations[..., None]
        scaled = np.concatenate([scaled, np.eye(1, free.shape[2]) + 0 * scaled[:, :, :1]], axis=2)
        rows = np.concatenate([scaled, -self.slopes[:, :, None]], axis=2)
        shifts = -np.einsum("mpij,mpj->mpi", scaled, self.slopes)
        constants = np.where(used, (self.slopes**2).sum(axis=2) / 2 - self.log_masses, -1e30)
        linear = rows @ frames.basis.swapaxes(2, 3)
        offsets = np.dstack([shifts, constants]) - np.einsum("mpij,mpj->mpi", linear, self.origins)
        self.maps = np.concatenate([linear, offsets[..., None]], axis=3)
        # No step of a path has more probability than its range times the peak of the density.
        steps = self.widths * np.diagonal(frames.triangle, 0, 2, 3) * DENSITY_AT_ZERO
        self.log_largest = np.log(np.where(free, np.minimum(steps, 1), 1)).sum(axis=2)
        self.ranges = self.widths / self.deviations if np.isfinite(self.widths).all() else None
        # The face's own range along the first coordinate. A thin face's LEDs hardly show it.
        sides = frames.triangle[:, :, 0] * self.widths.clip(max=1e100)
        self.first_range = [
            np.where(free[..., 0], part.sum(axis=2), end)[..., None]
            for part, end in [(sides.clip(max=0), -np.inf), (sides.clip(min=0), np.inf)]
        ]

    def _bounds(self, outputs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(M, P, N): the log density without its probability, and the nearest end's distance."""
        mapped = self.maps @ np.dstack([outputs, np.ones(outputs.shape[:2])]).swapaxes(1, 2)
        (low, high), first, logs = self.first_range, mapped[:, :, -2], mapped[:, :, -1]
        depths = np.minimum(first - low, high - first)
        for axis, free in enumerate(self.frames.free.T):
            logs[~free] -= np.square(mapped[~free, :, axis]) / 2
            inside = mapped[free, :, axis]
            if self.ranges is not None:
                inside = np.minimum(inside, self.ranges[free, :, axis, None] - inside)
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
        frames, own = self.frames, (chosen, np.arange(len(chosen))[:, None])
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
        # A check on rounding: for the sending component, these follow from the noise alone.
        expected = reference + (self.slopes[own] * (self.slopes[own] / 2 - noise)).sum(axis=2)
        spoilt = ~(abs(np.take_along_axis(logs, chosen[None], 0)[0] - expected) < _MOST_ROUNDING)
        reference[spoilt] = np.nan
        # The probability is at most that of its unlikeliest condition, and Q(t) <= exp(-t^2/2) / 2.
        tails = -np.square(np.minimum(depths, 0)) / 2 - math.log(2) * (depths < 0)
        bounds = logs + np.minimum(tails, self.log_largest[..., None])
        weighted = bounds + log_weights[..., None]
        matters = weighted > np.take_along_axis(weighted, chosen[None], 0) + math.log(
            _NEGLIGIBLE_SHARE
        )
        order = np.argsort(-self.sizes, kind="stable")
        rows, channels, draws = np.nonzero((matters & (depths < _DEEP_INSIDE))[order])
        pairs, at = (order[rows], channels), (channels, draws)
        centres = np.einsum("nji,nj->ni", frames.basis[pairs], outputs[at] - self.origins[pairs])
        probabilities = _box_probability(
            frames.triangle[pairs].transpose(1, 2, 0),
            (centres - self.slopes[pairs]).T,
            self.widths[pairs].T,
            self.sizes[pairs[0]],
            np.where(chosen[at] == pairs[0], sent[at].T, np.nan),
            rng,
        )
        bounds[*pairs, draws] = logs[*pairs, draws] + np.log(probabilities + _TINY)
        return Densities(bounds - reference, logs - reference, matters, sent)

    def parts(self, count: int) -> list[slice]:
        """`count` draws in pieces that fit the processor's cache."""
        step = max(8, _ENTRIES_PER_STEP // self.widths.size)
        return [slice(start, start + step) for start in range(0, count, step)]


@np.errstate(over="ignore", divide="ignore", invalid="ignore")
def rate_estimates(
    mixture: Mixture, copies: int, count: int, rng: np.random.Generator
) -> FloatArray:
    """(P, copies): independent estimates, from `count` outputs each, whose mean is at most I.

    They are NaN for a channel with a component whose density floats cannot hold.
    """
    outputs, weights = Outputs(mixture), mixture.weights
    channels, rank, _ = mixture.columns.shape
    log_weights = np.log(weights + _TINY)
    points = uniforms(1 + 2 * rank, (channels, copies), count, rng).reshape(
        -1, channels, copies * count
    )
    edges, overlaps = weights.cumsum(axis=0)[:-1, :, None], []
    for part in outputs.parts(copies * count):
        chosen = (edges <= points[0, :, part]).sum(axis=0)
        logs = outputs.densities(chosen, points[1:, :, part], log_weights, rng).logs
        logs += log_weights[..., None]
        top = logs.max(axis=0)
        total = top + np.log(np.exp(np.maximum(logs - top, -700)).sum(axis=0))
        overlaps.append(total - log_weights[chosen, np.arange(channels)[:, None]])
    known = (weights * (outputs.entropies - log_weights)).sum(axis=0)
    sampled = np.hstack(overlaps).reshape(channels, copies, count).mean(axis=2)
    unsound = np.asarray((~mixture.is_computable() & (weights > 0)).any(axis=0))
    return np.where(unsound[:, None], np.nan, known[:, None] - sampled)
