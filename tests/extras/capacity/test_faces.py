"""The face bounds, against routes that know nothing of faces."""

import itertools
import math

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist
from scipy.special import entr, logsumexp, ndtr
from scipy.stats import qmc, special_ortho_group

import owc_core as owc
from owc_core import paper
from owc_core.extras.capacity.faces import ends, geometry
from owc_core.extras.capacity.faces.multipliers import log_z_gradient
from owc_core.extras.capacity.faces.upper import FaceSum
from owc_core.extras.capacity.limits import Limits
from tests.examples import FATH_AND_HAAS, TILTED
from tests.extras.capacity.alone import alone, search_for

pytestmark = pytest.mark.filterwarnings("ignore::owc_core.ConvergenceWarning")
TIED_3X5 = np.array([[2, 0, 0, 1, 1], [0, 2, 0, 1, 0], [0, 0, 2, 0, 1]]) / 2


def faces_alone(*arguments, **options):
    return alone(ends.faces, *arguments, **options)


def integrated_log_z(channel, multipliers, peaks, edges):
    """log of the integral of exp(-f), with the lasso solved by trying every active set."""
    rank, leds = channel.shape
    outputs = edges[0] + np.ptp(edges) * qmc.Sobol(rank, rng=0).random_base2(18 + rank // 3).T
    least, exponent = np.full((2, outputs.shape[1]), np.inf)
    for states in itertools.product("0f" if peaks is None else "0fA", repeat=leds):
        free, fixed = (
            np.equal(states, "f"),
            np.where(np.equal(states, "A"), peaks if peaks is not None else 0, 0),
        )
        sides = channel[:, free]
        if free.any() and np.linalg.matrix_rank(sides) < free.sum():
            continue
        rest = outputs - (channel @ fixed)[:, None]
        x = np.linalg.inv(sides.T @ sides) @ (sides.T @ rest - 2 * multipliers[free, None])
        squares, paid = (
            np.square(rest - sides @ x).sum(axis=0) / 2,
            multipliers[free] @ x + multipliers @ fixed,
        )
        allowed = ((x > 0) & (x < (np.inf if peaks is None else peaks[free, None]))).all(axis=0)
        better = allowed & (squares + 2 * paid < least)
        least[better], exponent[better] = (
            (squares + 2 * paid)[better],
            (squares + paid + free.sum() / 2)[better],
        )
    return (
        logsumexp(-exponent)
        + rank * math.log(np.ptp(edges) / math.sqrt(2 * math.pi))
        - math.log(len(least))
    )


def face_sum(columns, subcones, peaks):
    # With means of 0, B is only the factor that the code takes out of Z for a negative multiplier.
    limits = Limits(columns.shape[1], peaks, np.zeros(columns.shape[1]))
    return FaceSum(
        geometry.list_faces(columns[None], subcones), np.ones(1), limits, subcones is None
    )


@pytest.mark.parametrize(
    ("channel", "multipliers", "peaks", "edges"),
    [
        (paper.EXAMPLE_2, [0.8] * 3, None, (-7, 35)),
        (paper.EXAMPLE_3, [0.8] * 3, None, (-7, 35)),
        ([[1, 1, 0.5, 0], [0, 0, 0.5, 1]], [0.5] * 4, None, (-7, 30)),
        (TIED_3X5, [0.9] * 5, None, (-5, 15)),
        (paper.EXAMPLE_2, [0.3, 1.1, 0.6], None, (-7, 70)),
        (paper.EXAMPLE_3, [0.2] * 3, [2, 3, 1], (-7, 20)),
        (paper.EXAMPLE_3, [-0.4, 0.1, 0.6], [2, 3, 1], (-7, 20)),
        (TIED_3X5[:, 1:], [0.3, -0.2, 0.3, 1e-9], [2, 3, 1, 4], (-5, 11)),
    ],
)
def test_the_sum_over_faces_is_the_integral_in_any_rotation(channel, multipliers, peaks, edges):
    channel, multipliers = np.array(channel, float), np.array(multipliers)
    peaks = None if peaks is None else np.array(peaks, float)
    expected = integrated_log_z(channel, multipliers, peaks, edges)
    partitions = [None]
    if peaks is None:
        partitions.append(np.array(owc.partition_cone(channel / multipliers).subcones))
    for rotation, subcones in itertools.product(
        special_ortho_group(len(channel), seed=0).rvs(25), partitions
    ):
        dual = face_sum(rotation @ channel, subcones, peaks).at(multipliers[None], 64)
        found = dual.estimates(8, 2048, np.random.default_rng(0)).mean()
        assert found == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize("peaks", [None, np.array([2.0, 3, 1, 4])])
def test_the_gradient_of_log_z_is_its_difference_quotient(peaks):
    multipliers = np.array([[0.3, 0.5 if peaks is None else -0.2, 0.7, 0.4]])
    total = face_sum(np.random.default_rng(0).random((3, 4)) * 3, None, peaks)
    rises = [
        np.diff([total.at(multipliers + s * step, 4096).rough[0] for s in (-1, 1)])[0]
        for step in 1e-4 * np.eye(4)
    ]
    found = log_z_gradient(total.at(multipliers, 4096), 20_000)
    assert found == pytest.approx(np.array(rises) / 2e-4, abs=0.01)


def test_one_led_has_a_closed_form():
    multipliers = np.geomspace(0.01, 3, 5000)
    log_z = np.log(
        ndtr(2 * multipliers)
        + np.exp(-2 * multipliers**2) / multipliers / math.sqrt(2 * math.pi * math.e)
    )
    for snr in -10, 0, 10:
        expected = (multipliers * 10 ** (snr / 10) + log_z).min()
        assert faces_alone([[1]], snr).upper == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize(
    ("channel", "snr_db"),
    [
        (paper.H_A, 50),
        (paper.H_A, 60),
        (paper.H_A, 65),
        (paper.H_A, 70),
        (paper.EXAMPLE_3, 8),
        (np.eye(2), 10),
        ([[1, 1, 0], [0, 1, 0.3]], 5),
    ],
)
def test_the_faces_enclose_the_grid(channel, snr_db):
    found, grid = (
        faces_alone(channel, snr_db),
        owc.capacity(channel, snr_db, tolerance=0.004),
    )
    assert grid.upper_method == "grid"
    assert grid.lower - 0.04 < found.lower <= grid.upper
    assert grid.lower <= found.upper < grid.upper + 0.06


@pytest.mark.parametrize("snr_db", [0, 7, 14])
def test_two_equal_blocks_have_twice_the_capacity_of_one(snr_db):
    block = np.array([[1, 0.6, 0.1], [0.2, 0.7, 1]])
    one = owc.capacity(block, snr_db)
    found = faces_alone(block_diag(block, block), snr_db + 10 * math.log10(2))
    assert 2 * one.lower - 0.08 < found.lower <= 2 * one.upper
    assert 2 * one.lower <= found.upper < 2 * one.upper + 0.1


@pytest.mark.parametrize(
    "limits", [{}, {"peak_ratio": 0.7}, {"peak_ratio": 0.6, "led_shares": [0.5, 0.3, 0.2]}]
)
def test_plain_simulation_of_the_returned_input_gives_the_lower_end(limits):
    channel, rng = np.eye(3) + 0.2, np.random.default_rng(0)
    result = owc.capacity(channel, 8, **limits)
    assert result.lower_method == "faces"
    sent, others = (result.input.sample(count, rng) @ channel.T for count in (6000, 10_000))
    noise = rng.normal(size=sent.shape)
    # With the sent input among the others, this estimate errs downwards by about exp(I) / 10,000.
    own = np.exp(-(noise**2).sum(axis=1) / 2)
    totals = [
        np.exp(-cdist(part, others, "sqeuclidean").clip(max=200) / 2).sum(axis=1)
        for part in np.split(sent + noise, 12)
    ]
    information = np.log(own * 10_001 / (own + np.concatenate(totals)))
    assert information.mean() == pytest.approx(
        result.lower, abs=4 * information.std() / math.sqrt(6000)
    )


def test_a_blurred_histogram_of_a_thin_cone_gives_the_lower_end():
    channel, rng, count = np.array([[1, 1], [0, 0.2]]), np.random.default_rng(0), 3_000_000
    found = faces_alone(channel, 13, tolerance=1e-3)
    images = found.input.sample(count, rng) @ channel.T
    edges = [np.arange(-8.1, top + 8, 0.2) for top in images.max(axis=0)]
    shares = np.histogramdd(images, edges)[0] / count
    entropy = entr(gaussian_filter(shares, 1 / 0.2, truncate=7)).sum() + 2 * math.log(0.2)
    # The cells blur a little too, by at most 0.2^2 / 12 in each variance.
    assert 0 < entropy - math.log(2 * math.pi * math.e) - found.lower < 0.008


@pytest.mark.parametrize(
    ("channel", "snr_db"),
    [(FATH_AND_HAAS, 50), (TILTED, 61), (1 + 0.003 * np.eye(4), 25), (TIED_3X5, 8)],
)
def test_rank_3_and_4_close_to_a_fifth_of_a_nat_and_repeat(channel, snr_db):
    first, second = (owc.capacity(channel, snr_db, tolerance=0.19) for _ in range(2))
    assert first.converged
    assert (first.lower, first.upper) == (second.lower, second.upper)


def test_the_slope_at_low_snr_is_that_of_the_longest_column():
    lengths = 10.0 ** -np.array([5, 20, 90])
    snrs = 10 * np.log10(lengths / np.linalg.norm(FATH_AND_HAAS, axis=0).max())
    result = owc.capacity(FATH_AND_HAAS, snrs)
    line = lengths * np.sqrt(np.log(1 / lengths) / 2)
    assert (np.diff(result.lower / line) > 0).all()
    assert (result.lower / line > 0.6).all()
    assert (np.diff(result.upper / line) < 0).all()
    assert result.upper[-1] / line[-1] == pytest.approx(1, abs=0.01)


def test_rows_of_very_different_sizes_keep_their_digits():
    # Without ordering the rows, Householder's method leaves an error of 300 deviations here.
    channel = [[0.16, 0, 1.9e-13, 4.5e-7], [0, 9.5e-10, 0, 0], [9e-21, 0, 2.7e-4, 0.025]]
    found = faces_alone(channel, 221, tolerance=0.005)
    line = owc.capacity_bounds(channel, 221).asymptote
    assert line - 0.01 < found.lower <= line + 1e-6 <= found.upper + 1e-6 < line + 0.01


def test_the_allowance_covers_flashes_that_few_points_meet():
    lowers, dual = [], None
    for seed in range(60):
        search = search_for(np.eye(3), -23, led_shares=np.full(3, 1 / 3), seed=seed)
        dual = dual or ends.best_dual(search, np.eye(3), search.problem.faces)
        lowers.append(next(ends.lower_ends(search, dual)).lower)
    assert max(lowers) < 3 * owc.capacity([[1 / 3]], -23, tolerance=1e-4).lower
