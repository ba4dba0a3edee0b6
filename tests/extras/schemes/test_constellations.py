import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq, minimize_scalar
from scipy.special import entr, logsumexp, softmax
from scipy.stats import norm

import owc_core as owc
from owc_core.extras.sampling import uniforms
from owc_core.extras.schemes import constellations

CORNERS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) / 2
# The room of Fath and Haas (2013), with the LEDs 0.2 m apart.
ROOM = owc.los_channel(
    np.c_[0.2 * CORNERS, np.full(4, 1.75)],
    np.c_[0.1 * CORNERS, np.zeros(4)],
    half_power_angle_deg=15,
    field_of_view_deg=15,
)
SCHEMES = {"repetition": 16, "multiplexing": 2, "spatial": 4}


def scalar_rate(amplitudes, p=None):
    """H(X) - H(X | Y) by quadrature, for Y = X + Z."""
    amplitudes = np.ravel(amplitudes)
    p = np.full(len(amplitudes), 1 / len(amplitudes)) if p is None else np.asarray(p)
    outputs = np.arange(-12, amplitudes.max() + 12, 0.02)
    logs = norm.logpdf(outputs[:, None], amplitudes) + np.log(p)
    surprises = logsumexp(logs, axis=1, keepdims=True) - logs
    return entr(p).sum() - 0.02 * (np.exp(logs) * surprises).sum()


def scalar_shaped_rate(levels, power):
    """Blahut-Arimoto on a fine grid of outputs, for the best spacing of the levels."""

    def rate(spacing):
        inputs, logs = spacing * np.arange(levels), np.zeros(levels)
        law = softmax(-((np.arange(-7, inputs[-1] + 7, 0.2) - inputs[:, None]) ** 2) / 2, axis=1)

        def excess(multiplier):
            weights = np.exp(logs - multiplier * inputs)
            return weights @ (inputs - power)

        for _ in range(60):
            p = softmax(logs - brentq(excess, -5, 9) * inputs)
            divergences = -entr(law).sum(axis=1) - law @ np.log(p @ law)
            logs = np.log(p) + divergences
        return p @ divergences

    return -minimize_scalar(lambda x: -rate(x), bounds=(2, 6), options={"xatol": 0.02}).fun


def test_the_three_schemes():
    assert_allclose(owc.pam_symbols("repetition", 2, 3), [[0, 0], [0.5, 0.5], [1, 1]])
    assert_allclose(owc.pam_symbols("multiplexing", 2, 2), [[0, 0], [0, 1], [1, 0], [1, 1]])
    assert_allclose(owc.pam_symbols("spatial", 2, 2) * 1.5, [[1, 0], [2, 0], [0, 1], [0, 2]])
    assert_allclose(owc.pam_symbols("spatial", 3, 1), np.eye(3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("ofdm", 2, 2), "scheme is 'ofdm'"),
        (("repetition", 2, 1), "levels is 1"),
        (("spatial", 2.5, 2), "leds is 2.5"),
        (("multiplexing", 13, 2), "4,096"),
        (("multiplexing", 10**12, 10**12), "4,096"),
        (("repetition", 10**12, 2), "4,096"),
    ],
)
def test_a_bad_scheme_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        owc.pam_symbols(*arguments)


@pytest.mark.parametrize("p", [[0.25] * 4, [0.7, 0.2, 0.0999, 0.0001]])
def test_scalar_pam_against_quadrature(p):
    result = owc.information_rate([[1e-6]], [[0], [1], [2], [5]], range(40, 75, 2), probabilities=p)
    assert_allclose(result.symbols[..., 0] @ p, 10 ** (result.snr_db / 10))
    expected = [scalar_rate(1e-6 * sent, p) for sent in result.symbols]
    assert (abs(result.rate - expected) < 4 * result.error).all()
    assert result.error.max() < 2e-3


def test_parallel_channels_add_up():
    gains = np.array([1, 2, 3, 5]) * 1e-6
    result = owc.information_rate(np.diag(gains), owc.pam_symbols("multiplexing", 4, 4), [55, 68])
    for rate, error, sent in zip(result.rate, result.error, result.symbols, strict=True):
        expected = sum(scalar_rate(gain * np.unique(sent)) for gain in gains)
        assert abs(rate - expected) < 4 * error < 4 * 0.005


