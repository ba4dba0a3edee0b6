import numpy as np
import pytest
from scipy.special import entr
from scipy.stats import norm

import owc_core as owc

LINK = {
    "power_w": 1,
    "responsivity_a_per_w": 0.5,
    "bandwidth_hz": 2e7,
    "background_power_w": 3e-3,
    "load_ohm": 100,
    "temperature_k": 295,
}


@pytest.mark.parametrize("name", LINK)
def test_each_argument_takes_an_array(name):
    values = [LINK[name], 3 * LINK[name]]
    singly = [owc.link_snr_db(**LINK | {name: value}) for value in values]
    assert singly[0] != singly[1]
    assert all(isinstance(each, float) for each in singly)
    np.testing.assert_allclose(owc.link_snr_db(**LINK | {name: values}), singly)


def test_the_arguments_broadcast():
    snr_db = owc.link_snr_db(**LINK | {"power_w": [[1], [10]], "bandwidth_hz": [1e6, 1e8, 1e10]})
    np.testing.assert_allclose(snr_db - snr_db[0, 0], [[0, -10, -20], [10, 0, -10]], atol=1e-9)


def test_the_recipe_for_unequal_detectors_against_quadrature_in_amperes():
    channel, watts = np.array([[2e-7, 1e-7], [1e-7, 4e-7]]), 2
    responsivities, backgrounds = np.array([0.5, 0.3]), np.array([3e-3, 2e-2])
    symbols = owc.pam_symbols("multiplexing", 2, 2)
    sigmas = np.sqrt(2e7 * (3.204353e-19 * responsivities * backgrounds + 5.522596e-23 * 2.95))
    currents = watts * symbols @ channel.T * responsivities
    grids = np.linspace(-8 * sigmas, currents.max(axis=0) + 8 * sigmas, 200)
    first, second = (norm.pdf(grids[:, [k]], currents[:, k], sigmas[k]) for k in (0, 1))
    output_entropy = entr(first @ second.T / 4).sum() * np.prod(grids[1] - grids[0])
    expected = output_entropy - norm.entropy(scale=sigmas).sum()

    unequal = {"responsivity_a_per_w": responsivities, "background_power_w": backgrounds}
    snr_db = owc.link_snr_db(**LINK | unequal | {"power_w": watts})
    deviations = 10 ** ((snr_db[0] - snr_db) / 10)
    result = owc.information_rate(channel / deviations[:, None], symbols, snr_db[0])
    assert result.rate == pytest.approx(expected, abs=3e-3)
    assert owc.information_rate(channel, symbols, snr_db[0]).rate > expected + 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"power_w": [1, -3]}, r"power_w\[1\] is -3.*not dBm"),
        ({"background_power_w": [[0, -30]]}, r"background_power_w\[0, 1\] is -30.*0 or more"),
        ({"temperature_k": [295, 0]}, r"temperature_k\[1\] is 0.*kelvins"),
        ({"bandwidth_hz": [np.nan]}, r"bandwidth_hz\[0\] is NaN"),
        ({"power_w": [1, 2, 3], "load_ohm": [50, 100]}, r"power_w .*\(3,\) and load_ohm .*\(2,\)"),
    ],
    ids=str,
)
def test_a_bad_link_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        owc.link_snr_db(**LINK | options)
