"""Limits on single LEDs."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import owc_core as owc
from owc_core import paper
from tests import examples
from tests.extras.capacity.test_variance import divergences

pytestmark = pytest.mark.filterwarnings("ignore::owc_core.ConvergenceWarning")
WIDE = np.array([[1, 0.5, 0.1], [0.1, 0.4, 0.9]])


def overlap(first, second):
    return np.all((first.lower <= second.upper) & (second.lower <= first.upper))


def assert_keeps(result, peak_ratio=np.inf, led_shares=None):
    """By the input's draws, and by what it states."""
    power, draws = 10 ** (result.snr_db / 10), result.input.sample(20_000, seed=0)
    assert (draws >= 0).all()
    assert (draws.max(axis=0) <= power * np.multiply(peak_ratio, 1 + 1e-9)).all()
    means = result.input.mean_intensities
    assert (abs(draws.mean(axis=0) - means) <= 5 * draws.std(axis=0) / 141 + 0.02 * power).all()
    assert means.sum() <= power * (1 + 1e-9)
    if led_shares is not None:
        assert_allclose(means, power * np.array(led_shares), rtol=1e-9)


def test_one_led_with_a_peak_alone_has_the_published_capacity():
    # By Smith's method, from the table in the public repository jcchau/SLMCamera.
    published = [0.33683082, 0.65286881, 1.21883119, 2.36483295]
    result = owc.capacity([[1]], 10 * np.log10([2, 4, 10, 40]), peak_ratio=1, tolerance=1e-3)
    assert ((result.lower <= published) & (published <= result.upper)).all()
    assert result.converged.all()


@pytest.mark.parametrize(
    "limits",
    [
        {"peak_ratio": 5},
        {"peak_ratio": 1.3, "led_shares": [1]},
        {"led_shares": [1]},
        {"peak_ratio": 1e4},
    ],
)
@pytest.mark.parametrize("snr_db", [-40, -10, 3, 18, 40, 150])
def test_one_led_reaches_a_thousandth(limits, snr_db):
    result = owc.capacity([[1]], snr_db, tolerance=1e-3, **limits)
    assert result.converged
    if snr_db > -20:
        assert_keeps(result, **limits)


@pytest.mark.parametrize(("channel", "snr_db"), [([[1]], 5), (paper.H_A, 60), (np.eye(3) + 0.2, 8)])
def test_a_huge_peak_gives_the_capacity_without_one(channel, snr_db):
    tolerance = 0.01 if len(channel) < 3 else 0.1
    free, capped = (
        owc.capacity(channel, snr_db, peak_ratio=peak, tolerance=tolerance) for peak in (None, 1e9)
    )
    assert overlap(free, capped)
    assert capped.converged


def test_a_tighter_limit_never_raises_the_capacity():
    limits = [
        {},
        {"peak_ratio": 2},
        {"peak_ratio": 0.6},
        {"peak_ratio": 0.6, "led_shares": [0.45, 0.1, 0.45]},
    ]
    results = [owc.capacity(WIDE, 10, tolerance=0.1, **each) for each in limits]
    for looser, tighter in itertools.combinations(results, 2):
        assert tighter.lower <= looser.upper
    assert results[3].upper < results[1].lower
    for result, each in zip(results, limits, strict=True):
        assert_keeps(result, **each)


@pytest.mark.parametrize(("channel", "shares"), [([[1]], [1.0]), (WIDE, [0.5, 0.3, 0.2])])
def test_mirroring_every_led_about_half_its_peak_changes_nothing(channel, shares):
    peaks = np.array([1.5, 0.9, 0.3])[: len(shares)]
    mirrored = peaks - shares
    total, tolerance = mirrored.sum(), 0.1 if len(shares) > 1 else 1e-3
    first = owc.capacity(channel, 10, peak_ratio=peaks, led_shares=shares, tolerance=tolerance)
    second = owc.capacity(
        channel,
        10 + 10 * math.log10(total),
        peak_ratio=peaks / total,
        led_shares=mirrored / total,
        tolerance=tolerance,
    )
    assert overlap(first, second)
    assert first.converged & second.converged
    assert_keeps(second, peaks / total, mirrored / total)


@pytest.mark.parametrize("snr_db", [3, 10, 17])
def test_parallel_channels_add(snr_db):
    gains, shares, peaks = np.array([1, 0.5, 2]), np.array([0.5, 0.3, 0.2]), np.array([0.7, 2, 0.4])
    parts = [
        owc.capacity([[g * s]], snr_db, peak_ratio=p / s, led_shares=[1], tolerance=1e-3)
        for g, s, p in zip(gains, shares, peaks, strict=True)
    ]
    whole = owc.capacity(
        np.diag(gains), snr_db, peak_ratio=peaks, led_shares=shares, tolerance=0.12
    )
    assert whole.lower <= sum(part.upper for part in parts)
    assert sum(part.lower for part in parts) <= whole.upper < whole.lower + 0.15


