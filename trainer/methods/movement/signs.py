"""The signals in which a movement can show, and its size on each electrode.

The eye is a dipole, and the lid slides over it. So closing the eyes or looking up is a step of potential near the
forehead, and the return is a step back. A high-pass, the amplifier's or ours, makes each a pulse. Their sign depends
on where the reference is. Muscle raises the power above the EEG's bands.
"""

import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, lfilter

from edge.features.power import POWER_FLOOR
from edge.model.schema import Section, offset_gain
from firmware_bridge.arrays import Floats
from trainer.data.filters import HIGHPASS_HZ, band_sos, filter_recording
from trainer.data.trials import Trials
from trainer.features.draft import hop_for

_EYES_TOP_HZ = 8.0
_DRIFT_HZ = 1.0  # a second high-pass, for an amplifier that has none of its own
_FAINT_HZ = 0.125  # a lower one, after which the signal sinks too little to hide a slow, faint return
_FAINT_HANDICAP = 1 / 25  # it lets more drift through
_EYES_WINDOW_S = 0.1  # whole cycles of both 50 and 60 Hz, so the mean holds no hum
_MUSCLE_BANDS_HZ = (20.0, 42.0), (68.0, 95.0)  # clear of both mains frequencies and their harmonics
_MUSCLE_WINDOW_S = 0.1875
_MUSCLE_SETTLE_S = 0.3
_EYE_NAMES = re.compile(r"blink|look|eye(?!.?brow)|gaze|^long$", re.IGNORECASE)
_SWING_S = 0.3  # the return comes at least this long after the start
_TINY = 1e-30


class Measure(NamedTuple):
    """A filter and a feature of its output: ``mean`` for the eyes, or ``log_power`` for muscle.

    To be chosen, it must catch more movements than the others by the share ``handicap``.
    """

    kind: str
    band_hz: tuple[float, float]
    sos: tuple[Section, ...]
    window_s: float
    settle_s: float = 0.0
    handicap: float = 0.0

    def levels(self, swing_back: float) -> list[tuple[float, float]]:
        """The start and the end of a hold to try, as shares of the movement: middling, lax and strict."""
        if self.kind == "mean":
            return [(start, -end * swing_back) for start, end in ((0.45, 0.55), (0.35, 0.45), (0.55, 0.65))]
        return [(0.6, 0.35), (0.5, 0.3), (0.7, 0.4)]


class Sign(NamedTuple):
    """How the movement shows on one electrode. ``contrast`` is its size in standard deviations of the rest.

    For the eyes, in shares of that size: ``swing_back`` is the return, and ``sag`` is how far the high-pass lets
    the signal sink just after the start, although the eyes stay where they are.
    """

    electrode: str
    measure: Measure
    resting: float
    moving: float
    contrast: float
    swing_back: float = 0.0
    sag: float = 0.0


def measures_for(name: str, rate_hz: float) -> list[Measure]:
    """What to try for a movement of this name. One that names the eyes is not sought in muscle."""
    smooth = _sections(butter(2, _EYES_TOP_HZ, fs=rate_hz, output="sos"))
    steady = _sections(butter(1, _DRIFT_HZ, "highpass", fs=rate_hz, output="sos"))
    level = (_lower_highpass(rate_hz),)
    eyes = [
        Measure("mean", (HIGHPASS_HZ, _EYES_TOP_HZ), smooth, _EYES_WINDOW_S),
        Measure("mean", (_DRIFT_HZ, _EYES_TOP_HZ), steady + smooth, _EYES_WINDOW_S),
        Measure("mean", (_FAINT_HZ, _EYES_TOP_HZ), level + smooth, _EYES_WINDOW_S, handicap=_FAINT_HANDICAP),
    ]
    if _EYE_NAMES.search(name):
        return eyes
    return eyes + [
        Measure("log_power", band_hz, band_sos(band_hz, rate_hz), _MUSCLE_WINDOW_S, _MUSCLE_SETTLE_S)
        for band_hz in _MUSCLE_BANDS_HZ
        if band_hz[1] < rate_hz / 2
    ]


