import math
import warnings

import cvxpy
import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist
from scipy.special import entr

import owc_core as owc
from owc_core.paper import H_A
from tests.benchmarks.timing import alone, timed
from tests.examples import EVERY


def gridded(step, length):
    """H_a at 60 dB on a grid: the transition matrix, the costs, and the area of an output cell."""
    columns = np.linalg.qr(1e6 * H_A, mode="r")
    columns *= np.sign(columns[:, -1:])
    slope = columns[1, -1] / columns[0, -1]
    along = np.arange(0, length, step)
    inputs = np.array([(u, v) for u in along for v in [*np.arange(0, slope * u, step), slope * u]])
    outputs = np.mgrid[-5 : length + 5 : 0.8, -5 : slope * length + 5 : 0.8].reshape(2, -1).T
    kernel = np.exp(-cdist(outputs, inputs, "sqeuclidean") / 2)
    kernel[kernel < 1e-7] = 0
    forms = [np.linalg.inv(columns[:, pair]).sum(axis=0) for pair in ([0, 1], [1, 3])]
    return csr_array(kernel / kernel.sum(axis=0)), (inputs @ np.transpose(forms)).max(axis=1), 0.64


def with_cvxpy(kernel, costs, area):
    """The rate of the input that SCS finds, once it is made feasible."""
    p = cvxpy.Variable(len(costs), nonneg=True)
    objective = cvxpy.Maximize(cvxpy.sum(cvxpy.entr(kernel @ p)))
    cvxpy.Problem(objective, [cvxpy.sum(p) == 1, costs @ p <= 1]).solve(solver="SCS", eps=1e-3)
    found = np.maximum(p.value, 0) / np.maximum(p.value, 0).sum()
    found /= max(1, costs @ found)
    found[0] += 1 - found.sum()
    return entr(kernel @ found).sum() + math.log(area / (2 * math.pi * math.e))


def widest(channel, snrs, **options):
    """The widest bracket and the slowest point."""
    runs = [timed(lambda snr=snr: owc.capacity(channel, snr, **options), 1) for snr in snrs]
    width, seconds = max(r.upper - r.lower for _, r in runs), max(t for t, _ in runs)
    return f"{width:.4f} nat and {seconds:.1f} s at worst"


def measure():
    warnings.simplefilter("ignore", owc.ConvergenceWarning)
    ours, result = timed(lambda: owc.capacity(H_A, 60), 10)
    for step, length in (0.7, 75), (1.0, 60):
        problem = gridded(step, length)
        theirs, rate = timed(lambda problem=problem: with_cvxpy(*problem), 2)
        yield (
            f"capacity of H_a at 60 dB, against CVXPY (SCS, eps=1e-3, {len(problem[1])} inputs)",
            f"{1e3 * ours:.0f} ms for [{result.lower:.4f}, {result.upper:.4f}] against "
            f"{theirs:.2f} s for {rate:.4f} and no upper end: {theirs / ours:.0f}x",
            "20x at the same accuracy; aim for 100x",
        )
    measured = widest([[1]], range(-60, 61, 2), tolerance=1e-3)
    yield "rank 1, -60 to 60 dB, tolerance 0.001", measured, "0.001; about a second"
    yield "H_a, 20 to 75 dB", widest(H_A, range(20, 76)), "0.01; seconds"
    yield "H_a, 76 to 100 dB", widest(H_A, range(76, 101)), "0.05, aim 0.01; 30 s"
    yield "2x2 identity, -30 to 35 dB", widest(np.eye(2), range(-30, 36)), "the same"
    yield (
        "memory, H_a at 77.5 dB",
        f"{alone('owc.capacity(owc.paper.H_A, 77.5)')[1]:.0f} MB",
        "4000 MB",
    )

    rng, widths, times = np.random.default_rng(0), [], []
    while len(widths) < 120:
        channel = EVERY[len(widths) % len(EVERY)](rng, (2, rng.integers(2, 9)))
        singular = np.linalg.svdvals(channel)
        weakest = singular[1] if singular[1] > 1e-13 * singular[0] else singular[0] or 1
        snr = rng.uniform(-10, 33) - 10 * math.log10(weakest)
        seconds, result = timed(lambda c=channel, snr=snr: owc.capacity(c, snr), 1)
        widths.append(result.upper - result.lower)
        times.append(seconds)
    measured = f"{max(widths):.4f} nat and {max(times):.1f} s at worst"
    measured += f"; {np.greater(widths, 0.01).sum()} over 0.01"
    yield "120 awkward channels with two detectors", measured, "0.05, aim 0.01; 30 s"
