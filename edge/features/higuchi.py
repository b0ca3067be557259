"""Higuchi's fractal dimension (Higuchi 1988): how fast a curve shortens when it is sampled more coarsely."""

import math

import numpy as np
from numpy.typing import ArrayLike

from edge.features.batch import measure_one
from edge.features.family import Family, Request, Settings, setting
from edge.features.slope import slope
from firmware_bridge.arrays import Floats
from firmware_bridge.jit import kernel, summing_kernel

KMAX_S = 0.2
MAX_LAG = 1024
BLOCK = 256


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
    """kmax, then for each lag k its log(1 / k) and the weights of its steps.

    Step i belongs to the curve that starts at i mod k, and each curve is divided by its own number of steps.
    As weights that repeat, this leaves one pass over adjacent samples, which SIMD can take.
    """
    request.limit_window()
    n, kmax = request.n_samples, longest_lag(request)
    parts = [np.array([float(kmax)])]
    for k in range(1, kmax + 1):
        n_steps = (n - 1 - np.arange(BLOCK + k) % k) // k
        parts += [np.array([-math.log(k)]), (n - 1) / (n_steps * float(k) ** 3)]
    return np.concatenate(parts), 1 + 2 * kmax


@summing_kernel
def _curve_length(window: Floats, k: int, weights: Floats) -> float:
    length, phase, advance = 0.0, 0, BLOCK % k
    for start in range(0, window.size - k, BLOCK):
        early, late, weight = window[start:], window[start + k :], weights[phase:]
        for i in range(min(late.size, BLOCK)):
            length += weight[i] * abs(late[i] - early[i])
        phase += advance if phase + advance < k else advance - k
    return length


@kernel
def _higuchi(window: Floats, arguments: Floats, work: Floats) -> None:
    kmax = int(arguments[0])
    x, y = work[1:], work[1 + kmax :]
    at, n_points = 1, 0
    for k in range(1, kmax + 1):
        length = _curve_length(window, k, arguments[at + 1 :])
        if length != 0:  # a window that is flat, or repeats every k samples, has no logarithm here
            x[n_points], y[n_points] = arguments[at], math.log(length)
            n_points += 1
        at += 1 + BLOCK + k
    work[0] = slope(x, y, n_points) if n_points > 1 else 1.0


HIGUCHI = Family(_higuchi, _outputs, _prepare, {"kmax_s": KMAX_S})
