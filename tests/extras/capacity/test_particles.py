"""Large arrays and whole ceilings, against listed faces, copies of a block, and simulation."""

import math

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

import owc_core as owc
from owc_core.extras.capacity.particles import upper
from owc_core.extras.capacity.particles.ends import LENGTHS, MOST_LEDS, independent_leds, particles
from owc_core.extras.capacity.particles.information import LONGEST
from tests import examples
from tests.extras.capacity import hard
from tests.extras.capacity.alone import alone, search_for
from tests.extras.capacity.test_limits import assert_keeps, overlap

pytestmark = pytest.mark.filterwarnings("ignore::owc_core.ConvergenceWarning")
BLOCK, WIDE_BLOCK = np.array([[1, 0.6], [0.2, 0.8]]), np.array([[1, 0.7, 0.2], [0.2, 0.7, 1]])


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


def equal(leds):
    return np.full(leds, 1 / leds)


@pytest.mark.parametrize("seed", [*range(5), *map(long, range(5, 30))])
def test_on_hard_channels_the_sampled_sum_is_never_below_the_listed_one(seed):
    margins = hard.margins(seed)
    assert len(margins)
    assert (margins >= 0).all()
    assert (margins < 1.5).all()


def test_a_filter_that_misses_heavy_weights_gives_no_bound():
    channel = np.ones((9, 9)) + 0.01 * np.eye(9)
    sampler = upper.first_sampler(search_for(channel, 40), 1e9, 1e-4)
    logs, _ = sampler.replicates(32, 256)
    mean = logsumexp(logs) - math.log(32)
    assert mean + 4.5 * np.exp(logs - mean).std() / math.sqrt(32) < hard.listed(
        sampler
    )  # The trap.
    assert sampler.bound(256) == math.inf


@pytest.mark.parametrize(
    ("block", "copies", "snr_db", "limits", "loss"),
    [
        (BLOCK, 9, 8, {}, 0.15),
        (WIDE_BLOCK, 8, 5, {"peak_ratio": 0.8}, 0.3),
        (BLOCK, 7, 15, {"peak_ratio": 0.8, "led_shares": [0.7, 0.3]}, 0.15),
        long(BLOCK, 16, -8, {}, 0.05),
        long(BLOCK, 12, 30, {"led_shares": [0.8, 0.2]}, 0.05),
        long(WIDE_BLOCK, 12, 12, {}, 0.3),
        long([[1, 0.9, 0.8, 0.7, 0.6, 0.5]], 4, 8, {"peak_ratio": 0.4}, 0.2),
    ],
)
def test_copies_of_a_block_have_a_multiple_of_its_capacity(block, copies, snr_db, limits, loss):
    one = owc.capacity(block, snr_db, tolerance=0.03, **limits)
    channel = block_diag(*[block] * copies)
    limits = {name: np.resize(value, channel.shape[1]) / copies for name, value in limits.items()}
    tolerance = loss * len(channel)
    many = owc.capacity(channel, snr_db + 10 * math.log10(copies), tolerance=tolerance, **limits)
    assert many.upper_method in ("particles", "sampled outputs")
    assert many.lower <= copies * one.upper
    assert many.upper >= copies * one.lower
    assert many.converged
    assert_keeps(many, **limits)


@pytest.mark.parametrize(
    ("channel", "limits"),
    [
        (np.eye(3) + 0.4, {}),
        (WIDE_BLOCK, {"peak_ratio": 0.5, "led_shares": [0.4, 0.2, 0.4]}),
    ],
)
def test_simulating_the_independent_leds_gives_the_lower_end(channel, limits):
    rng = np.random.default_rng(0)
    found = alone(independent_leds, channel, 5, **limits)
    sent, others = (found.input.sample(count, rng) @ channel.T for count in (4000, 10_000))
    noise = rng.normal(size=sent.shape)
    mixture = logsumexp(-cdist(sent + noise, others, "sqeuclidean") / 2, axis=1) - math.log(10_000)
    simulated = np.mean(-(noise**2).sum(axis=1) / 2 - mixture)
    assert simulated - 0.1 < found.lower < simulated + 0.05


