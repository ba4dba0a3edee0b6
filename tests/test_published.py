"""Values that other people's programs give, by methods that share nothing with ours."""

import math

import pytest

import owc_core as owc


@pytest.mark.parametrize(("levels", "their_db", "bits"), [(4, 10, 1.581972), (8, 15, 2.340716)])
def test_the_rate_of_pam_is_that_of_opticommpy(levels, their_db, bits):
    """From `theoryMI` in OptiCommPy 0.11, whose SNR is the signal's variance over the noise's."""
    # The levels 0 to M - 1 have the mean (M - 1) / 2 and the variance (M^2 - 1) / 12.
    snr_db = their_db / 2 + 5 * math.log10(3 * (levels - 1) / (levels + 1))
    symbols = owc.pam_symbols("repetition", 1, levels)
    result = owc.information_rate([[1]], symbols, snr_db, unit="bit", samples=2**19)
    assert result.error < 3e-5
    assert result.rate == pytest.approx(bits, abs=4 * result.error + 1e-6)


@pytest.mark.parametrize(("peak", "bits"), [(2.8284, 0.721445), (20.0237, 2.538185)])
def test_the_capacity_under_a_peak_is_that_of_dumphart_sager_and_wittneben(peak, bits):
    """From the table of the real channel in the repository GrDu/BackscatterAtCapacity.

    It accompanies arXiv:2207.08100. The peak is the width of the input's range, in deviations.
    """
    result = owc.capacity([[1]], 10 * math.log10(peak), peak_ratio=1, unit="bit", tolerance=1e-3)
    rounding = 2e-5  # Of the peak to four decimals, and of the rate to six.
    assert result.lower - rounding <= bits <= result.upper + rounding
    assert result.upper - result.lower <= 1e-3
