"""Measuring what a model needs in order to follow drift. It suits any method's features."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from scipy.signal import lfilter

from edge.drift import SMOOTHING_S, Drift, follow
from edge.model import Model
from edge.pipeline import Pipeline
from firmware_bridge.arrays import Floats
from trainer.classifiers.examples import class_shares, standardise
from trainer.data.trials import Trials

TRIALS_PER_TAU = 20  # any faster, and the order of the trials would score as skill
SHORTEST_TRIAL_S = 4.0
LIMIT_SPREADS = 3.0
BUSY_SWING = 0.6  # of the way from the idle swing to that in training, so that a poorer day still counts
CLEAR_SWING = 1.2  # times the idle swing: with less, the swing does not tell whether the person is busy
_NO_DECISION = np.zeros(0)


def trial_and_pause_features(model: Model, trials: Trials) -> tuple[list[Floats], list[Floats]]:
    """The runtime's features ``(n_hops, n_features)`` in each trial, and in the pause after it.

    A pause ends at the next trial, whether of this set or not, and is no longer than a trial.
    """
    start, stop = trials.span
    pipeline = Pipeline(replace(model, drift=None))
    inside = []
    after = []
    for recording, run in trials.by_run():
        pipeline.restart(-pipeline.clock % model.hop)  # so that hops count from the recording's first sample
        origin, hops = pipeline.clock, pipeline.play(recording)
        cues = np.append(trials.table["onset"][trials.table["run"] == run.runs[0]], len(recording.samples))
        following = cues[np.searchsorted(cues, run.onsets, side="right")]
        ends = run.onsets + stop
        clocks = run.onsets + start + model.reach - 1, ends, np.clip(following, ends, ends + stop)
        for first, last, paused in np.searchsorted(hops.clock - origin, clocks, side="right").T:
            inside.append(hops.features[min(first, last - 1) : last])
            after.append(hops.features[last:paused])
    return inside, after


def fit_drift(model: Model, trials: Trials, inside: Sequence[Floats], after: Sequence[Floats]) -> Drift:
    """From ``trial_and_pause_features``. Without a class ``rest``, the pauses stand for an idle person."""
    means = np.array([hops.mean(axis=0) for hops in inside])
    centres = np.array([means[trials.labels == k].mean(axis=0) for k in range(len(trials.classes))])
    busy, pauses = centres.mean(axis=0), np.concatenate(after)
    if model.idle is not None:
        idle = centres[model.idle]
    else:
        idle = pauses.mean(axis=0) if len(pauses) * model.hop_s >= len(trials) else busy
    limit = LIMIT_SPREADS * standardise(np.concatenate(inside))[2]
    drift = Drift(
        idle=tuple(idle.tolist()),
        busy=tuple(busy.tolist()),
        limit=tuple(limit.tolist()),
        shift=(0.0,) * len(busy),
        tau_s=TRIALS_PER_TAU * max(trials.span_s[1], SHORTEST_TRIAL_S),
    )
    if model.idle is None:
        return drift
    resting = [inside[i] for i in np.flatnonzero(trials.labels == model.idle).tolist()]
    everything = [hops for pair in zip(inside, after, strict=True) for hops in pair]
    quiet = _swing(np.concatenate(resting) @ drift.axis(), model.hop_s, drift.tau_s)
    cued = _swing(np.concatenate(everything) @ drift.axis(), model.hop_s, drift.tau_s)
    clear = cued > CLEAR_SWING * quiet + 0.01
    return replace(drift, swing=(quiet, quiet + BUSY_SWING * (cued - quiet))) if clear else drift


def usual_offset(
    drift: Drift, hop_s: float, trials: Trials, inside: Sequence[Floats], after: Sequence[Floats]
) -> Floats:
    """What following takes off the features of these very trials on average, all classes counting alike."""
    n_features = len(drift.idle)
    parameters, state = drift.pack(hop_s)
    offsets = []
    for trial, pause in zip(inside, after, strict=True):
        offsets.append(state[:n_features].copy())
        for features in (*trial, *pause):
            follow(features - state[:n_features], _NO_DECISION, parameters, state)
    return class_shares(trials.labels) @ offsets


def _swing(positions: Floats, hop_s: float, tau_s: float) -> float:
    """The mean of the swing that the runtime would measure on these consecutive hops."""

    def smoothed(values: Floats, gain: float) -> Floats:
        return lfilter([gain], [1, gain - 1], values)

    centred = positions - positions.mean()
    distances = centred - smoothed(centred, hop_s / tau_s)
    return float(np.abs(smoothed(distances, hop_s / (hop_s + SMOOTHING_S))).mean())
