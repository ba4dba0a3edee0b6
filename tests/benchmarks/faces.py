"""The capacity at any rank. Set CHANNELS to a folder to measure its channel files too."""

import math
import os
import warnings
from pathlib import Path

import numpy as np
from scipy.linalg import null_space

import owc_core as owc
from owc_core.extras.capacity.stacks import estimate_ends
from owc_core.extras.sampling import REPLICATES, allowance
from owc_core.paper import H_A, LEDS_M
from tests.benchmarks.capacity import widest
from tests.benchmarks.timing import alone, timed
from tests.examples import CEILING, FATH_AND_HAAS, NARROW, TILTED, square

ROOM = owc.los_channel(LEDS_M, square(0.2, 0.75))
SYMMETRIC = owc.los_channel(CEILING, square(0.04, 0.75), detector_normals=square(1, 1))


FLAT = owc.los_channel(CEILING, square(0.1, 0.75) + np.array([0.3, 0.2, 0]))
# The hardest kind that we know: nearly rank 1, so that three directions are as thin as the noise at
# once, and with many LEDs around a round section.
NEARLY_RANK_1 = 1 + 0.01 * np.random.default_rng(0).random((4, 16))
CUBE = 1 + 0.01 * np.hstack([np.eye(4), 0.5 - np.eye(4)])


def ball(leds):
    """Columns whose tips lie evenly on a small sphere, along a Fibonacci spiral."""
    heights, angles = (2 * np.arange(leds) + 1) / leds - 1, np.arange(leds) * math.pi * (3 - 5**0.5)
    radii = np.sqrt(1 - heights**2)
    tips = [heights, radii * np.cos(angles), radii * np.sin(angles)]
    return 1 + 0.01 * null_space(np.ones((1, 4))) @ tips


def sweep(channel, step, above=8):
    """From the strongest stream at the noise, until the weakest is `above` dB over it."""
    singular = np.linalg.svdvals(channel)
    longest, rank = np.linalg.norm(channel, axis=0).max(), len(singular)
    return np.arange(-10 * math.log10(longest), above - 10 * math.log10(singular[-1] / rank), step)


def rooms():
    rng = np.random.default_rng(0)
    for name, channel in {
        "4x4 room, detectors 0.2 m apart": ROOM,
        "Fath and Haas's 4x4": FATH_AND_HAAS,
        "four tilted detectors under 16 LEDs": TILTED,
        "the same at the centre, with ties": SYMMETRIC,
        "ones + 0.1 identity, 4x4": 1 + 0.1 * np.eye(4),
        "ones + 0.003 identity, 4x4": 1 + 0.003 * np.eye(4),
        "random 3x6": rng.random((3, 6)),
        "four flat detectors under 16 LEDs": FLAT,
        "ones + 0.01 random, 4x16": NEARLY_RANK_1,
        "ones + 0.01 ball, 4x16": ball(16),
    }.items():
        snrs = sweep(channel, 2, above=2)
        measured = (
            f"{widest(channel, snrs)}; with tolerance=0.2, {widest(channel, snrs, tolerance=0.2)}"
        )
        yield name, measured, "0.2, aim 0.1; 10 s, aim 1 s; a looser tolerance is faster"


def large():
    files = sorted(Path(os.environ["CHANNELS"]).iterdir()) if os.environ.get("CHANNELS") else []
    channels = {file.name: owc.read_channel(file) for file in files}
    for name, channel in (
        channels or {"random 16x16": np.random.default_rng(0).random((16, 16))}
    ).items():
        yield name, widest(channel, sweep(channel, 5, above=2)), "0.05 a stream; 30 s"
    peak = alone("owc.capacity(np.random.default_rng(0).random((16, 16)), 15, tolerance=1)")[1]
    yield "memory, 16x16", f"{peak:.0f} MB", "2000 MB"


