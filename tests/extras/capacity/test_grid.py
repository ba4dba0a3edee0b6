"""The dual function, evaluated by plain quadrature, never exceeds what the certificates claim."""

import math

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from owc_core import paper
from owc_core.extras import blahut_arimoto
from owc_core.extras.capacity.grid import plane, scalar
from owc_core.extras.capacity.grid.certificate import majorant
from owc_core.extras.capacity.grid.plane_cone import PlaneCone
from owc_core.extras.capacity.limits import Limits
from owc_core.extras.capacity.products import conjugate
from owc_core.extras.capacity.search import Problem
from tests.references import least_power

NOISE = np.arange(-7, 7.01, 0.07)
WEIGHTS = np.exp(-(NOISE**2) / 2) / np.exp(-(NOISE**2) / 2).sum()
SHIFTS = np.stack(np.meshgrid(NOISE, NOISE, indexing="ij"), axis=-1)
NOISE_ENTROPY = math.log(2 * math.pi * math.e) / 2


def exponent(certificate):
    """f, from its definition."""
    inner = RegularGridInterpolator(certificate.nodes, certificate.exponent)
    low, high = np.array([nodes[[0, -1]] for nodes in certificate.nodes]).T

    def f(y):
        beyond = np.maximum(low - y, 0) @ certificate.rises[:, 0]
        return inner(y.clip(low, high)) + beyond + np.maximum(y - high, 0) @ certificate.rises[:, 1]

    return f


def probes(cone, count):
    """Points on rays, beside them and inside, from near the apex to 1000 times the mean power."""
    rng = np.random.default_rng(0)
    shape = count, len(cone.leds)
    shares = rng.random(shape) * (rng.random(shape) < 0.3) * rng.choice([1, 1, 0.02], shape)
    shares[np.arange(count), rng.integers(shape[1], size=count)] = 1
    powers = np.append(10 ** rng.uniform(-3, 3, count // 2), rng.uniform(0, 15, count - count // 2))
    return (shares * powers[:, None]) @ cone.columns.T


def highest_dual(f, cone, multiplier):
    values = [
        WEIGHTS @ f(x + SHIFTS) @ WEIGHTS - multiplier * least_power(cone.columns, x)
        for x in probes(cone, 120)
    ]
    return max(values) - 2 * NOISE_ENTROPY


def cone_of(channel, length):
    return PlaneCone.of(Problem.of(np.array(channel), Limits(len(channel[0]))))[0].scaled(length)


@pytest.mark.parametrize("seed", range(5))
def test_the_majorant_holds_for_a_jagged_function_on_a_coarse_uneven_grid(seed):
    rng = np.random.default_rng(seed)
    nodes, values = np.cumsum(10 ** rng.uniform(-1, 1.3, 100)), rng.normal(size=100)
    points = rng.uniform(nodes[0], nodes[-1], 5000)
    smoothed = np.interp(points[:, None] + NOISE, nodes, values) @ WEIGHTS
    excess = smoothed - np.interp(points, nodes, majorant(nodes, values, np.zeros(2)))
    assert excess.max() <= 0
    # Without the allowance for curvature the bound would fail.
    at_nodes = np.interp(nodes[:, None] + NOISE, nodes, values) @ WEIGHTS
    assert (smoothed - np.interp(points, nodes, at_nodes)).max() > 0.1


@pytest.mark.parametrize("steps", [2, blahut_arimoto.MOST_STEPS])
@pytest.mark.parametrize("power", [1e-3, 1, 30, 1e4])
def test_scalar_grid(power, steps, monkeypatch):
    monkeypatch.setattr(blahut_arimoto, "MOST_STEPS", steps)
    solution = scalar.solve_power(scalar.Cost(np.array([power]), np.array([np.inf])), 0.01)
    f, end = exponent(solution.certificate), solution.certificate.nodes[0][-1]
    points = np.concatenate([np.linspace(0, 30, 1500), np.geomspace(1, 1000 * end, 3000)])
    outputs = np.concatenate([np.linspace(-40, 30, 20_000), np.geomspace(30, 100 * end, 200_000)])
    log_mass = math.log(np.trapezoid(np.exp(-f(outputs[:, None])), outputs))
    dual = f((points[:, None] + NOISE)[..., None]) @ WEIGHTS - solution.multiplier * points / power
    assert -0.02 < dual.max() + log_mass - NOISE_ENTROPY - solution.intercept <= 0


@pytest.mark.parametrize("steps", [2, blahut_arimoto.MOST_STEPS])
@pytest.mark.parametrize(
    ("channel", "length"),
    [(paper.H_A, 6.6), (paper.H_A, 30), ([[1, 1, 0], [0, 1, 0.3]], 2), ([[1, 1], [0, 1e-3]], 3e3)],
)
def test_plane_grid(channel, length, steps, monkeypatch):
    monkeypatch.setattr(blahut_arimoto, "MOST_STEPS", steps)
    cone = cone_of(channel, length)
    guess = plane.guess_multiplier(cone)
    axes, _ = plane.make_axes(cone, 0.01, guess)
    solution = plane.solve_plane(cone, axes, 0.01, guess)
    f, rng = exponent(solution.certificate), np.random.default_rng(0)
    # The mass by the midpoint rule, on cells of our own that reach far outside the grid.
    edges = [
        np.concatenate([n[0] - far[::-1], np.interp(inner, np.arange(len(n)), n), n[-1] + far])
        for n in solution.certificate.nodes
        for inner, far in [(np.arange(rng.random(), len(n), 0.61), np.geomspace(0.1, 1e6, 150))]
    ]
    middles = np.stack(np.meshgrid(*((e[1:] + e[:-1]) / 2 for e in edges), indexing="ij"), axis=-1)
    log_mass = math.log(np.diff(edges[0]) @ np.exp(-f(middles)) @ np.diff(edges[1]))
    excess = highest_dual(f, cone, solution.multiplier) + log_mass - solution.intercept
    assert excess <= 0
    assert steps == 2 or excess > -0.01


@pytest.mark.parametrize("slope", [0.001, 0.033, 0.4, 1.3, 2.0, 2.4, 2.6])
def test_every_bound_on_c_lies_above_an_achieved_value(slope):
    found = scalar.solve_multiplier(slope, 2e-4)
    achieved = found.rate - slope * found.probabilities @ found.points
    assert 0 <= conjugate(np.log(slope)) - achieved < 0.008


def test_a_cone_that_lacks_a_needed_led_is_noticed():
    columns = np.array([[1, 0.9, 0.2], [0, 0.4, 0.5]])
    assert PlaneCone(np.arange(3), columns).largest_gamma(columns) == pytest.approx(1)
    assert PlaneCone(np.arange(2), columns[:, :2]).largest_gamma(columns) == np.inf
    outer = PlaneCone(np.arange(2), columns[:, ::2])
    assert outer.largest_gamma(columns) == pytest.approx(
        least_power(columns[:, ::2], columns[:, 1])
    )
