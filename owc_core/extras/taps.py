"""A channel with memory: Y_t = sum over k of G_k X_(t-k) + Z_t, G_k being the gains times tap k."""

from numpy.typing import ArrayLike

from owc_core._support.checks import check_channel, first_place, real_array
from owc_core._support.types import FloatArray


def check_taps(channel: ArrayLike, taps: ArrayLike) -> FloatArray:
    """Each gain times its impulse response, in shape (n_R, n_T, L). The taps are not rescaled."""
    gains = check_channel(channel)
    response = real_array(taps, "taps")
    if not response.ndim or response.shape[:-1] not in ((), gains.shape):
        raise ValueError(
            f"taps has shape {response.shape}; give (L,) for one impulse response, or (n_R, n_T, "
            f"L) with (n_R, n_T) = {gains.shape} for one on each path. Time is the last axis."
        )
    if (response < 0).any():
        raise ValueError(
            f"{first_place('taps', response < 0)[0]} is negative, as no response to light is. "
            "If that is measurement noise, pass numpy.maximum(taps, 0)."
        )
    if not response.any():
        raise ValueError("taps is empty or all zero, so no light arrives; a flat link has [1].")
    return gains[..., None] * response