def many():
    run = {
        "link": owc.FsoLink(),
        "snr_db": np.linspace(30, 80, 21),
        "realizations": 10_000,
        "seed": 1,
        "progress": False,
    }
    seconds, results = timed(
        lambda: [owc.ergodic_capacity(shape=s, **run) for s in [(2, 4), (4, 2)]], 1
    )
    widths = " and ".join(f"{(r.upper - r.lower).max():.4f}" for r in results)
    yield (
        "ergodic capacity, Figs. 9 and 10",
        f"{widths} nat; {seconds:.0f} s",
        "0.1, aim 0.05; 60 s",
    )

    run |= {
        "link": owc.FsoLink(turbulence="gamma-gamma", rytov_variance=1),
        "snr_db": 50,
        "realizations": 2000,
    }
    seconds, result = timed(
        lambda: owc.outage_bounds(shape=(2, 2), rate=1.5, refine=True, **run), 1
    )
    yield (
        "refined outage, 2x2",
        f"{result.lower:.4f} to {result.upper:.4f}; {seconds:.0f} s",
        "within 0.05; 60 s",
    )

    run |= {"link": owc.FsoLink(), "snr_db": 55, "seed": 0}
    seconds, result = timed(
        lambda: owc.outage_bounds(shape=(4, 4), rate=3.7, refine=True, **run), 1
    )
    yield (
        "refined outage, 4x4",
        f"{result.lower:.4f} to {result.upper:.4f}; {seconds:.0f} s",
        "120 s",
    )

    for name, leds, side, reach, snr, optics in [
        ("the paper's room", LEDS_M, 0.2, 1.9, 70, {}),
        ("Fath and Haas's room", square(0.2, 2.5), 0.1, 0.5, 55, NARROW),
    ]:
        x = np.linspace(-reach, reach, 25)
        places = np.dstack([*np.meshgrid(x, x), np.zeros((25, 25))])[:, :, None] + square(
            side, 0.75
        )
        stack = owc.los_channel(leds, places, **optics)
        seconds, result = timed(
            lambda c=stack, s=snr: owc.capacity(c, s, tolerance=0.25, progress=False), 1
        )
        measured = f"{result.converged.sum()} of 625 converged; {seconds:.0f} s"
        yield f"25x25 positions in {name}, tolerance=0.25", measured, "all; 5 min, aim 1"


def limits():
    snrs = range(-30, 51, 4)
    yield "one LED, peak alone", widest([[1]], snrs, peak_ratio=1, tolerance=1e-3), "0.001"
    yield "one LED, peak 5 E", widest([[1]], snrs, peak_ratio=5, tolerance=1e-3), "0.001"
    for name, channel in {
        "H_a": H_A,
        "4x4 room": ROOM,
        "ones + 0.1 identity": 1 + 0.1 * np.eye(4),
        "tilted 4x8": TILTED[:, 4:12],
        "flat 4x8": FLAT[:, 4:12],
        "ones + 0.01 random, 4x8": NEARLY_RANK_1[:, :8],
        "ones + 0.01 cube, 4x8": CUBE,
    }.items():
        leds = channel.shape[1]
        equal = np.full(leds, 1 / leds)
        for kind, options in {
            "peak alone": {"peak_ratio": 2 / leds},
            "equal means": {"led_shares": equal},
            "equal means, peak 4 times those": {"led_shares": equal, "peak_ratio": 4 / leds},
        }.items():
            measured = widest(channel, sweep(channel, 2, above=2), tolerance=0.1, **options)
            yield f"{name}, {kind}", measured, "0.25, aim 0.1; 30 s"


def coverage():
    """Each end at its fewest points, over many seeds, against the mean of them all."""
    used = []
    for channel, snr in [
        (H_A, 65),
        (H_A, 90),
        (np.eye(3), -19),
        (ROOM, 50),
        (ROOM, 66),
        (ROOM, 85),
        (TILTED, 68),
    ]:
        # The averages over fading see these estimates before any allowance.
        copies = estimate_ends(np.array([channel]), np.array([snr]), 0, 300 * REPLICATES, 64)
        for sign, runs in zip((1, -1), copies.reshape(2, 300, REPLICATES), strict=True):
            used.extend(sign * (runs.mean(axis=1) - runs.mean()) / allowance(runs, 64))
    misses = np.greater(used, 1).sum()
    measured = f"{misses} of {len(used):,} errors exceed it; the largest uses {max(used):.0%} of it"
    yield "the allowance for sampling, 7 cases x 2 ends x 300 runs", measured, "1 in 20,000"


def measure():
    warnings.simplefilter("ignore", owc.ConvergenceWarning)
    for part in rooms, large, many, limits, coverage:
        yield from part()
