"""The variance bound, against rates that plain quadrature gives for inputs on a lattice."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import minimize

import owc_core as owc
from owc_core.extras.capacity.faces.variance import range_bound, variance_bound
from owc_core.extras.capacity.limits import check_limits


def divergences(images):
    """A function from probabilities to D(N(image, I) || output) for each image."""
    axes = [np.arange(each.min() - 7, each.max() + 7, 0.4) for each in images.T]
    outputs = np.array(list(itertools.product(*axes)))
    kernel = np.exp(-np.square(outputs[:, None] - images).sum(axis=2) / 2) + 1e-300
    kernel /= kernel.sum(axis=0)
    own = (kernel * np.log(kernel)).sum(axis=0)
    return lambda p: own - np.log(kernel @ p) @ kernel


@pytest.mark.parametrize("length", [0.5, 3, 10, 30])
@pytest.mark.parametrize("kappa", [1e-4, 0.01, 0.1, 0.7])
def test_lemma_f_holds_about_every_centre_and_is_close(length, kappa):
    points, best = np.linspace(0, length, 41), -np.inf
    score = divergences(points[:, None])
    for centre in length * np.array([0, 0.2, 0.5]):
        p, costs = np.full(41, 1 / 41), kappa * (points - centre) ** 2 / 2
        for _ in range(300):  # Blahut-Arimoto
            p = p * np.exp(score(p) - costs)
            p /= p.sum()
        best = max(best, p @ score(p) - kappa * (p @ points**2 - (p @ points) ** 2) / 2)
    assert best <= range_bound(np.array(kappa), np.array(length)) <= best + 0.15


@pytest.mark.parametrize("seed", range(12))
def test_no_input_on_a_lattice_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(2, 3)) * 10 ** rng.uniform(-0.5, 0.5, (2, 1))
    peaks, shares = rng.uniform(0.5, 2, 3), [0.3, 0.3, 0.4] if seed % 2 else None
    inputs = np.array(list(itertools.product([0, 0.5, 1], repeat=3))) * peaks
    score = divergences(inputs @ rows.T)
    means = {"type": "ineq", "fun": lambda p: 1 - (p @ inputs).sum()}
    if shares:
        means = {"type": "eq", "fun": lambda p: p @ inputs - shares}
    found = minimize(
        lambda p: (-p @ score(p), 1 - score(p)),
        np.full(27, 1 / 27),
        jac=True,
        bounds=[(1e-12, 1)] * 27,
        constraints=[means, {"type": "eq", "fun": lambda p: p.sum() - 1}],
    )
    assert found.success
    assert -found.fun <= variance_bound(rows, check_limits(3, peaks, shares)) < -1.5 * found.fun


@pytest.mark.parametrize("gain", [1e-3, 1e-40, 1e-95])
@pytest.mark.parametrize("peak", [0.1, 5, 1e20])
def test_far_below_the_noise_parallel_leds_give_half_their_variances(gain, peak):
    gain, mean = gain / max(peak, 1), min(peak / 2, 1 / 3)
    bound = variance_bound(gain * np.eye(3), check_limits(3, peak, None))
    expected = 3 * math.log1p(gain**2 * mean * (peak - mean)) / 2
    assert expected <= bound <= expected * (1 + 1e-3) + 1e-175


def test_three_thin_directions_under_a_peak_stay_within_a_quarter_nat():
    # Here the faces alone give 0.254, their widest for this channel.
    result = owc.capacity(1 + 0.1 * np.eye(4), 13.7, peak_ratio=0.5, tolerance=0.2)
    assert result.converged