@pytest.mark.parametrize(
    ("channel", "snr_db", "limits", "width"),
    [
        (examples.array(5, 2, 15), 60, {}, 2.5),
        (examples.ceiling(6), 95, {"peak_ratio": 1 / 18}, 0.5),
        long(examples.array(5, 2, 15), 55, {"peak_ratio": 2 / 25, "led_shares": equal(25)}, 3),
        long(examples.array(8, 3.5, 15), 60, {}, 6.4),
        long(examples.array(6, 4, 30, detectors=(4, 3)), 65, {}, 3.2),
        long(examples.ceiling(4), 67, {"peak_ratio": 0.25}, 0.35),
        long(examples.ceiling(4), 65, {"peak_ratio": 0.1}, 0.35),  # Tuned on under half its mass.
        long(examples.ceiling(6), 71, {"peak_ratio": 1 / 18, "led_shares": equal(36)}, 0.5),
        long(examples.ceiling(6, 7), 90, {"led_shares": equal(36)}, 1.8),
    ],
)
def test_rooms_get_a_narrow_bracket_and_an_input_within_the_limits(channel, snr_db, limits, width):
    result = owc.capacity(channel, snr_db, tolerance=width, **limits)
    assert result.converged
    assert limits or overlap(result, owc.prior_bounds(channel, snr_db))
    assert_keeps(result, **limits)


def test_the_leds_of_a_group_rise_and_fall_together():
    sent = owc.capacity(examples.ceiling(7), 95, peak_ratio=0.04, tolerance=1).input
    first = np.flatnonzero(sent.groups != np.arange(49))[0]
    draws = sent.sample(200, seed=0)[:, [first, sent.groups[first]]]
    assert np.linalg.matrix_rank(draws / draws.max(), tol=1e-9) == 1


@pytest.mark.parametrize("length", [LENGTHS[0], LONGEST, LENGTHS[1]])
def test_both_sides_of_the_lengths(length):
    snrs = 10 * np.log10(length * np.array([0.999, 1.001]))
    result = owc.capacity(
        np.eye(17), snrs, led_shares=equal(17), tolerance=1e3 * (length > 1) + 0.1
    )
    for snr, lower, found in zip(snrs, result.lower, result.upper, strict=True):
        one = owc.capacity([[1]], snr - 10 * math.log10(17), tolerance=1e-4)
        assert lower <= 17 * one.upper
        assert 17 * one.lower <= found < math.inf


@pytest.mark.parametrize("rank", [long(7), 8, long(10), long(11)])
def test_both_sides_of_the_ranks_agree_with_the_listed_faces(rank):
    channel = np.eye(rank) + 0.1
    search = search_for(channel, 15, tolerance=0.15 * rank)
    search.problem.faces = None
    for ends in particles(search):
        search.offer(ends)
        if search.closed:
            break
    assert search.closed
    assert overlap(search.best, owc.capacity(channel, 15, tolerance=0.3))


@pytest.mark.parametrize(("gain", "peak"), [(1e-9, 0.06), (1e-11, 0.2), (1e-20, None)])
def test_an_led_that_is_hardly_seen_costs_only_its_own_stream(gain, peak):
    channel, limits = np.eye(20) + 0.1, {"led_shares": equal(20), "peak_ratio": peak}
    weak, dark = (
        alone(independent_leds, channel * np.append(each, np.ones(19)), 30, math.inf, **limits)
        for each in (gain, 0)
    )
    assert weak.lower == pytest.approx(dark.lower, abs=0.2)
    assert weak.lower > 30


def test_means_just_below_the_peaks_are_the_mirror_image_of_tiny_ones():
    channel, peak = np.random.default_rng(0).random((4, 30)), 1.001 / 30
    bright, dim = (
        upper.settled_outputs(search_for(channel, snr, led_shares=equal(30), peak_ratio=ratio))
        for snr, ratio in [(60, peak), (30, 1000 * peak)]
    )
    assert bright.bound(1024) == pytest.approx(dim.bound(1024), abs=0.3)


@pytest.mark.parametrize(("rank", "limits"), [(9, {}), (2, {"peak_ratio": 1})])
def test_too_many_leds_are_refused_at_once(rank, limits):
    with pytest.raises(ValueError, match=f"200 LEDs that matter, at rank {rank}"):
        owc.capacity(np.random.default_rng(0).random((rank, 200)), 10, **limits)


def test_the_most_leds_and_those_that_do_not_count():
    assert owc.capacity(np.eye(MOST_LEDS, MOST_LEDS + 9), -50, peak_ratio=1).converged
    assert owc.capacity(np.ones((20, 200)), -50, peak_ratio=1).converged
    with pytest.raises(ValueError, match="129 LEDs"):
        owc.capacity(np.eye(MOST_LEDS + 1), -50)
