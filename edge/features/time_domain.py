"""RMS, Renyi entropy, Hjorth parameters, waveform length and mean absolute value (Attallah et al. 2020)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from edge.features.batch import by_name, measure_windows
from edge.features.family import Family, Request, Settings, setting
from edge.features.moments import TINY, moments, unless_flat
from firmware_bridge.arrays import Floats
from firmware_bridge.jit import kernel, summing_kernel

NAMES = (
    "RMS",
    "Renyi entropy",
    "Hjorth activity",
    "Hjorth mobility",
    "Hjorth complexity",
    "waveform length",
    "mean absolute value",
)
RMS, ENTROPY, ACTIVITY, MOBILITY, COMPLEXITY, LENGTH, MEAN_ABSOLUTE = range(7)
RENYI_ORDER = 2.0


def time_domain_features(windows: ArrayLike, renyi_order: float = RENYI_ORDER) -> dict[str, Floats]:
    """The seven features of windows ``(..., n_times)`` by name, each ``(...)``.

    The entropy, in nats, is that of the samples' shares of the energy. Mobility is per sample.
    """
    return by_name(NAMES, measure_windows(TIME_DOMAIN, windows, renyi_order=renyi_order))


def _outputs(settings: Settings) -> tuple[str, ...]:
    setting(settings, "renyi_order", 0.1, 10)
    return NAMES


def _prepare(request: Request) -> tuple[Floats, int]:
    order = setting(request.settings, "renyi_order", 0.1, 10)
    steps = not {MOBILITY, COMPLEXITY, LENGTH}.isdisjoint(request.wanted)
    return np.array([order, ENTROPY in request.wanted, steps], dtype=np.float64), len(NAMES)


@summing_kernel
def _renyi_entropy(window: Floats, energy: float, order: float) -> float:
    if energy <= TINY:  # as for any other constant
        return math.log(max(window.size, 1))
    scale, total = 1 / energy, 0.0
    if order == 2:  # the default needs no call of pow
        for i in range(window.size):
            total += (window[i] * window[i] * scale) ** 2
        return -math.log(total)
    shannon = abs(order - 1) < 1e-6
    for i in range(window.size):
        share = window[i] * window[i] * scale
        if share > 0:
            total += -share * math.log(share) if shannon else share**order
    return total if shannon else math.log(total) / (1 - order)


@summing_kernel
def _steps(window: Floats, level: float) -> tuple[float, float, float]:
    """The waveform length, and the variances of the first and second differences. ``level`` is the RMS."""
    n = window.size
    if n < 3:
        return abs(window[1] - window[0]) if n == 2 else 0.0, 0.0, 0.0
    # A sum of differences telescopes, so their means cost nothing.
    first_step = window[1] - window[0]
    mean_step = (window[n - 1] - window[0]) / (n - 1)
    mean_bend = (window[n - 1] - window[n - 2] - first_step) / (n - 2)
    length = abs(first_step)
    steps = (first_step - mean_step) ** 2
    bends = 0.0
    for i in range(n - 2):
        step = window[i + 2] - window[i + 1]
        length += abs(step)
        steps += (step - mean_step) ** 2
        bends += (step - (window[i + 1] - window[i]) - mean_bend) ** 2
    return length, unless_flat(steps / (n - 1), level), unless_flat(bends / (n - 2), level)


@kernel
def _time_domain(window: Floats, arguments: Floats, work: Floats) -> None:
    order = arguments[0]
    wants_entropy = arguments[1]
    wants_steps = arguments[2]
    mean, work[MEAN_ABSOLUTE], variance, _, _ = moments(window)
    power = variance + mean * mean
    work[RMS], work[ACTIVITY] = math.sqrt(power), variance
    if wants_entropy:
        work[ENTROPY] = _renyi_entropy(window, power * window.size, order)
    if wants_steps:
        work[LENGTH], steps, bends = _steps(window, work[RMS])
        moves = variance > 0 and steps > 0
        work[MOBILITY] = math.sqrt(steps / variance) if moves else 0.0
        work[COMPLEXITY] = math.sqrt(bends * variance) / steps if moves else 0.0


TIME_DOMAIN = Family(_time_domain, _outputs, _prepare, {"renyi_order": RENYI_ORDER})
