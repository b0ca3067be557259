"""Autoregressive coefficients by least squares: x[t] is predicted as a1 x[t-1] + ... + ap x[t-p]."""

import numpy as np
from numpy.typing import ArrayLike

from edge.features.batch import measure_windows
from edge.features.family import Family, Request, Settings, whole_setting
from edge.features.moments import moments
from firmware_bridge.arrays import Floats
from firmware_bridge.jit import kernel, summing_kernel

ORDER = 6
MAX_ORDER = 32
RIDGE = 1e-10  # of the window's energy. A narrow band or a pure tone leaves the equations singular.


def ar_coefficients(windows: ArrayLike, order: int = ORDER) -> Floats:
    """``(..., order)`` for windows ``(..., n_times)``, after each window's mean is taken out."""
    return measure_windows(AUTOREGRESSIVE, windows, order=order)


def _outputs(settings: Settings) -> tuple[str, ...]:
    order = whole_setting(settings, "order", 1, MAX_ORDER)
    return tuple(f"AR({order}) coefficient {lag + 1}" for lag in range(order))


def _prepare(request: Request) -> tuple[Floats, int]:
    order = whole_setting(request.settings, "order", 1, MAX_ORDER)
    return np.array([float(order)]), order + (order + 1) ** 2


@summing_kernel
def _lag_products(window: Floats, mean: float, order: int, products: Floats) -> None:
    """Row i, column j >= i: the sum of x[t-i] x[t-j] over every t that has a whole past."""
    n, width = window.size, order + 1
    present = window[order:]
    for lag in range(width):
        past, total = window[order - lag :], 0.0
        for t in range(present.size):
            total += (present[t] - mean) * (past[t] - mean)
        for i in range(width - lag):
            if i:  # down a diagonal, one term enters and one leaves
                total += (window[order - i] - mean) * (window[order - i - lag] - mean)
                total -= (window[n - i] - mean) * (window[n - i - lag] - mean)
            products[i * width + i + lag] = total


@kernel
def _solve(products: Floats, order: int, coefficients: Floats) -> None:
    """Symmetric elimination on rows 1 and up. Row 0 holds the right-hand side."""
    width = order + 1
    for i in range(1, width):
        for j in range(i + 1, width):
            factor = products[i * width + j] / products[i * width + i]
            products[j] -= factor * products[i]
            for k in range(j, width):
                products[j * width + k] -= factor * products[i * width + k]
    for i in range(order, 0, -1):
        rest = products[i]
        for j in range(i + 1, width):
            rest -= products[i * width + j] * coefficients[j - 1]
        coefficients[i - 1] = rest / products[i * width + i]


@kernel
def _autoregressive(window: Floats, arguments: Floats, work: Floats) -> None:
    order = int(arguments[0])
    mean, _, variance, _, _ = moments(window)
    if variance == 0 or window.size < 2 * order:  # flat, or fewer equations than unknowns
        for i in range(order):
            work[i] = 0.0
        return
    products = work[order:]
    _lag_products(window, mean, order, products)
    for i in range(1, order + 1):
        products[i * (order + 2)] += RIDGE * variance * window.size
    _solve(products, order, work)


AUTOREGRESSIVE = Family(_autoregressive, _outputs, _prepare, {"order": ORDER})
