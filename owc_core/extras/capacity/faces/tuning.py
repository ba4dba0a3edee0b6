"""A better mixture for one channel: Blahut-Arimoto on its weights, and steps on its shapes.

The score of an input x is D(N(Hx, I) || output) - lambda'x. At the capacity it is equal wherever
there is mass. Blahut-Arimoto multiplies each weight by exp(its component's mean score). Within a
component the same rule changes an exponential's rate by the slope of the score, and an end of its
range moves outwards if the score there is above the mean. All scores are sampled, so the result is
only a proposal.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from owc_core._support.exponential import exponential_mean
from owc_core._support.types import FloatArray, IndexArray
from owc_core.extras.capacity.faces.information import Components
from owc_core.extras.capacity.faces.mixture import Mixture, balance
from owc_core.extras.capacity.limits import Limits
from owc_core.extras.sampling import uniforms

# All by trial, on the rooms of `make bench`. Longer steps oscillate, and more rounds gain under
# 0.005 nat.
_ROUNDS = 7
_DRAWS_EACH, _DRAWS_RANGE = 32, (1024, 4096)  # For each component, and for all together.
_WEIGHT_STEPS = 10
_END_STEP = 3.0
_LONGEST_STEP = 0.4
_LEAST_DRAWS = 8
_FEW_COMPONENTS = 150  # Up to so many get a twin each.
_LIFT = 0.01
_TWIN_SHIFT = 1.0  # Of an exponential's mean.
_TRUSTED_DRAWS = 8  # An end with this many draws near it takes half a step.
_LEAST_SHARE = 1e-4  # Of the mass and of the power. A component with less is dropped.


class _Draws:
    """Outputs of every component, more of the heavier ones, with all densities there."""

    def __init__(self, mixture: Mixture, rng: np.random.Generator) -> None:
        self.components = components = Components(mixture)
        total = np.clip(_DRAWS_EACH * len(mixture.log_weights), *_DRAWS_RANGE)
        wanted = np.maximum(total * softmax(mixture.log_weights[:, 0] / 2), _LEAST_DRAWS)
        self.counts = 2 ** np.log2(wanted).round().astype(np.intp)
        self.owners: IndexArray = np.repeat(np.arange(len(wanted)), self.counts)
        dimensions = 2 * mixture.columns.shape[1]
        points = np.dstack([uniforms(dimensions, (1,), int(each), rng) for each in self.counts])
        log_counts, quotients, tops, sent = np.log(self.counts)[:, None], [], [], []
        self.totals, controls = np.zeros((2, len(wanted)))
        for part in components.parts(len(self.owners)):
            found = components.densities(
                self.owners[None, part], points[..., part], log_counts, rng
            )
            top = found.logs.max(axis=0)
            some = np.exp((found.logs - top).clip(min=-45))[:, 0] * found.estimated[:, 0]
            importance = some / (self.counts @ some)
            self.totals += importance.sum(axis=1)
            controls += (importance * (found.unconfined - top)[:, 0].clip(min=-1e4)).sum(axis=1)
            quotients.append(some.astype(np.float32))
            tops.append(top[0])
            sent.append(found.sent[0])
        self.quotients, self.tops, self.sent = (
            np.hstack(quotients),
            np.hstack(tops),
            np.vstack(sent),
        )
        self.sampled = self.counts.astype(np.float32) @ self.quotients
        self.totals += 1e-300
        slopes = mixture.slopes[:, 0]
        self.known = (
            components.entropies[:, 0] - (slopes**2).sum(axis=1) / 2 + controls / self.totals
        )

    def mean(self, values: FloatArray) -> FloatArray:
        """Over each component's own draws."""
        return np.asarray(
            (np.add.reduceat(values, self.counts.cumsum() - self.counts).T / self.counts).T
        )

    def log_density(self, log_weights: FloatArray) -> FloatArray:
        """Of the output at each draw, over its reference density and less `tops`."""
        weights = softmax(log_weights[:, 0]).clip(min=1e-15).astype(np.float32)
        return np.asarray(np.log(weights @ self.quotients))

    def divergences(self, log_weights: FloatArray) -> FloatArray:
        """(M, 1): each component's mean of D(N(Hx, I) || output).

        All draws serve all components, by importance sampling. A component's density without its
        ranges has a known mean logarithm, and is the control variate.
        """
        sums = self.quotients @ (self.log_density(log_weights) / self.sampled)
        return np.asarray(self.known - sums / self.totals)[:, None]


