"""Lemma 1 and Algorithm 1: the partition of the image cone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.checks import check_channel, check_number, real_array
from owc_core._support.tables import Table, Tabulated, index_sets
from owc_core._support.types import FloatArray, IndexArray
from owc_core.cone.subcones import TIE_TOLERANCE, Subcones, find_subcones


@dataclass(frozen=True, eq=False, repr=False)
class Partition(Tabulated):
    """The subcones of one channel, as `partition_cone` returns them.

    Attributes:
        channel: H, shape (n_R, n_T).
        subcones: The sorted index sets I, each of `rank` LEDs. Empty if H is all zero.
        log_determinants: log |det H_I|, or log det(H_I' H_I) / 2 if the rank is below n_R.
        is_unique: False if a tie allows another partition.
        largest_gamma: The largest gamma_{I,j}: above 1 only if a near-tie counted as a tie.
    """

    channel: FloatArray
    subcones: tuple[tuple[int, ...], ...]
    log_determinants: FloatArray
    is_unique: bool
    largest_gamma: float
    _groups: tuple[Subcones, ...]

    @property
    def determinants(self) -> FloatArray:
        """|det H_I|. Beyond the range of floats it is 0 or inf; `log_determinants` is not."""
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.log_determinants)

    @property
    def weights(self) -> FloatArray:
        """The paper's q: each subcone's share of the summed determinants."""
        with np.errstate(under="ignore"):
            total = np.logaddexp.reduce(self.log_determinants)
            return np.asarray(np.exp(self.log_determinants - total))

    @property
    def rank(self) -> int:
        """The rank of the channel."""
        return len(self.subcones[0]) if self.subcones else 0

    @property
    def used_leds(self) -> tuple[int, ...]:
        """The LEDs that belong to a subcone. The others never raise the capacity."""
        return tuple(sorted({led for subcone in self.subcones for led in subcone}))

    @property
    def power_shares(self) -> FloatArray:
        """Each LED's share of the mean power under Theorem 1's input, shape (n_T,)."""
        shares = np.zeros(self.channel.shape[1])
        for subcone, weight in zip(self.subcones, self.weights, strict=True):
            shares[list(subcone)] += weight / self.rank
        return shares

    def table(self) -> Table:
        """The subcones, with LEDs counted from 1."""
        kind = "the only partition" if self.is_unique else "one of several tied partitions"
        columns = {"|det|": self.determinants, "weight q": self.weights}
        return Table({"LEDs": index_sets(self.subcones)} | columns, f"Rank {self.rank}, {kind}")


def _check_priority(priority: Sequence[int] | None, leds: int) -> IndexArray:
    if priority is None:
        return np.arange(leds)
    order = real_array(priority, "priority")
    if order.shape != (leds,) or (np.sort(order) != np.arange(leds)).any():
        raise ValueError(
            f"priority is {priority!r}; list each LED once, counting from 0 to {leds - 1}."
        )
    return order.astype(np.intp)


@np.errstate(under="ignore")
def partition_cone(
    channel: ArrayLike,
    *,
    tie_tolerance: float = TIE_TOLERANCE,
    priority: Sequence[int] | None = None,
) -> Partition:
    """Split the image cone into the subcones on which the least-power input is linear (Lemma 1).

    A basis I is kept if gamma_{I,k} = 1' H_I^-1 h_k is below 1 for every other column k. On a tie
    it is kept only if the first nonzero component of H_I^-1 h_k, among the columns of I that come
    before k, exists and is positive. That completes the rule in Algorithm 1.

    Args:
        channel: H, nonnegative, shape (n_R, n_T), of any rank.
        tie_tolerance: |gamma - 1| up to this counts as a tie. Rounding always does. Where the
            ties so found contradict each other it is lowered until they give a partition.
        priority: The order of the LEDs for the tie rule; earlier ones are preferred.

    >>> partition_cone([[2, 2, 1], [1, 2, 2]]).subcones
    ((0, 1), (1, 2))
    >>> tied = [[2, 1.5, 1], [1, 1.5, 2]]
    >>> partition_cone(tied).subcones, partition_cone(tied, priority=(1, 0, 2)).subcones
    (((0, 2),), ((0, 1), (1, 2)))
    """
    gains = check_channel(channel)
    tolerance = check_number(tie_tolerance, "tie_tolerance", zero=True, at_most=0.1)
    order = _check_priority(priority, gains.shape[1])
    gains.flags.writeable = False
    groups = tuple(find_subcones(gains[None, :, order], tolerance))
    if not groups:
        return Partition(gains, (), np.empty(0), True, 1.0, groups)
    (group,) = groups
    bases = np.sort(order[group.bases[0]], axis=1)
    ranking = np.lexsort(bases.T[::-1])
    return Partition(
        gains,
        tuple(map(tuple, bases[ranking].tolist())),
        group.log_determinants[0, ranking],
        not group.tied[0],
        float(group.largest_gamma[0]),
        groups,
    )


def partition_for(gains: FloatArray, partition: Partition | None) -> Partition:
    """The default partition of `gains`, or the given one if it belongs to them."""
    if partition is None:
        return partition_cone(gains)
    cure = "pass partition_cone(channel) for this very matrix, or leave it out."
    if not isinstance(partition, Partition):
        raise ValueError(f"partition is a {type(partition).__name__}, not a Partition; {cure}")
    if partition.channel.shape != gains.shape:
        raise ValueError(
            f"partition belongs to another channel, of shape {partition.channel.shape} "
            f"and not {gains.shape}; {cure}"
        )
    if (partition.channel != gains).any():
        row, column = np.argwhere(partition.channel != gains)[0]
        raise ValueError(
            f"partition belongs to another channel: channel[{row}, {column}] is "
            f"{gains[row, column]} here and {partition.channel[row, column]} there; {cure}"
        )
    return partition
