"""OFDM's rates against closed forms, much longer frames, and frames that are really clipped."""

import math
from functools import partial

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar
from scipy.special import eval_hermitenorm, factorial, ndtr, owens_t
from scipy.stats import norm

import owc_core as owc
from owc_core.extras.schemes import ofdm

SCHEMES = "dco", "aco", "layered"
LOW_PASS = 0.3 * 0.7 ** np.arange(16)
PAIR = np.array([[1, 0.4], [0.3, 0.8]])
ECHOES = np.random.default_rng(0).random((2, 3, 5)) * 0.6 ** np.arange(5)
WIDE = np.array([[1, 0.7, 0.2], [0.1, 0.7, 1]])


def paths_of(channel, taps):
    return np.asarray(channel, float)[..., None] * ([1] if taps is None else taps)


def frame_of(result, scheme, size):
    """For each layer that is used, its subcarriers up to size / 2 and the covariance on each."""
    carriers = np.arange(size // 2 + 1)
    bands = np.round(2 * (result.covariances.shape[1] - 1) * carriers / size).astype(int)
    for layer, covariances in enumerate(result.covariances):
        used = carriers if scheme == "dco" else carriers[2**layer :: 2 ** (layer + 1)]
        if covariances.any():
            yield used, 10 ** (result.snr_db / 5) * covariances[bands[used]]


def clipping_covariance(rho, bias):
    """That of max(0, bias + U) less its linear part, from the bivariate normal distribution."""
    b, rho = -abs(bias), rho.clip(1e-15 - 1, 1)  # It is even in the bias.
    a = np.sqrt((1 - rho) / (1 + rho))
    moment = (b**2 + rho) * (ndtr(b) - 2 * owens_t(b, a))
    moment += norm.pdf(b) * (2 * b * ndtr(a * b) + a * (1 + rho) * norm.pdf(a * b))
    return moment - (norm.pdf(b) + b * ndtr(b)) ** 2 - ndtr(b) ** 2 * rho


def rate_of_long_frames(result, scheme, paths, split=45):
    """The rate of the returned signal, with `split` points in each band, for each layer."""
    size = 2 * split * (result.covariances.shape[1] - 1)
    response = np.fft.rfft(paths, size).transpose(2, 0, 1) * 10 ** (result.snr_db / 10)
    bands, rate = np.round(np.arange(len(response)) / split).astype(int), 0
    for layer, covariances in enumerate(result.covariances):
        if not covariances.any():
            continue
        spectrum, distortion = covariances[bands], 0 * covariances[bands]
        if scheme == "dco":
            lags = np.fft.irfft(spectrum, axis=0)
            scales = np.sqrt(np.outer(lags[0].diagonal(), lags[0].diagonal())) + 1e-200
            lags = scales * clipping_covariance(lags / scales, result.bias)
            distortion = np.fft.rfft(lags, axis=0)
        noise = np.eye(len(paths)) + response @ distortion @ response.conj().mT
        signal = ndtr(result.bias) ** 2 * response @ spectrum @ response.conj().mT
        rates = np.log1p(np.linalg.eigvals(np.linalg.solve(noise, signal)).real).sum(axis=1)
        rate += np.trapezoid(rates) / size / (1 if scheme == "dco" else 2 ** (layer + 1))
    return rate


def simulate(result, scheme, paths, size, frames):
    """The rate and each LED's mean, measured on clipped frames that pass the taps in time.

    On each subcarrier the output is regressed on the symbols, and what is left counts as noise.
    Each layer is subtracted once it has been measured.
    """
    rng, layers, signals = np.random.default_rng(0), [], []
    detectors, leds, length = paths.shape
    for used, covariances in frame_of(result, scheme, size):
        variances, axes = np.linalg.eigh(covariances)
        white = rng.normal(size=(len(used), leds, frames, 2)) @ [1, 1j] / math.sqrt(2)
        real = (used == 0) | (used == size // 2)
        white[real] = math.sqrt(2) * white[real].real
        symbols = np.zeros((size // 2 + 1, leds, frames), complex)
        symbols[used] = axes * np.sqrt(variances.clip(0))[:, None] @ axes.conj().mT @ white
        signal = np.fft.irfft(symbols, axis=0, norm="ortho")
        signals.append(np.maximum(0, signal + result.bias * signal.std(axis=(0, 2))[:, None]))
        layers.append((used, white))
    rate = 0
    for layer, (used, white) in enumerate(layers):
        sent = sum(signals[layer:])
        received = sum(paths[..., lag] @ np.roll(sent, lag, axis=0) for lag in range(length))
        outputs = np.fft.rfft(received, axis=0, norm="ortho")[used]
        outputs -= outputs.mean(axis=2, keepdims=True) * (used == 0)[:, None, None]
        gains = np.linalg.solve(white @ white.conj().mT, white @ outputs.conj().mT).conj().mT
        rest = outputs - gains @ white
        noise = np.eye(detectors) + rest @ rest.conj().mT / (frames - leds)
        signal = gains @ gains.conj().mT - (noise - np.eye(detectors)) * leds / frames
        rates = np.linalg.slogdet(noise + signal)[1] - np.linalg.slogdet(noise)[1]
        rate += rates @ np.where((used == 0) | (used == size // 2), 0.5, 1) / size
    return rate, np.array([each.mean(axis=(0, 2)) for each in signals])


def test_flat_aco_has_its_closed_form():
    snr_db = np.array([-100, -20, 0, 10, 60, 200])
    exact = np.log1p(math.pi * 10 ** (snr_db / 5)) / 4
    assert owc.ofdm_rate([[1]], snr_db, "aco").rate == pytest.approx(exact, rel=1e-10, abs=0)


@pytest.mark.parametrize("snr_db", [-20, -5, 0, 5, 10, 20, 40])
def test_flat_dco_has_bussgangs_rate_at_the_best_bias(snr_db):
    def loss(b):
        mean = norm.pdf(b) + b * ndtr(b)
        distortion = (1 + b**2) * ndtr(b) + b * norm.pdf(b) - mean**2 - ndtr(b) ** 2
        return -math.log1p(ndtr(b) ** 2 / (distortion + mean**2 / 10 ** (snr_db / 5))) / 2

    best = minimize_scalar(loss, bounds=(-4, 6))
    result = owc.ofdm_rate([[1]], snr_db, "dco")
    assert result.rate == pytest.approx(-best.fun, rel=1e-6)
    assert result.bias == pytest.approx(best.x, abs=0.01)


@pytest.mark.parametrize("snr_db", np.arange(0, 16, 1.5))
def test_flat_layers_get_the_best_split_of_any_number_of_layers(snr_db):
    def rate(shares):
        layers, means = np.arange(len(shares)), 10 ** (snr_db / 10) * shares / shares.sum()
        return 2.0 ** -(layers + 2) @ np.log1p(2.0**layers * math.pi * means**2)

    splits = [minimize(lambda x: -rate(np.exp(x)), -0.7 * np.arange(n)) for n in range(1, 10)]
    result = owc.ofdm_rate([[1]], snr_db, "layered")
    assert result.rate == pytest.approx(rate(result.power_shares[:, 0]), rel=1e-9)
    assert result.rate == pytest.approx(-min(each.fun for each in splits), rel=5e-4)


def test_layers_end_a_twentieth_of_a_nat_below_the_capacity():
    gap = owc.capacity_bounds([[1]], 50).asymptote - owc.ofdm_rate([[1]], 50, "layered").rate
    assert gap == pytest.approx(math.log(4 * math.e / math.pi**2) / 2, abs=2e-4)


@pytest.mark.parametrize(
    ("scheme", "taps", "rates"),
    [
        ("dco", None, [0.3466, 1.5774, 3.4069]),
        ("aco", None, [0.3553, 1.4383, 2.5888]),
        ("layered", None, [0.3553, 1.8788, 4.1385]),
        ("dco", LOW_PASS, [0.1253, 0.7889, 2.3639]),
        ("aco", LOW_PASS, [0.1250, 0.8483, 1.9869]),
        ("layered", LOW_PASS, [0.1250, 0.9182, 2.9415]),
    ],
)
def test_known_values_at_a_real_gain(scheme, taps, rates):
    # From another program, but for low-pass DCO's first. That beats its 0.121, and is simulated.
    result = owc.ofdm_rate([[1e-6]], [60, 70, 80], scheme, taps=taps)
    assert result.rate == pytest.approx(rates, abs=1e-4)


def test_known_values_in_the_papers_room():
    result = owc.ofdm_rate(owc.paper.H_A, [60, 80], "aco")
    assert result.rate == pytest.approx([1.2326, 4.9556], abs=1e-4)


@pytest.mark.parametrize("bias", [-2, 0, 0.01, 1, 4])
def test_the_reference_for_the_distortion_is_the_hermite_series(bias):
    rho, n = np.linspace(-0.8, 0.8, 9), np.arange(2, 150)
    terms = (norm.pdf(bias) * eval_hermitenorm(n - 2, bias)) ** 2 / factorial(n)
    assert clipping_covariance(rho, bias) == pytest.approx(rho[:, None] ** n @ terms, abs=1e-14)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("channel", "taps", "snr_db"),
    [
        ([[1]], LOW_PASS, 0),
        (PAIR, None, 11),
        (WIDE, ECHOES, 8),
        (np.ones((3, 2)) + 0.5 * np.eye(3, 2), LOW_PASS, 5),
    ],
)
def test_clipped_frames_have_the_rate_and_the_power(scheme, channel, taps, snr_db):
    result = owc.ofdm_rate(channel, snr_db, scheme, taps=taps)
    rate, means = simulate(result, scheme, paths_of(channel, taps), 512, 600)
    assert rate == pytest.approx(result.rate, rel=0.01)
    assert result.power_shares.sum() == pytest.approx(1, abs=1e-12)
    assert means / 10 ** (snr_db / 10) == pytest.approx(result.power_shares[: len(means)], abs=0.01)


def notch(angle):
    """Taps with a null at this angular frequency, above pi / 2."""
    return np.array([1, -2 * math.cos(angle), 1])


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("channel", "taps", "snr_db", "loss"),
    [
        ([[1]], LOW_PASS, -30, 0.5),  # DCO's few bands are charged the most.
        ([[1]], LOW_PASS, -10, 0.01),
        ([[1]], LOW_PASS, 0, 1e-3),
        ([[1]], [1, 1], 30, 0.01),
        ([[1]], np.ones(16), 20, 0.04),
        ([[1]], np.ones(13), 40, 0.02),
        ([[1]], [1, *[0] * 70, 1], 10, 0.03),
        ([[1]], 0.02 * 0.98 ** np.arange(200), 10, 1e-3),
        (WIDE, ECHOES, 10, 1e-3),
    ],
)
def test_longer_frames_reach_the_rate(scheme, channel, taps, snr_db, loss):
    result = owc.ofdm_rate(channel, snr_db, scheme, taps=taps)
    limit = rate_of_long_frames(result, scheme, paths_of(channel, taps), 15)
    assert (1 - loss) * limit <= result.rate <= limit


def test_a_null_is_charged_wherever_it_lies_in_a_band():
    for angle in math.pi * (200 + np.linspace(0, 1, 31)) / 256:
        result = owc.ofdm_rate([[1]], 40, "aco", taps=notch(angle))
        assert result.rate <= rate_of_long_frames(result, "aco", notch(angle)[None, None])


@pytest.mark.parametrize("snr_db", [-3, 8, 30])
def test_flat_dco_counts_the_correlation_of_the_leds_distortions(snr_db):
    result = owc.ofdm_rate(WIDE, snr_db, "dco")
    assert result.rate == pytest.approx(rate_of_long_frames(result, "dco", WIDE[..., None]), 1e-8)


@pytest.mark.filterwarnings("ignore::owc_core.ConvergenceWarning")
@pytest.mark.parametrize("snr_db", [150, 300])
def test_rounding_gives_no_second_stream_free_of_distortion(snr_db):
    # Two LEDs of equal gain, whose distortions are alike, do no better than one.
    rate = owc.ofdm_rate(np.ones((2, 2)), snr_db, "dco")
    b = -abs(rate.bias)
    distortion = (1 + b**2) * ndtr(b) + b * norm.pdf(b) - (norm.pdf(b) + b * ndtr(b)) ** 2
    assert rate.rate <= math.log1p(ndtr(rate.bias) ** 2 / (distortion - ndtr(b) ** 2)) / 2 + 1e-9


@pytest.mark.parametrize("channel", [[[1]], [[1, 0.5]], [[1], [2]], PAIR, np.ones((3, 3))])
def test_no_rate_exceeds_the_capacity(channel):
    snr_db = [-20, 0, 10, 30]
    upper = owc.capacity(channel, snr_db, tolerance=0.2).upper
    rates = {scheme: owc.ofdm_rate(channel, snr_db, scheme).rate for scheme in SCHEMES}
    assert all((rate > 0).all() and (rate < upper).all() for rate in rates.values())
    assert (rates["layered"] >= rates["aco"] * (1 - 1e-6)).all()


@pytest.mark.parametrize("scheme", SCHEMES)
class TestEachScheme:
    def test_a_pure_delay_changes_nothing(self, scheme):
        rate = partial(owc.ofdm_rate, PAIR, 10, scheme)
        assert rate(taps=[0, 0, 0, 1]).rate == rate().rate
        assert rate(taps=[0] * 50 + [*LOW_PASS]).rate == rate(taps=LOW_PASS).rate

    def test_a_delay_of_one_led_or_detector_changes_nothing(self, scheme):
        flat, taps = owc.ofdm_rate(PAIR, 20, scheme).rate, np.zeros((2, 2, 4))
        taps[0, :, 0] = taps[1, :, 3] = 1
        assert owc.ofdm_rate(PAIR, 20, scheme, taps=taps).rate == pytest.approx(flat, rel=1e-4)
        late = owc.ofdm_rate(PAIR, 20, scheme, taps=taps.transpose(1, 0, 2))
        assert late.rate == pytest.approx(flat, rel=1e-4)

    @pytest.mark.parametrize("snr_db", [-40, 0, 20, 100])
    def test_rank_one_is_the_scalar_channel_of_its_best_led(self, scheme, snr_db):
        channel = np.outer([0.6, 0.8, 0], [0.3, 0, 1, 0.5])
        result = owc.ofdm_rate(channel, snr_db, scheme)
        scalar = owc.ofdm_rate([[1]], snr_db, scheme).rate
        assert result.rate == pytest.approx(scalar, rel=1e-3, abs=0)

    def test_equal_leds_take_turns_only_when_that_pays(self, scheme):
        one = owc.ofdm_rate([[1]], [-10, 30 - 10 * math.log10(2)], scheme).rate
        two = owc.ofdm_rate(np.eye(2), [-10, 30], scheme).rate
        assert two == pytest.approx(one * [1, 2], rel=1e-4)

    @pytest.mark.parametrize("taps", [None, LOW_PASS])
    def test_a_dark_channel_carries_nothing(self, scheme, taps):
        result = owc.ofdm_rate(np.zeros((2, 3)), [0, 100], scheme, taps=taps)
        assert not result.rate.any()
        assert np.isfinite(result.covariances).all()

    def test_a_search_that_is_cut_short_says_so_and_its_rate_holds(self, scheme, monkeypatch):
        hurried = partial(minimize, method="L-BFGS-B", options={"maxiter": 1})
        monkeypatch.setattr(ofdm, "_minimize", hurried)
        with pytest.warns(owc.ConvergenceWarning, match="OFDM's search did not converge"):
            result = owc.ofdm_rate(WIDE, 10, scheme, taps=ECHOES)
        assert not result.converged
        assert 0 < result.rate <= rate_of_long_frames(result, scheme, paths_of(WIDE, ECHOES), 9)


def test_the_result_prints_plots_saves_and_is_read_off(tmp_path):
    snr_db = np.arange(0, 21, 2.0)
    result = owc.ofdm_rate([[1]], snr_db, "aco", unit="bit")
    assert result.rate == pytest.approx(np.log2(1 + math.pi * 10 ** (snr_db / 5)) / 4)
    assert result.snr_db_at(2) == pytest.approx(5 * math.log10(255 / math.pi), abs=0.01)
    assert repr(result).startswith("OFDM rate, bits per channel use")
    (line,) = owc.plot(result).axes[0].lines
    assert line.get_ydata() == pytest.approx(result.rate, rel=1e-5)
    result.save(tmp_path / "rates.csv", digits=2)
    lines = (tmp_path / "rates.csv").read_text().splitlines()
    assert lines[0] == "snr_db,rate_bits,converged"
    assert float(lines[6].split(",")[1]) == 2.07  # 2.075 or 2.08 would be more than is achieved.


def test_the_arrays_start_with_the_axes_of_the_snr():
    result = owc.ofdm_rate(WIDE, [[0], [10]], "layered", taps=ECHOES)
    assert result.rate.shape == result.bias.shape == result.converged.shape == (2, 1)
    assert result.power_shares.shape == (2, 1, 16, 3)
    assert result.covariances.shape == (2, 1, 16, 257, 3, 3)
    assert result.rate[1, 0] == owc.ofdm_rate(WIDE, 10, "layered", taps=ECHOES).rate


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scheme": "DCO"}, "scheme is 'DCO'; choose 'dco'"),
        ({"unit": "bits"}, "unit is 'bits'"),
        ({"taps": [1, -1]}, r"taps\[1\] is negative"),
        ({"snr_db": []}, "snr_db is empty"),
        ({"channel": np.ones((2, 2, 2))}, "loop over the stack"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        owc.ofdm_rate(**{"channel": [[1]], "snr_db": 0, "scheme": "aco"} | change)
