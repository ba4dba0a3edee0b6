"""Lemma 1, Part I: the partition of the image cone, and the sizes that Theorems 1 to 4 need.

`as_printed.algorithm_1` tries every basis. Here the same index sets come from three steps:

1. `reduction.py` turns H into an r x n_T matrix of full row rank with the same partition.
2. `simplex.py` walks from subcone to subcone, and checks that they tile the cone. Where the check
   fails, `_partitions` goes on to the next of its attempts, which end in long decimals.
3. `_measure` gives each subcone its |det H_I| and Theorem 2's sigma-bar_{I,l}, as logarithms.

`partition_cone` serves one channel, and `find_subcones` a stack.
"""

from __future__ import annotations

import decimal
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.batches import batches
from owc_core._support.checks import check_channel, check_number, first_place, real_array
from owc_core._support.records import Column, Record
from owc_core._support.tables import index_sets
from owc_core._support.types import FloatArray, IndexArray, Mask
from owc_core.cone.arithmetic import invert, log, log_determinant, to_decimal
from owc_core.cone.reduction import Factors, eliminate, reduce_channels
from owc_core.cone.simplex import MOST_SUBCONES, Cones, Walk, walk

# A choice: far above the rounding of floats, and far below the digits of any measured gain.
TIE_TOLERANCE = 1e-12
# Pairs (tie tolerance, relative error) for a near-tie at the edge of the first attempt. By trial.
# Decimals would settle it too, but with slivers of subcones that cost Theorem 2 tens of nats.
_BARE_ERROR = 4e-15
_OTHER_TOLERANCES = ((0, 1e-13), (1e-9, 1e-13), (1e-9, 1e-11), (0, _BARE_ERROR))
# The digits to try after floats. The last is five times the 630 decades that floats span.
_PRECISIONS = (60, 200, 800, 3200)
# Array entries held at once. This decides only the memory and the speed.
_ENTRIES_PER_BATCH = 2**18


@dataclass(frozen=True)
class Subcones:
    """The partitions of m channels that share a rank r and a number S of subcones."""

    members: IndexArray  # (m,) places in the stack
    bases: IndexArray  # (m, S, r)
    log_determinants: FloatArray  # (m, S) log |det H_I|
    log_deviations: FloatArray  # (m, S, r) log of Theorem 2's sigma-bar_{I,l} / sigma
    largest_gamma: FloatArray  # (m,)
    tied: Mask  # (m,)


@dataclass(frozen=True, eq=False, repr=False)
class Partition(Record):
    """The subcones of one channel, as `partition_cone` returns them.

    Attributes:
        channel: H, shape (n_R, n_T).
        subcones: The sorted index sets I, each of `rank` LEDs. Empty if H is all zero.
        log_determinants: log |det H_I| for each, or log det(H_I' H_I) / 2 if the rank is below n_R.
        is_unique: False if a tie allows another partition.
        largest_gamma: The largest gamma_{I,j}: above 1 only if a near-tie counted as a tie.
    """

    channel: FloatArray
    subcones: tuple[tuple[int, ...], ...]
    log_determinants: FloatArray
    is_unique: bool
    largest_gamma: float
    # The same subcones as the theorems take them: one group, or none if H is all zero.
    _groups: tuple[Subcones, ...]

    @property
    @np.errstate(over="ignore", under="ignore")
    def determinants(self) -> FloatArray:
        """|det H_I|. Beyond the range of floats it is 0 or inf; `log_determinants` is not."""
        return np.exp(self.log_determinants)

    @property
    @np.errstate(under="ignore")
    def weights(self) -> FloatArray:
        """The paper's q: each subcone's share of the summed determinants."""
        return np.asarray(
            np.exp(self.log_determinants - np.logaddexp.reduce(self.log_determinants))
        )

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

    def _title(self) -> str:
        kind = "the only partition" if self.is_unique else "one of several tied partitions"
        return f"Rank {self.rank}, {kind}"

    def _columns(self) -> list[Column]:
        leds = np.transpose(self.subcones) + 1
        return [
            *(Column(leds[n], f"led_{n + 1}") for n in range(self.rank)),
            Column(index_sets(self.subcones), None, "LEDs"),
            Column(self.determinants, "determinant", "|det|"),
            Column(self.log_determinants, "log_determinant"),
            Column(self.weights, "weight", "weight q"),
        ]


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
    before k, exists and is positive. That completes the rule in Algorithm 1. The sets are found by
    a simplex walk; `as_printed.algorithm_1` is the plain version.

    Args:
        channel: H, nonnegative, shape (n_R, n_T), of any rank.
        tie_tolerance: |gamma - 1| up to this counts as a tie. Rounding always does. Where the
            ties so found contradict each other it is lowered until they give a partition.
        priority: The order of the LEDs for the tie rule; earlier ones are preferred. A
            permutation of 0 to n_T - 1.

    Returns:
        The index sets, counting from 0, with their determinants.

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
    if not isinstance(partition, Partition) or partition.channel.shape != gains.shape:
        raise ValueError(f"partition is no Partition, or that of another shape of channel; {cure}")
    if (differs := partition.channel != gains).any():
        place, _ = first_place("channel", differs)
        raise ValueError(f"partition belongs to another channel: {place} is different; {cure}")
    return partition


