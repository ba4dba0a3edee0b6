"""One method of the solver by itself, which no public call offers."""

import numpy as np

from owc_core.extras.capacity.limits import check_limits
from owc_core.extras.capacity.search import Problem, Search


def search_for(channel, snr_db, tolerance=0.05, peak_ratio=None, led_shares=None, seed=0):
    channel = np.array(channel, float)
    problem = Problem.of(channel, check_limits(channel.shape[1], peak_ratio, led_shares))
    return Search(problem, 10 ** (snr_db / 10), tolerance, np.random.default_rng(seed))


def alone(method, *arguments, **options):
    """The bracket that `method` finds."""
    search = search_for(*arguments, **options)
    for ends in method(search):
        search.offer(ends)
        if search.closed:
            break
    return search.best
