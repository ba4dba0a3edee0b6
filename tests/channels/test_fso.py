import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, quad
from scipy.stats import exponnorm, gamma, norm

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


@pytest.mark.parametrize(("variance", "jitter"), [(0.1, 0.3), (1e-3, 1.5), (1, 0.1)])
def test_the_log_normal_density_with_pointing_loss_against_its_closed_form(variance, jitter):
    link = owc.FsoLink(rytov_variance=variance, jitter_std_m=jitter)
    gains = np.quantile(link.sample(100_000, rng=0), [0, 0.01, 0.5, 0.99, 1])
    # -log(h / (h_l A0)) is a normal plus an exponential variable.
    spread, loss = np.sqrt(variance), (2 * jitter / link.equivalent_beam_radius_m) ** 2
    fades = -np.log(gains / (link.path_loss * link.collected_fraction))
    expected = exponnorm.pdf(fades, loss / spread, variance / 2, spread) / gains
    np.testing.assert_allclose(link.pdf(gains), expected, rtol=1e-5)


PATH = {"distance_m": 1000, "wavelength_m": 1550e-9, "cn2": 5e-15, "attenuation_db_per_km": 21}


def test_the_path_of_table_2():
    link = owc.FsoLink.from_path(**PATH, jitter_std_m=0.1)
    assert link.rytov_variance == pytest.approx(owc.paper.RYTOV_VARIANCE, rel=0.01)
    assert link.path_loss == pytest.approx(owc.paper.PATH_LOSS, rel=0.01)
    assert link.jitter_std_m == 0.1


def test_the_rytov_variance_against_the_kolmogorov_spectrum():
    # 8 pi^2 k^2 L times the integral of kappa 0.033 Cn^2 kappa^(-11/3) (1 - sinc(L kappa^2 / k)).
    distance, wavenumber = 400, 2 * np.pi / 850e-9
    kappa = np.geomspace(0.1, 1e6, 100_000)
    filtered = 1 - np.sinc(distance * kappa**2 / wavenumber / np.pi)
    integral = np.trapezoid(0.033 * 5e-15 * kappa ** (-8 / 3) * filtered, kappa)
    link = owc.FsoLink.from_path(**PATH | {"distance_m": distance, "wavelength_m": 850e-9})
    expected = 8 * np.pi**2 * wavenumber**2 * distance * integral
    assert link.rytov_variance == pytest.approx(expected, rel=5e-3)
    assert link.path_loss == pytest.approx(10**-0.84)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cn2": 2e-14}, 'turbulence="gamma-gamma"'),
        ({"wavelength_m": 1550}, "nanometres"),
        ({"wavelength_m": 1.55}, "micrometres"),
        ({"wavelength_m": 1.55e-3}, "not light"),
        ({"distance_m": 1.5}, "kilometres"),
        ({"cn2": 1e-10, "turbulence": "gamma-gamma"}, "not Cn"),
        ({"attenuation_db_per_km": 4e-4}, "per metre"),
        ({"aperture_diameter_m": 20}, "both in metres"),
        ({"beam_radius_m": 250}, "both in metres"),
    ],
    ids=str,
)
def test_a_doubtful_path_warns_once_at_the_caller(options, message):
    with pytest.warns(UserWarning, match=message) as caught:
        owc.FsoLink.from_path(**PATH | options)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_the_cure_and_the_constructor_are_silent():
    strong = owc.FsoLink.from_path(**PATH | {"cn2": 1e-13}, turbulence="gamma-gamma")
    assert owc.FsoLink(rytov_variance=strong.rytov_variance).rytov_variance > 1
    still = owc.FsoLink.from_path(**PATH | {"cn2": 0, "attenuation_db_per_km": 0})
    assert (still.rytov_variance, still.path_loss) == (0, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cn2": 7e-8}, "Rytov variance.*not Cn"),
        ({"cn2": -14}, "cn2 is -14"),
        ({"distance_m": [1e3, 2e3]}, "distance_m has shape"),
        ({"attenuation_db_per_km": -21}, "attenuation_db_per_km is -21"),
        ({"attenuation_db_per_km": 21e3}, "no light"),
        ({"path_loss": 0.5}, "path_loss follows from the path"),
    ],
    ids=str,
)
def test_a_bad_path_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        owc.FsoLink.from_path(**PATH | options)


@pytest.mark.parametrize("variance", [1e-7, 1.1e-9, 0.9e-9, 1e-12, 1e-16])
def test_the_faintest_gamma_gamma_turbulence_is_normal_and_leaves_the_pointing_loss(variance):
    options = {"turbulence": "gamma-gamma", "rytov_variance": variance}
    link, scores = owc.FsoLink(**options, jitter_std_m=0), np.linspace(-8, 8, 1601)
    deviation = link.mean_gain * variance**0.5
    density = deviation * link.pdf(link.mean_gain + deviation * scores)
    assert np.trapezoid(density, scores) == pytest.approx(1, abs=1e-4)
    np.testing.assert_allclose(density, norm.pdf(scores), atol=1e-4)
    gains = link.mean_gain * np.array([0.5, 0.9, 0.99])
    still = owc.FsoLink(rytov_variance=0)
    np.testing.assert_allclose(owc.FsoLink(**options).pdf(gains), still.pdf(gains), rtol=1e-4)