@pytest.mark.parametrize(
    ("snr_db", "least"), [(-25, 0.7), (0, 0.7), (4, 0.7), (5.5, 0.1), (8, 0.1)]
)
def test_the_error_is_the_real_one_or_for_rare_mistakes_above_it(snr_db, least):
    # At 8 dB one symbol in 1e10 is mistaken.
    runs = [
        owc.information_rate([[1]], [[0], [1]], snr_db, seed=seed, samples=2048)
        for seed in range(60)
    ]
    expected = scalar_rate(runs[0].symbols)
    scores = [(run.rate - expected) / run.error for run in runs]
    assert least < math.sqrt(np.mean(np.square(scores))) < 1.5


def test_rare_errors_beside_close_pairs_are_within_the_error():
    for seed in range(20):
        result = owc.information_rate([[1]], [[0], [1e-4], [1], [1.0001]], 6.5, seed=seed)
        assert abs(result.rate - scalar_rate(result.symbols)) < 4 * result.error < 1e-3


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_limits_of_low_and_high_snr(scheme):
    symbols = owc.pam_symbols(scheme, 4, SCHEMES[scheme])
    result = owc.information_rate(ROOM, symbols, [-100, -20, 10, 100, 250], unit="bit")
    half_variance = (result.symbols[:3] @ ROOM.T).var(axis=1).sum(axis=1) / 2 / math.log(2)
    assert (abs(result.rate[:3] - half_variance) < 4 * result.error[:3]).all()
    assert (result.error < 0.02 * result.rate).all()
    assert_allclose(result.rate[3:], 4, rtol=1e-12)


def test_symbols_with_one_image_stay_confused_at_any_snr():
    channel, symbols = np.outer([1, 0.7, 0.3], [0.1, 0.2, 0.3]), np.indices((2, 2, 2))
    result = owc.information_rate(channel, symbols.reshape(3, -1).T, 250)
    assert result.rate == pytest.approx(entr(np.array([1, 1, 1, 2, 1, 1, 1]) / 8).sum())
    shaped = owc.information_rate(channel, symbols.reshape(3, -1).T, 250, shaping=True)
    assert shaped.rate == pytest.approx(math.log(7), abs=1e-3)
    assert owc.information_rate(np.zeros((2, 2)), np.eye(2), 250, shaping=True).rate == 0


@pytest.mark.parametrize(("levels", "snr_db"), [(2, -20), (4, -5), (8, 6)])
def test_shaping_against_blahut_arimoto(levels, snr_db):
    symbols, power = owc.pam_symbols("repetition", 1, levels), 10 ** (snr_db / 10)
    result = owc.information_rate([[1]], symbols, snr_db, shaping=True)
    assert result.probabilities @ result.symbols[:, 0] == pytest.approx(power)
    achieved = scalar_rate(result.symbols, result.probabilities)
    assert abs(result.rate - achieved) < 4 * result.error
    assert achieved == pytest.approx(scalar_shaped_rate(levels, power), rel=1e-3)


def test_shaping_finds_flashes_that_are_rarer_than_rounding():
    # As p goes to 0, I / p = A^2 / 2 + 1 - E (1 + 1 / t) log(1 + t), where t is the posterior
    # odds of a flash of amplitude A, given that one was sent.
    def rate(amplitude):
        noise, p = np.linspace(-8, 8, 2000), 1e-16 / amplitude
        odds = p * np.exp(amplitude * noise + amplitude**2 / 2)
        terms = amplitude**2 / 2 + 1 - (1 + 1 / odds) * np.log1p(odds)
        return p * np.trapezoid(norm.pdf(noise) * terms, noise)

    result = owc.information_rate([[1e-6]], [[0], [1]], -100, shaping=True)
    assert result.rate / max(map(rate, np.arange(4, 12, 0.05))) == pytest.approx(1, abs=5e-3)


