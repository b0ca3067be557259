"""The seven statistics of a narrow window."""

from edge.features.family import Request
from edge.features.statistics import NEAR_ZERO
from edge.integer.arithmetic import Q20, divided, ratio, root, saturate, shifted
from edge.integer.features.moments import mean_square, sum_of, sum_of_sizes, variance_of
from edge.integer.parts import Measure
from firmware_bridge.arrays import Ints
from firmware_bridge.jit import kernel

_MAX_Z = 128 * Q20  # which no sample of a window under 16,384 samples can reach


def convert(request: Request, step: float) -> Measure:
    """Amplitudes keep the signal's step, and what has no unit is Q20."""
    arguments = {"the largest coefficient of variation": (round(1 / NEAR_ZERO),)}
    return Measure(_statistics, arguments, (step, step, step, 1 / Q20, 1 / Q20, step, 1 / Q20), 7)


@kernel
def _statistics(window: Ints, arguments: Ints, work: Ints) -> None:
    n, largest = window.size, arguments[0]
    mean, deviation = divided(sum_of(window, 0) * 1024, n), root(variance_of(window, 0))  # both Q10
    third = fourth = 0
    for i in range(n):
        z = shifted(
            max(-_MAX_Z, min(ratio(saturate(window[i] - shifted(mean, 10)) * 1024, deviation), _MAX_Z)), 4
        )
        z_squared = shifted(z * z, 16)  # both Q16
        third += shifted(z_squared * z, 12)
        fourth += shifted(z_squared * z_squared, 12)
    if abs(mean) * largest >= deviation:
        variation = ratio(deviation if mean > 0 else -deviation, abs(mean))
    else:  # near zero, 1 / mean gives way to a straight line
        variation = ratio(mean * largest * largest, deviation)
    work[0] = divided(sum_of_sizes(window, 0), n)
    work[1] = saturate(shifted(root(mean_square(window, 0, 0)), 10))
    work[2] = saturate(shifted(deviation, 10))
    work[3], work[4] = saturate(divided(third, n)), saturate(divided(fourth, n))
    work[5], work[6] = saturate(shifted(work[2] * variation, 20)), variation
