import numpy as np
import pytest
from numpy.testing import assert_allclose

import owc_core as owc
from owc_core import as_printed, paper
from tests import examples
from tests.references import least_power


def some_inputs(rng, channel, count):
    """Inner points, boundary points and zero."""
    shape = count, channel.shape[1]
    return rng.random(shape) * (rng.random(shape) < np.linspace(0, 1, count)[:, None])


@pytest.mark.parametrize("family", examples.TAME)
def test_the_power_equals_the_linear_programme(family):
    rng = np.random.default_rng(0)
    for channel in examples.draw(family, 20):
        images = some_inputs(rng, channel, 5) @ channel.T
        expected = [least_power(channel, image) for image in images]
        assert_allclose(owc.nn_bp(1e-6 * channel, 1e-6 * images).sum(axis=1), expected, atol=1e-7)


@pytest.mark.parametrize("family", examples.EVERY)
def test_the_image_is_met_with_no_more_power_than_made_it(family):
    rng = np.random.default_rng(0)
    for channel in examples.draw(family, 100):
        inputs = some_inputs(rng, channel, 12)
        images = inputs @ channel.T
        found = owc.nn_bp(channel, images)
        assert (found >= 0).all()
        assert (abs(found @ channel.T - images).max(axis=1) <= 1e-9 * images.max(axis=1)).all()
        assert (found.sum(axis=1) <= inputs.sum(axis=1) * (1 + 1e-5)).all()


@pytest.mark.parametrize("family", [examples.generic, examples.small_integers, examples.sparse])
def test_the_input_is_that_of_lemma_1_ties_included(family):
    rng = np.random.default_rng(0)
    for channel in examples.draw(family, 20):
        if np.linalg.matrix_rank(channel) == len(channel):
            image = channel @ rng.random(channel.shape[1])
            assert_allclose(owc.nn_bp(channel, image), as_printed.nn_bp(channel, image), atol=1e-9)


def test_a_partition_chooses_among_tied_solutions():
    # In Example 3, (3, 3) is both h_1 + h_3 and 2 h_2.
    other = owc.partition_cone(paper.EXAMPLE_3, priority=(1, 0, 2))
    assert_allclose(owc.nn_bp(paper.EXAMPLE_3, [3, 3]), [1, 0, 1])
    assert_allclose(owc.nn_bp(paper.EXAMPLE_3, [3, 3], partition=other), [0, 2, 0], atol=1e-12)


def test_leading_axes_are_kept():
    assert owc.nn_bp(paper.EXAMPLE_1, np.ones((5, 4, 2))).shape == (5, 4, 3)
    assert owc.nn_bp(paper.EXAMPLE_1, np.ones((0, 2))).shape == (0, 3)


@pytest.mark.parametrize(
    ("channel", "image"),
    [
        (paper.H_A, [1e-6, 0]),
        (paper.H_A, [-1e-6, -1e-6]),
        (paper.H_A.T, [1e-6, 1e-6, 1e-6, 1e-6]),
        (np.zeros((2, 2)), [0, 1e-30]),
    ],
)
def test_an_image_outside_the_cone_is_named(channel, image):
    with pytest.raises(ValueError, match=r"images\[1\] = .* outside the cone"):
        owc.nn_bp(channel, [np.zeros_like(image), image])
