"""Band power: the natural logarithm of the mean square of a band-passed signal."""

import math

from numpy.typing import ArrayLike

from edge.features.batch import measure_one
from edge.features.family import Family
from firmware_bridge.arrays import Floats
from firmware_bridge.jit import summing_kernel

POWER_FLOOR = 1e-30  # keeps a flat signal finite, far below any unit that a recording comes in


def log_power(windows: ArrayLike) -> Floats:
    """The log power ``(...)`` of band-passed windows ``(..., n_times)``."""
    return measure_one(LOG_POWER, windows)


@summing_kernel
def _log_power(window: Floats, arguments: Floats, work: Floats) -> None:
    total = 0.0
    for i in range(window.size):
        total += window[i] * window[i]
    work[0] = math.log(total / max(window.size, 1) + POWER_FLOOR)


LOG_POWER = Family(_log_power, outputs=lambda settings: ("log power",))
