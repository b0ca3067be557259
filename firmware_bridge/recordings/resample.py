"""Rate conversion with NumPy alone, so that the base install can replay and emulate any recording."""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from firmware_bridge.arrays import Floats

_ZERO_CROSSINGS = 16
_KAISER_BETA = 8.0
_CUTOFF = 0.92  # of the lower Nyquist frequency
_PHASES = 4096
_BLOCK_VALUES = 1 << 20


def resample(samples: Floats, ratio: float, n_out: int) -> Floats:
    """``n_out`` rows at ``ratio`` times the rate of ``samples`` ``(n_samples, n_channels)``.

    Windowed-sinc interpolation stands in for another amplifier's sampling. It is centred, so markers stay
    where they are, and it reaches 16 samples of the lower rate to either side.
    """
    scale = min(ratio, 1.0)
    reach = math.ceil(_ZERO_CROSSINGS / scale)
    kernels = _kernels(reach, scale * _CUTOFF)
    padded = np.pad(samples, ((reach, reach + 1), (0, 0)), mode="edge")
    windows = sliding_window_view(padded, 2 * reach + 1, axis=0)  # (n_samples + 1, n_channels, n_taps)
    whole, phase = np.divmod(np.rint(np.arange(n_out) / ratio * _PHASES).astype(np.int64), _PHASES)
    whole = np.minimum(whole, len(samples))
    out = np.empty((n_out, samples.shape[1]))
    block = max(1, _BLOCK_VALUES // windows[0].size)
    for start in range(0, n_out, block):
        rows = slice(start, start + block)
        out[rows] = (windows[whole[rows]] @ kernels[phase[rows], :, None])[..., 0]
    return out


@lru_cache(maxsize=4)
def _kernels(reach: int, cutoff: float) -> Floats:
    """One row of taps for each fractional position, each summing to 1 so that an offset passes exactly."""
    distance = np.arange(-reach, reach + 1) - np.arange(_PHASES)[:, None] / _PHASES
    taper = np.i0(_KAISER_BETA * np.sqrt(1 - (distance / (reach + 1)) ** 2))
    kernels = np.sinc(cutoff * distance) * taper
    return kernels / kernels.sum(axis=1, keepdims=True)
