import itertools

import numpy as np
from scipy.spatial import ConvexHull

import owc_core as owc
from tests.benchmarks.timing import alone, timed
from tests.references import least_power


def every_basis(channel):
    kept = []
    for basis in itertools.combinations(range(channel.shape[1]), len(channel)):
        if np.linalg.solve(channel[:, basis], channel).sum(axis=0).max() < 1 + 1e-9:
            kept.append(basis)
    return tuple(kept)


def measure():
    rng = np.random.default_rng(0)
    channel = rng.random((4, 16))
    images = rng.exponential(size=(200_000, 16)) @ channel.T
    ours, inputs = timed(lambda: owc.nn_bp(channel, images))
    theirs, powers = timed(lambda: [least_power(channel, image) for image in images[:300]])
    np.testing.assert_allclose(inputs[:300].sum(axis=1), powers)
    ours, theirs = ours / len(images), theirs / len(powers)
    measured = f"{1e6 * ours:.2f} us against {1e3 * theirs:.2f} ms: {theirs / ours:,.0f}x"
    yield "nn_bp, 200,000 images, 4x16, against linprog", measured, "2000x"

    channel = rng.random((4, 32))
    ours, partition = timed(lambda: owc.partition_cone(channel), 20)
    theirs, subcones = timed(lambda: every_basis(channel))
    assert partition.subcones == subcones
    measured = f"{1e3 * ours:.1f} ms against {1e3 * theirs:.0f} ms: {theirs / ours:.0f}x"
    yield "partition, 4x32, against enumeration", measured, "100x"

    channel = rng.random((8, 64))
    ours, partition = timed(lambda: owc.partition_cone(channel))
    theirs, _ = timed(lambda: ConvexHull(np.vstack([channel.T, np.zeros(8)])))
    measured = f"{ours:.2f} s against {theirs:.2f} s: {ours / theirs:.1f}x its time"
    work = f"partition, 8x64 ({len(partition.subcones):,} subcones), against ConvexHull"
    yield work, measured, "at most 10x"

    call = "owc.partition_cone(np.random.default_rng(0).random((20, 200))); sys.exit('not refused')"
    seconds, peak = alone(f"with contextlib.suppress(ValueError): {call}")
    yield "refusing a 20x200 channel", f"{seconds:.1f} s, {peak:.0f} MB", "15 s, 2000 MB"
