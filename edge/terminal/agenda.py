"""Where the questions of ``muswitch ask`` come from, and the loop that asks them."""

import queue
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle, islice

from edge.deploy.watchdog import Watchdog
from edge.questions import Asker, Question
from edge.switch.suitability import AmplitudeCheck
from edge.terminal.console import note
from firmware_bridge.errors import InputError

Note = Callable[[str], None]

_INVITATION = (
    "Type a question and press Enter. Type aloud for a question that you have just asked aloud, "
    "? for one with a known answer, and quit to end."
)
_QUIT_WORDS = "quit", "exit", "q", "stop", "end"
_NO_QUESTIONS = "help", "yes", "no", "y", "n"


@dataclass(frozen=True)
class Agenda:
    """First ``known`` known-answer questions, then ``questions``, repeated or cut to ``count`` if given."""

    questions: list[Question]
    count: int | None
    known: int
    from_page: bool

    def draw(self, asker: Asker, note: Note = note) -> Iterator[Question | None]:
        """Each question, drawn when the one before has ended. None means that there is none yet."""
        for _ in range(self.known):
            yield asker.known_question()
        yield from islice(cycle(self.questions or [Question()]), self.count or len(self.questions))
        if self.from_page and not self.count:
            yield from cycle([None])
        elif not (self.questions or self.count or self.known):
            yield from _typed(asker, note)


def work_through(agenda: Agenda, asker: Asker, stop: threading.Event, note: Note = note) -> None:
    """Ask until the agenda or the stream ends. A question that is cut short is answered ``none``."""
    monitor = asker.monitor
    coming = agenda.draw(asker, note)
    question = None
    watchdog = Watchdog()
    monitor.wires.warn = lambda text: note(f"Warning: {text}")
    amplitudes = AmplitudeCheck(monitor.model, monitor.watch, monitor.wires.warn)
    while not (stop.is_set() or monitor.ended):
        if not asker.busy:
            try:
                question = question or next(coming)
            except StopIteration:
                return
            if question and asker.submit(question):
                question = None
        asker.poll()
        watchdog.beat()
        amplitudes.follow(monitor.t)
    if monitor.ended and agenda.count:
        note("Warning: The recording or the time ran out before all the questions were answered.")
    while asker.busy:
        asker.cancel()
        asker.poll()


def _typed(asker: Asker, note: Note) -> Iterator[Question | None]:
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=_read_lines, args=(lines,), name="keyboard", daemon=True).start()
    while True:
        if lines.empty():
            note(_INVITATION)
        while lines.empty():
            yield None
        line = lines.get()
        if line is None or (word := line.strip().casefold()) in _QUIT_WORDS:
            return
        try:
            if word == "?":
                yield asker.known_question()
            elif word == "aloud":
                yield Question()
            elif word not in _NO_QUESTIONS and any(map(str.isalnum, word)):  # a stray key asks nothing
                yield Question(line.strip())
        except InputError as error:
            note(f"Warning: {error}")


def _read_lines(lines: queue.Queue[str | None]) -> None:
    # Unbuffered, because Python cannot shut down while a thread waits inside the buffer of sys.stdin.
    with suppress(OSError, AttributeError), open(sys.stdin.fileno(), "rb", 0, closefd=False) as keyboard:
        for line in keyboard:
            lines.put(line.decode(sys.stdin.encoding, errors="replace"))
    lines.put(None)
