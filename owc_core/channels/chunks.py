"""The draws of an average, from a link or a stack, in chunks that depend only on the seed."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from owc_core._support.checks import check_channel, check_count, check_seed, check_snr
from owc_core._support.parallel import map_in_order
from owc_core._support.progress import progress_bar
from owc_core._support.types import FloatArray
from owc_core.channels.moments import Moments

# From channels, flat SNRs and a seed for its own sampling, to (quantities, channels, SNRs).
Measure = Callable[[FloatArray, FloatArray, int], Any]

# A chunk then takes a megabyte or less for each SNR. This also decides which channels a seed draws.
_REALIZATIONS_PER_CHUNK = 2500


class Link(Protocol):
    """Anything that draws independent channels. The entries of one may depend on each other."""

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator, /) -> FloatArray: ...


def _chunk_moments(measure: Measure, snr_db: FloatArray, chunk: tuple[Any, ...]) -> Moments:
    """Those of one chunk: a part of a stack, or draws of a link in the given shape."""
    source, shape, seed = chunk
    rng = np.random.default_rng(seed)
    channels = source if isinstance(source, np.ndarray) else np.asarray(source.sample(shape, rng))
    if channels.shape != shape:
        raise ValueError(
            f"link.sample gave the shape {channels.shape}; return the one asked for, {shape}."
        )
    values = measure(channels, snr_db.ravel(), int(rng.integers(2**63)))
    return Moments.of(values.reshape(-1, len(channels), *snr_db.shape))


@dataclass(frozen=True)
class Chunks:
    """The channels and SNRs of an average. Chunk i draws from child i of the seed."""

    source: Link | FloatArray
    shape: tuple[int, ...]
    realizations: int
    entropy: int
    snr_db: FloatArray

    @classmethod
    def checked(
        cls, link: Any, shape: Any, snr_db: ArrayLike | None, realizations: Any, seed: Any
    ) -> Chunks:
        """From the arguments that the three averages share."""
        if isinstance(link, list | tuple | np.ndarray):
            if shape is not None or realizations is not None:
                raise ValueError(
                    "A stack has its own shape and number of realizations; leave both out, and "
                    "name the SNRs, as in (stack, snr_db=60)."
                )
            link = check_channel(link, stack=True)
            shape, seed = link.shape[-2:], 0 if seed is None else seed
            link = link.reshape(-1, *shape)
            if (realizations := len(link)) < 2:
                raise ValueError(
                    "link is one channel; pass a stack (draws, n_R, n_T) of 2 or more, or call "
                    "capacity."
                )
        elif isinstance(link, type) or not hasattr(link, "sample"):
            raise ValueError(
                f"link is {link!r:.60}; pass a link such as FsoLink(), or a stack of channels."
            )
        if np.shape(shape) != (2,):
            raise ValueError(f"shape is {shape!r}; pass (n_R, n_T), such as (2, 4).")
        if snr_db is None or realizations is None:
            raise ValueError("Pass snr_db, and for a link also the number of realizations.")
        sizes = check_count(shape[0], "shape[0]"), check_count(shape[1], "shape[1]")
        count = check_count(realizations, "realizations", at_least=2)
        return cls(link, sizes, count, int(check_seed(seed).integers(2**63)), check_snr(snr_db))

    def moments(self, measure: Measure, executor: Executor | None, progress: bool) -> Moments:
        """Those of each quantity that `measure` gives, over all channels."""
        (detectors, leds), source = self.shape, self.source
        # Large channels cost more each, so fewer go into a chunk.
        cost = math.comb(leds, min(detectors, leds // 2))
        size = max(1, min(_REALIZATIONS_PER_CHUNK, 250_000 // cost))
        chunks = (
            (
                source[start : start + size] if isinstance(source, np.ndarray) else source,
                (min(size, self.realizations - start), detectors, leds),
                np.random.SeedSequence(self.entropy, spawn_key=(start // size,)),
            )
            for start in range(0, self.realizations, size)
        )
        total = Moments(0, *np.zeros(3))
        with progress_bar(self.realizations, "channels", progress) as bar:
            for part in map_in_order(
                partial(_chunk_moments, measure, self.snr_db), chunks, executor
            ):
                total += part
                bar.update(part.count)
        return total
