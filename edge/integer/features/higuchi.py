"""Higuchi's dimension, in Q20."""

from edge.features.family import Request
from edge.features.higuchi import longest_lag
from edge.integer.arithmetic import Q20, divided, ln, ratio, saturate
from edge.integer.parts import Measure
from firmware_bridge.arrays import Ints
from firmware_bridge.jit import kernel


def convert(request: Request, step: float) -> Measure:
    return Measure(_higuchi, {"the longest lag": (longest_lag(request),)}, (1 / Q20,), 1)


@kernel
def _mean_steps(window: Ints, k: int) -> int:
    """The mean step of each of the ``k`` curves at that lag, added up, in Q10.

    The first curves may have one step more than the others, so two divisions serve them all.
    """
    n_steps, last_long = divmod(window.size - 1, k)
    long = short = 0
    for start in range(k):
        length = 0
        for i in range(start + k, window.size, k):
            length += abs(window[i] - window[i - k])
        if start <= last_long:
            long += length
        else:
            short += length
    return divided(long << 10, n_steps) + divided(short << 10, max(n_steps - 1, 1))


@kernel
def _higuchi(window: Ints, arguments: Ints, work: Ints) -> None:
    """A curve's length is ``_mean_steps / k**3`` but for a constant, so the dimension is 3 less their slope."""
    n_points = first_x = first_y = sum_x = sum_y = sum_xx = sum_xy = 0
    for k in range(1, arguments[0] + 1):
        steps = _mean_steps(window, k)
        if steps:
            if n_points == 0:
                first_x, first_y = ln(k), ln(steps)
            x, y = ln(k) - first_x, ln(steps) - first_y
            n_points += 1
            sum_x = sum_x + x
            sum_y = sum_y + y
            sum_xx = sum_xx + x * x
            sum_xy = sum_xy + x * y
    if n_points < 2:
        work[0] = Q20
    else:
        mean_x = divided(sum_x, n_points)
        work[0] = saturate(3 * Q20 - ratio(sum_xy - mean_x * sum_y, sum_xx - mean_x * sum_x))
