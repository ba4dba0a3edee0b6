"""The printed statements against the paper's examples and routes that know nothing of subcones.

tests/cone and tests/bounds hold the fast code to them.
"""

import ast
import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from owc_core import as_printed, paper
from tests import examples
from tests.references import hull_determinants, least_power


def full_row_rank(family, count):
    found = [h for h in examples.draw(family, count) if np.linalg.matrix_rank(h) == len(h)]
    assert len(found) > count / 3
    return found


@pytest.mark.parametrize("complete", [True, False])
@pytest.mark.parametrize(
    ("channel", "subcones"),
    [  # Examples 1 to 3 and Section VI-A. H_b misses its tie by 7e-6.
        (paper.EXAMPLE_1, ((0, 2),)),
        (paper.EXAMPLE_2, ((0, 1), (1, 2))),
        (paper.EXAMPLE_3, ((0, 2),)),
        (paper.EXAMPLE_3[:, [1, 0, 2]], ((0, 1), (0, 2))),
        (paper.H_A, ((0, 1), (1, 3))),
        (paper.H_B, ((0, 2),)),
    ],
)
def test_either_tie_rule_gives_the_papers_partitions(channel, subcones, complete):
    assert as_printed.algorithm_1(channel, complete_tie_rule=complete) == subcones


def test_the_printed_rule_keeps_both_of_two_equal_columns():
    channel = [[1, 0, 0], [0, 1, 1]]
    assert as_printed.algorithm_1(channel, complete_tie_rule=False) == ((0, 1), (0, 2))
    assert as_printed.algorithm_1(channel) == ((0, 1),)


@pytest.mark.parametrize("family", [examples.generic, examples.small_integers, examples.one_facet])
def test_theorems_1_and_3_follow_from_the_hull_volume(family):
    for channel in full_row_rank(family, 20):
        n = len(channel)
        ratio = hull_determinants(channel) ** (2 / n) * math.e * 100 / (2 * math.pi * n**2)
        assert as_printed.theorem_1(channel, 10) == pytest.approx(n / 2 * math.log(1 + ratio))
        assert as_printed.theorem_3(channel, 10) == pytest.approx(n / 2 * math.log(ratio))


@pytest.mark.parametrize("family", [examples.generic, examples.small_integers])
def test_nn_bp_equals_the_linear_programme(family):
    for channel in full_row_rank(family, 15):
        for image in channel.sum(axis=1), 0.3 * channel[:, 0], np.zeros(len(channel)):
            x = as_printed.nn_bp(channel, image)
            assert_allclose(channel @ x, image, atol=1e-9)
            assert x.sum() == pytest.approx(least_power(channel, image), abs=1e-7)


def test_theorem_4_is_theorems_1_to_3_for_a_square_channel_of_the_same_gram_matrix():
    tall, square, snrs = [[3, 0], [4, 5], [0, 12]], [[5, 4], [0, 153**0.5]], [-10, 20]
    upper = as_printed.theorem_2(square, snrs)
    expected = as_printed.theorem_1(square, snrs), *upper, as_printed.theorem_3(square, snrs)
    assert_allclose(as_printed.theorem_4(tall, snrs), expected, rtol=0, atol=1e-7)


def test_the_limits_at_low_snr_are_those_of_the_docs():
    assert_allclose(as_printed.theorem_2(paper.H_A, -100), [3.5, 3.6], atol=0.01)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (as_printed.algorithm_1, [[1, 2]], "one matrix"),
        (as_printed.algorithm_1, [[[1, -2]]], "0 or more"),
        (as_printed.theorem_1, [paper.H_A.T, 60], "dependent rows; use theorem_4"),
        (as_printed.theorem_4, [paper.H_A, 60], "dependent columns; use Theorems 1 to 3"),
        (as_printed.theorem_3, [paper.H_A, np.nan], "snr_db is nan"),
        (as_printed.nn_bp, [paper.H_A, [1, 0]], "outside the cone"),
        (as_printed.nn_bp, [paper.H_A, [1, 1, 1]], "each of 2 rows"),
        (lambda p: as_printed.theorem_2(paper.H_A, 60, p=p), [[0.5, 0.6]], "summing to 1"),
    ],
)
def test_what_the_paper_does_not_treat_is_refused(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)


def test_it_imports_nothing_of_ours():
    nodes = ast.walk(ast.parse(Path(as_printed.__file__).read_text()))
    imports = [ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom)]
    assert not [line for line in imports if "owc_core" in line or "from ." in line]
