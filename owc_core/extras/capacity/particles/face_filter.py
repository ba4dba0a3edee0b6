"""The sum Z over all faces, by a particle filter that takes one LED after another.

Let G = H'H be invertible, and u be normal with the covariance G. Then Z is the expectation of the
product over the LEDs j of

    1{u_j < 2 lambda_j}  +  delta(u_j - 2 lambda_j) S_j m_j / sqrt(e)  +  w_j 1{u_j > 2 lambda_j}

for a dark LED, a free one and one at its peak. m_j and w_j = exp(-lambda_j A_j) are those of
`faces/upper.py`. S_j is the Schur complement of G_jj given the earlier free LEDs, so the S_j of a
face multiply to det G_F. Given the earlier u, u_j is normal with the deviation L_jj of G's Cholesky
factor, and the expectation of its factor is a closed form. That is a particle's weight.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr, ndtri

from owc_core._support.exponential import exponential_draws, exponential_mass
from owc_core._support.gaussian import DENSITY_AT_ZERO, normal_density
from owc_core._support.types import FloatArray, IndexArray
from owc_core.extras.capacity.particles.draws import Draws, resample

# A particle is favoured by this power of its later LEDs' own weights, which is divided out again
# at the next step. It changes only the spread of the estimate. By trial.
_LOOK_AHEAD = 0.25
_STIFF = 1e9  # Times G_jj, for an LED that is not free.


def _best_known_first(gram: FloatArray) -> IndexArray:
    """An order in which each LED is the one that those before it determine best."""
    rest, order = gram.copy(), list[int]()
    for _ in gram:
        unknown = rest.diagonal() / gram.diagonal()
        unknown[order] = np.inf
        order.append(led := int(unknown.round(9).argmin()))
        rest -= np.outer(rest[led], rest[led] / rest[led, led])
    return np.array(order)


def filter_faces(
    H: FloatArray, multipliers: FloatArray, peaks: FloatArray, count: int, rng: np.random.Generator
) -> Draws:
    """One run of `count` particles, for independent columns and positive `multipliers`."""
    order = _best_known_first(H.T @ H)
    H, multipliers, peaks = H[:, order], multipliers[order], peaks[order]
    G, masses = H.T @ H, exponential_mass(multipliers, peaks) / math.sqrt(math.e)
    L, at_peak = np.linalg.cholesky(G), np.exp(-multipliers * peaks)
    largest = 1 + G.diagonal() * masses * DENSITY_AT_ZERO / L.diagonal()
    # For each particle and each LED still to come: the mean of u, S, and the rows of the Cholesky
    # factor of G_F, from which S follows.
    means, S = np.zeros((count, len(G))), np.tile(G.diagonal(), (count, 1))
    rows, sent = np.zeros((count, 0, len(G))), np.zeros((count, len(G)))
    log_z, spikes, favours = 0.0, 0.0, np.ones(count)
    for j in range(len(G)):
        deviations = np.linalg.norm(L[j:, j:], axis=1)
        limits = (2 * multipliers[j:] - means) / deviations
        dark, free = ndtr(limits), normal_density(limits) * S * (masses[j:] / deviations)
        own = dark + free + (1 - dark) * at_peak[j:]
        spikes += largest[j] / np.average(own[:, 0], weights=1 / favours)
        log_favours = _LOOK_AHEAD * np.log(own[:, 1:]).sum(axis=1)
        favours, earlier = np.exp(log_favours - log_favours.max()) + 1e-100, favours
        weights = own[:, 0] * favours / earlier
        log_z += math.log(weights.mean())

        kept = resample(weights / weights.sum(), rng.random(), count)
        means, S, rows, sent, favours = (each[kept] for each in (means, S, rows, sent, favours))
        # One uniform number chooses the state, and then u_j within it.
        chance = rng.random(count) * own[kept, 0]
        is_dark, beyond = chance < dark[kept, 0], chance - dark[kept, 0] - free[kept, 0]
        is_free = ~is_dark & (beyond <= 0)
        tails = ndtri(
            np.where(is_dark, chance, beyond / (at_peak[j] + 1e-300)).clip(1e-300, 1 - 1e-16)
        )
        normal = np.select([is_dark, is_free], [tails, limits[kept, 0]], -tails)
        inside = exponential_draws(multipliers[j], peaks[j], rng.random(count))
        sent[:, j] = np.select([is_dark, is_free], [0, inside], peaks[j])

        row = G[j, j + 1 :] - (rows[:, None, :, 0] @ rows[:, :, 1:])[:, 0]
        row *= (is_free / np.sqrt(S[:, 0]))[:, None]
        means, S = means[:, 1:] + normal[:, None] * L[j + 1 :, j], S[:, 1:] - row**2
        rows = np.concatenate([rows[:, :, 1:], row[:, None]], axis=1)
    stiffness = ((sent == 0) | (sent == peaks)) * _STIFF * G.diagonal()
    return Draws(log_z, spikes, sent[:, order.argsort()], stiffness[:, order.argsort()])