@pytest.mark.parametrize(
    "channel", [paper.H_A * 1e6, paper.EXAMPLE_3, np.random.default_rng(0).random((3, 5))]
)
@pytest.mark.parametrize("snr_db", [60, 160])
def test_at_high_snr_a_peak_alone_gives_the_volume_of_the_zonotope(channel, snr_db):
    rank, leds = channel.shape
    sides = channel * 10 ** (snr_db / 10) / leds
    volume = sum(abs(np.linalg.det(sides[:, s])) for s in itertools.combinations(range(leds), rank))
    expected = math.log(volume) - rank / 2 * math.log(2 * math.pi * math.e)
    result = owc.capacity(channel, snr_db, peak_ratio=1 / leds)
    assert result.lower - 1e-3 <= expected <= result.upper <= result.lower + 0.01


def test_an_led_that_never_helps_without_limits_helps_with_them():
    assert 2 not in owc.partition_cone(paper.H_A).used_leds
    with_it, without = (
        owc.capacity(paper.H_A, 80, peak_ratio=[0.5, 0.5, peak, 0.5], tolerance=0.05)
        for peak in (0.5, 0)
    )
    assert with_it.lower > without.upper + 0.3


@pytest.mark.parametrize("limits", [{"peak_ratio": 0.25}, {"led_shares": [0.1, 0.2, 0.3, 0.4]}])
def test_one_detector_sees_several_leds_as_their_sum(limits):
    row, (name, value) = paper.H_A[0], *limits.items()
    scalar = owc.capacity([[(row * value).sum()]], 68, **{name: [1]}, tolerance=1e-3)
    result = owc.capacity([row], 68, tolerance=0.06, **limits)
    assert result.converged
    assert overlap(result, scalar)
    assert_keeps(result, **limits)


def test_constant_and_unseen_leds_keep_their_means():
    limits = {"led_shares": [0, 0.5, 0.2, 0.3], "peak_ratio": [1, 2, 0.2, 1]}
    result = owc.capacity([[9, 1, 5, 0]], 10, **limits)
    assert overlap(result, owc.capacity([[0.5]], 10, peak_ratio=4))
    assert_keeps(result, **limits)
    assert owc.capacity(WIDE, 10, peak_ratio=[0.2, 0.3, 0.5], led_shares=[0.2, 0.3, 0.5]).upper == 0
    assert_keeps(owc.capacity([[9, 1]], 40, led_shares=[0, 1]), [0, np.inf], [0, 1])


@pytest.mark.parametrize("family", examples.EVERY)
def test_any_channel_gets_an_input_that_keeps_random_limits(family):
    rng = np.random.default_rng(0)
    for channel in examples.draw(family, 3, seed=5, most_columns=4):
        shares = rng.dirichlet(np.full(channel.shape[1], 3))
        limits = {
            "led_shares": shares,
            "peak_ratio": shares * (1 + 10 ** rng.uniform(-1, 1, len(shares))),
        }
        limits.pop(rng.choice([*limits, ""]), None)
        snr = rng.uniform(0, 30) - 10 * np.log10(channel.max() or 1)
        result = owc.capacity(channel, snr, tolerance=0.3, **limits)
        assert result.converged
        assert result.lower <= owc.prior_bounds(channel, snr).upper
        assert_keeps(result, **limits)


def test_limits_work_on_a_stack():
    stack, limits = np.array([WIDE, 2 * WIDE]), {"peak_ratio": 0.6, "tolerance": 0.3}
    assert owc.capacity(stack, 10, **limits).lower[1] == owc.capacity(2 * WIDE, 10, **limits).lower


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"led_shares": [0.2, 0.7, 0.1], "peak_ratio": 0.5}, r"LED 2 is to have the mean 0.7"),
        ({"led_shares": [1, 1, 1]}, "sum to 3"),
        ({"led_shares": [1, 1e-270, 0]}, "LED 2, is 1e-270; give 0"),
        ({"led_shares": 1}, "for each of the 3 LEDs"),
        ({"peak_ratio": [1, -1, 1]}, r"peak_ratio\[1\], for LED 2"),
        ({"peak_ratio": [1, np.nan, 1]}, r"peak_ratio\[1\] is NaN"),
    ],
)
def test_limits_that_cannot_be_kept_are_named(limits, message):
    with pytest.raises(ValueError, match=message):
        owc.capacity(WIDE, 10, **limits)


