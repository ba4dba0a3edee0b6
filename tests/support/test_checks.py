import subprocess
import sys

import numpy as np
import pytest

import owc_core as owc
from owc_core._support.tables import Table
from owc_core.paper import H_A, H_B

TAKES_A_CHANNEL = [
    owc.partition_cone,
    lambda channel: owc.nn_bp(channel, [1, 1]),
    lambda channel: owc.capacity_bounds(channel, 0),
    lambda channel: owc.capacity(channel, 0),
    lambda channel: owc.prior_bounds(channel, 0),
    lambda channel: owc.sample_compound_exponential(channel, 1, 1, seed=0),
]


@pytest.mark.parametrize("function", TAKES_A_CHANNEL)
@pytest.mark.parametrize(
    ("channel", "message"),
    [
        ([[1, 2], [3, -1e-9]], r"channel\[1, 1\] is negative.*maximum"),
        ([[-53, -55], [-54, -56]], r"channel\[0, 0\] is negative.*in dB"),
        ([[1, np.nan], [1, 1]], r"channel\[0, 1\] is NaN"),
        ([[1, 1], [np.inf, 1]], r"channel\[1, 0\] is inf"),
        ([[1, 1], [1, 1j]], r"channel\[1, 1\] is complex"),
        ([[1, 2], [3]], r"ragged: channel\[1\]"),
        ([[1, "2"], [3, 4]], r"channel\[0, 1\] is '2'"),
        ([[]], "empty"),
        ([1, 2], r"write \[\[a, b\]\]"),
    ],
)
def test_a_bad_channel_is_named_with_its_cure(function, channel, message):
    with pytest.raises(ValueError, match=message):
        function(channel)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: owc.capacity_bounds(H_A, [60, np.nan]), r"snr_db\[1\] is NaN"),
        (lambda: owc.capacity(H_A, 60, tolerance=0), "tolerance is 0"),
        (lambda: owc.partition_cone([H_A, H_A]), "loop over the stack"),
        (lambda: owc.capacity_bounds(H_A, 1e6), r"10 \* log10"),
        (lambda: owc.capacity_bounds(H_A, 60, unit="bits"), "'nat' or 'bit'"),
        (lambda: owc.capacity_bounds(H_A, 60, partition=owc.partition_cone(H_B)), "another"),
        (lambda: owc.nn_bp(H_A, [0, 0], partition=owc.partition_cone(2 * H_A)), r"\[0, 0\] is"),
        (lambda: owc.nn_bp(H_A, np.zeros((2, 5))), "transpose"),
        (lambda: owc.partition_cone(H_B, priority=(1, 2, 3)), "from 0 to 2"),
        (lambda: owc.partition_cone(H_B, tie_tolerance=-1), "tie_tolerance"),
        (lambda: owc.sample_compound_exponential(H_A, 1, 5, seed=None), "seed is None"),
    ],
)
def test_other_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_text_in_a_table_stays_text():
    page = Table({"<b>": ["<script>"]}, "<i>")._repr_html_()
    assert all(f"&lt;{tag}&gt;" in page for tag in ("b", "script", "i"))


def test_the_import_loads_neither_matplotlib_nor_jupyter():
    code = "import sys, owc_core; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "owc_core" in loaded
    assert not {"matplotlib", "IPython", "ipywidgets", "papermill", "nbformat"} & set(loaded)
