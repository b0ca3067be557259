"""The correlation dimension (Grassberger and Procaccia 1983), with the stopping rule of Liu et al. 2017.

C(r) is the share of pairs of delay vectors that lie closer than r. For embedding M it is counted at 16 radii,
a quarter octave apart, below the root mean square distance of unrelated vectors, which is sd * sqrt(2 M).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.features.batch import measure_one
from edge.features.family import Family, Request, Settings, setting, whole_setting
from edge.features.scaling import Singles, slope, standardise
from firmware_bridge.arrays import Floats
from firmware_bridge.jit import kernel

DEFAULTS = {"delay_s": 0.1, "max_embedding": 20, "tolerance": 0.001, "theiler_s": 0.0}
MAX_EMBEDDING = 40
MAX_SAMPLES = 8192  # time grows with the square
N_RADII = 16
LOG_RADIUS_STEP = math.log(2) / 4
# The scaling region: below it too few pairs are counted, and above it C(r) bends towards 1.
MIN_PAIRS, MAX_SHARE = 10, 0.1
BATCH = 4096  # pairs that are queued before they are counted
STRIDE = 32
EXPONENT_OF_ONE, MANTISSA_BITS = 127, 23


def correlation_dimension(windows: ArrayLike, rate_hz: float, **settings: float) -> Floats:
    """The dimension ``(...)`` of windows ``(..., n_times)``, or 0 where there is no scaling region.

    Vectors take samples ``delay_s`` apart. The embedding grows from 2 until the slope of log C(r) changes by
    less than ``tolerance``, up to ``max_embedding``. Pairs within ``theiler_s`` of each other are left out.
    """
    return measure_one(CORRELATION_DIMENSION, windows, rate_hz, **settings)


class _Settings(NamedTuple):
    delay_s: float
    max_embedding: int
    tolerance: float
    theiler_s: float


def _checked(settings: Settings) -> _Settings:
    return _Settings(
        setting(settings, "delay_s", 1e-6, MAX_SAMPLES),
        whole_setting(settings, "max_embedding", 2, MAX_EMBEDDING),
        setting(settings, "tolerance", 0, 1),
        setting(settings, "theiler_s", 0, MAX_SAMPLES),
    )


def _outputs(settings: Settings) -> tuple[str, ...]:
    _checked(settings)
    return ("correlation dimension",)


def _prepare(request: Request) -> tuple[Floats, int]:
    request.limit_window(MAX_SAMPLES)
    settings, n = _checked(request.settings), request.n_samples
    delay = max(round(settings.delay_s * request.rate_hz), 1)
    # A vector spans at most two thirds of the window, or too few would be left to compare.
    n_embeddings = min(settings.max_embedding - 1, 2 * n // 3 // delay)
    first_lag = 1 + round(settings.theiler_s * request.rate_hz)
    n_scratch = n_embeddings + 3 * (n + STRIDE) // 2 + 1 + n_embeddings * (BATCH + n + STRIDE) // 4 + 1
    arguments = np.array([delay, n_embeddings, first_lag, settings.tolerance], dtype=np.float64)
    return arguments, 1 + n_embeddings * N_RADII + max(n_scratch, 2 * N_RADII)


@kernel
def _tally(octaves: NDArray[np.int16], counts: Floats) -> None:
    """Add the pairs inside each radius. 16-bit counters fill SIMD best, and a queue is too short to wrap them."""
    for j in range(N_RADII - 1, -1, -1):
        limit, inside = np.int16(EXPONENT_OF_ONE - N_RADII + j), np.int16(0)
        for i in range(octaves.size):
            inside = np.int16(inside + np.int16(octaves[i] < limit))
        if inside == 0:
            return
        counts[j] += inside


@kernel
def _deepen(
    distances: Singles, added: Singles, scale: float, octaves: NDArray[np.int16], n_pairs: int
) -> None:
    """Add one coordinate to the squared distances, and note which radius each lies within.

    From one radius to the next the fourth power of the distance doubles, so its exponent is the answer.
    """
    factor = np.float32(scale)
    for i in range((n_pairs + STRIDE - 1) & -STRIDE):  # running over is cheaper than a scalar end of the loop
        distances[i] += added[i]
        relative = distances[i] * factor
        octaves[i] = np.float32(relative * relative).view(np.int32) >> MANTISSA_BITS


@kernel
def _count_pairs(window: Floats, delay: int, first_lag: int, counts: Floats, scratch: Floats) -> None:
    """Along the pairs of one lag, each embedding's distances are the last one's plus the same squares, shifted."""
    n = window.size
    n_embeddings = counts.size // N_RADII
    room = window.size + STRIDE
    queued, singles = scratch, scratch[n_embeddings:].view(np.float32)
    x = singles
    squares = singles[room:]
    distances = singles[2 * room :]
    queues = singles[3 * room :].view(np.int16)
    if not standardise(window, x):
        return
    for e in range(n_embeddings):
        queued[e] = 0
    for lag in range(first_lag, n - delay):
        later = x[lag:]
        for i in range(n - lag):
            distances[i] = squares[i] = (later[i] - x[i]) * (later[i] - x[i])
        for e in range(min(n_embeddings, (n - lag - 1) // delay)):
            n_pairs, queue = n - lag - (e + 1) * delay, queues[e * (BATCH + room) :]
            _deepen(distances, squares[(e + 1) * delay :], 0.5 / (e + 2), queue[int(queued[e]) :], n_pairs)
            queued[e] += n_pairs
            if queued[e] >= BATCH or n_pairs == 1:  # the queue is full, or this was the embedding's last lag
                _tally(queue[: int(queued[e])], counts[e * N_RADII :])
                queued[e] = 0


@kernel
def _correlation_dimension(window: Floats, arguments: Floats, work: Floats) -> None:
    delay = int(arguments[0])
    n_embeddings = int(arguments[1])
    first_lag = int(arguments[2])
    counts, scratch = work[1 : 1 + n_embeddings * N_RADII], work[1 + n_embeddings * N_RADII :]
    for i in range(1 + counts.size):
        work[i] = 0.0
    _count_pairs(window, delay, first_lag, counts, scratch)
    x, y = scratch, scratch[N_RADII:]
    previous = math.inf
    for e in range(n_embeddings):
        n_lags = max(window.size - (e + 1) * delay - first_lag, 0)
        n_points = 0
        for j in range(N_RADII):
            count = counts[e * N_RADII + j]
            if MIN_PAIRS <= count <= MAX_SHARE * n_lags * (n_lags + 1) / 2:
                x[n_points], y[n_points] = j * LOG_RADIUS_STEP, math.log(count)
                n_points += 1
        if n_points > 1:
            work[0] = slope(x, y, n_points)
            if abs(work[0] - previous) < arguments[3]:
                return
            previous = work[0]


CORRELATION_DIMENSION = Family(_correlation_dimension, _outputs, _prepare, DEFAULTS)
