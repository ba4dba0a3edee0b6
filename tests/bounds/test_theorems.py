import math

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import owc_core as owc
from owc_core import as_printed, paper
from owc_core.bounds import duality
from tests import examples
from tests.references import hull_determinants

FIELDS = ["lower", "upper_delta_beta", "upper_nu", "upper", "asymptote"]
SNRS = np.linspace(-100, 250, 15)


def rates(bounds):
    return np.stack([getattr(bounds, name) for name in FIELDS])


def printed_rates(channel, snr_db):
    """(lower, delta-beta, nu, asymptote) from the theorems that the paper gives for this shape."""
    if len(channel) > channel.shape[1]:
        return as_printed.theorem_4(channel, snr_db)
    upper = as_printed.theorem_2(channel, snr_db)
    return as_printed.theorem_1(channel, snr_db), *upper, as_printed.theorem_3(channel, snr_db)


@pytest.mark.parametrize(
    ("channel", "snr_db", "expected"),
    [  # Regression pins, which the test also holds to the printed theorems.
        (paper.H_A, 50, [0.003526, 3.538586, 3.635693]),
        (paper.H_A, 60, [0.302482, 3.810064, 3.862336]),
        (paper.H_A, 70, [3.592406, 5.322160, 5.161708]),
        (paper.H_A, 80, [8.169941, 8.556791, 8.435295]),
        (paper.H_A.T, 60, [0.376500, 2.990396, 3.009560]),
        (paper.H_A.T, 80, [8.427872, 8.640326, 8.574033]),
        (paper.H_A[:1], 60, [1.218082, 1.644146, 1.543929]),
    ],
)
def test_values_on_the_papers_channels(channel, snr_db, expected):
    assert_allclose(rates(owc.capacity_bounds(channel, snr_db))[:3], expected, atol=1.5e-6)
    assert_allclose(printed_rates(channel, snr_db)[:3], expected, rtol=0, atol=5e-7)


@pytest.mark.parametrize("channel", [paper.H_A, paper.H_A.T, paper.H_A[:1]])
def test_the_lower_bound_and_asymptote_follow_from_the_hull_volume(channel):
    rank, power = min(channel.shape), 10**6.5
    ratio = hull_determinants(channel) ** (2 / rank) * math.e * power**2 / (2 * math.pi * rank**2)
    bounds = owc.capacity_bounds(channel, 65)
    assert bounds.lower == pytest.approx(rank / 2 * math.log(1 + ratio))
    assert bounds.asymptote == pytest.approx(rank / 2 * math.log(ratio))


@pytest.mark.parametrize("family", [examples.generic, examples.uneven])
def test_theorems_1_to_4_are_as_printed_with_global_minima(family):
    rng = np.random.default_rng(2)
    cases = [(paper.H_A, snr) for snr in (72, 73, 74)]  # The better minimum in delta changes here.
    for channel in examples.draw(family, 15, seed=3):
        cases.append((channel, rng.uniform(-10, 60) - 10 * math.log10(channel.max())))
    for channel, snr in cases:
        lower, delta_beta, nu, asymptote = printed_rates(channel, snr)
        bounds = owc.capacity_bounds(channel, snr)
        assert bounds.upper_nu == pytest.approx(nu, abs=1e-6)
        assert bounds.upper_delta_beta == pytest.approx(delta_beta, abs=1e-6)
        assert_allclose([bounds.lower, bounds.asymptote], [lower, asymptote], rtol=0, atol=1e-9)


def test_equal_values_either_side_of_the_best_delta_do_not_end_the_search():
    # At 80 dB, a tolerance on the values alone stops 6e-6 nat too high on one of these.
    for channel in examples.draw(examples.uneven, 30, most_rows=5, most_columns=10):
        if channel.shape == (2, 9):
            delta_beta, _ = as_printed.theorem_2(channel, 80)
            found = owc.capacity_bounds(channel, 80).upper_delta_beta
            assert found == pytest.approx(delta_beta, abs=1e-6)


@pytest.mark.parametrize("snr_db", [55, 70, 80])
def test_exchanging_sup_and_inf_costs_next_to_nothing(snr_db):
    def supremum(which):
        def negated(share):
            return -as_printed.theorem_2(paper.H_A, snr_db, p=[share, 1 - share])[which]

        return -minimize_scalar(negated, bounds=(0.01, 0.99)).fun

    delta_beta, nu = supremum(0), supremum(1)
    bounds = owc.capacity_bounds(paper.H_A, snr_db)
    assert bounds.upper_nu == pytest.approx(nu, abs=1e-5)
    assert -3e-5 < bounds.upper_delta_beta - delta_beta < 4e-4


@pytest.mark.parametrize("family", examples.EVERY)
def test_any_channel_has_finite_ordered_bounds(family):
    for channel in examples.draw(family, 40, most_rows=5):
        bounds = owc.capacity_bounds(channel, SNRS)
        assert np.isfinite(rates(bounds)).all()
        assert (bounds.lower >= 0).all()
        assert (bounds.lower <= bounds.upper).all()


