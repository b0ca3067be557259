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
from edge.features.moments import moments
from edge.features.slope import slope
from firmware_bridge.arrays import Floats
from firmware_bridge.jit import kernel

DEFAULTS = {"delay_s": 0.1, "max_embedding": 20, "tolerance": 0.001, "theiler_s": 0.0}
MAX_EMBEDDING = 40
MAX_SAMPLES = 8192  # time grows with the square
N_RADII = 16
LOG_RADIUS_STEP = math.log(2) / 4
# The scaling region: below it too few pairs are counted, and above it C(r) bends towards 1.
MIN_PAIRS, MAX_SHARE = 10, 0.1
BATCH = 4096
EXPONENT_OF_ONE = 1023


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
    n_work = 1 + n_embeddings * (N_RADII + 1) + 2 * N_RADII + 2 * n + n_embeddings * (BATCH + n) // 4 + 1
    return np.array([delay, n_embeddings, first_lag, settings.tolerance], dtype=np.float64), n_work


@kernel
def _tally(octaves: NDArray[np.int16], counts: Floats) -> None:
    for j in range(N_RADII):
        limit, below = np.int16(EXPONENT_OF_ONE - N_RADII + j), np.int16(0)
        for i in range(octaves.size):
            below = np.int16(below + np.int16(octaves[i] < limit))
        counts[j] += below


@kernel
def _count_pairs(
    window: Floats, variance: float, delay: int, first_lag: int, counts: Floats, scratch: Floats
) -> None:
    n, n_embeddings = window.size, counts.size // N_RADII
    squares, distances, filled = scratch, scratch[n:], scratch[2 * n :]
    queues = scratch[2 * n + n_embeddings :].view(np.int16)
    for e in range(n_embeddings):
        filled[e] = 0
    for lag in range(first_lag, n - delay):
        later = window[lag:]
        for i in range(later.size):
            distances[i] = squares[i] = (later[i] - window[i]) ** 2
        for e in range(n_embeddings):
            n_pairs = later.size - (e + 1) * delay
            if n_pairs <= 0:
                break
            added, scale = squares[(e + 1) * delay :], 1 / (2 * (e + 2) * variance)
            queue = queues[e * (BATCH + n) :]
            free = queue[int(filled[e]) :]
            for i in range(n_pairs):
                distance = distances[i] + added[i]
                distances[i] = distance
                free[i] = np.float64((distance * scale) ** 2).view(np.int64) >> 52
            filled[e] += n_pairs
            if filled[e] >= BATCH or n_pairs == 1:
                _tally(queue[: int(filled[e])], counts[e * N_RADII :])
                filled[e] = 0


@kernel
def _correlation_dimension(window: Floats, arguments: Floats, work: Floats) -> None:
    delay, n_embeddings, first_lag = int(arguments[0]), int(arguments[1]), int(arguments[2])
    counts, scratch = work[1 : 1 + n_embeddings * N_RADII], work[1 + n_embeddings * N_RADII :]
    for i in range(1 + counts.size):
        work[i] = 0.0
    variance = moments(window)[2]
    if variance == 0 or n_embeddings == 0:
        return
    _count_pairs(window, variance, delay, first_lag, counts, scratch)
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
