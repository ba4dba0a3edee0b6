import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist
from scipy.special import entr

import owc_core as owc
from owc_core import paper
from owc_core._support import progress
from owc_core.extras import blahut_arimoto
from owc_core.extras.capacity import methods
from owc_core.extras.capacity.faces import geometry
from owc_core.extras.capacity.grid import plane
from tests import examples
from tests.references import hull_determinants, least_power

MAY_BE_WIDE = pytest.mark.filterwarnings("ignore::owc_core.ConvergenceWarning")
SQUARE = np.array([[1, 1, 0], [1, -1, 0], [-1, 1, 0], [-1, -1, 0]]) / 10


def overlap(first, second):
    return np.all((first.lower <= second.upper) & (second.lower <= first.upper))


@pytest.mark.parametrize(
    ("channel", "snr_db", "expected", "error"),
    [  # Regression pins. The second routes are below, and in test_grid.py and test_faces.py.
        (paper.H_A, [50, 60, 70], [0.449, 1.727, 4.299], 0.003),
        (paper.H_A.T, 60, 1.812, 0.003),
        ([[1]], [-10, 0, 10, 20], [0.1041, 0.5961, 2.0608, 4.2059], 1e-4),
    ],
)
def test_known_values_lie_in_the_bracket(channel, snr_db, expected, error):
    result = owc.capacity(channel, snr_db)
    assert np.all((result.lower - error <= expected) & (expected <= result.upper + error))
    assert np.all(result.upper - result.lower <= 0.01)


def test_rank_1_reaches_a_thousandth_at_any_snr():
    result = owc.capacity([[1, 2], [2, 4]], [-100, *range(-50, 40, 6), 250], tolerance=1e-3)
    assert (result.upper - result.lower <= 1e-3).all()


@pytest.mark.parametrize(
    ("channel", "snr_db"),
    [
        (paper.H_A, 75),
        (paper.H_A, 82),
        (np.eye(2), 15),
        ([[1, 1], [1, 1.0001]], 48),
        ([[1, 0], [0, 1e-9]], 95),
        ([[1, 1, 0], [0, 1, 1e-3]], 22),
        ([[855.8, 130.5, 0], [0, 826.1, 362.7]], -3),
        ([np.cos(np.linspace(0, 1.5, 200)), np.sin(np.linspace(0, 1.5, 200))], 22),
    ],
)
def test_rank_2_converges_on_narrow_wide_long_and_uneven_cones(channel, snr_db):
    result = owc.capacity(channel, snr_db)
    assert result.upper - result.lower <= 0.01


@MAY_BE_WIDE
@pytest.mark.parametrize(
    ("count", "width"), [(2, 0.01), (3, 0.03), pytest.param(8, 0.1, marks=pytest.mark.long)]
)
def test_parallel_channels_have_a_multiple_of_the_scalar_capacity(count, width):
    snrs = np.array([-15, 0, 8, 17])
    scalar = owc.capacity([[1]], snrs, tolerance=2e-4)
    parallel = owc.capacity(np.eye(count), snrs + 10 * math.log10(count))
    assert (parallel.lower <= count * scalar.upper).all()
    assert (count * scalar.lower <= parallel.upper).all()
    assert (parallel.upper - parallel.lower <= width).all()
    assert count == 2 or parallel.upper_method[2] == "product in each subcone"


@pytest.mark.parametrize(("channel", "snr_db"), [(paper.H_A, 62), ([[1, 0.2], [0.1, 1]], 0)])
def test_simulating_a_discrete_input_gives_the_lower_end(channel, snr_db):
    result, rng = owc.capacity(channel, snr_db), np.random.default_rng(0)
    assert result.input.is_discrete
    points, information = result.input.intensities @ np.transpose(channel), []
    for _ in range(20):
        sent, noise = (
            result.input.sample(1000, rng) @ np.transpose(channel),
            rng.normal(size=(1000, 2)),
        )
        squares = cdist(sent + noise, points, "sqeuclidean")
        density = np.exp(-np.minimum(squares, 200) / 2) @ result.input.probabilities
        information.extend(-(noise**2).sum(axis=1) / 2 - np.log(density))
    assert abs(np.mean(information) - result.lower) < 4 * np.std(information) / math.sqrt(20_000)


@pytest.mark.parametrize(
    ("channel", "snr_db", "method", "cell"),
    [(np.eye(2), 17.5, "faces", [0.5, 0.5]), ([[1, 1], [0, 1e-3]], 37, "grid", [300, 0.4])],
)
def test_a_histogram_of_a_continuous_input_gives_the_lower_end(channel, snr_db, method, cell):
    result, rng = owc.capacity(channel, snr_db), np.random.default_rng(0)
    assert (result.lower_method, result.input.is_discrete) == (method, False)
    count = 4_000_000
    outputs = result.input.sample(count, rng) @ np.transpose(channel) + rng.normal(size=(count, 2))
    counts = np.unique(np.floor(outputs / cell) @ [1, 1e6], return_counts=True)[1]
    entropy = entr(counts / count).sum() + np.log(cell).sum() + len(counts) / (2 * count)
    assert entropy - math.log(2 * math.pi * math.e) == pytest.approx(result.lower, abs=0.02)


