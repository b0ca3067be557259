"""Questions as a recording: the signal, with markers from which they can be replayed and learnt from."""

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec import Struct

from edge.events import Event
from edge.monitor import Monitor
from edge.quality.watch import named_columns
from edge.questions.events import Asked, Reply, Turn, TurnEnd
from edge.questions.evidence import Side
from edge.questions.markers import ANSWER, DOUBT, INFERRED, QUESTION, RULE, TURN
from edge.questions.plan import Plan
from firmware_bridge.errors import RunError
from firmware_bridge.files import StrPath
from firmware_bridge.recordings.recording import Marker
from firmware_bridge.recordings.writer import RecordingWriter
from firmware_bridge.sources.source import Chunk

LEAD_IN_S = 300.0  # kept from before a question, so that a replay has followed the same drift by then
TAIL_S = (
    15.0  # kept from after it. Markers reach the disk only with samples, and a power cut must find them there
)

_CHUNKS_A_POLL = 32  # the lead-in goes to the disk in pieces, or the live loop would fall behind
_TEXT_BYTES = 200


class Rule(Struct, frozen=True):
    """What a replay needs of a question, besides the model and the turns."""

    tasks: tuple[str, str]
    max_rounds: int
    chance: float
    expected: Side | None = None


class _Piece(NamedTuple):
    """A chunk, and the monitor's count of samples at its end."""

    stop: int
    chunk: Chunk


class Recorder:
    """Follows every poll of ``monitor``. While a file is open, each question goes into it with its lead-in.

    A failure of the disk goes to ``note`` and closes the file. It never stops a question.
    """

    def __init__(self, monitor: Monitor, plan: Plan, note: Callable[[str], None]) -> None:
        self._monitor = monitor
        self._plan = plan
        self._note = note
        self._columns = named_columns(monitor.source.info)
        self._recent: deque[_Piece] = deque()
        self._backlog: deque[Chunk] = deque()
        self._writer: RecordingWriter | None = None
        self._queued_to = 0  # in the monitor's count of samples
        self._n_queued = 0
        self._tail_to = 0
        self._asked: Asked | None = None
        self._turn: Turn | None = None
        self._trials: list[tuple[int, Turn]] = []

    @property
    def path(self) -> Path | None:
        return self._writer.path if self._writer else None

    def open(self, path: StrPath) -> None:
        self.close()
        info = self._monitor.source.info
        channels = [info.channels[column] for column in self._columns]
        inputs = [info.inputs[column] for column in self._columns] if info.inputs else []
        self._writer = RecordingWriter(path, info.rate_hz, channels, info.unit, info.full_scale, inputs)
        self._queued_to = self._n_queued = self._tail_to = 0

    def close(self) -> None:
        try:
            if self._writer:
                self._write(self._writer, len(self._backlog))
                self._writer.close()
        except RunError as error:
            self._fail(error)
        self._writer = self._asked = None

    def hear(self) -> None:
        """Call after each poll of the monitor."""
        if (chunk := self._monitor.chunk) is None:
            return
        model = self._monitor.model
        # Minutes of every input would take several megabytes, and the unused ones are never stored.
        chunk = chunk._replace(samples=chunk.samples.take(self._columns, axis=1))
        self._recent.append(piece := _Piece(model.samples(self._monitor.t), chunk))
        while self._recent[0].stop < piece.stop - model.samples(LEAD_IN_S):
            self._recent.popleft()
        if self._writer and (self._asked or piece.stop <= self._tail_to):
            self._queue([piece])

    def follow(self, events: Iterable[Event]) -> None:
        """Call with the events of each poll of the asker."""
        if self._writer is None:
            return
        try:
            for event in events:
                self._mark(self._writer, event)
            self._write(self._writer, _CHUNKS_A_POLL)
        except RunError as error:
            self._fail(error)

    def _mark(self, writer: RecordingWriter, event: Event) -> None:
        if isinstance(event, Asked):
            self._begin(writer, event)
        elif self._asked is None:
            return
        elif isinstance(event, Turn):
            self._turn = event
        elif isinstance(event, TurnEnd) and self._turn and event.start_t and event.score is not None:
            start = self._place(event.start_t)
            writer.mark(Marker(start, self._n_queued - start, TURN + self._turn.cue))
            self._trials.append((self._place(self._turn.t), self._turn))
        elif isinstance(event, Reply):
            self._end(writer, event)

    def _begin(self, writer: RecordingWriter, asked: Asked) -> None:
        self._asked = asked
        self._trials = []
        self._queue([piece for piece in self._recent if piece.stop > self._queued_to])
        rule = Rule(self._plan.classes, asked.max_rounds, asked.chance, asked.expected)
        writer.mark(Marker(self._n_queued, 0, RULE + msgspec.json.encode(rule).decode()))
        if text := _fit_for_marker(asked.text):
            writer.mark(Marker(self._n_queued, 0, QUESTION + text))

    def _end(self, writer: RecordingWriter, reply: Reply) -> None:
        """A known answer labels its turns however it came out, or only the easy ones would be kept."""
        self._asked = None
        model = self._monitor.model
        self._tail_to = model.samples(reply.t + TAIL_S)
        last = max(self._n_queued - 1, 0)
        writer.mark(Marker(last, 0, ANSWER + reply.answer))
        for doubt in reply.doubts:
            writer.mark(Marker(last, 0, DOUBT + _fit_for_marker(f"{doubt.code} {doubt.message}")))
        meant = reply.expected or reply.answer
        if meant == "none":
            return
        prefix = "" if reply.expected else INFERRED
        for onset, turn in self._trials:
            length = min(model.samples(self._plan.turn_s), self._n_queued - onset)
            writer.mark(Marker(onset, length, prefix + (turn.if_yes if meant == "yes" else turn.if_no)))

    def _place(self, t: float) -> int:
        """The sample in the file at ``t``, if none has been lost since."""
        return self._n_queued - (self._queued_to - self._monitor.model.samples(t))

    def _queue(self, pieces: Iterable[_Piece]) -> None:
        for stop, chunk in pieces:
            follows = not chunk.broken and stop - len(chunk.samples) <= self._queued_to
            self._backlog.append(chunk._replace(broken=self._n_queued > 0 and not follows))
            self._n_queued += len(chunk.samples)
            self._queued_to = stop

    def _write(self, writer: RecordingWriter, n_chunks: int) -> None:
        for _ in range(min(n_chunks, len(self._backlog))):
            chunk = self._backlog.popleft()
            if chunk.broken:
                writer.mark_break()
            writer.write(chunk.samples)

    def _fail(self, error: RunError) -> None:
        if self._writer:
            with suppress(RunError):
                self._writer.close()
        self._writer = self._asked = None
        self._backlog.clear()
        self._note(f"The questions are no longer being recorded. {error}")


def _fit_for_marker(text: str) -> str:
    return "".join(filter(str.isprintable, text)).encode()[:_TEXT_BYTES].decode(errors="ignore")
