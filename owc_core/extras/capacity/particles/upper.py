"""The face bound B + log Z, with Z sampled as a whole.

An unbiased estimate of Z is too small whenever it misses a rare and heavy weight, and its
replicates do not show that. Such weights come from an ill-conditioned channel. So the channel is
first tamed, in two ways that can only raise the bound, and then the weights that may have been
missed are charged. If that charge or the replicates' spread is large, there is no bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from owc_core._support.exponential import exponential_mass
from owc_core._support.types import FloatArray
from owc_core.extras.capacity.faces.multipliers import first_multipliers
from owc_core.extras.capacity.particles.draws import Draws
from owc_core.extras.capacity.particles.face_filter import filter_faces
from owc_core.extras.capacity.particles.lasso import sample_outputs
from owc_core.extras.capacity.search import Ends, Search
from owc_core.extras.sampling import REPLICATES, UNSEEN_EVENTS, allowance

# Pairs (cap, ridge) for the filter, ever tamer, in deviations over an LED's usual range.
_TAMINGS = (
    (1e3, 0.01),
    (300, 0.07),
    (100, 0.15),
    (40, 0.25),
    (15, 0.4),
    (15, 0.8),
    (6, 0.6),
    (2, 0.7),
)
_STRONGEST = 1e9  # Beyond so many deviations, rounding would show in the singular vectors.
MOST_CHARGE, MOST_SPREAD = 0.3, 0.6  # In nats: for unseen weights, and one replicate's deviation.
_ROUNDING = 1e-3  # In nats: for Schur complements, and for a lasso that has only settled.
# The rest is by trial, and changes only the width and the time.
_FEW = 256  # Draws for a curvature, and particles for a trial run.
_SOFTNESS = 0.3  # The barrier's cost, in nats, while the multipliers are sought. It rounds kinks.
_KINK = 3.0  # The curvature that is assumed for an LED that no draw has used.
_FILTER_WORK = 4e6  # Particles times LEDs squared, for a replicate.


def tamed(columns: FloatArray, cap: float, ridge: float) -> tuple[FloatArray, float]:
    """A channel whose singular values are at most `cap`, with a detector of the gain `ridge` added
    for each LED, and the most by which its capacity is below that of `columns`.

    Shrinking the output by a matrix W <= I costs any input at most -log det W.
    """
    _, gains, modes = np.linalg.svd(columns, full_matrices=False)
    shrink = np.minimum(cap / (gains + 1e-300), min(1, _STRONGEST / gains[0]))
    added = ridge * np.eye(columns.shape[1] * (ridge > 0), columns.shape[1])
    return np.vstack([(shrink * gains)[:, None] * modes, added]), -np.log(shrink).sum()


@dataclass(frozen=True)
class Sampler:
    """B + log Z for one taming of a channel. Without a ridge, outputs are sampled.

    Attributes:
        multipliers: (n_T,). An LED with a negative one is mirrored about half its peak.
        intensities: (N, n_T), as the lasso decoded them at about these multipliers.
    """

    search: Search
    cap: float
    ridge: float
    multipliers: FloatArray
    intensities: FloatArray

    def draw(self, count: int, tau: float = 1e-5) -> tuple[float, FloatArray, Draws]:
        """An estimate of the bound, the tamed channel, and the draws."""
        search, flipped, rates = self.search, self.multipliers < 0, abs(self.multipliers)
        limits = search.problem.limits.mirrored(flipped)
        peaks = limits.ceilings
        scales = exponential_mass(rates, peaks)
        H, loss = tamed(search.problem.columns * search.length * scales, self.cap, self.ridge)
        given = H / np.where(flipped, -scales, scales), rates, peaks, count, search.rng
        if self.ridge:
            draws = filter_faces(*given)
        else:
            earlier = np.where(flipped, peaks - self.intensities, self.intensities)
            draws = sample_outputs(*given, earlier, tau)
        charge = rates.max() if limits.shares is None else rates @ limits.shares
        sent = np.where(flipped, peaks - draws.intensities, draws.intensities)
        return float(charge + loss + draws.log_z), H / scales, draws._replace(intensities=sent)

    def improved(self, count: int, damping: float, tau: float) -> Sampler:
        """One step of Newton's method on the multipliers. Any give a bound, so it needs no trust.

        The gradient is that of `faces/multipliers.py`, and the curvature is roughly right.
        """
        limits, (_, H, draws) = self.search.problem.limits, self.draw(count, tau)
        few = slice(None, None, max(1, count // _FEW))
        yielding = np.linalg.inv(H.T @ H + draws.stiffness[few, None] * np.eye(limits.leds))
        shifts = yielding @ self.multipliers
        demand = draws.intensities.mean(axis=0) + (4 - 2 * math.sqrt(math.e)) * shifts.mean(axis=0)
        curvature = np.cov((draws.intensities[few] + 2 * shifts).T) + yielding.mean(axis=0)
        if limits.shares is None:
            step = np.full(limits.leds, (demand.sum() - 1) / curvature.sum())
        else:
            units = first_multipliers(H, limits.shares, limits.ceilings)[1]
            curvature += _KINK * np.diag(
                np.minimum(limits.shares, limits.ceilings - limits.shares) / units
            )
            step = np.linalg.solve(curvature, demand - limits.shares)
        # The next outputs are spread as these were, so a step moves them by at most a deviation.
        moved = self.multipliers + step * min(damping, (step @ curvature @ step) ** -0.5)
        if limits.shares is None or limits.peaks is None:
            moved = moved.clip(self.multipliers / 3, 2 * self.multipliers)
        return replace(self, multipliers=moved, intensities=draws.intensities)

    def settled(self, steps: int, count: int) -> Sampler:
        """After some steps that grow shorter, so that their noise averages out."""
        sampler, softness = self, min(1, self.search.length) / len(self.multipliers)
        for step in range(steps):
            damping = min(1, 2 / max(1, step - steps / 3))
            sampler = sampler.improved(count, damping, _SOFTNESS * softness * damping)
        return sampler

    def bound(self, count: int) -> float:
        """From fresh draws, with every error charged. It is infinite if they are large."""
        logs, charge = self.replicates(REPLICATES, count)
        if not (charge < MOST_CHARGE and (spread := logs.std(ddof=1)) < MOST_SPREAD):
            return math.inf
        mean = np.logaddexp.reduce(logs) - math.log(REPLICATES)
        # The replicates are skewed, the more so the more they spread, and the allowance grows too.
        error = allowance(np.exp(logs - mean), count) * (1 + spread)
        return float(mean + error + charge + _ROUNDING)

    def replicates(self, copies: int, count: int) -> tuple[FloatArray, float]:
        """Estimates of B + log Z, and the charge for what REPLICATES such runs may all miss."""
        runs = (self.draw(count) for _ in range(copies))
        logs, spikes = np.array([(value, draws.spikes) for value, _, draws in runs]).T
        return logs, UNSEEN_EVENTS * spikes.max() / (REPLICATES * count)


def first_sampler(search: Search, cap: float, ridge: float) -> Sampler:
    """At guessed multipliers."""
    columns, limits = search.length * search.problem.columns, search.problem.limits
    shares = np.full(limits.leds, 1 / limits.leds) if limits.shares is None else limits.shares
    start, units = first_multipliers(columns, shares, limits.ceilings)
    start = np.full(limits.leds, units.max()) if limits.shares is None else start
    means = np.minimum(
        shares, limits.ceilings / 2 if limits.shares is None else limits.ceilings - shares
    )
    sent = search.rng.exponential(means, (_FEW, limits.leds))
    sent = np.where(start < 0, limits.ceilings - sent, sent)
    return Sampler(search, cap, ridge, start, sent)


def settled_outputs(search: Search) -> Sampler:
    """The sampler of outputs, at good multipliers. Separate ones take longer to find."""
    steps = 20 if search.problem.limits.shares is None else 60
    return first_sampler(search, _TAMINGS[0][0], 0).settled(steps, 4 * _FEW)


def filtered(search: Search) -> Iterator[Ends]:
    """The filter's bound from few particles, and then from many."""
    sampler = first_sampler(search, *_TAMINGS[3]).settled(15, _FEW)
    for count in _FEW, int(np.clip(_FILTER_WORK / search.problem.leds**2, 2 * _FEW, 4096)):
        bound = math.inf
        # The least taming is taken with which a trial run promises errors well within their limits.
        for cap, ridge in _TAMINGS:
            tame = replace(sampler, cap=cap, ridge=ridge)
            (logs, charge), share = tame.replicates(3, _FEW), 1.5 * _FEW / count
            is_promising = (
                share * charge < MOST_CHARGE and share * logs.var(ddof=1) < MOST_SPREAD**2
            )
            if is_promising and (bound := tame.bound(count)) < math.inf:
                break
        yield Ends("particles", bound)
