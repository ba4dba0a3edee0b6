import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import binom

import owc_core as owc


def test_a_scalar_link_agrees_with_its_distribution():
    link = owc.FsoLink(turbulence="gamma-gamma", rytov_variance=2)
    result = owc.outage_bounds(link, (1, 1), 60, rate=2, unit="bit", realizations=20_000, seed=0)
    # Theorem 1 reaches 2 bits at this gain.
    gain = math.sqrt(15 * 2 * math.pi / math.e) / 1e6
    assert result.upper == pytest.approx(quad(link.pdf, 0, gain)[0], abs=0.01)
    # The capacity itself has not reached them at 0.7 of it.
    assert owc.capacity([[0.7 * gain]], 60, unit="bit").upper < 2
    assert result.lower < quad(link.pdf, 0, 0.7 * gain)[0]


def test_the_limits_allow_for_outages_that_no_draw_showed():
    result = owc.outage_bounds(
        owc.FsoLink(), (2, 4), [0, 55, 100], rate=2, realizations=500, seed=0
    )
    ordered = [result.lower_limit, result.lower, result.upper, result.upper_limit]
    assert (np.diff(ordered, axis=0) >= 0).all()
    assert (result.lower[0], result.upper[2]) == (1, 0)
    assert result.upper_limit[2] == pytest.approx(1 - 0.025 ** (1 / 500))
    assert result.lower_limit[0] == pytest.approx(0.025 ** (1 / 500))


def test_refining_a_scalar_link_gives_the_distribution_at_the_true_threshold():
    link, run = (
        owc.FsoLink(turbulence="gamma-gamma", rytov_variance=1),
        {"realizations": 2000, "seed": 0},
    )
    result = owc.outage_bounds(link, (1, 1), [50, 55], rate=1, refine=True, **run)
    snrs = np.arange(2, 5, 0.25)
    needed_db = np.interp(1, owc.capacity([[1]], snrs, tolerance=1e-3).lower, snrs)
    expected = [quad(link.pdf, 0, 10 ** ((needed_db - snr) / 10))[0] for snr in (50, 55)]
    assert ((result.lower_limit < expected) & (expected < result.upper_limit)).all()
    assert (result.upper - result.lower < 0.01).all()


def test_refining_only_narrows():
    link = owc.FsoLink(turbulence="gamma-gamma", rytov_variance=1)
    cheap, fine = (
        owc.outage_bounds(link, (2, 2), 50, rate=1.5, realizations=200, seed=0, refine=r)
        for r in (False, True)
    )
    assert cheap.lower < fine.lower <= fine.upper < cheap.upper
    assert fine.upper - fine.lower < 0.05


def test_refining_at_rank_4_agrees_with_the_capacity_of_each_draw():
    link, seen = owc.FsoLink(), []

    def sample(shape, rng):
        seen.append(link.sample(shape, rng))
        return seen[-1]

    run = {"rate": 3.7, "realizations": 16, "seed": 0, "refine": True}
    result = owc.outage_bounds(SimpleNamespace(sample=sample), (4, 4), 55, **run)
    each = owc.capacity(seen[0], 55, tolerance=0.25)
    assert (each.upper < 3.69).mean() <= result.lower <= result.upper <= (each.lower < 3.71).mean()


def test_the_refined_limits_allow_for_brackets_that_fail():
    link, run = owc.FsoLink(rytov_variance=0, jitter_std_m=0), {"realizations": 300, "seed": 0}
    snr_db = -10 * math.log10(link.mean_gain)  # The capacity is 0.596, and every draw needs work.
    cheap = owc.outage_bounds(link, (1, 1), snr_db, rate=0.3, **run)
    assert (cheap.lower, cheap.upper) == (0, 1)
    fine = owc.outage_bounds(link, (1, 1), [snr_db, 100], rate=0.3, refine=True, **run)
    assert not fine.upper.any()
    # Of 300 brackets that each fail with the chance 0.003, over 4 do so in under 0.25% of runs.
    assert binom.sf(4, 300, 0.003) < 0.0025 < binom.sf(3, 300, 0.003)
    assert binom.cdf([4, 0], 300, fine.upper_limit) == pytest.approx(0.0225)
