import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

import owc_core as owc
from owc_core.extras.dispersive import block_matrix, seen_apart
from tests.extras.capacity.test_limits import overlap
from tests.extras.schemes.test_ofdm import LOW_PASS, SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore:capacity did not reach:owc_core.ConvergenceWarning")
TWO = np.array([[1, 0.4], [0.3, 0.9]])


@pytest.mark.parametrize("taps", [[0.5], [0, 0, 0.5, 0], np.full((2, 2, 1), 0.5)])
def test_one_tap_gives_the_capacity(taps):
    with_taps, flat = owc.dispersive_capacity(TWO, 5, taps=taps), owc.capacity(TWO / 2, 5)
    assert (with_taps.lower, with_taps.upper) == (flat.lower, flat.upper)


def test_a_delay_changes_nothing():
    early, late = (
        owc.dispersive_capacity([[1]], [3, 9], taps=taps, tolerance=0.5)
        for taps in ([0.7, 0.3], [0, 0, 0.7, 0.3, 0])
    )
    assert_allclose([early.lower, early.upper], [late.lower, late.upper])


@pytest.mark.parametrize(
    ("taps", "tolerance"), [([0.7, 0.3], 0.1), ([0.3, 0.7], 1.2), (LOW_PASS, 0.1)]
)
def test_at_high_snr_the_bracket_holds_szegos_closed_form(taps, tolerance):
    log_gain = np.log(abs(np.fft.fft(taps, 4096))).mean()
    expected = math.log(1e5) + log_gain + math.log(math.e / (2 * math.pi)) / 2
    result = owc.dispersive_capacity([[1]], 50, taps=taps, tolerance=min(tolerance, 0.3))
    assert result.lower - 1e-3 <= expected <= result.upper
    assert result.width < tolerance


def test_paths_that_only_differ_in_delay_carry_what_flat_ones_do():
    taps = np.zeros((2, 2, 3))
    taps[0, :, 0] = taps[1, :, 2] = 1  # The second detector can be read two samples later.
    assert overlap(owc.dispersive_capacity(TWO, 8, taps=taps, tolerance=0.6), owc.capacity(TWO, 8))


@pytest.mark.parametrize(
    ("snr_db", "published", "tolerance"),
    [  # Brackets from an independent trial with blocks of 48 samples.
        (10, (1.21, 1.31), 0.15),
        pytest.param(0, (0.29, 0.33), 0.06, marks=pytest.mark.long),
        pytest.param(20, (3.06, 3.18), 0.06, marks=pytest.mark.long),
    ],
)
def test_a_low_pass_lies_between_ofdm_and_the_flat_link(snr_db, published, tolerance):
    result = owc.dispersive_capacity([[1]], snr_db, taps=LOW_PASS, tolerance=tolerance)
    assert result.converged
    assert max(result.lower, published[0] - 0.005) <= min(result.upper, published[1] + 0.005)
    assert result.upper < owc.capacity([[1]], snr_db).lower
    for scheme in SCHEMES:
        assert owc.ofdm_rate([[1]], snr_db, scheme, taps=LOW_PASS).rate < result.upper


@pytest.mark.parametrize("taps", [[0.6, 0.3, 0.1], np.full(40, 1 / 40)])
def test_short_blocks_bracket_what_longer_ones_do(taps):
    short, longer = (
        owc.dispersive_capacity(TWO, 12, taps=taps, tolerance=each, unit="bit") for each in (3, 0.7)
    )
    assert overlap(short, longer)
    assert longer.width < short.width
    assert owc.ofdm_rate(TWO, 12, "layered", taps=taps, unit="bit").rate < longer.upper


@pytest.mark.parametrize("samples", [2, 7])
def test_the_outputs_seen_apart_share_each_samples_noise(samples):
    taps = np.array([0.5, 0.2, 0.2, 0.05, 0.05])
    matrix = block_matrix(taps[None, None], samples)
    assert_allclose(matrix[:, 0], toeplitz(np.pad(taps, (0, samples - 1)), np.zeros(samples)))
    shares = np.square(matrix[:, 0].sum(axis=1) / seen_apart(matrix, samples).sum(axis=1))
    assert_allclose(np.bincount(np.arange(len(shares)) % samples, shares), 1)


def test_a_wide_bracket_warns_once_and_in_samples():
    with pytest.warns(owc.ConvergenceWarning, match="tolerance 0.9 at 1 of 1") as caught:
        owc.dispersive_capacity([[1]], 40, taps=np.ones(200), tolerance=0.9)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("taps", [[1, -0.1], [1j], [0, 0], np.ones((3, 2)), []])
def test_bad_taps_are_named(taps):
    with pytest.raises(ValueError, match="taps"):
        owc.dispersive_capacity([[1]], 10, taps=taps)
