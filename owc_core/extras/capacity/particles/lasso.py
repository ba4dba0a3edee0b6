"""Z as the integral of exp(-f), from random outputs y, each of which the lasso decodes.

It serves any number of LEDs at a low rank. The outputs come from Student's t distribution, whose
tails are heavier than those of exp(-f), so the importance weights are bounded.

The lasso is solved by an interior-point method, which minimises |y - H x|^2 / 2 + 2 phi(x) with

    phi(x) = lambda . x - tau sum_j (log x_j + log(1 - x_j / A_j)).

The face bound's proof holds for this penalty too, with f = |s|^2 / 2 + phi(x) + k / 2, where k is
the divergence of y -> H x. So the barrier is no approximation: its cost is charged to the bound.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import logsumexp, softmax

from owc_core._support.exponential import exponential_mass, exponential_mean
from owc_core._support.gaussian import NOISE_ENTROPY
from owc_core._support.types import FloatArray
from owc_core.extras.capacity.limits import HIGHEST_PEAK
from owc_core.extras.capacity.particles.draws import Draws, resample

# The barrier is infinite at the ends of a range. So each range is first widened by this share of
# the LED's scale at both ends, which only moves the outputs.
_MARGIN = 1e-7
_MOST_STEPS, _SETTLED = 150, 1e-3
_FAR = 40.0  # With a longer residual, exp(-f) is 0 in floats, and x need not be exact.
_DEGREES_OF_FREEDOM, _HEAVIEST = 7, 8  # By trial.
_SURPRISE = 10  # A weight that no draw met is taken to be up to so many times the largest seen.


def decode(
    H: FloatArray, y: FloatArray, multipliers: FloatArray, A: FloatArray, tau: float
) -> tuple[FloatArray, FloatArray]:
    """The minimisers x (N, n_T) for outputs (N, r), and the curvatures of 2 phi there.

    They are NaN where the primal-dual Newton steps have not settled. z and w are the prices of the
    two ends, and x z = (A - x) w = mu falls to 2 tau.
    """
    outer = np.einsum("ij,kj->jik", H, H).reshape(len(A), -1)
    x = np.tile(exponential_mean(multipliers, A), (len(y), 1))
    mu = 1 + np.linalg.norm(y - x @ H.T, axis=1, keepdims=True)
    z, w, going = mu / x, mu / (A - x), np.arange(len(y))
    found, curvatures = np.full((2, *x.shape), np.nan)
    for _ in range(_MOST_STEPS):
        room = A - x
        D, pull = 1 / (z / x + w / room), mu / x - mu / room - 2 * multipliers
        system = np.eye(len(H)) + (D @ outer).reshape(-1, len(H), len(H))
        s = np.linalg.solve(system, (y[going] - (x + D * pull) @ H.T)[..., None])[..., 0]
        dx = D * (s @ H + pull)
        # The relative changes of x, A - x, z and w. None of them may reach -1.
        changes = [dx / x, -dx / room, mu / (x * z) - 1 - dx / x, mu / (room * w) - 1 + dx / room]
        falls, rises = np.min(changes, axis=0).min(axis=1), np.max(changes, axis=0).max(axis=1)
        step = 0.98 / np.maximum(-falls, 0.98)[:, None]
        x, z, w = x + step * dx, z * (1 + step * changes[2]), w * (1 + step * changes[3])
        done = (mu[:, 0] == 2 * tau) & (rises - falls < _SETTLED)
        # After a full step, the duality gap limits how far s is from the true residual.
        gap = (x * z + (A - x) * w).sum(axis=1)
        done |= (step[:, 0] == 1) & (np.linalg.norm(s, axis=1) > _FAR + np.sqrt(2 * gap))
        found[going[done]], curvatures[going[done]] = x[done], 1 / D[done]
        mu = np.maximum(mu * (1 - 0.9 * step**2), 2 * tau)
        x, z, w, mu, going = (each[~done] for each in (x, z, w, mu, going))
        if not len(going):
            break
    return found, curvatures


def sample_outputs(
    H: FloatArray,
    multipliers: FloatArray,
    peaks: FloatArray,
    count: int,
    rng: np.random.Generator,
    earlier: FloatArray,
    tau: float,
) -> Draws:
    """`count` outputs, spread as those of the `earlier` intensities (N, n_T) are."""
    from scipy.stats import multivariate_t  # Slow to load, so it waits until it is needed.

    rank, margins = len(H), _MARGIN * exponential_mass(multipliers, peaks)
    A = np.minimum(peaks, HIGHEST_PEAK) + 2 * margins
    root = np.linalg.cholesky(np.cov(H @ earlier.T) + np.eye(rank))
    proposal = multivariate_t(np.zeros(rank), df=_DEGREES_OF_FREEDOM)
    points = proposal.rvs(count, rng).reshape(count, rank)
    y = H @ earlier.mean(axis=0) + points @ root.T
    x, curvatures = decode(H, y, multipliers, A, tau)

    # The barrier is measured from its highest value on the true range, which is at its ends.
    barrier = np.log(x / margins * (A - x) / (A - margins)).sum(axis=1)
    k = rank - np.linalg.inv(np.eye(rank) + H / curvatures[:, None] @ H.T).trace(0, 1, 2)
    f = np.square(y - x @ H.T).sum(axis=1) / 2 + (x - margins) @ multipliers - tau * barrier + k / 2
    # Unlike the faces' terms, exp(-f) does not yet hold the factor exp(r / 2 - h(N)).
    logs = (
        np.log(root.diagonal()).sum() - proposal.logpdf(points) - f + rank * (0.5 - NOISE_ENTROPY)
    )
    log_z = logsumexp(logs) - math.log(count)  # NaN, and so no bound, unless all have settled.
    # The draws that are handed on only guide a search, which a few heavy ones would mislead.
    logs = np.fmax(logs, -1e300)
    evened = softmax(np.minimum(logs, np.sort(logs)[-_HEAVIEST]))
    kept = resample(evened, rng.random(), count) % count
    return Draws(log_z, _SURPRISE * np.exp(logs.max() - log_z), x[kept], curvatures[kept])
