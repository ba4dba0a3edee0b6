"""The paper, statement by statement, in its own symbols. The fast code is tested against this.

`channel` is H: nonnegative, shape (n_R, n_T), of full rank. `snr_db` is 10 log10(E/sigma), of any
shape, and sigma = 1. Rates are in nats per channel use. LEDs count from 0.

Inverses and determinants are exact fractions, so ill-conditioning costs nothing. The limits:
- Every basis is tried: a 4x12 channel takes about a second, and 5x15 over ten.
- Floats must hold each determinant, sigma-bar^2 and E^2. The infima are then good to 1e-7 nat.
- Only an exact gamma = 1 is a tie. One that rounding has broken, which the fast code mends, may
  give another partition, with very thin subcones. Theorem 2 is then valid but far looser.
"""

# ruff: noqa: E741  (the paper calls an index set I)
from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy import e, exp, log, pi, sqrt
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_ndtr, softmax, xlogy

Array = NDArray[Any]


def algorithm_1(
    channel: ArrayLike, *, complete_tie_rule: bool = True
) -> tuple[tuple[int, ...], ...]:
    """Algorithm 1: the index sets S(H) whose subcones partition the cone (Lemma 1, Part I).

    On a tie the printed rule reads the first component of a, and can keep overlapping subcones if
    that is 0. The complete rule keeps I only if a has a nonzero component for a column before k,
    and the first such is positive.

    >>> algorithm_1([[2, 2, 1], [1, 2, 2]])
    ((0, 1), (1, 2))
    """
    H = _exact(channel)
    n_R, n_T = H.shape
    R = [I for I in combinations(range(n_T), n_R) if _abs_det(H[:, I])]
    S = set(R)
    for I in R:  # The paper has the loop over j outside, which removes the same sets.
        a = (_inv(H[:, I]) @ H).T  # a[k] = H_I^-1 h_k
        gamma = a.sum(axis=1)
        for j in range(min(I) + 1):  # I lies within {j, ..., n_T - 1}
            if j not in I and gamma[j] >= 1:
                S.discard(I)
                continue
            for k in set(range(j + 1, n_T)) - set(I):
                first = a[k][0]
                if complete_tie_rule:
                    first = next((x for i, x in zip(I, a[k], strict=True) if i < k and x), -1)
                if gamma[k] > 1 or (gamma[k] == 1 and first < 0):
                    S.discard(I)
    return tuple(sorted(S))


def nn_bp(channel: ArrayLike, image: ArrayLike) -> Array:
    """Lemma 1, Part II: the x >= 0 of least ||x||_1 with H x = image, for one image (n_R,).

    >>> nn_bp([[2, 1, 1], [1, 1, 2]], [3, 3])
    array([1., 0., 1.])
    """
    H, x_bar = _exact(channel), np.asarray(image, dtype=float)
    if x_bar.shape != (len(H),) or not np.isfinite(x_bar).all():
        raise ValueError(f"image is {x_bar}; give one finite number for each of {len(H)} rows.")
    for I in algorithm_1(channel):
        x = np.zeros(H.shape[1])
        x[list(I)] = _inv(H[:, I]) @ [Fraction(entry) for entry in x_bar]
        if x.min() >= -1e-12 * x.max():  # In the subcone of I, but for the image's own rounding.
            return np.maximum(x, 0)
    raise ValueError(f"image = {x_bar} lies outside the cone of the channel; pass some H @ x.")


def theorem_1(channel: ArrayLike, snr_db: ArrayLike) -> Any:
    """Theorem 1: the lower bound, for n_T >= n_R.

    >>> print(theorem_1([[2, 2, 1], [1, 2, 2]], 10).round(4))
    3.7901
    """
    H, E = _exact(channel), _power(snr_db)
    n_R, V = len(H), float(sum(_abs_det(H[:, I]) for I in algorithm_1(channel)))
    return n_R / 2 * np.log1p(V ** (2 / n_R) * e * E**2 / (2 * pi * n_R**2))


