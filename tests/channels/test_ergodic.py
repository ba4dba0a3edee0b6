import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import owc_core as owc
from owc_core._support import progress
from owc_core.channels.moments import Moments


def run(link=None, shape=(2, 4), **options):
    options = {"realizations": 6000, "seed": 7} | options
    return owc.ergodic_bounds(link or owc.FsoLink(), shape, [55, 70], **options)


@pytest.mark.parametrize(
    ("shape", "expected"), [((2, 4), [1.969, 4.003]), ((4, 2), [2.213, 3.398])]
)
def test_values_at_55_db(shape, expected):
    # Regression pins, +-0.003. The second route is the quadrature below.
    mean = run(shape=shape, realizations=40_000).mean
    assert_allclose([mean.lower[0], mean.upper_nu[0]], expected, atol=0.012)


def test_a_scalar_link_agrees_with_quadrature():
    link, gains = owc.FsoLink(), np.geomspace(1e-6, 3e-4, 4000)
    rates = np.log1p(np.e * (gains * 10**5.5) ** 2 / (2 * np.pi)) / 2
    mean = np.trapezoid(rates * link.pdf(gains), gains)
    spread = np.sqrt(np.trapezoid((rates - mean) ** 2 * link.pdf(gains), gains))
    result = run(shape=(1, 1), realizations=20_001)
    assert abs(result.mean.lower[0] - mean) < 4 * spread / np.sqrt(20_001)
    assert result.standard_error.lower[0] == pytest.approx(spread / np.sqrt(20_001), rel=0.03)


def test_the_earlier_bounds_see_the_same_channels():
    earlier = run(shape=(1, 1), bounds=owc.prior_bounds, unit="bit")
    assert_allclose(earlier.mean.lower * np.log(2), run(shape=(1, 1)).mean.lower)
    assert run(seed=8).mean.lower[0] != run().mean.lower[0]


class BrokenLink:
    def sample(self, shape, rng):
        raise OSError("the fog is too thick")


def test_an_executor_changes_no_digit_and_passes_errors_on(executor):
    here, there = run(), run(executor=executor)
    assert_array_equal(there.mean.upper, here.mean.upper)
    assert_array_equal(there.standard_error.lower, here.standard_error.lower)
    with pytest.raises(OSError, match="too thick"):
        run(BrokenLink(), executor=executor)


def test_only_long_runs_show_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 1e6)
    run()
    assert not capsys.readouterr().err
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    run()
    assert "/6000" in capsys.readouterr().err


@pytest.mark.parametrize("options", [{"realizations": 1}, {"shape": (2, 0)}, {"shape": 4}])
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        run(**options)


def test_heavy_tails_are_noticed_where_the_standard_error_misleads():
    link = owc.FsoLink(rytov_variance=3)
    for seed in range(20):
        with pytest.warns(owc.ConvergenceWarning, match="at 1 of the SNRs, up to 25 dB"):
            owc.ergodic_bounds(link, (1, 1), [25, 90], realizations=500, seed=seed)
    fixed = owc.FsoLink(rytov_variance=0, jitter_std_m=0)
    assert run(fixed, (1, 1), realizations=2501).standard_error.lower.max() < 1e-12


def test_merged_moments_equal_those_of_the_whole_sample():
    draws = np.random.default_rng(0).lognormal(size=(2, 100, 3))
    merged = Moments.of(draws[:, :30]) + Moments.of(draws[:, 30:])
    assert_allclose(merged.standard_error, stats.sem(draws, axis=1))
    assert_allclose(merged.cubes, 100 * stats.moment(draws, 3, axis=1))
