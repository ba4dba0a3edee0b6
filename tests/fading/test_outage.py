import math

import numpy as np
import pytest
from scipy.integrate import quad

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
