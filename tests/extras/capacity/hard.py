"""Channels of 8 to 12 LEDs that are chosen to hide heavy weights from the samplers."""

from unittest import mock

import numpy as np

import owc_core as owc
from owc_core._support.exponential import exponential_mass
from owc_core.extras.capacity.faces.geometry import list_faces
from owc_core.extras.capacity.faces.upper import FaceSum
from owc_core.extras.capacity.particles.upper import Sampler, filtered, settled_outputs, tamed
from tests.extras.capacity.alone import search_for


def twins(rng, leds, copies=1):
    channel = rng.random((leds, leds)) ** 3
    for led in range(1, copies + 1):
        channel[:, led] = channel[:, 0] * (1 + 10 ** rng.uniform(-5, -1) * rng.random(leds))
    return channel


def triplets(rng, leds):
    return twins(rng, leds, copies=2)


def nearly_rank_1(rng, leds):
    return 1 + 10 ** rng.uniform(-3, -1) * np.eye(leds)


def symmetric_room(rng, leds):
    places = np.array([[x, y, 0] for x in np.linspace(-1, 1, leds // 2) for y in (-0.5, 0.5)])
    return owc.los_channel(np.add(places, [0, 0, 3]), places * 10 ** rng.uniform(-1.3, 0))


def wide(rng, leds):
    return rng.random((rng.integers(3, 8), leds)) ** rng.choice([1, 4])


FAMILIES = [twins, triplets, nearly_rank_1, symmetric_room, wide]


def listed(sampler):
    """What the sampler estimates, from the listed faces of the same tamed channel."""
    search, multipliers = sampler.search, sampler.multipliers
    limits = search.problem.limits
    scales = exponential_mass(multipliers, limits.ceilings)
    columns = search.problem.columns * search.length * scales
    columns, loss = tamed(columns, sampler.cap, sampler.ridge)
    columns = np.linalg.qr(columns / scales, mode="r")
    length = np.linalg.norm(columns, axis=0).max(keepdims=True)
    dual = FaceSum(list_faces(columns[None] / length), length, limits, True).at(
        multipliers[None], 4
    )
    return dual.estimates(4, 4096, search.rng).mean() + loss


def margins(seed):
    """By how much each sampled upper end exceeds the listed sum. Below 0, it is no bound."""
    rng = np.random.default_rng(seed)
    channel = FAMILIES[seed % len(FAMILIES)](rng, leds := rng.integers(8, 13))
    snr_db = rng.uniform(-15, 60) - 10 * np.log10(np.linalg.norm(channel, axis=0).max())
    search = search_for(channel, snr_db, seed=seed, peak_ratio=None if seed % 3 else 4 / leds)
    found, bound = [], Sampler.bound

    def watched(sampler, count):
        upper = bound(sampler, count)
        if upper < np.inf:
            found.append(upper - listed(sampler))
        return upper

    with mock.patch.object(Sampler, "bound", watched):
        list(filtered(search))
        if len(search.problem.columns) <= 10:
            settled_outputs(search).bound(1024)
    return np.array(found)
