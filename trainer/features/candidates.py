"""Candidate features: measured on trials as the runtime would measure them, and made into a model once chosen.

Any features, selector and classifier can be mixed through these functions.
"""

import dataclasses
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.lib.stride_tricks import sliding_window_view

from edge.classifiers import Classifier
from edge.features import measure, output_names
from edge.model import Feature, Model, Signal
from edge.model.schema import Section
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.recordings import Recording
from trainer.data.filters import band_sos, filter_recording
from trainer.data.trials import Trials
from trainer.features.derivations import Derivation, electrodes_of, weights_of
from trainer.features.draft import draft_model, hop_for

Band = tuple[float, float]


class Channel(NamedTuple):
    """A derivation after the mains notches and a Butterworth band-pass of this ``order``, if there is a band.

    ``notched`` False leaves the notches out, for a recording without hum.
    """

    derivation: Derivation
    band_hz: Band | None = None
    order: int = 4
    notched: bool = True

    def sos(self, rate_hz: float) -> tuple[Section, ...]:
        n_notches = len(band_sos(None, rate_hz))
        return band_sos(self.band_hz, rate_hz, self.order)[0 if self.notched else n_notches :]

    def filtered(self, recording: Recording) -> Floats:
        """``(n_samples,)``, as in the runtime."""
        names, weights = zip(*self.derivation, strict=True)
        mixed = recording.pick(names).samples @ np.array(weights)[:, None]
        alone = dataclasses.replace(recording, samples=mixed, channels=names[:1])
        return filter_recording(alone, self.sos(recording.rate_hz))[0]


class Candidate(NamedTuple):
    """Output ``output`` of the feature family ``kind``, on a window that ended ``lag_s`` ago."""

    channel: Channel
    kind: str
    window_s: float
    lag_s: float = 0.0
    settings: tuple[tuple[str, float], ...] = ()
    output: int = 0


def candidates_of(
    channels: Sequence[Channel], kind: str, window_s: float, lag_s: float = 0.0, **settings: float
) -> list[Candidate]:
    """Every output of one family, channel by channel."""
    outputs = range(len(output_names(kind, **settings)))
    fixed = tuple(sorted(settings.items()))
    return [Candidate(channel, kind, window_s, lag_s, fixed, i) for channel in channels for i in outputs]


def needs_of(candidates: Sequence[Candidate]) -> list[list[str]]:
    """Each candidate's physical electrodes, for a selector's ``needs``."""
    return [electrodes_of([candidate.channel.derivation]) for candidate in candidates]


def measure_trials(trials: Trials, candidates: Sequence[Candidate], end_s: float | None = None) -> Floats:
    """``(n_trials, n_candidates)`` at the first hop whose windows lie in the span, or that is ``end_s`` into it."""
    end = _reach(candidates, trials.rate_hz) if end_s is None else round(end_s * trials.rate_hz)
    return _measure(trials, candidates, end, 1)[:, 0]


def measure_frames(trials: Trials, candidates: Sequence[Candidate]) -> Floats:
    """``(n_trials, n_hops, n_candidates)``: from that first hop on, as many as every trial has."""
    (start, stop), reach = trials.span, _reach(candidates, trials.rate_hz)
    return _measure(trials, candidates, reach, max(1, (stop - start - reach) // hop_for(trials.rate_hz)))


def assemble(trials: Trials, candidates: Sequence[Candidate], classifier: Classifier) -> Model:
    """The model that computes ``candidates`` in this order, and gives them to ``classifier``."""
    channels = list(dict.fromkeys(candidate.channel for candidate in candidates))
    derivations = [channel.derivation for channel in channels]
    electrodes = electrodes_of(derivations)
    signals = [
        Signal(tuple(weights), channel.band_hz, channel.sos(trials.rate_hz))
        for channel, weights in zip(channels, weights_of(derivations, electrodes).tolist(), strict=True)
    ]
    features = [
        Feature(c.kind, channels.index(c.channel), c.window_s, c.lag_s, c.output, dict(c.settings))
        for c in candidates
    ]
    return replace(draft_model(trials, electrodes, signals, features), classifier=classifier)


def _reach(candidates: Sequence[Candidate], rate_hz: float) -> int:
    return max(round(c.window_s * rate_hz) + round(c.lag_s * rate_hz) for c in candidates)


def _measure(trials: Trials, candidates: Sequence[Candidate], end: int, n_hops: int) -> Floats:
    """All outputs of a family on a channel are computed together, once for all folds."""
    columns = []
    for channel, on_channel in groupby(candidates, lambda candidate: candidate.channel):
        filtered = cache(channel.filtered)
        for job, members in groupby(on_channel, lambda candidate: candidate._replace(output=0)):
            outputs = trials.per_trial((job, end, n_hops), partial(_measure_run, job, filtered, end, n_hops))
            columns.append(outputs[..., [member.output for member in members]])
    return np.concatenate(columns, axis=-1)


def _measure_run(
    job: Candidate, filtered: Callable[[Recording], Floats], end: int, n_hops: int, run: Trials
) -> Floats:
    n_samples, lag = round(job.window_s * run.rate_hz), round(job.lag_s * run.rate_hz)
    windows = sliding_window_view(filtered(run.recordings[run.runs[0]]), n_samples)
    starts = _hop_ends(run, end, n_hops) - lag - n_samples
    settings = dict(job.settings)
    return np.array([measure(job.kind, windows[row], run.rate_hz, wanted=None, **settings) for row in starts])


def _hop_ends(run: Trials, end: int, n_hops: int) -> Ints:
    """``(n_trials, n_hops)``: the runtime's clock at each hop, never past the end of the span."""
    hop = hop_for(run.rate_hz)
    (start, stop) = run.span
    onsets = run.onsets[:, None]
    first_hop = np.ceil((onsets + start + end) / hop).astype(np.int64)  # the first with a full window
    last_hop = (onsets + stop) // hop
    return hop * np.minimum(first_hop + np.arange(n_hops), last_hop)
