from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import owc_core as owc
from owc_core import paper


class Replay:
    """A link that draws the given channels in turn."""

    def __init__(self, *channels):
        self.channels = np.array(channels)

    def sample(self, shape, rng):
        return np.resize(self.channels, shape)


def test_a_scalar_link_agrees_with_quadrature_of_the_capacity():
    link, gains = owc.FsoLink(), np.geomspace(2e-6, 2e-4, 40)
    rates = owc.capacity(gains[:, None, None], [40, 55], tolerance=1e-3).lower.T
    expected = np.trapezoid(rates * gains * link.pdf(gains), np.log(gains))
    result = owc.ergodic_capacity(link, (1, 1), [40, 55], realizations=20_000, seed=0)
    assert (result.lower - 3 * result.standard_error < expected).all()
    assert (expected < result.upper + 3 * result.standard_error).all()
    assert (result.upper - result.lower < 0.025).all()


@pytest.mark.parametrize(
    "channels",
    [[paper.H_A, 0 * paper.H_A, np.full((2, 4), 1e-6)], [2e-6 * paper.EXAMPLE_3], [paper.H_A.T]],
)
def test_known_channels_with_ties_and_lower_ranks(channels):
    snrs = [-200, 55, 65, 250]
    exact = owc.capacity(channels, snrs)
    result = owc.ergodic_capacity(
        Replay(*channels), channels[0].shape, snrs, realizations=2400, seed=0
    )
    assert (result.lower <= exact.upper.mean(axis=0) + 0.02).all()
    assert (exact.lower.mean(axis=0) <= result.upper + 0.002).all()
    assert (result.upper - result.lower < 0.12).all()


@pytest.mark.parametrize("shape", [(2, 4), (4, 2)])
def test_the_papers_links_close_to_a_tenth_and_lie_within_its_bounds(shape):
    run = {
        "link": owc.FsoLink(),
        "shape": shape,
        "snr_db": [45, 52.5, 60, 80],
        "realizations": 2000,
        "seed": 1,
    }
    result, bounds = (
        owc.ergodic_capacity(**run, unit="bit"),
        owc.ergodic_bounds(**run, unit="bit").mean,
    )
    assert (
        np.diff([bounds.lower - 1e-9, result.lower, result.upper, bounds.upper + 1e-9], axis=0) >= 0
    ).all()
    assert (result.upper - result.lower < 0.1 / np.log(2)).all()


def test_the_standard_error_is_the_spread_over_seeds():
    runs = [
        owc.ergodic_capacity(owc.FsoLink(), (2, 2), 55, realizations=400, seed=s) for s in range(60)
    ]
    assert_allclose(
        np.std([r.lower for r in runs]), np.mean([r.standard_error for r in runs]), rtol=0.3
    )


def test_an_executor_changes_no_digit(executor):
    run = {"link": owc.FsoLink(), "shape": (1, 2), "snr_db": 50, "realizations": 2600, "seed": 0}
    assert_array_equal(
        owc.ergodic_capacity(**run).lower, owc.ergodic_capacity(**run, executor=executor).lower
    )


def test_heavy_tails_and_large_shapes_are_named():
    with pytest.warns(owc.ConvergenceWarning, match="carry the mean"):
        owc.ergodic_capacity(owc.FsoLink(rytov_variance=3), (1, 1), 25, realizations=300, seed=0)
    with pytest.raises(ValueError, match=r"shape is \(10, 10\).*ergodic_bounds"):
        owc.ergodic_capacity(owc.FsoLink(), (10, 10), 25, realizations=300, seed=0)


@pytest.mark.filterwarnings("ignore::owc_core.ConvergenceWarning")
def test_equal_draws_get_different_noise():
    link = owc.FsoLink(rytov_variance=0, jitter_std_m=0)
    result = owc.ergodic_capacity(link, (4, 12), 40, realizations=20, seed=0)
    exact = owc.capacity(link.sample((4, 12), 0), 40)
    assert result.standard_error > 0.005
    assert result.lower - 3 * result.standard_error < exact.upper


@pytest.mark.filterwarnings("ignore::owc_core.ConvergenceWarning")
def test_flashes_that_no_point_meets_do_not_lift_the_lower_end():
    # A sampled lower end is about twice the capacity here, in nearly every run.
    channel, snrs = np.eye(3) + 0.1, [-57, -45, -32]
    exact = owc.capacity(channel, snrs, tolerance=0.05)
    result = owc.ergodic_capacity(Replay(channel), (3, 3), snrs, realizations=100, seed=0)
    assert ((exact.lower < result.lower) & (result.lower < exact.upper)).all()
    one_led = owc.capacity([[np.linalg.norm(channel[:, 0])]], snrs)
    assert_allclose(result.lower, one_led.lower, rtol=0.03)


@pytest.mark.parametrize("drawn", [(5, 1, 2), (100, 2, 1)])
def test_a_link_that_draws_another_shape_is_refused(drawn):
    link = SimpleNamespace(sample=lambda shape, rng: np.ones(drawn))
    with pytest.raises(ValueError, match=r"link.sample gave .* \(100, 1, 2\)"):
        owc.ergodic_capacity(link, (1, 2), 0, realizations=100, seed=0)
