"""Both sides of every threshold at which the solver changes its method.

The two sides are nearly the same problem, so their brackets must meet, and both must be narrow.
"""

import math

import numpy as np
import pytest

import owc_core as owc
from owc_core import paper
from owc_core.extras.capacity import limits, products, streams
from owc_core.extras.capacity.faces import geometry, stacks, tuning, variance
from owc_core.extras.capacity.faces import methods as faces
from owc_core.extras.capacity.grid import axis, plane, plane_inputs, scalar
from owc_core.extras.capacity.grid import methods as grids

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
@pytest.mark.parametrize(
    "length",
    sorted(
        {
            1,
            0.005,
            faces.LEAST_INPUT_LENGTH,
            *faces.LENGTHS,
            *grids.LENGTHS,
            *products.LENGTHS,
            streams._WEAKEST_FLASHES,
            math.exp(streams._LOG_LEAST_POWER),
            math.exp(streams._LOG_EXPONENTIAL_POWER),
        }
    ),
)
def test_lengths(channel, length):
    scale = 1e-100 if length < 1e-90 else 1
    result = owc.capacity(
        scale * channel,
        10 * np.log10(length * SIDES / scale),
        tolerance=0.01 if len(channel) < 3 else 0.05,
    )
    assert_meet(result.lower, result.upper, 0.01 if len(channel) < 3 else 0.05)


@pytest.mark.parametrize(
    "length",
    [
        products.LENGTHS[0],
        math.exp(streams._LOG_LEAST_POWER),
        3 * math.exp(streams._LOG_EXPONENTIAL_POWER),
        products.LENGTHS[1],
    ],
)
def test_lengths_without_faces(length, monkeypatch):
    monkeypatch.setattr(geometry, "MOST_FACES", 0)
    result = owc.capacity(
        np.eye(3), 10 * np.log10(length * np.array([0.999, 1.001])), tolerance=1e-12
    )
    one = owc.capacity(ONE, result.snr_db - 10 * math.log10(3), tolerance=1e-4)
    assert (result.lower <= 3 * one.upper).all()
    assert ((3 * one.lower <= result.upper) & (result.upper < result.lower + 0.01)).all()


@pytest.mark.parametrize(
    ("channel", "length", "peak"),
    [
        (ONE, scalar.PEAK_LENGTHS[0], 1),
        (ONE, scalar.PEAK_LENGTHS[1], 1),
        (TWO, variance._LONGEST_SPLIT, 1),
        (TWO, faces.LEAST_INPUT_LENGTH, 1),
    ],
)
def test_lengths_under_a_peak(channel, length, peak):
    result = owc.capacity(channel, 10 * np.log10(length * SIDES), peak_ratio=peak, tolerance=0.005)
    assert_meet(result.lower, result.upper, 0.005)


def test_the_peak_from_which_the_plane_grid_is_tried():
    results = [owc.capacity(TWO, 3, peak_ratio=peak) for peak in limits.IDLE_PEAK * SIDES]
    assert [result.upper_method for result in results] == ["faces", "grid"]
    assert_meet([r.lower for r in results], [r.upper for r in results], 0.06)


@pytest.mark.parametrize(
    ("channel", "tolerance"),
    [
        (ONE, scalar.FINEST_TOLERANCE),
        pytest.param(TWO, grids.TOLERANCES[0], marks=pytest.mark.long),
        (TWO, grids.TOLERANCES[1]),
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
    ("module", "name", "sides", "channel", "snr_db", "options"),
    [
        (grids, "SMALL_GRID_NODES", (0, 10**7), paper.H_A, 62, {}),
        (plane, "MOST_FINE_NODES", (0, 10**7), paper.H_A, 62, {"tolerance": 0.05}),
        (plane, "MOST_WORK", (10**5, 10**8), paper.H_A, 62, {"tolerance": 0.05}),
        (plane_inputs, "_MOST_RAYS", (2, 10), arc(5), 3, {"tolerance": 0.02}),
        (
            scalar,
            "LONGEST_POINT_AXIS",
            (axis.LONGEST_POINT_AXIS, 1e4),
            ONE,
            22,
            {"tolerance": 1e-3},
        ),
        (plane, "LONGEST_POINT_AXIS", (axis.LONGEST_POINT_AXIS, 1e4), [[1, 1], [0, 0.01]], 22, {}),
        (faces, "INPUT_LEDS_PER_STREAM", (9, 10), arc(19), 25, {}),
        (faces, "MOST_CELLS", (7, 8), THREE, 15, {"tolerance": 0.1}),
        (faces, "MOST_TUNED", (21, 24), THREE, 8, {"tolerance": 0.1}),
        (tuning, "_FEW_COMPONENTS", (7, 8), THREE, 8, {"tolerance": 0.1}),
        (geometry, "MOST_FACES", (7, 8), np.eye(3), 8, {"tolerance": 0.05}),
        (variance, "MOST_WEAK_RATE", (0, 9), THREE, 5, {"tolerance": 0.2, "peak_ratio": 0.6}),
    ],
)
def test_budgets(module, name, sides, channel, snr_db, options, monkeypatch):
    results = []
    for side in sides:
        monkeypatch.setattr(module, name, side)
        results.append(owc.capacity(channel, snr_db, **options))
    assert_meet(
        [r.lower for r in results], [r.upper for r in results], options.get("tolerance", 0.01)
    )


@pytest.mark.parametrize("end", [0, 1])
def test_the_lengths_of_a_stack(end):
    lengths = stacks.LENGTHS[end] * np.array([0.999, 1.001])
    means = stacks.stack_estimates(TWO[None], np.log(lengths), 32, 64, 0)[:, 0].mean(axis=2)
    # Outside, just one end is still a bound.
    assert np.argwhere(np.isnan(means)).tolist() == [[end, end]]
    exact = owc.capacity(TWO, 10 * np.log10(lengths))
    assert np.nanmax(abs(means - [exact.lower, exact.upper])) < 0.005
