"""Finding the same signal twice, which would let a model be tested on what it learnt."""

import hashlib

import numpy as np

from firmware_bridge.arrays import Flags, Floats
from firmware_bridge.recordings.recording import Recording
from trainer.filters import band_sos
from trainer.screening import BAND_HZ
from trainer.trials import Trials

_POINTS, _ELECTRODES, _BLOCK = 96, 4, 1024
_SAME = 0.999  # correlation; leaves room for another file format's rounding


def repeated_trials(trials: Trials) -> Flags:
    """True for each trial whose signal is that of an earlier one, whatever its scale and offset."""
    shapes = trials.per_trial("shape", _shapes)
    repeated = np.zeros(len(trials), dtype=bool)
    for start in range(0, len(trials), _BLOCK):
        alike = shapes[start : start + _BLOCK] @ shapes[: start + _BLOCK].T > _SAME
        repeated[start : start + _BLOCK] = np.tril(alike, start - 1).any(axis=1)
    return repeated


def fingerprint(recording: Recording) -> str:
    """A digest of the ups and downs of the first channel. The signal cannot be recovered from it."""
    rises = np.diff(recording.samples[: 1 << 16 : 7, 0]) > 0
    return hashlib.sha256(np.packbits(rises).tobytes()).hexdigest()[:16]


def _shapes(run: Trials) -> Floats:
    """A unit vector for each trial, from a few band-passed samples of a few electrodes."""
    electrodes = run.electrodes[:: max(1, len(run.electrodes) // _ELECTRODES)]
    epochs = run.epochs(band_sos(BAND_HZ, run.rate_hz), electrodes)
    points = epochs[..., np.linspace(epochs.shape[-1] // 4, epochs.shape[-1] - 1, _POINTS).astype(int)]
    points = _unit(_unit(points).reshape(len(run), -1))
    return points.astype(np.float32)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