def test_shaping_passes_over_a_cheap_symbol_that_nobody_sees():
    both = owc.information_rate([[0, 1]], [[0, 0], [0.1, 0], [0, 1]], -80, shaping=True)
    alone = owc.information_rate([[1]], [[0], [1]], -80, shaping=True)
    assert both.rate / alone.rate == pytest.approx(1, abs=0.01)


def test_no_constellation_beats_the_capacity():
    assert ROOM[0, 0] == pytest.approx(1.0708e-4, rel=1e-4)
    snr_db = [20, 42, 55]
    upper = owc.capacity(ROOM, snr_db, tolerance=0.3).upper
    for scheme, levels in SCHEMES.items():
        symbols = owc.pam_symbols(scheme, 4, levels)
        plain = owc.information_rate(ROOM, symbols, snr_db)
        shaped = owc.information_rate(ROOM, symbols, snr_db, shaping=True)
        assert (plain.rate <= shaped.rate).all()
        assert shaped.rate[0] > 2 * plain.rate[0]
        assert (shaped.rate < upper + 4 * shaped.error).all()


def test_shaping_equal_powers_shuns_a_dark_led():
    result = owc.information_rate([[1, 0, 0.5]], np.eye(3), [-100, 0], shaping=True)
    assert_allclose(result.probabilities, [[0.5, 0.5, 0]] * 2, atol=0.02)


def test_shaping_says_when_it_stops_early(monkeypatch):
    monkeypatch.setattr(constellations, "_MOST_STEPS", 2)
    with pytest.warns(owc.ConvergenceWarning, match=r"\[0.0\]") as caught:
        result = constellations.information_rate([[1]], [[0], [1], [2]], [0, 100], shaping=True)
    assert caught[0].filename == __file__
    assert result.converged.tolist() == [False, True]


def test_shapes_seeds_and_the_table():
    arguments = ROOM, np.eye(4)
    result = owc.information_rate(*arguments, [[45, 50, 55]] * 2)
    assert result.rate.shape == result.error.shape == result.converged.shape == (2, 3)
    assert (result.probabilities.shape, result.symbols.shape) == ((2, 3, 4), (2, 3, 4, 4))
    assert len(repr(result).splitlines()) == 2 + 6
    single = owc.information_rate(*arguments, 50)
    assert isinstance(single.rate, float)
    assert_array_equal(result.rate[:, 1], single.rate)
    assert owc.information_rate(*arguments, 50, seed=1).rate != single.rate
    assert owc.information_rate(*arguments, 50, samples=2**18).error < single.error / 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"symbols": [0, 1]}, r"symbols has shape \(2,\) but must be \(M, 1\)"),
        ({"symbols": np.ones((4097, 1))}, "4,096"),
        ({"symbols": [[1], [-1]]}, r"symbols\[1, 0\] is negative"),
        ({"probabilities": [1, 0]}, "no power"),
        ({"probabilities": [1]}, "probabilities has shape"),
        ({"probabilities": [1, 1]}, "sum to 2"),
        ({"probabilities": [2, -1]}, r"probabilities\[1\] is negative"),
        ({"samples": 10}, "samples is 10"),
        ({"samples": 10**12}, "samples is 1e"),
        ({"seed": None}, "seed is None"),
        ({"unit": "dB"}, "unit is 'dB'"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        owc.information_rate(**{"channel": [[1]], "symbols": [[0], [1]], "snr_db": 0} | options)


def test_shaping_a_signal_whose_square_underflows_gives_no_rate():
    assert owc.information_rate([[1e-200]], [[0], [1]], 0, shaping=True).rate == 0


def test_shaping_gives_each_symbol_a_balanced_run_of_points(monkeypatch):
    runs = []

    def watched(dimensions, copies, count, rng):
        points = uniforms(dimensions, copies, count, rng)
        if not copies:
            runs.extend(points.reshape(12, -1))
        return points

    monkeypatch.setattr("owc_core.extras.schemes.constellations.uniforms", watched)
    owc.information_rate([[1]], np.arange(12)[:, None], 5, shaping=True)
    assert len(runs) == 2 * 12
    for run in runs:  # One point lies in each of as many equal intervals.
        assert np.sort(run * len(run)).astype(int).tolist() == list(range(len(run)))
