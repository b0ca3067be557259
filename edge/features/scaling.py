"""What both fractal dimensions share: neither depends on a signal's unit, and each is a slope."""

import math

import numpy as np
from numpy.typing import NDArray

from edge.features.moments import unless_flat
from firmware_bridge.arrays import Floats
from firmware_bridge.jit import kernel, summing_kernel

Singles = NDArray[np.float32]


@summing_kernel
def standardise(window: Floats, singles: Singles) -> bool:
    """Copy to zero mean and unit variance, where 32 bits suffice and SIMD takes twice as many. False if flat."""
    total = squares = 0.0
    for i in range(window.size):
        total += window[i] - window[0]  # from a point of the signal, an offset costs no digits
        squares += (window[i] - window[0]) ** 2
    if squares == 0:
        return False
    shift = total / window.size
    mean, variance = window[0] + shift, squares / window.size - shift * shift
    scale = 1 / math.sqrt(variance)
    for i in range(window.size):
        singles[i] = (window[i] - mean) * scale
    return unless_flat(variance, mean) > 0


@kernel
def slope(x: Floats, y: Floats, n_points: int) -> float:
    """Of the least-squares line through the first ``n_points``: two or more, with distinct ``x``."""
    sum_x = sum_y = sum_xx = sum_xy = 0.0
    for i in range(n_points):
        across, up = x[i] - x[0], y[i] - y[0]
        sum_x += across
        sum_y += up
        sum_xx += across * across
        sum_xy += across * up
    return (n_points * sum_xy - sum_x * sum_y) / (n_points * sum_xx - sum_x * sum_x)