@pytest.mark.long
def test_one_led_more_than_the_sets_that_are_listed():
    channel = np.random.default_rng(0).random((4, 23))
    fewer, more = (
        owc.capacity(channel[:, first:], 12, peak_ratio=0.1, tolerance=0.5) for first in (1, 0)
    )
    assert (fewer.upper_method, more.upper_method) == ("faces", "sampled outputs")
    assert fewer.lower <= more.upper
    assert fewer.converged & more.converged


def test_shares_that_sum_to_just_over_1_and_a_peak_beyond_the_cap_give_true_ends():
    assert overlap(owc.capacity([[1]], 100, led_shares=[1.000009]), owc.capacity([[1]], 100))
    assert (
        owc.capacity([[1]], -400, peak_ratio=1e60, tolerance=1e-60).upper > 6e-40
    )  # Flashes reach it.


def test_exact_means_find_their_multipliers_when_only_one_stream_is_above_the_noise():
    # Multipliers sized for all four streams would leave this bracket a nat wide.
    channel = 1 + 0.01 * np.hstack([np.eye(4), 0.5 - np.eye(4)])
    assert owc.capacity(channel, 18, led_shares=np.full(8, 1 / 8), tolerance=0.3).converged


@pytest.mark.parametrize("peak", [1, 0.8, 0.3])
def test_one_detector_under_a_peak_closes_on_the_best_input_of_a_lattice(peak):
    gains = np.array([3, 2, 0.5])
    result = owc.capacity([gains], 0, peak_ratio=peak, tolerance=1e-3)
    assert result.converged
    assert_keeps(result, peak)
    inputs = peak * np.array([np.clip(np.arange(0, 3.01, 1 / 16) - led, 0, 1) for led in range(3)])
    score = divergences((gains @ inputs)[:, None])
    found = minimize(
        lambda p: (-p @ score(p), 1 - score(p)),
        np.full(49, 1 / 49),
        jac=True,
        bounds=[(1e-12, 1)] * 49,
        constraints=[
            {"type": "ineq", "fun": lambda p: 1 - inputs.sum(axis=0) @ p},
            {"type": "eq", "fun": lambda p: p.sum() - 1},
        ],
    )
    assert result.lower - 1e-3 < -found.fun <= result.upper


def test_a_range_too_long_for_the_grid_is_left_to_the_faces():
    result = owc.capacity([[1]], 35, peak_ratio=2, tolerance=1e-4)
    assert result.upper_method == "faces"
    assert result.upper - result.lower < 3e-4


@pytest.mark.parametrize("snr_db", [110, 128, 160])
def test_a_tiny_share_that_a_stream_needs_keeps_its_rate(snr_db):
    channel, shares = (
        np.array([[1, 0, 0, 0], [0, 0.1, 0, 0], [0, 0.6, 0, 0.6]]),
        [0.1, 5e-7, 0.2, 0.6999995],
    )
    result = owc.capacity(channel, snr_db, led_shares=shares)
    means = 10 ** (snr_db / 10) * np.array([0.1, 5e-8, 0.6 * shares[3]])
    assert result.lower == pytest.approx(
        np.log(means * math.sqrt(math.e / 2 / math.pi)).sum(), abs=0.01
    )


def test_an_led_too_weak_for_rounding_sends_its_mean():
    limits = {"led_shares": [0.5, 0.5 - 1e-16, 1e-16], "tolerance": 0.1}
    result = owc.capacity(np.eye(3) + 0.2, 140, **limits)
    two = owc.capacity((np.eye(3) + 0.2)[:, :2], 140, led_shares=[0.5, 0.5])
    assert result.lower == pytest.approx(two.lower, abs=0.02)
    assert_allclose(result.input.mean_intensities, 1e14 * np.array(limits["led_shares"]))


@pytest.mark.parametrize("snr_db", range(-6, 8))
def test_a_mirrored_input_is_never_negative(snr_db):
    sent = owc.capacity([[1]], snr_db, led_shares=[1], peak_ratio=1.5).input
    assert sent.intensities.min() >= 0
    assert sent.sample(100, 0).min() >= 0


def test_a_stack_is_accepted_if_each_member_is():
    square, wide = np.eye(5, 16), np.ones((5, 1)) * np.linspace(1, 2, 16)
    assert owc.capacity([square, wide], -20, peak_ratio=1, tolerance=1).converged.all()
