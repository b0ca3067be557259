"""Trials played through the runtime, as a headset would have delivered them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from edge.classifiers.hold import Hold
from edge.model import Model
from edge.pipeline import Decoder, Hops, open_decoder
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.recording import Recording
from trainer.data.trials import Trials


def trial_hops(model: Model, trials: Trials, engine: str | None = None) -> list[Hops]:
    """For each trial, the hops whose windows lie inside its span, or else the last hop in the span.

    Each recording is streamed from its first sample into a fresh pipeline, without its markers.
    """
    return [
        hops
        for recording, run in trials.by_run()
        for hops in _stream(open_decoder(model, engine), recording.pick(model.electrodes), run)
    ]


def trial_scores(model: Model, trials: Trials, engine: str | None = None) -> Floats:
    """``(n_trials, n_classes)``: the mean score over each trial's hops. The highest is the prediction.

    A movement is reported only for a moment, so there the best hop counts.
    """
    pool = np.max if isinstance(model.classifier, Hold) else np.mean
    return np.array([pool(hops.scores, axis=0) for hops in trial_hops(model, trials, engine)])


def trial_features(model: Model, trials: Trials) -> Floats:
    """``(n_trials, n_features)``: the mean of the runtime's features over each trial's hops."""
    return np.array([hops.features.mean(axis=0) for hops in trial_hops(model, trials)])


def _stream(decoder: Decoder, recording: Recording, run: Trials) -> Iterator[Hops]:
    model, (start, stop) = decoder.model, run.span
    lasts = (run.onsets + stop) // model.hop * model.hop
    firsts = np.minimum(run.onsets + start + model.reach, lasts)
    # Trials may overlap, so first mark every sample that may end a wanted hop.
    wanted = np.zeros(len(recording.samples), dtype=bool)
    for first, last in zip(firsts, lasts, strict=True):
        wanted[first - 1 : last] = True
    breaks = set(recording.breaks)
    edges = sorted({0, *breaks, *(np.flatnonzero(np.diff(wanted)) + 1).tolist(), lasts.max()})

    parts = []
    for begin, end in pairwise(edge for edge in edges if edge <= lasts.max()):
        if begin in breaks:
            decoder.restart()
        if wanted[begin]:
            parts.append(decoder.process(recording.samples[begin:end]))
        else:
            decoder.pass_over(recording.samples[begin:end])
    hops = Hops(*map(np.concatenate, zip(*parts, strict=True)))
    for first, last in zip(firsts, lasts, strict=True):
        rows = slice(np.searchsorted(hops.clock, first), np.searchsorted(hops.clock, last, side="right"))
        if rows.start == rows.stop:
            raise InputError(
                f"A trial in {recording.name} ends before the model has the {model.warm_up / model.rate_hz:.1f} s "
                "of unbroken signal that it needs. Use longer trials."
            )
        yield Hops._make(column[rows] for column in hops)
