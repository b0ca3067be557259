"""A simulated person behind an emulated Cyton, who does what the cues say."""

from collections.abc import Iterator
from contextlib import contextmanager

from edge.calibration import Cue, CueEnd
from edge.events import Event
from edge.questions import Asked, Turn, TurnEnd
from firmware_bridge.emulation.emulator import Emulator
from firmware_bridge.emulation.person import SimulatedPerson
from firmware_bridge.sources import Chunk, Source, Status, open_source

TASK = "hand"
PLANTED = "C3", "CP3"
_LEAD_SAMPLES = 64  # how far the board may run ahead of its reader, which delays the person's reactions


class Volunteer:
    """``means`` is the answer in mind when the question has no known one: ``yes``, ``no`` or None for asleep."""

    def __init__(self, seed: int) -> None:
        self.person = SimulatedPerson(planted={TASK: PLANTED}, drop=0.6, seed=seed)
        self.means: str | None = "yes"
        self._expected: str | None = None

    def hear(self, event: Event) -> None:
        match event:
            case Cue():
                self.person.task = event.label
            case Asked():
                self._expected = event.expected
            case Turn():
                answers = {"yes": event.if_yes, "no": event.if_no}
                self.person.task = answers.get(self._expected or self.means or "")
            case CueEnd() | TurnEnd():
                self.person.task = None

    @contextmanager
    def wearing_headset(self, speed: float) -> Iterator[Source]:
        """A source that reads this person over a serial line, at up to ``speed`` times the real pace."""
        self.person.task = None
        counted = _Counted()
        with (
            Emulator("cyton", self.person.samples, speed, allowed=lambda: counted.n + _LEAD_SAMPLES) as board,
            open_source(f"cyton:{board.port}", self.person.channels, fast=True) as source,
        ):
            counted.source = source
            counted.info = source.info
            yield counted


class _Counted(Source):
    """Counts what has been read from ``source``."""

    source: Source
    n = 0

    def read(self, wanted: int, timeout_s: float) -> Chunk | Status | None:
        item = self.source.read(min(wanted, _LEAD_SAMPLES // 2), timeout_s)
        if isinstance(item, Chunk):
            self.n += len(item.samples) + item.lost
        return item

    def close(self) -> None:
        self.source.close()
