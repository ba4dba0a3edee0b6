"""Large arrays and whole ceilings. Each of the last four functions is a part of its own."""

import warnings

import numpy as np

import owc_core as owc
from tests.benchmarks.timing import alone, timed
from tests.examples import array, ceiling
from tests.extras.capacity import hard
from tests.extras.schemes.test_constellations import ROOM
from tests.extras.schemes.test_ofdm import LOW_PASS


def widths(channel, snrs, solve=owc.capacity, **options):
    """Each SNR's lower end and width, and the slowest point."""
    warnings.simplefilter("ignore", owc.ConvergenceWarning)
    runs = [timed(lambda s=s: solve(channel, s, progress=False, **options), 1) for s in snrs]
    points = ", ".join(f"{r.snr_db:g} dB: {r.lower:.2f} + {r.width:.3f}" for _, r in runs)
    return f"{points}; at most {max(seconds for seconds, _ in runs):.0f} s"


def lit(leds, peak=None):
    return {"led_shares": np.full(leds, 1 / leds), "peak_ratio": peak and peak / leds}


def arrays():
    for name, channel, snrs, options, target in [
        ("25x25", array(5, 2, 15), [45, 52, 59, 63, 73], {}, "2.5; 2 under 10 nats"),
        ("36x36", array(6, 4, 60), [63, 70, 74, 84], {}, "5.4; 2 under 10 nats"),
        ("64x64", array(8, 3.5, 15), [51, 60, 67, 74], {}, "6.4; 2 under 10 nats"),
        ("25x25, lit, peak 2", array(5, 2, 15), [54, 60, 68, 76], lit(25, 2), "5, aim 2.5"),
        ("16x36", array(6, 4, 30, (4, 3)), [65, 75, 90, 120], {}, "valid, aim 3.2"),
        ("100x100", array(10, 4.5, 30), [65, 80], {}, "valid, aim 20"),
    ]:
        yield name, widths(channel, snrs, **options), f"{target}; 60 s, aim 10"
    loose = widths(array(8, 3.5, 15), [67], tolerance=12.8)
    yield "64x64 at a tolerance of 0.2 a stream", loose, "faster"
    call = "from tests.examples import array; owc.capacity(array(8, 3.5, 15), 67, tolerance=12.8)"
    yield "memory, 64x64", f"{alone(call)[1]:.0f} MB", "2000 MB"


def ceilings():
    for count, detectors, snrs, target in [
        (4, 4, [62, 64.5, 67, 72], 0.35),
        (6, 4, [65, 68, 71, 77], 0.5),
        (6, 7, [72, 80, 88], 1.8),
    ]:
        for kind, options in {
            "peak 0.25": {"peak_ratio": 0.25},
            "peak 0.1": {"peak_ratio": 0.1},
            "lit": lit(count**2),
            "lit, peak 4": lit(count**2, 4),
        }.items():
            measured = widths(ceiling(count, detectors), snrs, **options)
            yield f"{detectors}x{count**2}, {kind}", measured, f"{target}; 60 s, aim 10"
    measured = widths(ceiling(4, 4, 85), [70, 100], **lit(16, 4))
    yield "4x16, lit, peak 4, a field of view of 85 degrees", measured, "0.35"
    call = "from tests.examples import ceiling; owc.capacity(ceiling(6), 71, peak_ratio=0.25)"
    yield "memory, 4x36 with a peak", f"{alone(call)[1]:.0f} MB", "2000 MB"


def dispersive():
    for name, channel, snrs, target in [
        ("one LED", [[1]], [0, 10, 20], "0.12, aim 0.03; 60 s"),
        ("2x2", [[1, 0.4], [0.3, 0.9]], [5, 15], "valid"),
        ("4x4", ROOM, [55, 65], "valid"),
    ]:
        measured = widths(channel, snrs, owc.dispersive_capacity, taps=LOW_PASS)
        yield f"{name} with a low-pass of 16 taps", measured, target


def traps():
    margins = np.concatenate([hard.margins(seed) for seed in range(400)])
    measured = f"{(margins < 0).sum()} of {len(margins)} are below the listed faces; "
    measured += f"margins from {margins.min():.4f} to {margins.max():.2f}"
    yield "sampled upper ends of 400 channels that are chosen to hurt", measured, "none below"
