"""Higuchi's fractal dimension (Higuchi 1988): how fast a curve shortens when it is sampled more coarsely."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge.features import lanes
from edge.features.batch import measure_one
from edge.features.family import Family, Request, Settings, setting
from edge.features.scaling import Singles, slope, standardise
from firmware_bridge.arrays import Floats
from firmware_bridge.jit import inlined, kernel

KMAX_S = 0.2
MAX_LAG = 1024


def higuchi_dimension(windows: ArrayLike, rate_hz: float, kmax_s: float = KMAX_S) -> Floats:
    """The dimension ``(...)`` of windows ``(..., n_times)``: 1 for a smooth or flat line, 2 for white noise.

    Lags run from one sample to ``kmax_s``, and to half the window at most.
    """
    return measure_one(HIGUCHI, windows, rate_hz, kmax_s=kmax_s)


def longest_lag(request: Request) -> int:
    """kmax in samples."""
    kmax = min(max(round(_kmax_s(request.settings) * request.rate_hz), 2), request.n_samples // 2)
    if kmax > MAX_LAG:
        raise ValueError(f"kmax_s is {kmax} samples, over the limit of {MAX_LAG}")
    return kmax


def _kmax_s(settings: Settings) -> float:
    return setting(settings, "kmax_s", 1e-6, MAX_LAG)


def _outputs(settings: Settings) -> tuple[str, ...]:
    _kmax_s(settings)
    return ("Higuchi dimension",)


def _prepare(request: Request) -> tuple[Floats, int]:
    """For each lag k: log(1 / k), the steps that each of its curves has, and the weights of the curves."""
    request.limit_window()
    k = np.arange(1, longest_lag(request) + 1)
    n_steps = request.n_samples // k - 1
    arguments = np.column_stack([-np.log(k), n_steps, 1 / (n_steps * k**3), 1 / ((n_steps + 1) * k**3)])
    return arguments.ravel(), 1 + 2 * len(k) + (request.n_samples + len(k)) // 2 + 2 * lanes.WIDTH


@inlined
def _falls(a: Any, b: Any, c: Any) -> Any:
    """How far a curve falls in the two steps from a to b to c. There and back, it is the distance."""
    return lanes.larger(a, b) - lanes.smaller(b, c)


@inlined
def _curve_length(x: Singles, n: int, k: int, n_steps: int, weight: float, longer_weight: float) -> float:
    """L(k) up to a constant. Curve m is x[m], x[m + k], ..., and neighbouring curves share the lanes."""
    n_longer = n - (n_steps + 1) * k  # so many curves have one more step
    shorter = longer = zero = lanes.spread(0.0)
    for m in range(0, k, lanes.WIDTH):
        at, falls = m, zero
        a = start = lanes.load(x, at)
        # A curve's length is twice its falls plus its net rise, which takes a third fewer operations.
        for _ in range(n_steps >> 2):
            b, c = lanes.load(x, at + k), lanes.load(x, at + 2 * k)
            d, e = lanes.load(x, at + 3 * k), lanes.load(x, at + 4 * k)
            falls += _falls(a, b, c) + _falls(c, d, e)
            at, a = at + 4 * k, e
        length = falls + falls + (a - start)
        for _ in range(n_steps & 3):
            b = lanes.load(x, at + k)
            at, a, length = at + k, b, length + _falls(a, b, a)
        if m < n_longer:
            longer += lanes.first(length + _falls(a, lanes.load(x, at + k), a), n_longer - m)
            length = length - lanes.first(length, n_longer - m)
        shorter += length if m + lanes.WIDTH <= k else lanes.first(length, k - m)
    return lanes.total(shorter * lanes.spread(weight) + longer * lanes.spread(longer_weight))


@kernel
def _higuchi(window: Floats, arguments: Floats, work: Floats) -> None:
    kmax = arguments.size // 4
    x = work[1:]
    y = work[1 + kmax :]
    singles = work[1 + 2 * kmax :].view(np.float32)
    n_points = 0
    for k in range(1, kmax + 1 if standardise(window, singles) else 0):
        lag = arguments[4 * (k - 1) :]
        length = _curve_length(singles, window.size, k, int(lag[1]), lag[2], lag[3])
        if length > 0:  # a window that repeats every k samples has no logarithm here
            x[n_points], y[n_points] = lag[0], length
            n_points += 1
    for i in range(n_points):
        y[i] = math.log(y[i])
    work[0] = slope(x, y, n_points) if n_points > 1 else 1.0


HIGUCHI = Family(_higuchi, _outputs, _prepare, {"kmax_s": KMAX_S})
