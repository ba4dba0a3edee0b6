"""What the face bounds need only under limits on single LEDs."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import minimize

from owc_core._support.exponential import exponential_mean, exponential_rate
from owc_core._support.types import FloatArray
from owc_core.extras.capacity.faces.mixture import DARK, FREE, PEAK, Cells
from owc_core.extras.capacity.faces.upper import FaceSum

_MOST_SEARCH_STEPS = 40
_PATTERN_DRAWS = 256
# With exact means the best multipliers often tie several partitions, and the input must mix them.
# So the cells are drawn for random changes of these relative sizes, and for a change of each alone.
_VARIATIONS = np.array([0.02, 0.05, 0.1, 0.25])


def separate_multipliers(face_sum: FaceSum, columns: FloatArray, count: int) -> FloatArray:
    """(1, n_T): a good multiplier for each LED's exact mean, by a quasi-Newton method."""
    limits, (length,) = face_sum.limits, face_sum.lengths
    assert limits.shares is not None
    shares, rank = limits.shares, face_sum.faces[0].leds.shape[1]
    # Two starts, shrunk as the SNR or the rank demands: each LED's own maximum-entropy rate, and
    # multipliers in proportion to the columns' lengths, at which parallel columns are tied.
    shrink, sizes = rank / limits.leds * min(1, length), np.linalg.norm(columns, axis=0)
    proportional = limits.leds * sizes / (sizes @ shares)
    if limits.peaks is None:

        def unpack(variables: FloatArray) -> FloatArray:
            return np.asarray(shrink * np.exp(variables)[None] / shares)

        starts = [np.log(shares * limits.leds) / 2, np.log(shares * proportional + 1e-300)]
    else:
        units = np.minimum(shares, limits.peaks - shares)

        def unpack(variables: FloatArray) -> FloatArray:
            return np.asarray(
                shrink * np.where(abs(variables) < 1e-9, 1e-9, variables)[None] / units
            )

        def own_rate(fill: FloatArray) -> FloatArray:
            nearer = np.minimum(fill, 1 - fill)
            return np.asarray(np.copysign(exponential_rate(nearer) * nearer, 0.5 - fill))

        together = own_rate(np.array([sizes @ shares / (sizes @ limits.peaks)]))
        starts = [own_rate(shares / limits.peaks), units * proportional * together]

    def objective(variables: FloatArray) -> float:
        value = face_sum.rough(unpack(variables), count)[0] / min(1, length)
        return float(np.nan_to_num(value, nan=1e9))

    options: dict[str, Any] = {"maxiter": _MOST_SEARCH_STEPS, "ftol": 2e-4, "eps": 1e-4}
    # A stream that is thinner than the noise adds nothing to the multipliers. So each start is
    # tried at several scales, from about one stream to all of them.
    scales = rank ** np.linspace(-1.25, 0.25, 13)
    starts = [
        start + np.log(scale) if limits.peaks is None else start * scale
        for start in starts
        for scale in scales
    ]
    start, bounds = min(np.clip(starts, -20, 20), key=objective), [(-20, 20)] * limits.leds
    found = minimize(objective, start, method="SLSQP", bounds=bounds, options=options)
    # The best multipliers often lie on a kink, where gradients stall and a simplex does not.
    corners = found.x + 0.05 * np.eye(limits.leds + 1, limits.leds, -1)
    options = {"maxfev": 30 * limits.leds, "xatol": 0.01, "fatol": 1e-3, "initial_simplex": corners}
    found = minimize(objective, found.x, method="Nelder-Mead", options=options)
    return unpack(min(found.x, start, key=objective))


@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def sampled_cells(face_sum: FaceSum, multipliers: FloatArray, rng: np.random.Generator) -> Cells:
    """Each face's term in Z, split by which other LEDs are at their peak. It is only a proposal.

    The states are those of the mirrored channel, in which every multiplier is positive.
    """
    limits, (length,) = face_sum.limits, face_sum.lengths
    changes = np.zeros((1, 1, limits.leds))
    if limits.shares is not None:
        changes = (
            rng.normal(size=(len(_VARIATIONS), 1, limits.leds)).clip(-2, 2)
            * _VARIATIONS[:, None, None]
        )
        changes = np.concatenate([changes, _VARIATIONS[1] * np.eye(limits.leds)[:, None]])
        changes = np.concatenate([changes, -changes])
        changes *= np.minimum(
            1 / exponential_mean(abs(multipliers), limits.ceilings), abs(multipliers) + length
        )
    states, log_weights = [], []
    for varied in face_sum.perturbed(multipliers + changes):
        for faces in face_sum.faces:
            logs, slack = face_sum.parts(faces, varied)
            count, others = len(faces.leds), faces.others[:, 0]
            noise = rng.normal(size=(-(-_PATTERN_DRAWS // len(changes)), faces.across.shape[2]))
            raised = (noise @ faces.across[:, 0] > slack) ^ (multipliers[0, others] < 0)[:, None]
            costs = np.minimum(abs(multipliers[0]) * limits.ceilings, 1e9)[others]
            state = np.full((count, len(noise), limits.leds), FREE, dtype=np.int8)
            np.put_along_axis(state, others[:, None], np.where(raised, PEAK, DARK), axis=2)
            states.append(state.reshape(-1, limits.leds))
            log_weights.append((logs - (raised * costs[:, None]).sum(axis=2)).ravel())
    logs, rows = np.concatenate(log_weights), np.concatenate(states)
    rows, logs = rows[logs > -1e8], logs[logs > -1e8]
    _, first, places = np.unique(rows @ 3 ** np.arange(limits.leds), True, True)
    return Cells(rows[first], np.log(np.bincount(places, np.exp(logs - logs.max())))[:, None])
