"""The moments of a window, and the one rule for when it is flat."""

import math

from firmware_bridge.arrays import Floats
from firmware_bridge.jit import inlined, summing_kernel

ROUNDING = 1e-24  # a variance below this share of the squared mean is rounding error
TINY = 1e-120  # the square of a smaller variance could underflow


@inlined
def unless_flat(variance: float, mean: float) -> float:
    """``variance``, or 0 for a flat window. The test is relative, since a signal may come in any unit."""
    return 0.0 if variance <= ROUNDING * mean * mean + TINY else variance


@summing_kernel
def moments(values: Floats) -> tuple[float, float, float, float, float]:
    """Mean, mean absolute value, variance, skewness and kurtosis. The last three are 0 when flat."""
    share = 1.0 / max(values.size, 1)
    total = absolute = 0.0
    for i in range(values.size):
        total += values[i]
        absolute += abs(values[i])
    mean = total * share
    second = third = fourth = 0.0
    for i in range(values.size):
        deviation = values[i] - mean
        square = deviation * deviation
        second += square
        third += square * deviation
        fourth += square * square
    variance = unless_flat(second * share, mean)
    if variance == 0:
        return mean, absolute * share, 0.0, 0.0, 0.0
    scale = share / (variance * variance)
    return mean, absolute * share, variance, third * scale * math.sqrt(variance), fourth * scale
