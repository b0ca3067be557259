"""Finding the same signal twice, which would let a model be tested on what it learnt.

Signals are compared by the phases of their spectra. Scale, offset, rounding, resampling and zero-phase filters
leave those alone. And since every frequency counts the same, two trials are not alike just because one strong
rhythm happens to be in step in both.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.arrays import Flags, Floats
from firmware_bridge.recordings.recording import Recording
from trainer.data.filters import band_sos
from trainer.data.screening import BAND_HZ
from trainer.data.trials import Trials

_ELECTRODES = 8
_FREQUENCIES = 40
_BLOCK = 1024
_LEAST_ALIKE, _MOST_ALIKE = 0.75, 0.999  # mean cosine between phases; a shift of one sample gives 0.88
_SURPRISE = 16.0  # unrelated trials pass for the same less than once in e to this power
_SILENT = 1e-6  # resampling leaves rounding noise on a constant

_FINGERPRINT_S, _FINGERPRINT_BITS = 32.0, 256
_MOST_CHANGED_BITS = 64  # unrelated recordings differ in 128, give or take 10


def repeated_trials(trials: Trials) -> Flags:
    """True for each trial whose signal is that of an earlier one."""
    start, stop = trials.span
    # Neighbouring frequencies of a tapered spectrum move together, so only every second one is news.
    n_frequencies = min(_FREQUENCIES, int((BAND_HZ[1] - BAND_HZ[0]) * (stop - start) / trials.rate_hz / 2))
    same = np.clip(math.sqrt(1 - math.exp(-2 * _SURPRISE / n_frequencies)), _LEAST_ALIKE, _MOST_ALIKE)
    shapes = trials.per_trial("shape", lambda run: _shapes(run, n_frequencies))
    repeated = np.zeros(len(trials), dtype=bool)
    for first in range(0, len(trials), _BLOCK):
        alike = shapes[first : first + _BLOCK] @ shapes[: first + _BLOCK].T > same
        repeated[first : first + _BLOCK] = np.tril(alike, first - 1).any(axis=1)
    return repeated


def fingerprint(recording: Recording) -> str:
    """One bit for each of some phases at the start of the first channel. It does not give the signal away."""
    steps = np.zeros(round(_FINGERPRINT_S * recording.rate_hz))
    present = np.diff(recording.samples[: len(steps), 0])
    steps[: len(present)] = present * np.hanning(len(present))
    return np.packbits(_phases(steps, recording.rate_hz, _FINGERPRINT_BITS).real > 0).tobytes().hex()


def is_among(recording: Recording, fingerprints: Iterable[str]) -> bool:
    """Whether one of ``fingerprints`` is of this recording, or of a copy in another format."""
    own = int(fingerprint(recording), 16)
    return any((own ^ _as_number(other)).bit_count() <= _MOST_CHANGED_BITS for other in fingerprints)


def _as_number(text: str) -> int:
    try:
        return int(text, 16)
    except ValueError:  # a model file may be edited by hand
        return 0


def _shapes(run: Trials, n_frequencies: int) -> NDArray[np.float32]:
    """A unit vector for each trial, from the phases on a few electrodes."""
    electrodes = run.electrodes[:: max(1, len(run.electrodes) // _ELECTRODES)]
    epochs = run.epochs(band_sos(BAND_HZ, run.rate_hz), electrodes)
    phases = _phases(epochs * np.hanning(epochs.shape[-1]), run.rate_hz, n_frequencies).reshape(len(run), -1)
    vectors = np.hstack([phases.real, phases.imag])
    return (vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1)).astype(np.float32)


def _phases(tapered: Floats, rate_hz: float, n_frequencies: int) -> NDArray[np.complex128]:
    """``(..., n_frequencies)`` across the motor band: points on the unit circle, or 0 where there is nothing."""
    bins = np.linspace(*BAND_HZ, n_frequencies) * tapered.shape[-1] / rate_hz
    spectrum = np.fft.rfft(tapered).take(bins.round().astype(int), axis=-1, mode="clip")
    return np.where(np.abs(spectrum) > _SILENT, np.exp(1j * np.angle(spectrum)), 0)
