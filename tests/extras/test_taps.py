"""The impulse responses that `ofdm_rate` and `dispersive_capacity` accept."""

import numpy as np
import pytest

from owc_core.extras.taps import check_taps

CHANNEL = [[1e-6, 2e-6, 0], [3e-6, 4e-6, 5e-6]]


def test_one_response_multiplies_every_gain():
    paths = check_taps(CHANNEL, [0, 2, 0.5])
    assert paths.shape == (2, 3, 3)
    assert paths[1, 0] == pytest.approx([0, 6e-6, 1.5e-6])


def test_each_path_may_have_its_own_response():
    taps = np.zeros((2, 3, 4))
    taps[0, 1, 3] = 0.5
    paths = check_taps(CHANNEL, taps)
    assert paths[0, 1, 3] == paths.sum() == 1e-6


@pytest.mark.parametrize(
    ("taps", "message"),
    [
        ([1, -0.1], r"taps\[1\] is negative"),
        ([1, 0.1j], r"taps\[1\] is complex"),
        ([1, np.nan], r"taps\[1\] is NaN"),
        ([np.inf], r"taps\[0\] is inf"),
        ([0, 0], "all zero"),
        ([], "empty"),
        (1.0, r"shape \(\)"),
        (np.ones((2, 3)), r"shape \(2, 3\); give \(L,\)"),
        (np.ones((4, 1)), r"shape \(4, 1\)"),
        (np.ones((4, 2, 3)), r"\(n_R, n_T\) = \(2, 3\).*last axis"),
        ([[1, 2], [1]], "ragged"),
    ],
)
def test_bad_taps_are_refused(taps, message):
    with pytest.raises(ValueError, match=message):
        check_taps(CHANNEL, taps)
