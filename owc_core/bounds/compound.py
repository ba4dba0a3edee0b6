"""The input behind Theorem 1 (Section IV), drawn as a mixture.

The paper gives the density of the image on subcone I, proportional to
exp(-(r/E) ||H_I^-1 image||_1). In the coordinates x_I = H_I^-1 image that is a product of r
exponential densities of mean E / r.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.checks import check_channel, check_count, check_number, check_seed
from owc_core._support.types import FloatArray, Seed
from owc_core.cone.partition import Partition, partition_for


def sample_compound_exponential(
    channel: ArrayLike,
    average_power: float,
    count: int,
    *,
    seed: Seed,
    partition: Partition | None = None,
) -> FloatArray:
    """Draw Theorem 1's compound exponential input, which maximises the entropy of the image.

    Subcone I is chosen with probability q_I, proportional to |det H_I|. Its r LEDs get independent
    exponential intensities of mean E / r, and the others stay dark.

    Args:
        channel: H, nonnegative, shape (n_R, n_T).
        average_power: E, the mean of the summed intensities, in any unit.
        count: The number of draws.
        seed: A seed or a Generator.
        partition: Chooses among tied partitions.

    Returns:
        LED intensities, shape (count, n_T). Their images are ``inputs @ H.T``.

    >>> inputs = sample_compound_exponential([[2, 1, 1], [1, 1, 2]], 4.0, 100_000, seed=0)
    >>> inputs.mean(axis=0).round(1)
    array([2., 0., 2.])
    """
    gains = check_channel(channel)
    power = check_number(average_power, "average_power", zero=True)
    count = check_count(count, "count")
    rng = check_seed(seed)
    partition = partition_for(gains, partition)
    inputs = np.zeros((count, gains.shape[1]))
    if partition.rank:
        lit = rng.choice(np.array(partition.subcones), size=count, p=partition.weights)
        np.put_along_axis(inputs, lit, rng.exponential(power / partition.rank, lit.shape), axis=1)
    return inputs