def theorem_2(channel: ArrayLike, snr_db: ArrayLike, *, p: ArrayLike | None = None) -> Any:
    """Theorem 2: the upper bounds for n_T >= n_R, as (the delta-beta bound, the nu bound).

    The paper has sup over p of inf {...}. Given `p`, one probability for each set of `algorithm_1`,
    this is that infimum. By default the supremum is taken inside it, in closed form, as in the
    fast code. That leaves the nu bound as it is, and can only raise the other.

    >>> np.round(theorem_2([[2, 2, 1], [1, 2, 2]], 10), 4)
    array([4.8678, 4.6438])
    """
    H, S = _exact(channel), algorithm_1(channel)
    if p is not None and (np.shape(p) != (len(S),) or np.min(p) < 0 or abs(np.sum(p) - 1) > 1e-9):
        raise ValueError(f"p is {p}; give one probability for each of {S}, summing to 1.")
    dets = np.array([_abs_det(H[:, I]) for I in S], dtype=float)
    sigma_bar = sqrt(np.array([np.diag(_inv(H[:, I]) @ _inv(H[:, I]).T) for I in S], dtype=float))
    delta_beta, nu = np.vectorize(lambda E: _infima(dets, sigma_bar, E, p))(_power(snr_db))
    return delta_beta[()], nu[()]


def theorem_3(channel: ArrayLike, snr_db: ArrayLike) -> Any:
    """Theorem 3: the line that the capacity approaches at high SNR, for n_T >= n_R.

    >>> print(theorem_3([[2, 2, 1], [1, 2, 2]], 10).round(4))
    3.7673
    """
    H, E = _exact(channel), _power(snr_db)
    n_R, V = len(H), float(sum(_abs_det(H[:, I]) for I in algorithm_1(channel)))
    return n_R * log(E) + log(V) + n_R / 2 * log(e / (2 * pi * n_R**2))


def theorem_4(channel: ArrayLike, snr_db: ArrayLike) -> tuple[Any, Any, Any, Any]:
    """Theorem 4, for n_T < n_R (or equal): (lower, delta-beta, nu, asymptote).

    Its upper bounds are Theorem 2's for a single subcone, with sigma-tilde for sigma-bar.

    >>> np.round(theorem_4([[2, 1], [1, 2], [1, 1]], 10), 4)
    array([3.6074, 4.326 , 4.1556, 3.5799])
    """
    H, E = _exact(channel, tall=True), _power(snr_db)
    n_T, det = H.shape[1], float(_abs_det(H.T @ H))
    sigma_tilde = sqrt(np.diag(_inv(H.T @ H)).astype(float))
    lower = n_T / 2 * np.log1p(det ** (1 / n_T) * e * E**2 / (2 * pi * n_T**2))
    delta_beta, nu = np.vectorize(lambda E: _infima(sqrt([det]), sigma_tilde[None], E, None))(E)
    asymptote = n_T * log(E) + log(det) / 2 + n_T / 2 * log(e / (2 * pi * n_T**2))
    return lower, delta_beta[()], nu[()], asymptote


def _delta_braces(dets: Array, sigma_bar: Array, E: float, p: Any, delta: Any, beta: Any) -> Any:
    """What Theorem 2's first bound has in braces. `sigma_bar` has the axes (I, l)."""
    d, b = np.expand_dims(delta, (-2, -1)), np.expand_dims(beta, (-2, -1))
    t = np.minimum(d / sigma_bar, 1e4)  # Further out, t^2 / 2 would cancel all the digits below.
    log_Q = log_ndtr(-t)
    brackets = (
        np.logaddexp(log(b) - t**2 / 2, log(sqrt(2 * pi) * sigma_bar) + log_Q)
        + exp(log_Q) / 2
        + t / (2 * sqrt(2 * pi)) * exp(-(t**2) / 2)
        + t**2 / 2
        + sigma_bar / (sqrt(2 * pi) * b) * exp(-(t**2) / 2)
    )
    return _common_terms(dets, brackets, p) + (sigma_bar.shape[1] * delta + E) / beta


