import numpy as np
from scipy.optimize import minimize, minimize_scalar

import owc_core as owc
from owc_core import as_printed
from tests.benchmarks.timing import alone, timed


def sizes(channel):
    """|det H_I| and sigma-bar for each subcone."""
    blocks = np.array([channel[:, subcone] for subcone in as_printed.algorithm_1(channel)])
    return abs(np.linalg.det(blocks)), np.linalg.norm(np.linalg.inv(blocks), axis=2)


def one_point(dets, sigma_bar, power):
    """The printed formulas under minimize_scalar for nu, and Nelder-Mead for (delta, beta)."""
    sigma, given = sigma_bar.max(), (dets, sigma_bar, power, None)

    def nu_objective(log_ratio):
        return as_printed._nu_braces(*given, (power + sigma) * np.exp(log_ratio))

    def objective(logs):
        return as_printed._delta_braces(*given, *np.exp(logs))

    nu = minimize_scalar(nu_objective, bounds=(-15, 5), options={"xatol": 1e-9}).fun
    starts = np.log([[share * sigma, power / 2 + sigma] for share in (0.01, 2)])
    options = {"xatol": 1e-3, "fatol": 1e-8}
    runs = [minimize(objective, start, method="Nelder-Mead", options=options) for start in starts]
    return nu, min(run.fun for run in runs)


def measure():
    stack, snrs = owc.FsoLink().sample((10_000, 2, 4), 0), np.linspace(30, 80, 26)
    ours, bounds = timed(lambda: owc.capacity_bounds(stack, snrs))
    some = [sizes(channel) for channel in stack[:12]]
    theirs, values = timed(lambda: [[one_point(*p, 10 ** (s / 10)) for s in snrs] for p in some], 1)
    ours, theirs = ours / bounds.lower.size, theirs / (len(some) * len(snrs))
    excess = np.dstack([bounds.upper_nu, bounds.upper_delta_beta])[: len(some)] - values
    yield (
        "all bounds, 10,000 2x4 channels x 26 SNRs",
        f"{1e6 * ours:.1f} us a point against {1e3 * theirs:.1f} ms: {theirs / ours:,.0f}x; "
        f"at most {excess.max():.0e} nat above the baseline, and over 1e-6 below it at "
        f"{(excess < -1e-6).sum()} of {excess.size} values",
        "500x and the same values to 1e-6; aim for 2000x",
    )

    call = "owc.ergodic_bounds(owc.FsoLink(), (2, 4), np.linspace(30, 80, 26), seed=0, "
    few, many = (alone(f"{call}progress=False, realizations={n})") for n in (20_000, 200_000))
    yield (
        "ergodic_bounds, 200,000 realisations against 20,000",
        f"{many[0] / few[0]:.1f}x the time; {many[1]:.0f} MB against {few[1]:.0f} MB",
        "about 10x the time; the same memory, under 500 MB",
    )
