import math

import numpy as np
from scipy.special import logsumexp

import owc_core as owc
from tests.benchmarks.timing import alone, timed
from tests.extras.schemes.test_constellations import ROOM, scalar_rate

SCHEMES = {"repetition": 256, "multiplexing": 4, "spatial": 64}


def plain_monte_carlo(images, count, rng):
    """The mean of log p(y | x) / p(y) over random symbols and noise, and its standard error."""
    values = []
    for _ in range(count // 512):
        noise = rng.standard_normal((512, images.shape[1]))
        outputs = images[rng.integers(len(images), size=512)] + noise
        logs = outputs @ images.T - (images**2).sum(axis=1) / 2
        own = ((outputs**2).sum(axis=1) - (noise**2).sum(axis=1)) / 2
        values.append(own - logsumexp(logs, axis=1) + math.log(len(images)))
    return np.mean(values), np.std(values) / math.sqrt(np.size(values))


def against_monte_carlo(symbols, snr_db):
    ours, result = timed(lambda: owc.information_rate(ROOM, symbols, snr_db))
    images, rng = result.symbols @ ROOM.T, np.random.default_rng(0)
    theirs, (rate, error) = timed(lambda: plain_monte_carlo(images, 2**15, rng))
    assert abs(rate - result.rate) < 4 * math.hypot(error, result.error)
    theirs *= (error / result.error) ** 2  # Its error falls as the root of its time.
    return f"{result.error:.1e} nat in {ours:.3f} s against {theirs:.1f} s: {theirs / ours:.0f}x"


def spread_over_error(channel, symbols, snr_db, seeds, exact=None):
    runs = [owc.information_rate(channel, symbols, snr_db, seed=seed) for seed in range(seeds)]
    rates, errors = np.array([(run.rate, run.error) for run in runs]).transpose(1, 0, 2)
    spreads = rates.std(axis=0, ddof=1)
    if exact:
        spreads = np.sqrt(((rates - [exact(each) for each in runs[0].symbols]) ** 2).mean(axis=0))
    ratios = spreads / np.sqrt((errors**2).mean(axis=0))
    return ", ".join(f"{r:.2f} at {snr} dB" for r, snr in zip(ratios, snr_db, strict=True))


def measure():
    symbols = owc.pam_symbols("multiplexing", 4, 4)
    for snr_db in 45, 58, 70:
        work = f"256 symbols, 4x4, {snr_db} dB, against plain Monte Carlo scaled to the same error"
        yield work, against_monte_carlo(symbols, snr_db), "0.005 nat in 0.1 s"

    measured = spread_over_error(ROOM, symbols, [0, 45, 58, 70, 77], 50)
    yield "spread of 50 seeds over error, 256 symbols, 4x4", measured, "1 +- 0.2"
    pam = owc.pam_symbols("repetition", 1, 4)
    measured = spread_over_error([[1]], pam, [-30, 0, 6, 9, 12], 200, scalar_rate)
    yield "distance of 200 seeds from quadrature over error, 4-PAM", measured, "at most 1.1"

    def curves():
        snr_db = np.linspace(30, 68, 20)
        for scheme, levels in SCHEMES.items():
            for shaping in False, True:
                owc.information_rate(
                    ROOM, owc.pam_symbols(scheme, 4, levels), snr_db, shaping=shaping
                )

    seconds, _ = timed(curves, 1)
    measured = f"{seconds:.0f} s, or {seconds / 60:.2f} s for a plain and a shaped point"
    yield "3 schemes of 256 symbols, plain and shaped, 20 SNRs", measured, "60 s"

    for shaping in False, True:
        arguments = f"{ROOM.tolist()}, owc.pam_symbols('multiplexing', 4, 8), 60, {shaping=}"
        seconds, peak = alone(f"owc.information_rate({arguments})")
        yield f"4,096 symbols, {shaping=}", f"{seconds:.1f} s, {peak:.0f} MB", "1000 MB"
