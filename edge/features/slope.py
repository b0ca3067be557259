"""The slope of a least-squares line, which both fractal dimensions are."""

from firmware_bridge.arrays import Floats
from firmware_bridge.jit import kernel


@kernel
def slope(x: Floats, y: Floats, n_points: int) -> float:
    """Through the first ``n_points``, of which there are two or more, with distinct ``x``."""
    sum_x = sum_y = sum_xx = sum_xy = 0.0
    for i in range(n_points):
        across, up = x[i] - x[0], y[i] - y[0]
        sum_x += across
        sum_y += up
        sum_xx += across * across
        sum_xy += across * up
    return (n_points * sum_xy - sum_x * sum_y) / (n_points * sum_xx - sum_x * sum_x)
