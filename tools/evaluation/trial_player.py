"""A person made of held-out real trials, for closed loops with the real ``Monitor``."""

import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, cycle
from typing import Self

import numpy as np
from scipy.signal import butter, sosfiltfilt

from edge.events import Event
from edge.model import Model
from edge.questions import Turn, TurnEnd
from firmware_bridge.arrays import Floats
from firmware_bridge.sources import Chunk, Source, Status, StreamInfo
from trainer.data.trials import Trials

_MOST_BEHIND = 5  # trials. Classes from different hours would differ by their drift, either way round
_NOTCH_HZ = 2.0  # to either side


class TrialPlayer(Source):
    """Plays the next trial of a class whenever ``do`` names it, in time order, and then from the start again.

    ``clips`` holds each class's trials ``(n_samples, n_electrodes)`` from their cue on. In between it plays
    rest, or with no such class all trials in turn, which uses none of them up. Each piece is moved to begin
    where the last one ended, so that a splice makes no step. The signal comes out ``late_s`` late.

    As a listener, ``hear`` follows the turns of a question with the answer ``means``. None ignores the cues.
    """

    def __init__(self, model: Model, clips: Mapping[str, Sequence[Floats]], late_s: float = 0.0) -> None:
        self.info = StreamInfo("real trials", model.rate_hz, model.electrodes, model.unit, paced=False)
        self.means: str | None = None
        self._clips = clips
        self._n_played = dict.fromkeys(clips, 0)
        if model.idle is None:
            self._between: Iterator[Floats] = cycle(chain(*zip(*clips.values(), strict=False)))
        else:
            self._between = cycle(clips[model.classes[model.idle]][::-1])
        self._piece = np.empty((0, len(model.electrodes)))
        self._level = np.zeros(len(model.electrodes))
        self._started = False
        self._on_the_way = self._play(model.samples(late_s))

    @classmethod
    def of(cls, model: Model, trials: Trials, late_s: float = 0.0) -> Self:
        """A player of ``trials``, which ``model`` should never have seen."""
        return cls(model, cut_clips(model, trials), late_s)

    def do(self, name: str | None) -> None:
        """Begin the next trial of this class, or with None stop."""
        if name is None:
            self._begin(next(self._between))
            return
        number = max(self._n_played[name], max(self._n_played.values()) - _MOST_BEHIND)
        self._n_played[name] = number + 1
        self._begin(self._clips[name][number % len(self._clips[name])])

    def hear(self, event: Event) -> None:
        if self.means and isinstance(event, Turn):
            self.do(event.if_yes if self.means == "yes" else event.if_no)
        elif self.means and isinstance(event, TurnEnd):
            self.do(None)

    def read(self, wanted: int, timeout_s: float) -> Chunk | Status:
        if not self._started:
            self._started = True
            return Status("streaming")
        samples = np.concatenate([self._on_the_way, self._play(wanted)])
        self._on_the_way = samples[wanted:]
        return Chunk(samples[:wanted], time.perf_counter())

    def close(self) -> None:
        """There is nothing to free."""

    def _begin(self, clip: Floats) -> None:
        self._piece = clip - clip[0] + self._level

    def _play(self, n_samples: int) -> Floats:
        parts = [self._piece[:0]]
        while n_samples:
            if not len(self._piece):
                self.do(None)
            parts.append(self._piece[:n_samples])
            self._piece = self._piece[n_samples:]
            self._level = parts[-1][-1]
            n_samples -= len(parts[-1])
        return np.concatenate(parts)


def cut_clips(model: Model, trials: Trials) -> dict[str, list[Floats]]:
    """Each class's trials on the model's electrodes, from the cue to the end of the span."""
    clips: dict[str, list[Floats]] = {name: [] for name in trials.classes}
    for recording, run in trials.by_run():
        samples = _without_hum(recording.pick(model.electrodes).samples, recording.rate_hz)
        for onset, label in zip(run.onsets, run.labels, strict=True):
            clips[trials.classes[label]].append(samples[onset : onset + trials.span[1]])
    return clips


def _without_hum(samples: Floats, rate_hz: float) -> Floats:
    """At a splice the phase of the mains would jump, which the quality check rightly takes for noise."""
    for mains_hz in 50, 60:
        if mains_hz + _NOTCH_HZ < rate_hz / 2:
            band_hz = mains_hz - _NOTCH_HZ, mains_hz + _NOTCH_HZ
            samples = sosfiltfilt(butter(2, band_hz, "bandstop", fs=rate_hz, output="sos"), samples, axis=0)
    return samples