def _nu_braces(dets: Array, sigma_bar: Array, E: float, p: Any, nu: Any) -> Any:
    """What its second bound has in braces."""
    brackets = sigma_bar / (sqrt(2 * pi) * nu) + log(nu + sqrt(pi * e / 2) * sigma_bar)
    return _common_terms(dets, brackets, p) + E / nu


def _common_terms(dets: Array, brackets: Array, p: Any) -> Any:
    """log sum |det H_I| - D(p || q) - (n_R / 2) log(2 pi e) + sum_I p_I sum_l [...]."""
    n_R, log_q, sums = brackets.shape[-1], log(dets) - log(dets.sum()), brackets.sum(axis=-1)
    if p is None:
        p = softmax(log_q + sums, axis=-1)  # The p that maximises this: the Gibbs distribution.
    D = (xlogy(p, p) - p * log_q).sum(axis=-1)
    return log(dets.sum()) - D - n_R / 2 * log(2 * pi * e) + (p * sums).sum(axis=-1)


def _infima(dets: Array, sigma_bar: Array, E: float, p: Any) -> tuple[float, float]:
    """Both infima. There are several local minima in delta, so it gets a grid, refined twice."""
    scale = E + sigma_bar.max()
    grid = np.arange(log(sigma_bar.min() / 100), log(sigma_bar.max() * 30), 0.02)
    for step in 1e-3, 5e-5, 0:
        delta = np.append(exp(grid), 0)  # The limit delta -> 0 belongs to the infimum.
        values = _inf(partial(_delta_braces, dets, sigma_bar, E, p, delta), scale + delta)
        grid = grid[values[:-1].argmin()] + step * np.arange(-20, 21)
    return values.min(), _inf(partial(_nu_braces, dets, sigma_bar, E, p), scale)


def _inf(f: Callable[[Any], Any], scale: Any) -> Any:
    """The minimum over s near `scale` of an f that is convex in log s, by ternary search."""
    low, high = log(scale) - 15, log(scale) + 5
    for _ in range(45):
        left, right = 0.55 * low + 0.45 * high, 0.45 * low + 0.55 * high
        falling = f(exp(left)) > f(exp(right))
        low, high = np.where(falling, left, low), np.where(falling, high, right)
    return f(exp(low))


def _power(snr_db: ArrayLike) -> Any:
    if not np.isfinite(snr_db).all():
        raise ValueError(f"snr_db is {snr_db!r}; every value must be finite.")
    return 10 ** (np.asarray(snr_db, dtype=float) / 10)


def _exact(channel: ArrayLike, *, tall: bool = False) -> Array:
    """H in fractions, if it is a channel that the paper treats."""
    gains = np.asarray(channel, dtype=float)
    if gains.ndim != 2 or not gains.size or not (np.isfinite(gains) & (gains >= 0)).all():
        raise ValueError("channel must be one matrix (n_R, n_T) of finite gains, 0 or more.")
    H: Array = np.frompyfunc(Fraction, 1, 1)(gains)
    if not _abs_det(H.T @ H if tall else H @ H.T):
        lines, other = ("columns", "Theorems 1 to 3") if tall else ("rows", "theorem_4")
        raise ValueError(
            f"channel, of shape {H.shape}, has dependent {lines}; use {other} if it has full rank, "
            "or the functions of owc_core, which take any rank."
        )
    return H


def _gauss_jordan(M: Array) -> tuple[Fraction, Array]:
    """(|det M|, M^-1) in fractions. The inverse means nothing if the determinant is 0."""
    n, det = len(M), Fraction(1)
    A = np.hstack([M, np.eye(n, dtype=object)])
    for i in range(n):
        row = i + int(np.argmax(A[i:, i] != 0))
        A[[i, row]] = A[[row, i]]
        if not (det := det * abs(A[i, i])):
            break
        A[i] /= A[i, i]
        A -= np.outer(A[:, i] * (np.arange(n) != i), A[i])
    return det, A[:, n:]


def _abs_det(M: Array) -> Fraction:
    return _gauss_jordan(M)[0]


def _inv(M: Array) -> Array:
    return _gauss_jordan(M)[1]
