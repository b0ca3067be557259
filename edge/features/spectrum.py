"""Spectral bins: the natural logarithm of Welch's power density at evenly spaced frequencies.

A model keeps few bins, so each is a product with a stored wave and there is no FFT.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from edge.features.batch import measure_windows
from edge.features.family import Family, Request, Settings, setting
from edge.features.power import POWER_FLOOR
from firmware_bridge.arrays import Floats
from firmware_bridge.jit import summing_kernel

LOW_HZ = 8.0
HIGH_HZ = 30.0
STEP_HZ = 2.0
MAX_BINS = 512
MAX_WAVE_VALUES = 1 << 20


def log_spectrum(
    windows: ArrayLike,
    rate_hz: float,
    low_hz: float = LOW_HZ,
    high_hz: float = HIGH_HZ,
    step_hz: float = STEP_HZ,
) -> tuple[Floats, Floats]:
    """The frequencies ``(n_bins,)`` and the log density ``(..., n_bins)`` of windows ``(..., n_times)``."""
    settings = {"low_hz": low_hz, "high_hz": high_hz, "step_hz": step_hz}
    density = measure_windows(SPECTRUM, windows, rate_hz, **settings)
    return _frequencies_hz(settings), density


def _frequencies_hz(settings: Settings) -> Floats:
    low_hz = setting(settings, "low_hz", 0.01, 10_000)
    high_hz = setting(settings, "high_hz", low_hz, 10_000)
    step_hz = setting(settings, "step_hz", 0.01, 1000)
    n_bins = math.floor((high_hz - low_hz) / step_hz + 1e-9) + 1
    if n_bins > MAX_BINS:
        raise ValueError(f"a spectrum has {n_bins} bins, over the limit of {MAX_BINS}")
    return low_hz + step_hz * np.arange(n_bins)


def _outputs(settings: Settings) -> tuple[str, ...]:
    return tuple(f"log density at {hz:g} Hz" for hz in _frequencies_hz(settings))


def _prepare(request: Request) -> tuple[Floats, int]:
    """The segment's length, then for each wanted bin its index, its cosine and its sine."""
    frequencies_hz, bins = _frequencies_hz(request.settings), sorted(set(request.wanted))
    if (top_hz := frequencies_hz[bins[-1]]) >= request.rate_hz / 2:
        raise ValueError(f"a bin at {top_hz:g} Hz needs a rate above {2 * top_hz:g} Hz")
    length = min(round(request.rate_hz / request.settings["step_hz"]), request.n_samples)
    if 2 * length * len(bins) > MAX_WAVE_VALUES:
        raise ValueError("a spectrum has too many bins for so fine a step_hz")
    if length < 2:
        return np.array([0.0, *bins]), len(frequencies_hz)
    taper = np.hanning(length + 1)[:-1]
    waves = taper * np.exp(2j * np.pi * np.outer(frequencies_hz[bins], np.arange(length)) / request.rate_hz)
    waves -= waves.mean(axis=1, keepdims=True)  # the same as taking the mean out of each segment
    waves *= math.sqrt(2 / (request.rate_hz * (taper @ taper)))
    return np.append(float(length), np.column_stack([bins, waves.real, waves.imag])), len(frequencies_hz)


@summing_kernel
def _spectrum(window: Floats, arguments: Floats, work: Floats) -> None:
    length = int(arguments[0])
    stride = max(length // 2, 1)
    n_segments = (window.size - length) // stride + 1
    for at in range(1, arguments.size, 1 + 2 * length):
        cosine, sine = arguments[at + 1 :], arguments[at + 1 + length :]
        power = 0.0
        for s in range(n_segments):
            segment = window[window.size - length - s * stride :]  # the newest samples always count
            real = imaginary = 0.0
            for i in range(length):
                real += segment[i] * cosine[i]
                imaginary += segment[i] * sine[i]
            power += real * real + imaginary * imaginary
        work[int(arguments[at])] = math.log(power / n_segments + POWER_FLOOR)


SPECTRUM = Family(_spectrum, _outputs, _prepare, {"low_hz": LOW_HZ, "high_hz": HIGH_HZ, "step_hz": STEP_HZ})
