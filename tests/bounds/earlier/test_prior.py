import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import owc_core as owc
from owc_core import as_printed, paper
from tests import examples

SNRS = np.array([-100, -10, 0, 10, 20, 30, 60, 120, 250])
SPLITS = np.linspace(0, 1, 1001)


def scalar_upper(powers):
    return owc.capacity_bounds([[1]], 10 * np.log10(powers + 1e-30)).upper


@pytest.mark.parametrize("snr_db", [50, 60, 66, 80])
def test_the_lower_bound_is_the_best_qr_rate(snr_db):
    powers, best = 10 ** (snr_db / 10) * np.array([SPLITS, 1 - SPLITS]).T, 0
    for pair in itertools.permutations(range(4), 2):
        diagonal = np.diag(np.linalg.qr(paper.H_A[:, pair], mode="r"))
        rates = np.log1p(math.e * (diagonal * powers) ** 2 / (2 * math.pi)).sum(axis=1) / 2
        best = max(best, rates.max())
    assert owc.prior_bounds(paper.H_A, snr_db).lower == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("snr_db", [-10, 10, 20])
def test_the_upper_bound_is_the_best_sum_of_scalar_bounds(snr_db):
    channel = np.array([[1, 0.1], [0.2, 0.9]])
    received = 10 ** (snr_db / 10) * channel @ [SPLITS, 1 - SPLITS]
    expected = scalar_upper(received).sum(axis=0).max()
    assert owc.prior_bounds(channel, snr_db).upper == pytest.approx(expected, abs=1e-5)


def test_the_upper_bound_of_a_tall_channel():
    noise = np.linalg.inv(paper.H_A @ paper.H_A.T)
    received = 1e7 * np.array([SPLITS, 1 - SPLITS]) / np.sqrt(np.diag(noise))[:, None]
    correlation = math.log(np.diag(noise).prod() / np.linalg.det(noise)) / 2
    expected = scalar_upper(received).sum(axis=0).max() + correlation
    assert owc.prior_bounds(paper.H_A.T, 70).upper == pytest.approx(expected, abs=1e-5)


def test_one_led_and_one_detector_give_the_papers_bounds():
    snrs = np.arange(-40, 60, 0.5)
    earlier, bounds = owc.prior_bounds([[1]], snrs), owc.capacity_bounds([[1]], snrs)
    assert_allclose(earlier.lower, bounds.lower, atol=1e-9)
    assert_allclose(earlier.upper, bounds.upper, atol=1e-6)


def test_asymptotes_exist_for_one_detector_and_for_full_column_rank():
    # The strongest gain of Table I, in the formula of docs/earlier-bounds.md.
    expected = math.log(math.e * (4.90983e-6 * 1e8) ** 2 / (2 * math.pi)) / 2
    assert owc.prior_bounds(paper.H_A[:1], 80).asymptote == pytest.approx(expected)
    *_, line = as_printed.theorem_4(paper.H_A.T, 80)
    assert owc.prior_bounds(paper.H_A.T, 80).asymptote == pytest.approx(line, abs=1e-9)
    assert line == pytest.approx(8.4277, abs=1e-3)  # A regression pin.
    assert np.isnan(owc.prior_bounds(paper.H_A, 80).asymptote)


def test_the_bounds_meet_at_high_snr_for_a_tall_channel_but_not_for_a_square_one():
    tall, square = (owc.prior_bounds(each, 200) for each in (paper.H_A.T, [[1, 0.5], [0.2, 1]]))
    assert_allclose([tall.lower, tall.upper], tall.asymptote, rtol=0, atol=1e-8)
    assert square.lower == pytest.approx(square.asymptote, abs=1e-8)
    # The product of the two received means is at most 0.50625 E^2, against |det H| E^2 / 4.
    assert square.upper - square.lower == pytest.approx(math.log(0.50625 / (0.9 / 4)))


@pytest.mark.parametrize("family", examples.EVERY)
def test_no_lower_bound_of_either_kind_exceeds_an_upper_bound(family):
    for channel in examples.draw(family, 25):
        earlier, bounds = owc.prior_bounds(channel, SNRS), owc.capacity_bounds(channel, SNRS)
        highest = np.maximum(earlier.lower, bounds.lower)
        assert (highest <= np.minimum(earlier.upper, bounds.upper) + 1e-8).all()
        assert np.isfinite(earlier.upper).all()
