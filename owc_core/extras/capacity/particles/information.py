"""The rate of independent LEDs, by a particle filter, estimated so that it errs downwards.

For the input x that was sent, the noise N and any other input x + d, the rate is the mean of

    -log of the integral over d of exp(N'H d - |H d|^2 / 2) p(x + d).

Give each LED a normal stand-in with its mean m and variance v. Together with these the exponent is
(|c|^2 - |R d - c|^2) / 2, where R is triangular. So the integral goes from one LED to the next: a
particle's weight is the integral of its row of R d - c against the LED's law over its stand-in.

A noisy estimate inside the logarithm would overstate the rate. So particle 0 always takes d = 0,
the input that was sent (conditional SMC). The estimate is then size-biased, as in
`faces/information.py`, for any number of particles. One particle is MMSE successive decoding.
"""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from owc_core._support.exponential import exponential_draws, exponential_mass
from owc_core._support.gaussian import DENSITY_AT_ZERO
from owc_core._support.types import FloatArray
from owc_core.extras.capacity.particles.draws import resample
from owc_core.extras.capacity.particles.laws import Laws
from owc_core.extras.sampling import uniforms

# Each LED gets one more detector with this signal-to-noise ratio, so that its row of R always
# outweighs its stand-in. That adds at most half as many nats, which are taken off.
_HELP = 1e-6
# Up to this length of a column, rounding moves an LED's term by less than so many nats. A steep law
# on a weak LED is charged more, as the square of its `tilt` cancels.
LONGEST, _ROUNDING = 1e10, 1e-5


def rate_estimate(
    H: FloatArray, laws: Laws, count: int, particles: int, rng: np.random.Generator
) -> float:
    """An estimate from `count` Sobol points, whose expectation is at most I."""
    leds, m, v = np.arange(H.shape[1]), laws.means, laws.variances
    rows = np.vstack([H, np.diag(np.sqrt(_HELP / v))])
    points = uniforms(2 * len(leds) + len(rows), (), count, rng).T
    for_pieces, for_parts, for_noise = np.split(points, [len(leds), 2 * len(leds)], axis=1)
    pieces = (for_pieces > np.exp(laws.log_weights[:2]).cumsum(axis=0)[:, None]).sum(axis=0)
    x = laws.starts[pieces, leds] + (pieces == 2) * exponential_draws(
        laws.rates, laws.widths, for_parts
    )

    # R is upper triangular, so the LEDs are taken from the last to the first.
    Q, R = np.linalg.qr(np.vstack([rows, np.diag(v**-0.5)]))
    signs = np.sign(R.diagonal())
    Q, R = Q * signs, R * signs[:, None]
    heard = ndtri(for_noise) @ Q[: len(rows)]
    c = heard + (m - x) / np.sqrt(v) @ Q[len(rows) :]
    # The noise's own part has a known mean, which takes its place (a control variate).
    logs = (c**2 - heard**2).sum(axis=1) / 2 + np.square(Q[: len(rows)]).sum() / 2
    remaining = np.repeat(c[:, None], particles, axis=1)
    for j in leds[::-1]:
        # The integrand is exp(level - (a d - u)^2 / 2) times the law, with u^2 - own^2 = 2 level.
        # Both squares can be huge, so u - own is formed first.
        a, own = np.sqrt(R[j, j] ** 2 - 1 / v[j]), remaining[..., j]
        shift = (own / (R[j, j] + a) + x[:, j, None] - m[j]) / (a * v[j])
        u, level, tilt = own + shift, shift * (own + shift / 2), laws.rates[j] / a
        starts = laws.starts[:, j, None, None] - x[:, j, None]
        low = a * starts[2] - u + tilt
        high = low + a * laws.widths[j]
        # Mirrored into the lower tail, a normal probability keeps its digits.
        sign = np.where(low > -high, -1.0, 1.0)
        below, above = log_ndtr(np.minimum(low, -high)), log_ndtr(np.minimum(high, -low))
        share = -np.expm1(below - above)
        scale = DENSITY_AT_ZERO * a * exponential_mass(laws.rates[j], laws.widths[j])
        inside = tilt * (low - tilt / 2) + above + np.log(share / scale)
        ends = -((a * starts[:2] - u) ** 2) / 2
        terms = np.array([*ends, inside]) + laws.log_weights[:, j, None, None] + level
        top = terms.max(axis=(0, 2))
        sums = np.exp(terms - top[:, None]).cumsum(axis=0)
        totals = sums[2].sum(axis=1, keepdims=True)
        logs += top + np.log(totals[:, 0] / particles)

        # The offset is drawn given that particle 0 is kept.
        weights = sums[2] / totals
        kept = resample(weights, rng.random((count, 1)) * weights[:, :1], particles)
        kept[:, 0] = particles * np.arange(count)
        for_piece, for_part = rng.random((2, count, particles))
        tails = ndtri_exp(above.take(kept) + np.log1p(-for_part * share.take(kept)))
        d = (u.take(kept) - tilt + sign.take(kept) * tails) / a
        for_piece *= sums[2].take(kept)
        d = np.select(
            [for_piece < sums[0].take(kept), for_piece < sums[1].take(kept)], list(starts[:2]), d
        )
        d[:, 0] = 0
        remaining = remaining.reshape(-1, j + 1)[kept, :j] - d[..., None] * R[:j, j]
    rounding = _ROUNDING + 1e-14 * laws.rates**2 * v / _HELP
    return float(-logs.mean() - (_HELP / 2 + rounding).sum())
