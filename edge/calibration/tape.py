"""Samples on their way from the headset into the file, and whether they are fit for a trial."""

import time

import numpy as np

from edge.events import LATE_S, Event, SourceEvent
from edge.monitor import POLL_S
from edge.quality.advice import advise, quality_event
from edge.quality.watch import Allowance, Watch, named_columns
from firmware_bridge.arrays import Floats
from firmware_bridge.recordings.writer import RecordingWriter
from firmware_bridge.sources import Chunk, Source, Status

_STEP_S = 0.1
_OFF = "flat", "railed"


class Tape:
    """Stores every sample. The signal has been good without a break since the sample ``good_from``.

    It is not good while a watched electrode is flat or railed, or while most are noisy. Noise on a few, as
    from a blink, is left to the trainer, which knows which electrodes it will use. While ``paused``, samples
    are judged but not stored. ``allowance`` is for a movement that is asked for.
    """

    def __init__(self, source: Source, writer: RecordingWriter, allowance: Allowance | None = None) -> None:
        self.source = source
        self.writer = writer
        self.ended = False
        self.good_from = 0
        self.paused = False
        self._skipped = False
        self._n_seen = 0
        columns = named_columns(source.info)
        self._watch = Watch(source.info, columns, allowance=allowance)
        self._names = [source.info.channels[column] for column in columns]
        self._watched = self._names
        self._states: dict[str, str] = {}
        self._step = max(1, self.samples(_STEP_S))
        self._trusted = True
        self._arrived_s = time.perf_counter()

    @property
    def position(self) -> int:
        return self.writer.n_samples

    @property
    def t(self) -> float:
        return self.position / self.source.info.rate_hz

    @property
    def quiet_s(self) -> float:
        """By the wall clock, since the last sample came in."""
        return time.perf_counter() - self._arrived_s

    @property
    def up_to_date(self) -> bool:
        """Whether a cue given now belongs at ``position``, with no older samples still waiting."""
        return not self.source.info.paced or self.quiet_s < LATE_S

    @property
    def advice(self) -> str:
        """What is wrong with the electrodes now, and what to do about it."""
        return advise(self._states)

    def pause(self) -> None:
        self.paused = True

    def resume(self) -> None:
        """The wait for a signal starts anew, since the headset may have been off all this time."""
        self.paused = False
        self.good_from = self.position + 1
        self._arrived_s = time.perf_counter()

    def samples(self, seconds: float) -> int:
        return round(seconds * self.source.info.rate_hz)

    def poll(self, wanted: int | None = None) -> list[Event]:
        """Take in what comes within about 0.1 s."""
        item = self.source.read(min(wanted or self._step, self._step), POLL_S)
        if item is None:
            return []
        return self._on_status(item) if isinstance(item, Status) else self._on_chunk(item)

    def give_up_on_dead_electrodes(self) -> list[str]:
        """Stop waiting for those that are flat or railed, unless all are, and return the new ones among them."""
        alive = [name for name, state in self._states.items() if state not in _OFF] or self._watched
        dead = [name for name in self._watched if name not in alive]
        self._watched = alive
        return dead

    def _on_status(self, status: Status) -> list[Event]:
        self._trusted = status.state == "streaming"
        self.ended = status.state == "ended"
        if not self._trusted:
            self.good_from = self.position + 1
        return [SourceEvent(self.t, status.state, status.message)]

    def _on_chunk(self, chunk: Chunk) -> list[Event]:
        events: list[Event] = []
        if (chunk.lost or chunk.broken) and self._n_seen:
            events.append(SourceEvent(self.t, "gap", "The signal was interrupted.", chunk.lost))
            self._watch.restart()
            self._skipped = True
        self._store(chunk.samples)
        self._n_seen += len(chunk.samples)
        self._arrived_s = chunk.arrived_s
        self._watch.look(chunk.samples, np.empty((len(chunk.samples), len(self._names))))
        states = dict(zip(self._names, self._watch.states(), strict=True))
        if states != self._states and self._n_seen > self.samples(0.5):  # the first verdicts need that long
            self._states = states
            events.append(quality_event(self.t, states))
        watched = [states[name] for name in self._watched]
        if not self._trusted or any(s in _OFF for s in watched) or 2 * watched.count("noise") > len(watched):
            self.good_from = self.position + 1
        return events

    def _store(self, samples: Floats) -> None:
        if self.paused:
            self._skipped = True
            return
        if self._skipped and self.position:
            self.writer.mark_break()
            self.good_from = self.position + 1
        self._skipped = False
        self.writer.write(samples)
