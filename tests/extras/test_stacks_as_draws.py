"""The averages and `information_rate` on a stack of poses, some of them shaded or dark."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import binomtest

import owc_core as owc

pytestmark = pytest.mark.filterwarnings("ignore:A few of the")
AVERAGES = [owc.ergodic_bounds, owc.ergodic_capacity, partial(owc.outage_bounds, rate=2)]


@pytest.fixture(scope="module")
def poses():
    """Channels 3x4 of the ranks 3, 3, 2, 2, 1, 1, 1 and 0."""
    facing = [[1, 0, 1.5], [-0.5, 0.9, 1.5], [-0.5, -0.9, 1.5]]
    full = owc.los_channel(owc.paper.LEDS_M, [0.3, 0.2, 0.8], detector_normals=facing)
    columns = [[1, 1, 1, 1], [0, 1, 1, 1], [1, 0, 0, 1], [0, 0, 1, 0]]
    stack = [full * lit for lit in columns] + [full * [[1], [1], [0]], full * [[0], [1], [0]]]
    stack = np.array([*stack, np.full((3, 4), 2e-6), 0 * full])
    assert sorted(np.linalg.matrix_rank(stack)) == [0, 1, 1, 1, 2, 2, 3, 3]
    return stack


@pytest.fixture(scope="module")
def brackets(poses):
    return owc.capacity(poses, [50, 65, 90], tolerance=0.15)


def test_ergodic_bounds_are_the_means_over_the_stack(poses, executor):
    stack = np.random.default_rng(0).uniform(size=(2, 1300, 1, 1)) * poses[np.arange(1300) % 8]
    each = owc.capacity_bounds(stack, 70, unit="bit")
    result = owc.ergodic_bounds(stack, snr_db=70, unit="bit", executor=executor)
    assert result.realizations == 2600
    assert_allclose([result.mean.lower, result.mean.upper], [each.lower.mean(), each.upper.mean()])
    assert_allclose(result.standard_error.lower, each.lower.std(ddof=1) / 2600**0.5)


@pytest.mark.parametrize("member", [*range(8), slice(None)])
def test_the_ergodic_capacity_is_near_the_mean_of_the_brackets(poses, brackets, member):
    stack = np.stack([poses[member]] * 2)
    result = owc.ergodic_capacity(stack, snr_db=brackets.snr_db)
    lower, upper = (np.atleast_2d(e[member]).mean(axis=0) for e in (brackets.lower, brackets.upper))
    assert (result.lower < upper + 0.02).all()
    assert (result.upper > lower - 0.02).all()
    assert (result.upper - result.lower < 0.3).all()


@pytest.mark.parametrize("refine", [False, True])
def test_outage_counts_the_members_below_the_rate(poses, brackets, refine):
    result = owc.outage_bounds(poses.tolist(), snr_db=brackets.snr_db, rate=2, refine=refine)
    assert (result.lower <= (brackets.lower < 2).mean(axis=0)).all()
    assert (result.upper >= (brackets.upper < 2).mean(axis=0)).all()
    assert result.lower[2] == result.upper[2] == 1 / 8
    limits = binomtest(1, 8).proportion_ci()
    if refine:
        assert_array_equal(result.lower, result.upper)
    else:
        assert_allclose([result.lower_limit[2], result.upper_limit[2]], limits)


def test_a_stack_in_the_dark():
    dark = np.zeros((3, 2, 4))
    result = owc.ergodic_capacity(dark, snr_db=[0, 200])
    assert_allclose([result.lower, result.upper], 0, atol=1e-12)
    assert owc.outage_bounds(dark, snr_db=200, rate=0.1, refine=True).lower == 1


@pytest.mark.parametrize("average", AVERAGES)
def test_wrong_calls_name_the_cure(average, poses):
    for arguments, options, cure in [
        ((poses, 60), {}, "snr_db=60"),
        ((poses,), {"snr_db": 60, "realizations": 5}, "leave both out"),
        ((poses,), {}, "Pass snr_db"),
        ((poses[0],), {"snr_db": 60}, "one channel"),
        ((-poses,), {"snr_db": 60}, "is negative"),
        ((owc.FsoLink(), (2, 2), 60), {"seed": 0}, "number of realizations"),
        ((owc.FsoLink(), (2, 2), 60), {"realizations": 5}, "seed is None"),
    ]:
        with pytest.raises(ValueError, match=cure):
            average(*arguments, **options)


@pytest.mark.parametrize("shaping", [False, True])
def test_each_member_gets_its_own_information_rate(poses, shaping):
    symbols, snr_db = owc.pam_symbols("spatial", 4, 1), [55, 60, 120]
    rate = partial(owc.information_rate, symbols=symbols, snr_db=snr_db, shaping=shaping)
    stack = poses[[0, 3, 6, 7]].reshape(2, 2, 3, 4)
    result = rate(stack)
    assert result.symbols.shape == (2, 2, 3, 4, 4)
    assert list(result.to_dict())[:3] == ["channel_1", "channel_2", "snr_db"]
    for member in np.ndindex(2, 2):
        alone = rate(stack[member])
        for field in "rate", "error", "probabilities", "symbols", "converged":
            assert_array_equal(getattr(result, field)[member], getattr(alone, field))
    # Far above the noise the rate is the entropy of the images: 4, 2, 1 and 1 distinct ones.
    one_lit = np.log(2) if shaping else np.log(4) - 0.75 * np.log(3)
    assert_allclose(result.rate[..., 2], [[np.log(4), one_lit], [0, 0]], atol=2e-3)


@pytest.mark.filterwarnings("error")
def test_a_rare_dark_pose_is_no_heavy_tail_but_a_rare_lit_one_is():
    lit = (np.arange(500) > 0).reshape(-1, 1, 1)
    owc.ergodic_capacity(lit, snr_db=20)
    for few_decide in ~lit, lit[:20]:
        with pytest.warns(owc.ConvergenceWarning, match="enlarge the stack"):
            owc.ergodic_bounds(few_decide, snr_db=20)
