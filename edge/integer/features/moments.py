"""Means and mean squares of a window and of its differences."""

from edge.integer.arithmetic import Q30, divided, saturate
from firmware_bridge.arrays import Ints
from firmware_bridge.jit import kernel


@kernel
def difference(window: Ints, i: int, order: int) -> int:
    """Sample ``i``, or for an ``order`` of 1 or 2 the difference that starts there."""
    if order == 0:
        return window[i]
    first = window[i + 1] - window[i]
    return first if order == 1 else window[i + 2] - window[i + 1] - first


@kernel
def sum_of(window: Ints, order: int) -> int:
    total = 0
    for i in range(window.size - order):
        total += difference(window, i, order)
    return total


@kernel
def sum_of_sizes(window: Ints, order: int) -> int:
    total = 0
    for i in range(window.size - order):
        total += abs(difference(window, i, order))
    return total


@kernel
def mean_square(window: Ints, order: int, centre: int) -> int:
    """About ``centre``. Each square is added up in two halves, so none of its bits are lost."""
    n = window.size - order
    high = 0
    low = 0
    for i in range(n):
        deviation = saturate(difference(window, i, order) - centre)
        high += deviation * deviation >> 30
        low += deviation * deviation & (Q30 - 1)
    return (high // n << 30) + ((high % n << 30) + low) // n


@kernel
def variance_of(window: Ints, order: int) -> int:
    n = window.size - order
    return mean_square(window, order, divided(sum_of(window, order), n)) if n > 0 else 0
