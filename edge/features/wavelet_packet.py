"""Six statistics of each band of a wavelet packet (Attallah et al. 2020).

The wavelet is Daubechies 4 (eight taps), ends are mirrored, and bands are in order of frequency. Nodes are
numbered as in a heap: the window is node 1, and node i splits into 2i (lower) and 2i + 1 (higher).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from edge.features.batch import measure_windows
from edge.features.family import Family, Request, Settings, whole_setting
from edge.features.moments import ROUNDING, moments
from firmware_bridge.arrays import Floats
from firmware_bridge.jit import inlined, kernel, summing_kernel

NAMES = ("mean absolute value", "RMS", "standard deviation", "ratio to the next band", "skewness", "kurtosis")
N_STATISTICS, RATIO = 6, 3
LEVELS, MAX_LEVELS = 4, 6
MAX_RATIO = 1e6
TAPS = 8
DB4 = (
    0.2303778133088965,
    0.7148465705529157,
    0.6308807679298589,
    -0.027983769416859854,
    -0.18703481171909309,
    0.030841381835560764,
    0.0328830116668852,
    -0.010597401785069032,
)


def wavelet_packet_statistics(windows: ArrayLike, levels: int = LEVELS) -> dict[str, Floats]:
    """The six statistics of windows ``(..., n_times)`` by name, each ``(..., 2 ** levels)``."""
    outputs = measure_windows(WAVELET_PACKET, windows, levels=levels)
    return {name: outputs[..., i::N_STATISTICS] for i, name in enumerate(NAMES)}


def _outputs(settings: Settings) -> tuple[str, ...]:
    n_bands = 1 << whole_setting(settings, "levels", 1, MAX_LEVELS)
    return tuple(f"{name} in wavelet band {band + 1}/{n_bands}" for band in range(n_bands) for name in NAMES)


def _prepare(request: Request) -> tuple[Floats, int]:
    """The levels, then for each node whether a wanted output needs it."""
    request.limit_window()
    levels = whole_setting(request.settings, "levels", 1, MAX_LEVELS)
    n_bands = 1 << levels
    bands = {index // N_STATISTICS for index in request.wanted}
    bands |= {_next_band(i // N_STATISTICS, n_bands) for i in request.wanted if i % N_STATISTICS == RATIO}
    arguments = np.zeros(2 * n_bands)
    arguments[[(n_bands + band) >> up for band in bands for up in range(levels + 1)]] = 1
    arguments[0] = levels
    return arguments, n_bands * N_STATISTICS + 3 * (request.n_samples + 2 * TAPS * n_bands)


def _next_band(band: int, n_bands: int) -> int:
    return band + 1 if band + 1 < n_bands else band - 1


@inlined
def _mirrored(values: Floats, i: int) -> float:
    while not 0 <= i < values.size:  # more than once only for a band shorter than the wavelet
        i = -1 - i if i < 0 else 2 * values.size - 1 - i
    return values[i]


@summing_kernel
def _split(values: Floats, low: Floats, high: Floats, scratch: Floats) -> None:
    """One step of the transform. Even and odd samples are parted first, so that the filter reads in order."""
    lead, n_pairs = TAPS // 2 - 1, values.size // 2
    even, odd = scratch, scratch[low.size + lead :]
    inner_even, inner_odd = even[lead:], odd[lead:]
    for i in range(n_pairs):
        inner_even[i], inner_odd[i] = values[2 * i], values[2 * i + 1]
    for i in range(lead):
        even[i], odd[i] = _mirrored(values, 2 * (i - lead)), _mirrored(values, 2 * (i - lead) + 1)
    for i in range(n_pairs, low.size):
        inner_even[i], inner_odd[i] = _mirrored(values, 2 * i), _mirrored(values, 2 * i + 1)
    for i in range(low.size):
        smooth = detail = 0.0
        for j in range(TAPS // 2):
            smooth += DB4[2 * j] * even[i + j] + DB4[2 * j + 1] * odd[i + j]
            detail += DB4[TAPS - 1 - 2 * j] * even[i + j] - DB4[TAPS - 2 - 2 * j] * odd[i + j]
        low[i], high[i] = smooth, detail


@kernel
def _describe(bands: Floats, length: int, needed: Floats, noise: float, work: Floats) -> None:
    n_bands = needed.size
    for band in range(n_bands):
        out = work[band * N_STATISTICS :]
        if needed[band]:
            mean, out[0], variance, out[4], out[5] = moments(bands[band * length : (band + 1) * length])
            out[1], out[2] = math.sqrt(variance + mean * mean), math.sqrt(variance)
        if not needed[band] or out[0] <= noise:
            out[0] = out[1] = out[2] = out[4] = out[5] = 0.0
    for band in range(n_bands):
        own = work[band * N_STATISTICS]
        other = work[(band + 1 if band + 1 < n_bands else band - 1) * N_STATISTICS]
        work[band * N_STATISTICS + RATIO] = min(own / other, MAX_RATIO) if own else 0.0


@kernel
def _wavelet_packet(window: Floats, arguments: Floats, work: Floats) -> None:
    levels = int(arguments[0])
    n_bands, length = 1 << levels, window.size
    room = length + 2 * TAPS * n_bands
    scratch = work[n_bands * N_STATISTICS :]
    parents = window
    for level in range(levels if length else 0):
        children, half = scratch[(1 + level % 2) * room :], (length + TAPS - 1) // 2
        for band in range(1 << level):
            if arguments[(1 << level) + band]:
                # Halving a high band mirrors its spectrum, so in every odd band the filters swap roles.
                low, high = (2 * band + band % 2) * half, (2 * band + 1 - band % 2) * half
                parent = parents[band * length : (band + 1) * length]
                _split(parent, children[low : low + half], children[high : high + half], scratch)
        parents, length = children, half
    noise = math.sqrt(ROUNDING) * abs(window[0]) if length else 0.0  # all that a flat window leaves in a band
    _describe(parents, length, arguments[n_bands:], noise, work)


WAVELET_PACKET = Family(_wavelet_packet, _outputs, _prepare, {"levels": LEVELS})
