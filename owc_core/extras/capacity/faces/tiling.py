"""A lower end in closed form for limits on single LEDs, as Theorem 1 is for the paper's.

Under multipliers without ties, every image has one cheapest input. So the cells with r free LEDs
tile the set of images, and a mixture of them has the entropy h(HX) = sum of p (h(cell) - log p).
The entropy power inequality then gives

    I >= (r / 2) log(1 + exp(2 h(HX) / r) / (2 pi e)).

Scaling and shifting each LED, which makes the input feasible, keeps it a tiling. No density is
evaluated, so this holds at any SNR and for any number of cells. It is tight at high SNR.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import entr

from owc_core.extras.capacity.faces.information import Components
from owc_core.extras.capacity.faces.mixture import DARK, FREE, PEAK, Cells, Mixture
from owc_core.extras.capacity.faces.upper import Dual

_VOLUME_ERROR = 1e-4  # Relative. A cell whose volume rounding may have moved more is left out.


def tiles(dual: Dual) -> Cells:
    """The cells with r free LEDs, in the mirrored channel. Those that rounding leaves in doubt are
    left out, so that no two overlap.
    """
    face_sum, faces = dual.face_sum, dual.face_sum.faces[0]
    multipliers = face_sum.perturbed(dual.multipliers)
    # `parts` moves each slack by its rounding error. With the errors negated, it moves it back.
    one_way, other_way = (
        face_sum.parts(each, multipliers)[1] < 0
        for each in (faces, replace(faces, errors=-faces.errors))
    )
    raised = one_way ^ (multipliers[0, faces.others] < 0)
    states = np.full((len(raised), 1, multipliers.size), FREE, dtype=np.int8)
    np.put_along_axis(states, faces.others, np.where(raised, PEAK, DARK), axis=2)
    is_sure = (one_way == other_way).all(axis=2) & (faces.volume_errors < _VOLUME_ERROR / 2)
    is_sure &= np.isfinite(dual.terms[0]) & ~(raised.any(axis=2) & (face_sum.limits.peaks is None))
    return Cells(states[is_sure], dual.terms[0][is_sure][:, None])


def tiling_rate(mixture: Mixture) -> float:
    """The bound above, for a mixture of `tiles`."""
    weights, rank = mixture.weights, mixture.columns.shape[1]
    excess = (weights * Components(mixture).entropies + entr(weights)).sum() - _VOLUME_ERROR
    return float(rank / 2 * np.logaddexp(0, 2 * excess / rank))
