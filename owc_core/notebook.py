"""What the notebooks need besides the mathematics: a sweep, tables, claims and saved figures."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from owc_core._support.checks import check_number, check_snr
from owc_core._support.tables import Table
from owc_core._support.types import FloatArray
from owc_core.plots.export import compare_with_csv, save_figure
from owc_core.plots.style import paper_style

__all__ = ["Table", "claims", "paper_style", "publish", "snr_sweep"]

# `make test` sets this to the folder of committed figures.
CHECK_VARIABLE = "OWC_CORE_CHECK_FIGURES"
_MOST_POINTS = 100_000


def snr_sweep(snr_range_db: Sequence[float], snr_step_db: float) -> FloatArray:
    """SNRs from the first end of the range to the second, as MATLAB's first:step:last.

    Args:
        snr_range_db: The two ends, in dB.
        snr_step_db: The step, in dB.

    >>> snr_sweep([40, 50], 5)
    array([40., 45., 50.])
    """
    ends, step = check_snr(snr_range_db), check_number(snr_step_db, "snr_step_db")
    if ends.shape != (2,) or ends[0] > ends[1]:
        raise ValueError(f"snr_range_db is {snr_range_db}; give its two ends, such as [40, 100].")
    first, last = map(float, ends)
    if last - first > _MOST_POINTS * step:
        raise ValueError(f"snr_step_db is {step:g}, which gives over {_MOST_POINTS:,} points.")
    return first + step * np.arange(int((last - first) / step + 1e-9) + 1)


def publish(
    figure: Figure, name: str, output_dir: str | Path | None, *, slack: float = 0
) -> Figure:
    """Return `figure` for display, after saving it as `name` if there is an `output_dir`.

    Under `make test` it is also compared with the committed figure. `slack` is how far its values
    may then differ, for results that rest on sampling.

    >>> import owc_core as owc
    >>> figure = publish(owc.plot(owc.capacity_bounds([[1]], [0, 10])), "rates", None)
    """
    if committed := os.environ.get(CHECK_VARIABLE):
        compare_with_csv(figure, Path(committed, f"{name}.csv"), slack)
    if output_dir is not None:
        save_figure(figure, Path(output_dir, name))
    return figure


def _verdict(truth: ArrayLike, snr_db: ArrayLike) -> str:
    holds = np.asarray(truth, dtype=bool)
    if not holds.ndim:
        return "holds" if holds else "does not hold"
    if holds.all() or not holds.any():
        return f"holds at {'every' if holds.any() else 'no'} SNR plotted"
    snrs = np.asarray(snr_db)
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2)
    spans = (dict.fromkeys([snrs[start], snrs[end - 1]]) for start, end in edges)
    return f"holds only at {' and '.join(' to '.join(f'{s:g}' for s in ends) for ends in spans)} dB"


def claims(statements: Mapping[str, ArrayLike], snr_db: ArrayLike = ()) -> Table:
    """Say where each statement holds, from one truth value or from one for each SNR.

    Args:
        statements: From a sentence to whether it is true.
        snr_db: The SNRs to which arrays of truth values belong.

    >>> claims({"It is loud": [False, True, True]}, [0, 10, 20])
    claim       by computation
    It is loud  holds only at 10 to 20 dB
    """
    verdicts = [_verdict(truth, snr_db) for truth in statements.values()]
    return Table({"claim": list(statements), "by computation": verdicts})
