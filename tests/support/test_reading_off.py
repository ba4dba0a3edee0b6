"""The width of a bracket, and the SNR for a rate."""

from dataclasses import replace

import numpy as np
import pytest

import owc_core as owc
from owc_core.paper import H_A, H_B

SNR_DB = np.arange(0, 41.0)
FADING = {"realizations": 50, "seed": 0}


def _curve(snr_db, rate):
    result = owc.information_rate([[1]], [[0], [2]], snr_db)
    return replace(result, rate=np.array(rate, float))


def test_every_bracket_has_a_width():
    link = owc.FsoLink(), (1, 2), [40, 50]
    for result in (
        owc.capacity([[1]], [0, 5]),
        owc.capacity_bounds([H_A, H_A], [60, 70]),
        owc.prior_bounds(H_B, 60),
        owc.ergodic_capacity(*link, **FADING),
        owc.outage_bounds(*link, rate=1, **FADING),
    ):
        assert np.array_equal(result.width, result.upper - result.lower)
    average = owc.ergodic_bounds(*link, **FADING)
    assert np.array_equal(average.width, average.mean.upper - average.mean.lower)
    assert not hasattr(_curve([0], [1]), "width")


@pytest.mark.parametrize(("unit", "nats"), [("nat", 1), ("bit", np.log(2))])
def test_the_reading_inverts_theorem_1(unit, nats):
    least, most = owc.capacity_bounds([[1]], SNR_DB, unit=unit).snr_db_at(3)
    assert most == pytest.approx(5 * np.log10(np.expm1(6 * nats) * 2 * np.pi / np.e), abs=0.01)
    assert owc.capacity_bounds([[1]], least, unit=unit).upper == pytest.approx(3, abs=0.002)
    assert isinstance(least, float)


def test_stacks_arrays_of_rates_and_unsorted_snrs():
    stack = np.reshape([1, 10**-0.5, 0.1], (3, 1, 1))
    snr_db = np.random.default_rng(0).permutation(np.append(SNR_DB, 20)).reshape(6, 7)
    found = np.array(owc.capacity_bounds(stack, snr_db).snr_db_at([2, 3]))
    alone = np.array(owc.capacity_bounds([[1]], SNR_DB).snr_db_at([2, 3]))
    assert found == pytest.approx(alone[:, None] + [[0], [5], [10]], abs=1e-4)


def test_a_sampled_curve_is_read_where_it_first_reaches_the_rate():
    curve = _curve([0, 10, 20, 30, 40], [1, 3, 2, 4, 4])
    assert curve.snr_db_at([1, 2.5, 3, 3.5, 4]) == pytest.approx([0, 7.5, 10, 27.5, 30])
    assert _curve(5, 1).snr_db_at(1) == 5


def test_an_outage_is_read_at_a_probability():
    outage = owc.outage_bounds(owc.FsoLink(), (1, 1), [0, 10, 20], rate=1, **FADING)
    ends = {"lower": np.array([1, 0.01, 0]), "upper": np.array([1, 1, 0.01])}
    outage = replace(outage, **ends, realizations=1000)
    assert outage.snr_db_at(0.1) == pytest.approx((5, 15))
    for probability in 0.001, 0, -1, 2:
        with pytest.raises(ValueError, match="outside the sweep"):
            outage.snr_db_at(probability)


def test_an_average_is_read_on_its_mean():
    average = owc.ergodic_bounds(owc.FsoLink(), (1, 2), np.arange(0, 100, 5), **FADING)
    assert average.snr_db_at(3) == average.mean.snr_db_at(3)


@pytest.mark.parametrize(
    ("channel", "rate", "message"),
    [
        ([[1]], 50, r"rate is 50, outside the sweep: upper goes from .* at 40 dB. Add higher"),
        ([[1]], [3, 0.01], "rate is 0.01, outside the sweep.* Add lower"),
        ([[[1]], [[0]]], 3, r"upper\[1\] goes from 0 at 0 dB to 0 at 40 dB"),
        ([[1]], np.nan, "rate is NaN"),
    ],
)
def test_outside_the_sweep_it_says_so(channel, rate, message):
    with pytest.raises(ValueError, match=message):
        owc.capacity_bounds(channel, SNR_DB).snr_db_at(rate)
