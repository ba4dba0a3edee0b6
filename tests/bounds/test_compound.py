import math

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.special import digamma

import owc_core as owc
from tests.references import hull_determinants, least_power

CHANNEL = np.array([[3, 2, 0.5, 0], [0, 2, 0.5, 1]])


def test_the_input_spends_the_least_power_and_meets_the_constraint():
    inputs = owc.sample_compound_exponential(CHANNEL, 5.0, 200_000, seed=0)
    assert inputs.sum(axis=1).mean() == pytest.approx(5.0, rel=0.01)
    for row in inputs[:20]:
        assert row.sum() == pytest.approx(least_power(CHANNEL, CHANNEL @ row))


def test_the_image_has_the_entropy_in_the_proof_of_theorem_1():
    count, power = 100_000, 5.0
    images = owc.sample_compound_exponential(CHANNEL, power, count, seed=1) @ CHANNEL.T
    # The Kozachenko-Leonenko estimate knows nothing of subcones.
    distances = KDTree(images).query(images, k=4)[0][:, -1]
    estimate = digamma(count) - digamma(3) + np.log(math.pi * distances**2).mean()
    # The entropy of the compound exponential image: log V + n_R log(e E / n_R).
    expected = math.log(hull_determinants(CHANNEL)) + 2 * math.log(math.e * power / 2)
    assert estimate == pytest.approx(expected, abs=0.02)