def find_subcones(gains: FloatArray, tie_tolerance: float = TIE_TOLERANCE) -> Iterator[Subcones]:
    """The partition of every channel in a stack (m, n_R, n_T) that is not all zero."""
    _, detectors, leds = gains.shape
    # A batch has either one channel, or too few bases in all to reach the walk's limit.
    most_bases = math.comb(leds, min(detectors, leds // 2))
    size = min(MOST_SUBCONES // most_bases, _ENTRIES_PER_BATCH // (detectors * leds))
    for part in batches(len(gains), size):
        for factors in reduce_channels(gains[part]):
            for group in _partitions(gains[part][factors.members], factors, tie_tolerance):
                group.members[:] += part.start
                yield group


def _attempts(tie_tolerance: float) -> Iterator[tuple[int | None, float, Any]]:
    """(decimal digits, tie tolerance, relative error) of each attempt. No digits means floats."""
    # 1. The ties asked for, with each channel's own error. If they contradict each other, fewer.
    yield None, tie_tolerance, None
    while (tie_tolerance := tie_tolerance / 10) > TIE_TOLERANCE:
        yield None, tie_tolerance, None
    # 2. The edge between a tie and none is put elsewhere.
    for tolerance, error in _OTHER_TOLERANCES:
        yield None, tolerance, error
    # 3. Exact ties only. The last quarter of the digits is taken to be rounding.
    for digits in _PRECISIONS:
        yield digits, 0, decimal.Decimal(f"1e-{3 * digits // 4}")


def _partitions(gains: FloatArray, factors: Factors, tie_tolerance: float) -> list[Subcones]:
    """Give each channel the partition of the first attempt that passes the walk's check."""
    groups: list[Subcones] = []
    pending = np.arange(len(gains))
    for digits, tolerance, error in _attempts(tie_tolerance):
        columns, start = factors.right[pending], factors.places[pending] % gains.shape[2]
        errors = np.full(len(pending), error or factors.error[pending])
        with decimal.localcontext(decimal.Context(prec=digits)):
            if digits:
                _refuse_if_huge(columns, start)
                columns = eliminate(to_decimal(gains[pending]), factors.places[pending])[2]
            else:
                errors[factors.beyond_floats[pending]] = 1  # No digit holds, so these fail at once.
            cones = Cones(columns, errors, tolerance)
            result = walk(cones, start)
            groups += _measure(factors, pending, cones, result)
        pending = pending[result.failed]
        if not pending.size:
            return groups
    raise ArithmeticError(f"No partition passed the check for {gains[pending[0]]}")


def _refuse_if_huge(columns: FloatArray, start: IndexArray) -> None:
    """Raise the walk's error for too many subcones now, before the slow decimals start.

    A random perturbation of the columns by 0.1% removes every tie, so floats can walk it, and it
    has about as many subcones. Very short columns are lengthened to 0.001 for the same reason.
    """
    count, rank, leds = columns.shape
    if math.comb(leds, rank) > MOST_SUBCONES:
        sizes = abs(columns).max(axis=1, keepdims=True)
        perturbed = columns + 1e-3 * sizes * np.random.default_rng(0).normal(size=columns.shape)
        perturbed *= np.maximum(sizes, 1e-3) / np.maximum(sizes, 1e-300)
        walk(Cones(perturbed, np.full(count, _BARE_ERROR), 0), start)


def _measure(
    factors: Factors, chosen: IndexArray, cones: Cones, result: Walk
) -> Iterator[Subcones]:
    """|det H_I| and sigma-bar_{I,l} of each subcone. Channels with equally many form a group.

    With R the reduced matrix and (W, s, v) from `Factors.noise`, |det H_I| = v |det R_I|, and
    sigma-bar_{I,l} / sigma is the length of row l of s R_I^-1 W.
    """
    order = np.argsort(result.owners, kind="stable")
    owners, bases = result.owners[order], result.bases[order]
    mixing, log_scale, log_volume = (part[chosen] for part in factors.noise())
    log_determinants, log_deviations = np.empty(len(bases)), np.empty(bases.shape)
    for part in batches(len(bases), _ENTRIES_PER_BATCH // factors.rank**2):
        directions, lengths = cones.directions(owners[part], bases[part])
        log_lengths = log(lengths)
        log_determinants[part] = log_determinant(directions) + log_lengths.sum(axis=1)
        inverse = invert(directions).swapaxes(1, 2)
        sizes = abs(inverse).max(axis=2)
        noise = (inverse / sizes[:, :, None]).astype(float) @ mixing[owners[part]]
        # The floor only overstates the noise, which keeps an upper bound valid.
        deviations = np.maximum(np.hypot.reduce(abs(noise), axis=2), 1e-300)
        log_deviations[part] = np.log(deviations) + log(sizes) - log_lengths
    log_determinants += log_volume[owners]
    log_deviations += log_scale[owners, None]

    counts = np.bincount(owners, minlength=len(chosen))
    for count in np.unique(counts[owners]):
        group, rows = counts == count, np.flatnonzero(counts[owners] == count).reshape(-1, count)
        yield Subcones(
            factors.members[chosen[group]],
            bases[rows],
            log_determinants[rows],
            log_deviations[rows],
            result.largest_gamma[group],
            result.tied[group],
        )
