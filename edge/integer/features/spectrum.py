"""Spectral bins, in Q20."""

import math

import numpy as np

from edge.features import find_family
from edge.features.family import Request
from edge.integer.arithmetic import Q20, saturate, shifted
from edge.integer.features.log_power import log_arguments, log_of_energy
from edge.integer.formats import NoIntegerForm, exact_wave, fixed
from edge.integer.parts import Measure
from firmware_bridge.arrays import Ints
from firmware_bridge.jit import kernel

_SHIFT, _OFFSET, _FLOOR, _LENGTH, _N_BINS, _HEADER = range(6)
_DROPPED_BITS = 28  # leaves a sine wave about as large after the product with a bin's wave as before


def convert(request: Request, step: float) -> Measure:
    """The waves get as many fraction bits as let a product with a whole segment fit in 62."""
    settings, bins = request.settings, sorted(set(request.wanted))
    length = min(round(request.rate_hz / settings["step_hz"]), request.n_samples)
    if length < 2:
        raise NoIntegerForm("a spectrum's segments are shorter than two samples")
    n_segments, bits = (request.n_samples - length) // (length // 2) + 1, 30 - length.bit_length()
    times = np.arange(length)
    taper = (1 - exact_wave(times / length)[0]) / 2
    density = 2 / (request.rate_hz * math.fsum(taper * taper) * n_segments)
    bin_step = math.ldexp(step, _DROPPED_BITS - bits)
    arguments = {
        **log_arguments(2 * n_segments, bin_step * bin_step * density),
        "samples in a segment, bins": (length, len(bins)),
    }
    for index in bins:
        hz = settings["low_hz"] + settings["step_hz"] * index
        row = [index]
        for wave in exact_wave(times * hz / request.rate_hz):
            row += [fixed(value, bits) for value in taper * wave - math.fsum(taper * wave) / length]
        arguments[f"{hz:g} Hz: its index, then its cosine and its sine in Q{bits}"] = row
    n_outputs = len(find_family("spectrum").outputs(settings))
    return Measure(_spectrum, arguments, (1 / Q20,) * n_outputs, n_outputs)


@kernel
def _product(segment: Ints, wave: Ints) -> int:
    total = 0
    for i in range(wave.size):
        total += segment[i] * wave[i]
    return saturate(shifted(total, _DROPPED_BITS))


@kernel
def _spectrum(window: Ints, arguments: Ints, work: Ints) -> None:
    length = arguments[_LENGTH]
    for b in range(arguments[_N_BINS]):
        row, energy = arguments[_HEADER + b * (1 + 2 * length) :], 0
        for start in range(window.size - length, -1, -(length // 2)):
            real = _product(window[start:], row[1 : 1 + length])
            imaginary = _product(window[start:], row[1 + length : 1 + 2 * length])
            energy += real * real + imaginary * imaginary >> arguments[_SHIFT]
        work[row[0]] = log_of_energy(energy, arguments[_OFFSET], arguments[_FLOOR])