@pytest.mark.parametrize("family", examples.TAME)
def test_the_gap_closes_at_high_snr(family):
    for channel in examples.draw(family, 20):
        bounds = owc.capacity_bounds(channel, 200)
        assert bounds.upper - bounds.lower < 1e-6
        assert bounds.asymptote == pytest.approx(bounds.lower)


@pytest.mark.parametrize("decades", [-30, 30])
def test_scaling_the_channel_shifts_the_snr(decades):
    channel = np.random.default_rng(0).random((12, 13))
    scaled = owc.capacity_bounds(channel * 10.0**decades, SNRS - 10 * decades)
    assert_allclose(rates(scaled), rates(owc.capacity_bounds(channel, SNRS)), atol=1e-6)


@pytest.mark.parametrize("family", examples.TAME)
def test_reordering_rows_or_adding_dark_ones_changes_nothing(family):
    for channel in examples.draw(family, 20):
        other = np.pad(channel[::-1], 1)
        expected = rates(owc.capacity_bounds(channel, SNRS))
        assert_allclose(rates(owc.capacity_bounds(other, SNRS)), expected, atol=1e-6)


@pytest.mark.parametrize("family", examples.TAME)
def test_a_further_led_never_lowers_the_high_snr_capacity(family):
    for channel in examples.draw(family, 40):
        fewer = channel[:, :-1]
        if fewer.size and np.linalg.matrix_rank(fewer) == np.linalg.matrix_rank(channel):
            more, less = (owc.capacity_bounds(each, 100).asymptote for each in (channel, fewer))
            assert more >= less - 1e-9


def test_a_mixed_stack_equals_its_members():
    rng = np.random.default_rng(0)
    stack = [family(rng, (3, 5)) for family in examples.EVERY for _ in range(3)]
    stack = np.array([*stack, np.zeros((3, 5)), 1e-30 * stack[0]]).reshape(4, 8, 3, 5)
    together = rates(owc.capacity_bounds(stack, [[0, 30], [60, 250]]))
    assert together.shape == (5, 4, 8, 2, 2)
    assert not together[:, 3, 6].any()
    for place in np.ndindex(4, 8):
        alone = rates(owc.capacity_bounds(stack[place], [[0, 30], [60, 250]]))
        assert_allclose(together[:, *place], alone, atol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_a_condition_number_of_1e12_keeps_its_digits(seed):
    channel = 1 + 1e-11 * np.random.default_rng(seed).random((4, 4))
    assert np.linalg.cond(channel) > 1e12
    with mpmath.workdps(80):
        volume = float(mpmath.log(abs(mpmath.det(mpmath.matrix(channel)))))
    # Theorem 3 with n_R = 4 and E = 1e25.
    expected = volume + 2 * math.log(math.e * 1e50 / (2 * math.pi * 16))
    bounds = owc.capacity_bounds(channel, 250)
    assert_allclose([bounds.lower, bounds.upper], expected, atol=1e-7)


def test_every_position_in_the_papers_room():
    grid = np.linspace(-2, 2, 41)
    stack = [
        owc.los_channel(paper.LEDS_M, [[x - 0.1, y, 0.75], [x + 0.1, y, 0.75]])
        for x in grid
        for y in grid
    ]
    bounds = owc.capacity_bounds(np.reshape(stack, (41, 41, 2, 4)), [60, 250])
    assert (bounds.lower <= bounds.upper).all()
    assert (bounds.upper - bounds.lower)[..., 1].max() < 1e-6
    assert_allclose(bounds.lower, bounds.lower[::-1, ::-1], atol=1e-7)


def test_a_near_optimal_partition_still_gives_bounds():
    channel = [[2, 1.45, 1], [1, 1.45, 2]]
    loose = owc.partition_cone(channel, tie_tolerance=0.1, priority=(1, 0, 2))
    assert loose.subcones == ((0, 1), (1, 2))
    bounds, exact = (owc.capacity_bounds(channel, 100, partition=p) for p in (loose, None))
    assert bounds.lower < exact.lower <= exact.upper < bounds.upper


def test_a_solver_that_stops_early_says_so_and_stays_above(monkeypatch):
    full = owc.capacity_bounds(paper.H_A, [60, 70])
    monkeypatch.setattr(duality, "MOST_NEWTON_STEPS", 1)
    with pytest.warns(owc.ConvergenceWarning):
        early = owc.capacity_bounds(paper.H_A, [60, 70])
    assert (early.upper > full.upper).all()


def test_bits():
    nats, bits = (owc.capacity_bounds(paper.H_A, 70, unit=unit) for unit in ("nat", "bit"))
    assert_allclose(rates(bits) * math.log(2), rates(nats))