def _reshaped(
    mixture: Mixture, draws: _Draws, multipliers: FloatArray, limits: Limits, damping: float
) -> Mixture:
    """One step on the rate and on both ends of every free LED."""
    frames, components, owners, sent = mixture.frames, draws.components, draws.owners, draws.sent
    rates, widths = components.rates[:, 0], components.widths[:, 0]
    scores = -draws.tops - draws.log_density(mixture.log_weights)
    scores += ((rates - multipliers[0, frames.leds])[owners] * sent).sum(axis=1)
    scores = (scores - draws.mean(scores)[owners])[:, None]
    centred = sent - draws.mean(sent)[owners]
    slopes = draws.mean(centred * scores) / (draws.mean(centred**2) + 1e-300)
    means = exponential_mean(rates, widths) + 1e-300
    # A shape that is finer than the noise hardly shows in the scores, and is left alone.
    scales = np.maximum(means, components.deviations[:, 0])
    change = np.clip(damping * slopes * means**2 / scales, -_LONGEST_STEP, _LONGEST_STEP) / scales
    new_rates = np.maximum(rates - change, (1 - _LONGEST_STEP) * rates)

    units = np.minimum(components.deviations[:, 0], means)

    def outwards(distances: FloatArray) -> FloatArray:
        near = np.exp(-2 * distances / units[owners])
        excess = draws.mean(near * scores)
        excess /= draws.mean(near) + _TRUSTED_DRAWS / draws.counts[:, None]
        return np.asarray(
            units * np.clip(_END_STEP * damping * excess, -_LONGEST_STEP, _LONGEST_STEP)
        )

    starts = frames.pick(mixture.starts, 0)[:, 0]
    new_starts = np.maximum(starts - outwards(sent), 0)
    ends = np.minimum(
        starts + widths + outwards(widths[owners] - sent), limits.ceilings[frames.leds]
    )
    return replace(
        mixture,
        starts=frames.put(mixture.starts, new_starts[:, None]),
        rates=frames.put(mixture.rates, new_rates[:, None]),
        widths=frames.put(mixture.widths, (ends - new_starts)[:, None]),
    )


def _with_brighter_twins(mixture: Mixture, limits: Limits) -> Mixture:
    """Each face twice, the second time starting further out, so that its profile can bend."""
    count = len(mixture.weights)
    both = mixture.take(np.append(np.arange(count), np.flatnonzero(mixture.frames.free[:, 0])))
    shifts = _TWIN_SHIFT * exponential_mean(both.rates, both.widths)[count:]
    both.starts[count:] += shifts
    both.widths[count:] -= shifts
    both.log_weights[count:] -= 1 + (shifts * both.rates[count:]).sum(axis=2)
    return both


@np.errstate(over="ignore", divide="ignore", invalid="ignore")
def tuned(
    mixture: Mixture, multipliers: FloatArray, limits: Limits, rng: np.random.Generator
) -> Mixture:
    """The mixture after a few rounds of draws. Its means are about right."""
    shares = 1 if limits.shares is None else limits.shares
    cost_multipliers = multipliers[:, :1] if limits.shares is None else multipliers * shares
    if len(mixture.weights) <= _FEW_COMPONENTS:
        mixture = _with_brighter_twins(mixture, limits)
    for turn in range(_ROUNDS):
        if turn < _ROUNDS - 2:
            # A weight near 0 could not recover in so few steps, although its shape still improves.
            lift = softmax(mixture.log_weights / 4) / (1 + mixture.costs(limits).mean(axis=2))
            mixture = replace(mixture, log_weights=np.log(mixture.weights + _LIFT * lift + 1e-300))
        draws, costs, logs = _Draws(mixture, rng), mixture.costs(limits), mixture.log_weights
        if not np.isfinite(draws.known).all():
            break
        penalties = (costs * cost_multipliers).sum(axis=2)
        for _ in range(_WEIGHT_STEPS):
            scores = draws.divergences(logs) - penalties
            logs, tilts = balance(mixture, logs + scores, multipliers, limits)
        mixture = replace(mixture, log_weights=logs)
        if turn < _ROUNDS - 1:
            damping = min(1, 3 / (turn + 1))
            mixture = _reshaped(mixture, draws, multipliers + tilts / shares, limits, damping)
        size = mixture.weights[:, 0] * np.maximum(costs[:, 0].max(axis=1), 1)
        kept = mixture.is_computable(margin=1.5)[:, 0] & (
            (size > _LEAST_SHARE) | (turn < _ROUNDS - 3)
        )
        if not kept.any():
            break
        mixture = mixture.take(np.flatnonzero(kept))
    return mixture
