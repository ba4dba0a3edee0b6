"""Fading realisations in chunks, whose numbers depend on the seed and on nothing else."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from owc_core._support.checks import check_count, check_seed
from owc_core._support.parallel import map_in_order
from owc_core._support.progress import progress_bar
from owc_core._support.types import FloatArray, Seed

Summary = TypeVar("Summary")

# These keep a chunk under 100 MB. The first also decides which channels a seed draws.
_REALIZATIONS_PER_CHUNK = 2500
_SNRS_PER_SLICE = 128


class Link(Protocol):
    """Anything that draws gains, as `FsoLink` does."""

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator, /) -> FloatArray: ...


@dataclass(frozen=True)
class Chunks:
    """`realizations` channels of one shape. Chunk i draws from child i of the seed."""

    link: Link
    shape: tuple[int, ...]
    realizations: int
    entropy: int

    @classmethod
    def checked(cls, link: Link, shape: tuple[int, int], realizations: int, seed: Seed) -> Chunks:
        if isinstance(link, type) or not hasattr(link, "sample"):
            raise ValueError(f"link is {link!r:.60}; pass a link such as FsoLink().")
        if np.shape(shape) != (2,):
            raise ValueError(f"shape is {shape!r}; pass (n_R, n_T), such as (2, 4).")
        sizes = tuple(check_count(size, f"shape[{axis}]") for axis, size in enumerate(shape))
        count = check_count(realizations, "realizations", at_least=2)
        return cls(link, sizes, count, int(check_seed(seed).integers(2**63)))

    @property
    def size(self) -> int:
        """Large channels cost more each, so fewer go into a chunk."""
        cost = math.comb(self.shape[1], min(self.shape[0], self.shape[1] // 2))
        return max(1, min(_REALIZATIONS_PER_CHUNK, 250_000 // cost))

    def summarize(self, summary: Callable[[FloatArray, int], Summary], start: int) -> Summary:
        """`summary` of the chunk that begins with this realisation."""
        child = np.random.SeedSequence(self.entropy, spawn_key=(start // self.size,))
        rng = np.random.default_rng(child)
        shape = (min(self.size, self.realizations - start), *self.shape)
        channels = np.asarray(self.link.sample(shape, rng))
        if channels.shape != shape:
            raise ValueError(
                f"link.sample gave the shape {channels.shape}; return the one asked for, {shape}."
            )
        return summary(channels, int(rng.integers(2**63)))

    def summaries(
        self,
        summary: Callable[[FloatArray, int], Summary],
        executor: Executor | None,
        progress: bool,
    ) -> Iterator[Summary]:
        """`summary(channels, seed)` of each chunk, in order. The seed is for its own sampling."""
        starts = range(0, self.realizations, self.size)
        with progress_bar(self.realizations, "channels", progress) as bar:
            results = map_in_order(partial(self.summarize, summary), starts, executor)
            for start, result in zip(starts, results, strict=True):
                yield result
                bar.update(min(self.size, self.realizations - start))


def snr_slices(snr_db: FloatArray) -> list[FloatArray]:
    """The SNRs in flat pieces, so that a long sweep takes no more memory."""
    return np.array_split(snr_db.ravel(), -(-snr_db.size // _SNRS_PER_SLICE))
