"""The seven statistics of a narrow window (Wijaya, Adji and Setiawan)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from edge.features.batch import by_name, measure_windows
from edge.features.family import Family
from edge.features.moments import moments
from firmware_bridge.arrays import Floats
from firmware_bridge.jit import kernel

NAMES = (
    "mean absolute value",
    "RMS",
    "standard deviation",
    "skewness",
    "kurtosis",
    "variance to mean ratio",
    "coefficient of variation",
)
NEAR_ZERO = 0.01  # a mean within this many standard deviations of zero is not divided by


def window_statistics(windows: ArrayLike) -> dict[str, Floats]:
    """The seven statistics of windows ``(..., n_times)`` by name, each ``(...)``."""
    return by_name(NAMES, measure_windows(STATISTICS, windows))


@kernel
def _statistics(window: Floats, arguments: Floats, work: Floats) -> None:
    mean, work[0], variance, work[3], work[4] = moments(window)
    deviation = math.sqrt(variance)
    work[1], work[2] = math.sqrt(variance + mean * mean), deviation
    # After a band-pass the mean is near zero. There 1 / mean gives way to a straight line through zero.
    inverse = mean / max(mean * mean, NEAR_ZERO**2 * variance) if variance else 0.0
    work[5], work[6] = variance * inverse, deviation * inverse


STATISTICS = Family(_statistics, lambda settings: NAMES, lambda request: (np.empty(0), len(NAMES)))
