"""Seeded families of awkward channels."""

import numpy as np

import owc_core as owc


def generic(rng, shape):
    return rng.random(shape)


def small_integers(rng, shape):
    return rng.integers(0, 4, shape).astype(float)


def sparse(rng, shape):
    return rng.random(shape) * (rng.random(shape) < 0.5)


def one_facet(rng, shape):
    channel = rng.random(shape)
    return channel / channel.sum(axis=0)


def near_ties(rng, shape):
    base = small_integers(rng, shape) if rng.random() < 0.5 else one_facet(rng, shape)
    return base * (1 + 10 ** rng.uniform(-16, -6) * rng.normal(size=shape))


def parallel_columns(rng, shape):
    columns = rng.random(shape)[:, rng.integers(0, shape[1], shape[1])]
    return columns * rng.choice([1, 1, 0.3, 1.7], shape[1])


def low_rank(rng, shape):
    rank = rng.integers(1, min(shape) + 1)
    return rng.random((shape[0], rank)) @ rng.random((rank, shape[1]))


def ill_conditioned(rng, shape):
    return 1 + 10 ** rng.uniform(-11, -3) * rng.random(shape)


def uneven(rng, shape):
    rows, columns = (10 ** rng.uniform(-6, 0, size) for size in shape)
    return rows[:, None] * rng.random(shape) * columns


def narrow_beams(rng, shape):
    return rng.random(shape) ** rng.choice([30, 300])


TAME = [generic, small_integers, sparse, one_facet, parallel_columns, low_rank]
EVERY = [*TAME, near_ties, ill_conditioned, uneven, narrow_beams]


def draw(family, count, seed=0, most_rows=4, most_columns=7):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        yield family(rng, (rng.integers(1, most_rows + 1), rng.integers(1, most_columns + 1)))


def square(side, height):
    """Four points about the z axis."""
    return np.array([[x * side / 2, y * side / 2, height] for x in (1, -1) for y in (1, -1)])


NARROW = {"half_power_angle_deg": 15, "field_of_view_deg": 15}
FATH_AND_HAAS = owc.los_channel(square(0.2, 1.75), square(0.1, 0), **NARROW)
# Four detectors that lean outwards, under 16 LEDs.
CEILING = [[x, y, 3] for x in np.linspace(-1.5, 1.5, 4) for y in np.linspace(-1.5, 1.5, 4)]
TILTED = owc.los_channel(
    CEILING, square(0.04, 0.75) + np.array([0.3, 0.2, 0]), detector_normals=square(1, 1)
)


def lattice(count, side, height):
    """count x count points about the z axis."""
    steps = np.linspace(-side / 2, side / 2, count)
    return [[x, y, height] for x in steps for y in steps]


def array(count, side, half_power_angle_deg, detectors=None):
    """A lattice of lamps over an equal one of detectors, or over one of (count, side)."""
    below = lattice(*(detectors or (count, side)), 0.8)
    lamps = lattice(count, side, 3)
    return owc.los_channel(lamps, below, half_power_angle_deg=half_power_angle_deg)


def ceiling(count, detectors=4, field_of_view_deg=60):
    """count x count lamps in a 5 m room, over a pyramid. Its fifth or seventh face looks up."""
    sides = detectors - detectors % 2
    turns, tilt = 2 * np.pi * np.arange(sides) / sides, np.radians(30)
    normals = [[np.cos(turn), np.sin(turn), 1 / np.tan(tilt)] for turn in turns]
    return owc.los_channel(
        lattice(count, 5 - 5 / count, 3),
        [0.3, 0.7, 0.8],
        detector_normals=normals + [[0, 0, 1]] * (detectors % 2),
        field_of_view_deg=field_of_view_deg,
    )
