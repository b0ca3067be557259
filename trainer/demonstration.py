"""A simulated person behind an emulated Cyton, who does what the cues say."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack

import numpy as np

from edge.calibration import Cue, CueEnd, Paused, Recorded
from edge.events import Event
from edge.model.schema import IDLE_CLASS
from edge.questions import Asked, Reply, Turn, TurnEnd
from edge.scanning import Choice, Offer, Pick, Spelled
from edge.speech import load_prompts
from firmware_bridge.arrays import Floats
from firmware_bridge.emulation.emulator import Emulator
from firmware_bridge.emulation.person import CHANNELS, SimulatedPerson
from firmware_bridge.headsets import WIRINGS
from firmware_bridge.sources import Chunk, Source, Status, open_source
from firmware_bridge.sources.discovery import FoundHeadset

TASK = "hand"
PLANTED = "C3", "CP3"
SPELLED = "HI"
EMULATED = FoundHeadset("cyton:emulated", "cyton", "OpenBCI Cyton (emulated)")
# Every place that the station may tell a carer to wire.
WHOLE_CAP = tuple(dict.fromkeys((*CHANNELS, *WIRINGS["imagery"], *WIRINGS["movement"])))

_LEAD_SAMPLES = 64  # how far the board may run ahead of its reader, which delays the person's reactions
_BLOCK_SAMPLES = _LEAD_SAMPLES // 2


class Volunteer:
    """``means`` is the answer in mind when the question has no known one: ``yes``, ``no`` or None for asleep.

    From a list they pick the second item, and they spell ``SPELLED``.
    """

    def __init__(self, seed: int, channels: Sequence[str] = CHANNELS) -> None:
        self.person = SimulatedPerson(channels, planted={TASK: PLANTED}, drop=0.6, seed=seed)
        self.means: str | None = "yes"
        self._expected: str | None = None
        self._learnt = TASK
        self._spelled = ""
        self._words = load_prompts().choose

    def hear(self, event: Event) -> None:
        match event:
            case Cue():
                self.person.task = event.label
                self._learnt = self._learnt if event.label == IDLE_CLASS else event.label
            case Asked():
                self._expected = event.expected
            case Turn():
                answers = {"yes": event.if_yes, "no": event.if_no}
                self.person.task = answers.get(self._expected or self.means or "")
            case Offer():
                self.person.task = self._learnt if self._wants(event) else None
            case Spelled():
                self._spelled = event.text
            case Choice():
                self._spelled = ""
                self.person.task = None
            case CueEnd() | TurnEnd() | Pick() | Paused() | Recorded() | Reply():
                self.person.task = None

    def wearing_headset(self, speed: float, wiring: Sequence[str] = ()) -> Source:
        """A source that reads this person over a serial line, at up to ``speed`` times the real pace.

        ``wiring`` is the place of each input, by default all of theirs. A place that they lack is flat.
        """
        self.person.task = None
        wiring = wiring or self.person.channels
        wires = np.array([[place == name for name in wiring] for place in self.person.channels], dtype=float)
        return _Worn(lambda n: self.person.samples(n) @ wires, wiring, speed)

    def _wants(self, offer: Offer) -> bool:
        words = self._words
        if len(offer.items) == 1:
            return True
        if words.undo not in offer.items and not (offer.path and offer.path[-1] in words.rows):
            return offer.index == 1
        if not SPELLED.startswith(self._spelled):
            return offer.item == words.undo
        if letter := SPELLED.removeprefix(self._spelled)[:1]:
            return letter in words.rows.get(offer.item, offer.item).split()
        return offer.item == words.finished


class _Worn(Source):
    """An emulated Cyton with its serial line. The board's time stands still when its reader falls behind.

    The signal is made by the reader's thread, and each read has the size asked for, so that a seed gives the same
    recording however the threads take turns.
    """

    def __init__(self, feed: Callable[[int], Floats], wiring: Sequence[str], speed: float) -> None:
        self._feed = feed
        self._waiting = deque[Floats]()
        self._put_back: Chunk | Status | None = None
        self._n_made = self._n_read = 0
        self._make_ahead()
        with ExitStack() as stack:
            self.board = Emulator("cyton", self._take, speed, allowed=lambda: self._n_made, loopback=True)
            stack.enter_context(self.board)
            self._source = stack.enter_context(open_source(f"cyton:{self.board.port}", wiring, fast=True))
            self._stack = stack.pop_all()
        self.info = self._source.info

    def read(self, wanted: int, timeout_s: float) -> Chunk | Status | None:
        wanted = min(wanted, _BLOCK_SAMPLES)
        item = self._put_back or self._source.read(wanted, timeout_s)
        self._put_back = None
        while isinstance(item, Chunk) and len(item.samples) < wanted:
            more = self._source.read(wanted - len(item.samples), timeout_s)
            if not isinstance(more, Chunk) or more.broken:
                self._put_back = more
                break
            item = item._replace(samples=np.concatenate([item.samples, more.samples]))
        if isinstance(item, Chunk) and len(item.samples) > wanted:
            self._put_back = Chunk(item.samples[wanted:], item.arrived_s)
            item = item._replace(samples=item.samples[:wanted])
        if isinstance(item, Chunk):
            self._n_read += len(item.samples) + item.lost
            self._make_ahead()
        elif isinstance(item, Status) and item.state == "disconnected":
            self._n_read = self._n_made - len(self._waiting)  # what was on the line will never be read
            self._make_ahead()
        return item

    def close(self) -> None:
        self._stack.close()

    def _make_ahead(self) -> None:
        while self._n_made + _BLOCK_SAMPLES <= self._n_read + _LEAD_SAMPLES:
            self._waiting.extend(self._feed(_BLOCK_SAMPLES))
            self._n_made += _BLOCK_SAMPLES

    def _take(self, n_samples: int) -> Floats:
        return np.array([self._waiting.popleft() for _ in range(n_samples)])
