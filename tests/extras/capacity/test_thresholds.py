"""Both sides of every threshold at which the solver changes its method.

The two sides are nearly the same problem, so their brackets must meet, and both must be narrow.
"""

import math

import numpy as np
import pytest
from scipy.linalg import block_diag

import owc_core as owc
from owc_core import paper
from owc_core.extras.capacity.limits import IDLE_PEAK
from owc_core.extras.capacity.methods import WINDOW
from owc_core.extras.capacity.stacks import estimate_ends

pytestmark = pytest.mark.filterwarnings("ignore::owc_core.ConvergenceWarning")
ONE, TWO, THREE = (
    np.eye(1),
    np.array([[1, 0.6], [0, 0.7]]),
    np.array([[1, 0.5, 0.4], [0, 0.7, 0.3], [0, 0, 0.6]]),
)
SIDES = np.array([1 - 1e-6, 1 + 1e-6])


def assert_meet(lowers, uppers, widest):
    assert max(lowers) <= min(uppers) * (1 + 1e-5)
    assert (np.subtract(uppers, lowers) <= widest).all()


def arc(count):
    angles = np.linspace(0, 1.5, count)
    return np.array([np.cos(angles), np.sin(angles)])


# The longest column of each channel has the length 1.
@pytest.mark.parametrize("channel", [ONE, TWO, THREE], ids=len)
@pytest.mark.parametrize("length", [1e-150, *WINDOW, math.exp(-14), 0.005, 1, math.exp(12.5)])
def test_lengths(channel, length):
    scale = 1e-100 if length < 1e-90 else 1
    result = owc.capacity(
        scale * channel,
        10 * np.log10(length * SIDES / scale),
        tolerance=0.01 if len(channel) < 3 else 0.05,
    )
    assert_meet(result.lower, result.upper, 0.01 if len(channel) < 3 else 0.05)


@pytest.mark.parametrize("length", WINDOW)
def test_lengths_without_faces(length):
    result = owc.capacity(
        np.eye(17), 10 * np.log10(length * np.array([0.999, 1.001])), tolerance=1e-9
    )
    one = owc.capacity(ONE, result.snr_db - 10 * math.log10(17), tolerance=1e-4)
    assert (result.lower <= 17 * one.upper).all()
    assert ((17 * one.lower <= result.upper) & (result.upper < result.lower + 0.01)).all()


@pytest.mark.parametrize(
    ("channel", "length", "peak"),
    [
        (ONE, 0.05, 1),
        (ONE, 800, 1),
        (TWO, 1e8, 1),
        (TWO, WINDOW[0], 1),
    ],
)
def test_lengths_under_a_peak(channel, length, peak):
    result = owc.capacity(channel, 10 * np.log10(length * SIDES), peak_ratio=peak, tolerance=0.005)
    assert_meet(result.lower, result.upper, 0.005)


def test_the_peak_from_which_the_plane_grid_is_tried():
    results = [owc.capacity(TWO, 3, peak_ratio=peak) for peak in IDLE_PEAK * SIDES]
    assert [result.upper_method for result in results] == ["faces", "grid"]
    assert_meet([r.lower for r in results], [r.upper for r in results], 0.06)


@pytest.mark.parametrize(
    ("channel", "tolerance"),
    [
        (ONE, 1e-5),
        pytest.param(TWO, 1e-4, marks=pytest.mark.long),
        (TWO, 0.05),
        (THREE, 0.1),
        (THREE, 0.2),
    ],
)
def test_tolerances(channel, tolerance):
    results = [
        owc.capacity(channel, -8 if tolerance < 0.01 else 8, tolerance=t) for t in tolerance * SIDES
    ]
    assert_meet([r.lower for r in results], [r.upper for r in results], 3 * tolerance)


@pytest.mark.parametrize(
    ("channel", "snrs", "options", "methods"),
    [
        # Small grids, large ones after the faces, and none past the budget.
        (paper.H_A, [62, 68, 88], {}, ["grid", "grid", "faces"]),
        # Axes with points, and with spread inputs.
        (ONE, [19, 22], {"tolerance": 1e-3}, ["grid", "grid"]),
        ([[1, 1], [0, 0.01]], [19, 22], {}, ["grid", "grid"]),
        # The variance of all directions, of the weak ones, and of none.
        (
            paper.H_A,
            [45, 55, 75],
            {"tolerance": 0.02, "peak_ratio": 1, "led_shares": [0.25] * 4},
            ["variance", "faces and variance", "faces"],
        ),
    ],
)
def test_a_sweep_across_a_budget_rises_as_a_capacity_must(channel, snrs, options, methods):
    result = owc.capacity(channel, snrs, **options)
    assert list(result.upper_method) == methods
    assert (result.upper - result.lower < 3 * options.get("tolerance", 0.005)).all()
    # An input that is shrunk by c loses at most rank * log(1 / c).
    most = len(channel) * np.diff(snrs) * math.log(10) / 10
    assert (result.lower[1:] <= result.upper[:-1] + most).all()
    assert (result.upper[1:] >= result.lower[:-1]).all()


@pytest.mark.parametrize(
    ("count", "snr_db"),
    [(10, 3), (18, 25)],  # The most rays with points of their own, and LEDs in the faces' input.
)
def test_one_led_more_than_a_budget(count, snr_db):
    fewer, more = (owc.capacity(arc(count + 1)[:, first:], snr_db) for first in (1, 0))
    assert fewer.lower <= more.upper
    assert fewer.converged & more.converged


@pytest.mark.long
@pytest.mark.parametrize("count", [7, 8, 10, 11])
def test_as_many_components_as_get_a_twin_are_tuned_or_are_kept(count):
    """2^count components: twins up to 150, tuning up to 1,200 / count, and 1,500 in all."""
    block = owc.capacity(TWO, 12)
    channel = block_diag(*[TWO] * (count // 2), *[[[1e-9]]] * (count % 2))
    result = owc.capacity(channel, 12 + 10 * math.log10(count // 2), tolerance=0.1)
    assert_meet(
        [result.lower, count // 2 * block.lower],
        [result.upper, count // 2 * block.upper],
        0.04 * count,
    )


@pytest.mark.parametrize("length", [1e-6, 0.01, 1e9])
def test_the_lengths_of_a_stack(length):
    snrs = 10 * np.log10(length * np.array([0.999, 1.001]))
    means, exact = (
        estimate_ends(TWO[None], snrs, 0, 32, 64)[:, 0].mean(axis=2),
        owc.capacity(TWO, snrs),
    )
    # Above them, only the lower end is still a bound.
    assert np.argwhere(np.isnan(means)).tolist() == [[1, 1]] * (length > 1)
    assert np.nanmax(abs(means - [exact.lower, exact.upper])) < 0.005
