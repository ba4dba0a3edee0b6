import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, quad
from scipy.stats import gamma

import owc_core as owc

LINKS = [
    {},
    {"jitter_std_m": 0},
    {"jitter_std_m": 1e-4},
    {"jitter_std_m": 1.5, "rytov_variance": 1},
    {"rytov_variance": 0},
    {"turbulence": "gamma-gamma", "rytov_variance": 1e-6},
    {"turbulence": "gamma-gamma", "rytov_variance": 0.01, "jitter_std_m": 1e-4},
    {"turbulence": "gamma-gamma", "rytov_variance": 3, "jitter_std_m": 0},
    {"turbulence": "gamma-gamma", "rytov_variance": 25, "jitter_std_m": 1.5},
]


def test_the_constants_of_table_2():
    link = owc.FsoLink()
    assert link.collected_fraction == pytest.approx(3.1946446e-3, rel=1e-7)
    assert link.equivalent_beam_radius_m == pytest.approx(2.5020956, rel=1e-7)
    assert link.mean_gain / 2.4167443e-5 == pytest.approx(1, rel=1e-7)


@pytest.mark.parametrize("options", LINKS, ids=str)
def test_the_sampler_follows_the_density(options):
    link = owc.FsoLink(**options)
    samples = np.sort(link.sample(100_000, rng=0))
    gains = np.geomspace(samples[0] / 10, samples[-1] * 10, 20_000)
    density = link.pdf(gains)
    distribution = cumulative_trapezoid(density, gains, initial=0)
    assert abs(distribution - np.searchsorted(samples, gains) / len(samples)).max() < 0.007
    assert np.trapezoid(density * gains, gains) / link.mean_gain == pytest.approx(1, abs=5e-3)


@pytest.mark.parametrize("options", LINKS, ids=str)
def test_the_density_vanishes_far_out(options):
    assert not owc.FsoLink(**options).pdf([-1, 0, 1e300]).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"path_loss": 21}, "in dB"), ({"rytov_variance": -1}, "0 or more")],
)
def test_a_bad_link_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        owc.FsoLink(**options)


def test_the_gamma_gamma_density_stays_finite_in_weak_turbulence():
    link = owc.FsoLink(turbulence="gamma-gamma", rytov_variance=0.01, jitter_std_m=0)
    assert link.mean_gain * link.pdf(link.mean_gain) == pytest.approx(3.987239, abs=1e-6)


@pytest.mark.parametrize("irradiance", [1e-3, 0.5, 1, 8])
def test_the_gamma_gamma_density_with_pointing_loss_against_quadrature(irradiance):
    link = owc.FsoLink(turbulence="gamma-gamma", rytov_variance=1, jitter_std_m=0.8)
    alpha, beta = 1 / np.expm1([0.49 / 2.11 ** (7 / 6), 0.51 / 1.69 ** (5 / 6)])
    exponent, peak = (link.equivalent_beam_radius_m / 1.6) ** 2, 0.008 * link.collected_fraction
    large = np.geomspace(1e-6, 100, 3000)

    def fading(h):
        small = gamma.pdf(h / large, beta, scale=1 / beta)
        return np.trapezoid(gamma.pdf(large, alpha, scale=1 / alpha) * small, np.log(large))

    expected = quad(lambda p: exponent * p ** (exponent - 2) * fading(irradiance / p), 0, 1)[0]
    assert peak * link.pdf(peak * irradiance) == pytest.approx(expected, rel=1e-4)
