"""Log power in many bands and windows from one pass over a signal.

A Butterworth band-pass has half its zeros at 1 and half at -1, so every section can have the numerator
(1, 0, -1), with one gain at the end. Bands sit side by side at fixed offsets in one array, for SIMD to take.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.signal import butter, zpk2sos

from edge.features.power import POWER_FLOOR
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError
from firmware_bridge.jit import summing_kernel

ORDER = 5
LANES = 36
_A1, _A2, _Z1, _Z2, _SECTION = range(0, 5 * LANES, LANES)
_SUMS = ORDER * _SECTION


def log_powers(
    signals: Floats, rate_hz: float, bands_hz: Sequence[tuple[float, float]], windows: Ints
) -> Floats:
    """``(n_signals, n_bands, n_windows)``: the log mean square after each causal band-pass of order 5.

    ``signals`` is ``(n_signals, n_times)``, and ``windows`` is ``(n_windows, 2)``: first sample and stop.
    """
    starts, stops = windows.T
    if not ((starts >= 0) & (starts < stops) & (stops <= signals.shape[1])).all():
        raise InputError(f"A window does not lie within the {signals.shape[1]} samples. Use longer epochs.")
    groups = [bands_hz[first : first + LANES] for first in range(0, len(bands_hz), LANES)]
    powers = np.concatenate([_energies(signals, rate_hz, group, windows) for group in groups], axis=-1)
    powers /= (stops - starts)[:, None]
    powers += POWER_FLOOR
    return np.log(powers, out=powers).mT


def _energies(
    signals: Floats, rate_hz: float, bands_hz: Sequence[tuple[float, float]], windows: Ints
) -> Floats:
    """``(n_signals, n_windows, n_bands)``, for up to ``LANES`` bands."""
    edges, places = np.unique(windows.ravel(), return_inverse=True)
    room = np.zeros(_SUMS + LANES + 8)
    bank = room[-room.ctypes.data % 64 // 8 :]  # on a cache line, or each vector would straddle two
    poles, gains = zip(*(_design(low_hz, high_hz, rate_hz) for low_hz, high_hz in bands_hz), strict=True)
    bank[:_SUMS].reshape(ORDER, -1, LANES)[:, :2, : len(bands_hz)] = np.stack(poles, axis=-1)
    pieces, energies = np.zeros((len(edges), LANES)), np.zeros((len(signals), len(windows), LANES))
    for signal, totals in zip(np.require(signals, np.float64, ["C", "W"]), energies, strict=True):
        _sum_squares(signal, bank, edges, pieces)
        _add_up(pieces, places, totals)
    return energies[..., : len(bands_hz)] * np.square(gains)


@lru_cache(maxsize=256)
def _design(low_hz: float, high_hz: float, rate_hz: float) -> tuple[Floats, float]:
    if not 0 < low_hz < high_hz < rate_hz / 2:
        raise InputError(f"{low_hz:g}-{high_hz:g} Hz is not a band below half of {rate_hz:g} Hz. Check both.")
    zeros, poles, gain = butter(ORDER, (low_hz, high_hz), "bandpass", fs=rate_hz, output="zpk")
    return zpk2sos(zeros, poles, gain)[:, 4:], gain


@summing_kernel
def _advance(sample: float, bank: Floats) -> None:
    for i in range(LANES):
        x = sample
        for k in range(ORDER):
            at = k * _SECTION + i
            y = x + bank[at + _Z1]
            bank[at + _Z1] = bank[at + _Z2] - bank[at + _A1] * y
            bank[at + _Z2] = -x - bank[at + _A2] * y
            x = y
        bank[_SUMS + i] += x * x


@summing_kernel
def _sum_squares(signal: Floats, bank: Floats, edges: Ints, pieces: Floats) -> None:
    """``pieces[e]`` gets each band's sum of squares from the edge before ``e`` up to ``e``."""
    for k in range(ORDER):
        for i in range(_Z1, _SECTION):
            bank[k * _SECTION + i] = 0.0
    for e in range(edges.size):
        for t in range(edges[e - 1] if e else 0, edges[e]):
            _advance(signal[t], bank)
        for i in range(LANES):
            pieces[e, i], bank[_SUMS + i] = bank[_SUMS + i], 0.0


@summing_kernel
def _add_up(pieces: Floats, places: Ints, totals: Floats) -> None:
    """A difference of running totals would be shorter, but one spike would spoil all later windows."""
    for w in range(len(totals)):
        for e in range(places[2 * w] + 1, places[2 * w + 1] + 1):
            for i in range(LANES):
                totals[w, i] += pieces[e, i]