@MAY_BE_WIDE
@pytest.mark.parametrize("family", examples.EVERY)
def test_any_channel_gets_a_feasible_input_within_the_papers_bounds(family):
    rng = np.random.default_rng(0)
    for channel in examples.draw(family, 4, seed=4):
        snrs = np.append([-100, 250], rng.uniform(-25, 10, 2) - 10 * np.log10(channel.max() or 1))
        snrs = snrs.clip(max=250)
        tolerance = 0.01 if len(channel) < 3 else 0.15
        result, bounds = (
            owc.capacity(channel, snrs, tolerance=tolerance),
            owc.capacity_bounds(channel, snrs),
        )
        assert (
            np.diff([bounds.lower, result.lower, result.upper, bounds.upper], axis=0) >= 0
        ).all()
        assert overlap(result, owc.prior_bounds(channel, snrs))
        for snr, distribution in zip(snrs, result.input, strict=True):
            assert (distribution.intensities >= 0).all()
            assert distribution.mean_intensities.sum() <= 10 ** (snr / 10) * (1 + 1e-12)
            assert_allclose(np.bincount(distribution.streams, distribution.probabilities), 1)


@pytest.mark.parametrize(("channel", "snr_db"), [([[1]], 3), (paper.H_A, 64), (np.eye(2), 5)])
def test_a_coarse_or_early_stopped_run_brackets_a_fine_one(channel, snr_db, monkeypatch):
    fine = owc.capacity(channel, snr_db, tolerance=0.002)
    coarse = owc.capacity(channel, snr_db, tolerance=0.2)
    assert overlap(coarse, fine)
    monkeypatch.setattr(blahut_arimoto, "MOST_STEPS", 1)
    monkeypatch.setattr(geometry, "MOST_FACES", 0)
    monkeypatch.setattr(methods, "METHODS", methods.METHODS[:2])
    with pytest.warns(owc.ConvergenceWarning, match="bracket is valid") as caught:
        early = owc.capacity(channel, [snr_db, snr_db], tolerance=0.01)
    assert [warning.filename for warning in caught] == [__file__]
    assert not early.converged.any()
    assert overlap(early, fine)


@MAY_BE_WIDE
@pytest.mark.parametrize("snr_db", [55, 68, 77])
def test_the_methods_that_need_no_grid_agree_with_it(snr_db, monkeypatch):
    grid = owc.capacity(paper.H_A, snr_db)
    monkeypatch.setattr(plane, "MOST_FINE_NODES", 0)
    other = owc.capacity(paper.H_A, snr_db)
    assert grid.lower_method == "grid" != other.lower_method
    assert overlap(grid, other)


@MAY_BE_WIDE
@pytest.mark.parametrize(
    ("channel", "snrs", "widest"),
    [
        (owc.los_channel(paper.LEDS_M, SQUARE + np.array([0, 0, 0.75])), range(55, 100, 5), 3),
        pytest.param(
            np.random.default_rng(0).random((16, 16)),
            [10, 15, 20],
            math.inf,
            marks=pytest.mark.long,
        ),
    ],
)
def test_higher_ranks_halve_the_papers_gap_and_close_at_both_ends(channel, snrs, widest):
    snrs = [-60, *snrs, 200]
    result, bounds = (
        owc.capacity(channel, snrs, tolerance=0.2 * len(channel) / 2),
        owc.capacity_bounds(channel, snrs),
    )
    widths = result.upper - result.lower
    assert widths.max() <= min(widest, (bounds.upper - bounds.lower).max() / 2)
    assert widths[[0, -1]].max() < 1e-3


def test_shapes_units_and_a_dark_channel():
    bits = owc.capacity(paper.H_A, [[60, 50], [50, 60]], unit="bit")
    assert bits.lower.shape == bits.input.shape == bits.upper_method.shape == (2, 2)
    assert bits.lower[0, 0] == bits.lower[1, 1] == pytest.approx(1.727 / math.log(2), abs=0.005)
    assert (bits.upper - bits.lower <= 0.01).all()
    dark = owc.capacity(np.zeros((2, 2)), 60)
    assert (dark.lower, dark.upper, dark.converged) == (0, 0, True)


@MAY_BE_WIDE
@pytest.mark.parametrize("faint", [1e-12, 3.8e-29, 1e-100])
def test_a_further_channel_however_faint_never_lowers_the_capacity(faint):
    two = np.array([[1, 0.7, 0.2], [0.2, 0.7, 1]])
    assert overlap(owc.capacity(block_diag(two, faint), 5), owc.capacity(two, 5))


