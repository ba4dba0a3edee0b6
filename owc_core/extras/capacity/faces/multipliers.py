"""The multipliers lambda of the face bound. Any give a bound, so these searches need no trust."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from owc_core._support.exponential import exponential_mean
from owc_core._support.types import FloatArray
from owc_core.extras.capacity.faces.upper import Dual, FaceSum

_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_STEPS, _KINK_STEP = 60, 0.1  # By trial.


def common_multiplier(face_sum: FaceSum, count: int, steps: int) -> FloatArray:
    """(P, n_T): the best lambda for all LEDs together, by golden sections in log lambda."""
    limits, lengths = face_sum.limits, face_sum.lengths
    # lambda tends to the rank at high SNR, and to t sqrt(log(1/t) / 2) for a length t -> 0.
    faint = lengths * (1.5 + np.sqrt(np.log1p(1 / lengths) / 2))
    high = np.log(np.minimum(face_sum.rank + 0.1, faint))
    low = np.log(np.minimum(lengths, 1) * (0.25 if limits.peaks is None else 1e-5))

    def spread(logs: FloatArray) -> FloatArray:
        return np.exp(logs)[:, None] * np.ones(limits.leds)

    best = low + _GOLDEN * (high - low)
    least = face_sum.at(spread(best), count).rough
    for _ in range(steps):
        trial = low + high - best
        value = face_sum.at(spread(trial), count).rough
        worse, best = np.where(value < least, [best, trial], [trial, best])
        low, high = np.where(worse < best, [worse, high], [low, worse])
        least = np.minimum(value, least)
    return spread(best)


def log_z_gradient(dual: Dual, count: int) -> FloatArray:
    """The gradient of log Z for one channel, as a mean over the faces with their terms as weights:

    -(the mean of each LED) + (2 sqrt(e) - 4) G_F^-1 lambda_F.

    The 4 comes from the face's own exponent, and 2 sqrt(e) from the moving edges of its walls.
    """
    face_sum, rng = dual.face_sum, np.random.default_rng(0)
    (signed,), peaks = dual.multipliers, face_sum.limits.ceilings
    means = exponential_mean(abs(signed), peaks)
    means, gradient = np.where(signed < 0, peaks - means, means), np.zeros(len(signed))
    for faces, logs in zip(face_sum.faces, dual.terms, strict=True):
        weights, inverse = np.exp(logs - dual.log_z), faces.inverse[:, 0] / face_sum.lengths
        solved = np.einsum("mik,mjk,mj->mi", inverse, inverse, signed[faces.leds])
        own = (2 * math.sqrt(math.e) - 4) * solved - means[faces.leds]
        np.add.at(gradient, faces.leds, weights * own)
        if face_sum.limits.peaks is not None:
            draws, at_peak = face_sum.draw_cells(faces, dual.multipliers, count, rng)
            chances = np.einsum("mn,mnj->mj", softmax(draws.clip(min=-1e300), axis=1), at_peak)
            np.add.at(gradient, faces.others[:, 0], -weights * chances * peaks[faces.others[:, 0]])
    return gradient


def first_multipliers(
    columns: FloatArray, shares: FloatArray, peaks: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """A guess for exact means, which is right if they are half the peaks; and its natural units.

    A multiplier is about 1 / mean for a strong LED, and about its length for a weak one.
    """
    (rank, leds), lengths = columns.shape, np.linalg.norm(columns, axis=0) + 1e-30
    units = 1 / (np.minimum(shares, abs(peaks - shares)) * leds / rank + 0.7 / lengths)
    return units * (1 - 2 * shares / peaks + 1e-9), units


def separate_multipliers(
    face_sum: FaceSum, columns: FloatArray, shares: FloatArray, count: int
) -> FloatArray:
    """(1, n_T): a multiplier for each LED's exact mean, by a quasi-Newton method."""
    peaks, scale = face_sum.limits.ceilings, min(1, float(face_sum.lengths[0]))
    start, units = first_multipliers(face_sum.lengths * columns, shares, peaks)
    # Adding a combination of the rows of H to lambda changes no face, so the bound is smooth in
    # those directions. In all others it has kinks, and the steps there start shorter.
    smooth = np.linalg.qr((columns / units).T)[0]
    steps = units[:, None] * (smooth @ smooth.T + _KINK_STEP * np.eye(len(shares)))
    tried = []

    def objective(variables: FloatArray) -> tuple[float, FloatArray]:
        wanted = start + steps @ variables
        is_allowed = (wanted if face_sum.limits.peaks is None else abs(wanted)) > 1e-9 * units
        dual = face_sum.at(np.where(is_allowed, wanted, 1e-9 * units)[None], count)
        value = np.nan_to_num(dual.rough[0] / scale, nan=1e9, posinf=1e9)
        tried.append((value, dual.multipliers))
        return value, (shares + log_z_gradient(dual, count)) @ steps / scale

    # SLSQP's plain line search gets over kinks, where that of BFGS gives up. A restart helps too.
    variables, options = np.zeros(len(shares)), {"maxiter": _MOST_STEPS, "ftol": 1e-7}
    for _ in range(2):
        variables = minimize(objective, variables, method="SLSQP", jac=True, options=options).x
    return min(tried, key=lambda each: each[0])[1]