def find_signs(trials: Trials, label: int, measure: Measure, electrodes: Sequence[str]) -> list[Sign]:
    """The movement on each of ``electrodes``, the clearest first."""
    series = hop_series(trials, measure)
    moved = trials.labels == label
    n_apart = max(1, round(_SWING_S * trials.rate_hz / hop_for(trials.rate_hz)))
    signs = []
    for name, column in zip(electrodes, trials.columns(electrodes), strict=True):
        moving, resting = series[moved, column], series[~moved, column]
        if measure.kind == "mean":
            signs.append(_swing(name, measure, moving, resting, n_apart))
        else:
            signs.append(_burst(name, measure, moving, resting))
    return sorted(signs, key=lambda sign: -sign.contrast)


def hop_series(trials: Trials, measure: Measure) -> Floats:
    """``(n_trials, n_electrodes, n_hops)``: the feature at each hop from the cue to the end of the span."""
    return trials.per_trial((measure, trials.span), partial(_measure_run, measure))


def _measure_run(measure: Measure, run: Trials) -> Floats:
    signal = filter_recording(run.recordings[run.runs[0]], measure.sos)
    n_samples = round(measure.window_s * run.rate_hz)
    means = lfilter(np.full(n_samples, 1 / n_samples), 1, signal if measure.kind == "mean" else signal**2)
    ends = run.onsets[:, None] + np.arange(0, run.span[1], hop_for(run.rate_hz))
    values = means[:, np.minimum(ends, means.shape[1] - 1)].transpose(1, 0, 2)
    return values if measure.kind == "mean" else np.log(values + POWER_FLOOR)


def _swing(electrode: str, measure: Measure, moving: Floats, resting: Floats, n_apart: int) -> Sign:
    """Either sign may come first. The right one has the larger swings."""
    up, down = (
        np.median([_largest_swing(sign * trial, n_apart) for trial in moving], axis=0) for sign in (1, -1)
    )
    polarity = 1 if up[:2].min() >= down[:2].min() else -1
    start, back, sag = (up if polarity > 0 else down).tolist()
    start = max(start, _TINY)
    contrast = min(start, back) / _spread(resting)
    swing_back = float(np.clip(back / start, 0.2, 2.0))
    return Sign(electrode, measure, 0.0, polarity * start, contrast, swing_back, sag / start)


def _largest_swing(trial: Floats, n_apart: int) -> tuple[float, float, float]:
    """The largest peak that a trough as large follows: its height, the trough's depth, and the sag."""
    depths = np.maximum.accumulate(-trial[::-1])[::-1][n_apart:]
    heights = trial[:-n_apart]
    turn = int(np.minimum(heights, depths).argmax())
    peak = turn + int(heights[turn : turn + n_apart].argmax())
    return heights[peak], depths[peak], trial[peak : peak + n_apart + 1].min()


def _burst(electrode: str, measure: Measure, moving: Floats, resting: Floats) -> Sign:
    """The rise counts from the movement's own trials too, so hum or a poor contact in those is no rise."""
    floor = max(float(np.median(resting)), float(np.median(moving.min(axis=1))))
    rise = max(float(np.median(moving.max(axis=1))) - floor, 0.1)
    return Sign(electrode, measure, floor, floor + rise, rise / _spread(resting))


def _spread(values: Floats) -> float:
    """A standard deviation from the median deviation, which ordinary blinks hardly move."""
    return max(1.4826 * float(np.median(np.abs(values - np.median(values)))), _TINY)


def _lower_highpass(rate_hz: float) -> Section:
    """Cancels the pole of the runtime's offset removal, and puts one at ``_FAINT_HZ`` in its place."""
    return 1.0, offset_gain(HIGHPASS_HZ, rate_hz) - 1, 0.0, 1.0, offset_gain(_FAINT_HZ, rate_hz) - 1, 0.0


def _sections(rows: Floats) -> tuple[Section, ...]:
    return tuple(tuple(row.tolist()) for row in rows)
