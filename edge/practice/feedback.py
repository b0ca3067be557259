"""The decoder beside a calibration: what it makes of the signal as it comes, and of each trial."""

import math
from collections.abc import Callable

from edge.calibration import Cue
from edge.events import Decision, Event
from edge.model import Model
from edge.monitor import Monitor
from edge.questions.plan import Plan
from edge.speech import Voice
from edge.speech.tone import Tone
from edge.switch.suitability import AmplitudeCheck
from firmware_bridge.sources import Chunk, Source, Status

_QUIET_END_S = 0.2  # of a trial, in which the tone makes way for the word "stop"


class Feedback(Event, tag="feedback"):
    """A decision in a trial of ``label``. ``level`` runs from 0 (rest, or the second task) to 1 (the task).

    ``target`` is the end that this trial asks for.
    """

    label: str
    level: float
    target: int


class TrialScore(Event, tag="trial_score"):
    """``recognised`` is None when bad signal left nothing to score."""

    label: str
    recognised: bool | None


class RunScore(Event, tag="run_score"):
    """``right`` of the ``total`` trials that could be scored in a run. Half would be chance."""

    number: int
    right: int
    total: int


class _Relay(Source):
    """Hands the monitor what the calibration has just read."""

    def __init__(self, source: Source) -> None:
        self.info = source.info
        self.item: Chunk | Status | None = None

    def read(self, wanted: int, timeout_s: float) -> Chunk | Status | None:
        return self.item

    def close(self) -> None:
        """The source stays its owner's."""


class FeedbackSource(_Relay):
    """``source`` for a calibration to read, with each decision sounded and shown on the way."""

    def __init__(
        self,
        model: Model,
        source: Source,
        plan: Plan,
        voice: Voice | None,
        engine: str | None,
        show: Callable[[Feedback], None],
        note: Callable[[str], None],
    ) -> None:
        super().__init__(source)
        self.replayed = source.replayed
        self._source = source
        self._relay = _Relay(source)
        self._monitor = Monitor(model, self._relay, engine)
        self._monitor.wires.warn = note
        self._amplitudes = AmplitudeCheck(model, self._monitor.watch, note)
        self._plan = plan
        self._voice = voice
        self._tone = Tone(lambda: voice.player, note) if voice else None
        self._show = show
        self._n_samples = 0
        self._cue: Cue | None = None
        self._scored: list[Decision] = []

    def read(self, wanted: int, timeout_s: float) -> Chunk | Status | None:
        """Never past the end of a hop, so that no decision waits for further samples."""
        model = self._monitor.model
        to_hop = model.hop - model.samples(self._monitor.t) % model.hop
        item = self._relay.item = self._source.read(min(wanted, to_hop), timeout_s)
        if isinstance(item, Chunk):
            self._n_samples += len(item.samples)
        for event in self._monitor.poll():
            if self._cue and isinstance(event, Decision):
                self._feed_back(self._cue, event)
            elif self._tone:  # a steady tone would say that the decoder is still listening
                self._tone.stop()
        self._amplitudes.follow(self._monitor.t)
        return item

    def begin(self, cue: Cue) -> None:
        self._cue = cue
        self._scored = []

    def end(self) -> bool | None:
        """Whether the trial was taken for its class, scored as a turn of a question is."""
        cue, self._cue = self._cue, None
        if self._tone:
            self._tone.stop()
        if cue is None or (score := self._plan.score_turn(self._scored)) is None:
            return None
        return score > 0 if self._target(cue) else score < 0

    def close(self) -> None:
        if self._tone:
            self._tone.close()

    def _target(self, cue: Cue) -> int:
        return int(cue.label.casefold() == self._plan.classes[0].casefold())

    def _feed_back(self, cue: Cue, decision: Decision) -> None:
        level = 1 / (1 + math.exp(-self._plan.score(decision.probabilities)))
        since_cue_s = (self._n_samples - cue.sample) / self.info.rate_hz
        if self._plan.is_scored(since_cue_s):
            self._scored.append(decision)
        if self._tone and self._voice:
            if self._voice.busy or since_cue_s > cue.seconds - _QUIET_END_S:
                self._tone.stop()
            else:
                self._tone.follow(level)
        self._show(Feedback(cue.t + since_cue_s, cue.label, level, self._target(cue)))
