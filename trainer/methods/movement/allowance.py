"""What the movement did to the signal in training, which the quality check must then let through."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge.classifiers.hold import MAX_CLIPPED_S
from edge.quality.watch import CLIPPED_SHARE
from trainer.data.filters import band_sos
from trainer.data.screening import BAND_HZ, band_amplitude
from trainer.data.trials import Trials
from trainer.methods.movement.signs import Measure, hop_series

_MARGIN = 2.5
_NOISE_WINDOW_S = 0.1  # that of the quality check
_LEAST_CLIPPED = 8  # samples at one extreme value; fewer are chance
_CLIPPING_TRIALS = 0.2  # of the movements. Fewer may be accidents


def noise_ratio(trials: Trials, label: int, electrodes: Sequence[str]) -> float:
    """How far above its amplitude at rest 8-30 Hz may rise. An ordinary blink is often the sharper one."""
    band = Measure("log_power", BAND_HZ, band_sos(BAND_HZ, trials.rate_hz), _NOISE_WINDOW_S)
    moved = trials.labels == label
    peaks = np.exp(hop_series(trials, band)[:, trials.columns(electrodes)].max(axis=-1) / 2)
    usual = np.median(band_amplitude(trials.subset(~moved), BAND_HZ, electrodes), axis=0)
    loud = [np.quantile(peaks[chosen], 0.75, axis=0) for chosen in (moved, ~moved)]
    return _MARGIN * float((loud / usual).max())


def clipped_s(trials: Trials, label: int, electrodes: Sequence[str]) -> float:
    """How long the amplifier may stay at its limit, as a small one does in a blink. 0 if it did not get there."""
    from_cue = replace(trials, span_s=(0.0, trials.span_s[1]))
    raw = from_cue.subset(trials.labels == label).epochs(None, electrodes)
    extremes = raw.min(axis=-1, keepdims=True), raw.max(axis=-1, keepdims=True)
    n_stuck = np.max([(raw == extreme).sum(axis=-1) for extreme in extremes], axis=(0, 2))
    limit = CLIPPED_SHARE * (trials.recordings[0].full_scale or np.inf)
    clipped = (n_stuck >= _LEAST_CLIPPED) | (np.abs(raw).max(axis=(1, 2)) >= limit)
    if clipped.mean() < _CLIPPING_TRIALS:
        return 0.0
    return min(_MARGIN * float(np.median(n_stuck[clipped])) / trials.rate_hz, MAX_CLIPPED_S)
