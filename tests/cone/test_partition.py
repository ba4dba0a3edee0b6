import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import owc_core as owc
from owc_core import as_printed, paper
from owc_core.cone import simplex
from tests import examples
from tests.references import hull_determinants


@pytest.mark.parametrize(
    ("channel", "subcones", "unique"),
    [  # Examples 1 to 3 and Section VI-A. Then the only basis, and the strongest LED.
        (paper.EXAMPLE_1, ((0, 2),), True),
        (paper.EXAMPLE_2, ((0, 1), (1, 2)), True),
        (paper.EXAMPLE_3, ((0, 2),), False),
        (paper.H_A, ((0, 1), (1, 3)), True),
        (paper.H_A.T, ((0, 1),), True),
        (paper.H_A[:1], ((0,),), True),
    ],
)
def test_the_papers_partitions(channel, subcones, unique):
    partition = owc.partition_cone(channel)
    assert (partition.subcones, partition.is_unique) == (subcones, unique)


def test_a_tie_between_unused_leds_leaves_the_partition_unique():
    assert owc.partition_cone([[2, 1, 1]]).is_unique
    assert not owc.partition_cone([[2, 2, 1]]).is_unique


def test_weights_are_shares_of_the_determinants():
    partition = owc.partition_cone([[3, 2, 0], [0, 2, 1]])
    assert_allclose(partition.determinants, [3 * 2, 2 * 1])  # Both bases are triangular.
    assert_allclose(partition.weights, [6 / 8, 2 / 8])


def test_h_b_is_a_near_tie_that_a_tolerance_makes_a_tie():
    assert owc.partition_cone(paper.H_B).is_unique
    first = owc.partition_cone(paper.H_B, tie_tolerance=1e-4)
    second = owc.partition_cone(paper.H_B, tie_tolerance=1e-4, priority=(1, 0, 2))
    assert (first.subcones, second.subcones) == (((0, 2),), ((0, 1), (1, 2)))
    assert not first.is_unique
    assert second.largest_gamma - 1 == pytest.approx(4.5e-5, rel=0.02)  # docs/paper.md, from:
    gamma = np.linalg.solve(paper.H_B[:, 1:], paper.H_B[:, 0]).sum()
    assert second.largest_gamma == pytest.approx(gamma, abs=1e-12)


@pytest.mark.parametrize("tolerance", np.geomspace(1e-6, 1e-4, 9))
@pytest.mark.parametrize("priority", [(0, 1, 2), (1, 0, 2), (2, 1, 0), (1, 2, 0)])
def test_every_tolerance_gives_a_partition_of_h_b(tolerance, priority):
    partition = owc.partition_cone(paper.H_B, tie_tolerance=tolerance, priority=priority)
    assert partition.subcones in [((0, 2),), ((0, 1), (1, 2))]


def test_the_printed_tie_rule_doubles_the_volume_of_a_symmetric_room():
    room = owc.los_channel(paper.LEDS_M, [[0.6, 0, 0.75], [0.4, 0, 0.75]])
    overlapping = as_printed.algorithm_1(room, complete_tie_rule=False)
    printed = sum(abs(np.linalg.det(room[:, b])) for b in overlapping)
    volume = hull_determinants(room)
    assert printed / volume == pytest.approx(2)
    assert owc.partition_cone(room).determinants.sum() / volume == pytest.approx(1)


@pytest.mark.parametrize("family", [examples.generic, examples.small_integers, examples.sparse])
def test_the_walk_equals_enumeration_ties_included(family):
    rng, compared = np.random.default_rng(1), 0
    for channel in examples.draw(family, 120):
        if np.linalg.matrix_rank(channel) == len(channel):
            order = rng.permutation(channel.shape[1])
            expected = sorted(
                sorted(order[list(b)]) for b in as_printed.algorithm_1(channel[:, order])
            )
            found = owc.partition_cone(channel, priority=order).subcones
            assert list(map(list, found)) == expected
            compared += 1
    assert compared > 40


@pytest.mark.parametrize("family", [*examples.TAME, examples.near_ties])
def test_determinants_sum_to_the_hull_volume(family):
    for channel in examples.draw(family, 60, most_rows=5, most_columns=9):
        singular = np.linalg.svd(channel, compute_uv=False)
        if channel.any() and not ((singular > 1e-16) & (singular < 1e-4)).any():
            total = owc.partition_cone(channel).determinants.sum()
            assert total == pytest.approx(hull_determinants(channel), rel=1e-7)


def test_columns_beyond_the_range_of_floats_keep_their_subcones():
    channel = np.array([[1e-200, 1, 0], [0, 1, 1e-250]])
    partition = owc.partition_cone(channel)
    assert partition.subcones == as_printed.algorithm_1(channel) == ((0, 1), (1, 2))
    assert_allclose(partition.log_determinants / math.log(10), [-200, -250])


@pytest.mark.parametrize("family", [examples.near_ties, examples.narrow_beams])
def test_channels_that_strain_floats_keep_the_exact_volume(family):
    compared = 0
    for channel in examples.draw(family, 150, most_rows=3, most_columns=6):
        partition = owc.partition_cone(channel)
        if partition.rank == len(channel) and partition.log_determinants.min() > -300:
            exact = as_printed.theorem_3(channel, 0)
            found = owc.capacity_bounds(channel, 0, partition=partition).asymptote
            assert found == pytest.approx(exact, abs=1e-6)
            compared += 1
    assert compared > 50


def test_an_all_zero_channel_has_no_subcone():
    partition = owc.partition_cone(np.zeros((2, 3)))
    assert (partition.subcones, partition.rank, partition.used_leds) == ((), 0, ())


def test_too_many_subcones_are_refused_with_a_way_out(monkeypatch):
    monkeypatch.setattr(simplex, "MOST_SUBCONES", 1000)
    with pytest.raises(ValueError, match=r"more than 1,000 subcones.*Keep fewer LEDs"):
        owc.partition_cone(np.random.default_rng(0).random((20, 200)))
