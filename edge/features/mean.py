"""The mean of a window, with its sign: the slow potential of the lids and the eyes."""

from edge.features.family import Family
from firmware_bridge.arrays import Floats
from firmware_bridge.jit import summing_kernel


@summing_kernel
def _mean(window: Floats, arguments: Floats, work: Floats) -> None:
    total = 0.0
    for i in range(window.size):
        total += window[i]
    work[0] = total / max(window.size, 1)


MEAN = Family(_mean, outputs=lambda settings: ("mean",))
