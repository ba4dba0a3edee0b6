import time
import timeit

import numpy as np

import owc_core as owc
from tests.extras.schemes.test_constellations import ROOM
from tests.extras.schemes.test_ofdm import LOW_PASS, SCHEMES, paths_of, rate_of_long_frames

ECHOES = LOW_PASS * np.random.default_rng(0).uniform(0.5, 1.5, (4, 4, 16))


def seconds(channel, snr_db, scheme, taps):
    def work():
        owc.ofdm_rate(channel, snr_db, scheme, taps=taps)

    return min(timeit.repeat(work, timer=time.process_time, repeat=2, number=1))


def charge(scheme, taps, snr_db):
    result = owc.ofdm_rate([[1]], snr_db, scheme, taps=taps)
    return 1 - result.rate / rate_of_long_frames(result, scheme, paths_of([[1]], taps))


def measure():
    for name, taps in ("one low-pass", LOW_PASS), ("a response for each path", ECHOES):
        slowest = (max(seconds(ROOM, snr, s, taps) for snr in range(35, 86, 10)) for s in SCHEMES)
        measured = ", ".join(f"{s} {t:.2f} s" for s, t in zip(SCHEMES, slowest, strict=True))
        yield f"OFDM, 4x4, 16 taps, {name}: the slowest of six SNRs", measured, "1 s"

    for name, taps in ("flat", None), ("16 taps", LOW_PASS):
        sweep = np.linspace(-8, 30, 20)
        measured = ", ".join(f"{s} {seconds([[1]], sweep, s, taps):.2f} s" for s in SCHEMES)
        yield f"OFDM, one LED, {name}, 20 SNRs", measured, "1 s"

    for name, taps in ("a low-pass", LOW_PASS), ("15 nulls", np.ones(16) / 16):
        measured = ", ".join(f"{s} {charge(s, taps, 20):.4%}" for s in SCHEMES)
        yield f"OFDM, {name}, 20 dB: below the rate on a grid 15 times as fine", measured, "over 0"