def test_far_below_the_noise_the_lower_end_is_no_rounding_error():
    snrs = np.arange(-1000, -50, 7)
    result, power = owc.capacity([[1]], snrs), 10 ** (snrs / 10)
    assert (result.lower / (power * np.sqrt(np.log(1 / power) / 2)) < 1).all()


def test_a_spread_input_is_sent_with_the_least_power():
    channel = np.array([[1, 0.8, 0.4], [0, 1e-4, 1.3e-4]])
    distribution = owc.capacity(channel, 50).input
    assert distribution.normal_deviations.any()
    for draw in distribution.sample(40, seed=0):
        least = least_power(channel * [[1], [1e4]], channel @ draw * [1, 1e4])
        assert draw.sum() == pytest.approx(least)


@MAY_BE_WIDE
def test_a_tolerance_out_of_reach_at_a_huge_snr():
    result = owc.capacity([[1, 0.4, 0.3], [0, 0.9, 0.8], [0.4, 0, 0.5]], 200, tolerance=1e-14)
    assert 0 <= result.upper - result.lower < 1e-6


MANY_LEDS = np.loadtxt(Path(__file__).with_name("many_leds_2x55.txt"))
STRIP = owc.los_channel(
    [[x, 0, 3] for x in np.linspace(-2, 2, 80)], [[0.8, 0, 0.75], [0.7, 0.4, 0.75]]
)


@pytest.mark.parametrize(("channel", "snrs"), [(MANY_LEDS, [51, 57]), (STRIP, [85, 100, 110])])
def test_with_many_leds_the_upper_end_stays_above_an_achieved_rate(channel, snrs):
    result = owc.capacity(channel, snrs, tolerance=2e-3 if channel is MANY_LEDS else 0.02)
    power = 10 ** (np.array(snrs) / 10)
    theorem_1 = np.log1p(hull_determinants(channel) * math.e * power**2 / (8 * math.pi))
    assert (result.upper > theorem_1).all()
    if channel is MANY_LEDS:  # At 51 dB, Theorem 1's input achieves this, by quadrature.
        assert 0 < result.upper[0] - 18.55806 < 2e-3


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_five_thousand_leds_fit_into_4_gb():
    code = """
import resource; resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
import numpy as np, owc_core as owc
angles = np.linspace(0, 1.5, 5000)
for channel in [np.cos(angles), np.sin(angles)], np.random.default_rng(0).random((2, 5000)):
    result = owc.capacity(channel, [-30, 10, 25])
    assert result.converged.all() and result.input[1].sample(10, 0).shape == (10, 5000)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_stack_equals_its_members_with_one_bar_and_one_warning(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(methods, "METHODS", methods.METHODS[:1])
    stack = np.array([np.eye(3) + 0.5, np.zeros((3, 3)), np.ones((3, 3)), np.eye(3) + 1]).reshape(
        2, 2, 3, 3
    )
    with pytest.warns(owc.ConvergenceWarning, match="at 4 of 8 points") as caught:
        together = owc.capacity(stack, [10, 5], tolerance=0.01)
    assert len(caught) == 1
    assert capsys.readouterr().err.count(" 0/8") == 1
    assert together.lower.shape == together.input.shape == together.converged.shape == (2, 2, 2)
    assert together.lower[1, 0, 1] == owc.capacity(stack[1, 0], 5).lower
    assert not together.upper[0, 1].any()


def test_an_executor_changes_no_digit(executor):
    stack = [examples.FATH_AND_HAAS, 2 * examples.FATH_AND_HAAS]
    here, there = (
        owc.capacity(stack, [45, 55], tolerance=0.3, executor=each) for each in (None, executor)
    )
    assert (here.lower == there.lower).all()
    assert (here.upper == there.upper).all()
    assert (here.input[1, 1].sample(5, 0) == there.input[1, 1].sample(5, 0)).all()


def test_the_grid_works_where_the_longest_column_is_not_used():
    channel = 1 + 1e-11 * np.array(
        [
            [5.5683, 3.8261, 4.1633, 3.2308, 0.4038, 4.8294, 2.398, 2.2514],
            [0.7762, 0.6495, 2.9959, 3.2626, 2.9754, 3.5172, 5.0346, 2.8924],
        ]
    )
    assert np.linalg.norm(channel, axis=0).argmax() not in owc.partition_cone(channel).used_leds
    assert owc.capacity(channel, 109.4).converged


def test_without_a_tolerance_only_a_bracket_that_is_wide_for_its_rank_warns():
    quiet = owc.capacity(examples.FATH_AND_HAAS, 50)
    assert 0.01 < quiet.upper - quiet.lower < 0.2
    assert not quiet.converged
    with pytest.warns(owc.ConvergenceWarning, match="the tolerance 0.01 at 1 of 1"):
        assert owc.capacity(examples.FATH_AND_HAAS, 50, tolerance=0.01).lower == quiet.lower
    with pytest.warns(owc.ConvergenceWarning, match="0.05 nat a stream at 1 of 2"):
        owc.capacity([[1, 1]], [0, 700], peak_ratio=1)
