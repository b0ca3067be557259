"""What the folder keeps as JSON lines beside the history: the person's own messages and calls, and practice scores."""

import os
import threading
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from edge.events import Doubt
from edge.questions.history import now
from edge.questions.json_lines import Line, last_lines, open_private

State = Literal["chosen", "unfinished", "calling", "attended"]

_KEPT = 100  # messages in memory; the file keeps all


class Score(Struct):
    """One run of practice."""

    time: datetime
    right: int
    trials: int


class Message(Struct, frozen=True):
    """An item chosen, a text spelled, or a call. A later line with the same ``number`` takes its place."""

    number: int
    time: datetime
    state: State
    text: str = ""
    doubts: tuple[Doubt, ...] = ()


class Messages:
    """For any thread. What the disk refuses is still shown, and is written with the next message."""

    def __init__(self, path: Path) -> None:
        self.trouble = ""
        self.n_changes = 0
        self._path = path
        self._lock = threading.RLock()
        self._latest: dict[int, Message] = {}
        self._unsaved: dict[int, Message] = {}
        for message in read_lines(path, Message):
            self._remember(message)

    def latest(self) -> list[Message]:
        """Newest first, without spelling that was all undone."""
        return [each for each in reversed(self._latest.copy().values()) if each.text or _is_call(each)]

    def last_choice(self) -> Message | None:
        return next((each for each in self.latest() if not _is_call(each)), None)

    def open_call(self) -> Message | None:
        return next((each for each in self.latest() if each.state == "calling"), None)

    def keep(
        self, state: State, text: str = "", doubts: Iterable[Doubt] = (), earlier: Message | None = None
    ) -> Message:
        """A new message, or what has become of an ``earlier`` one."""
        with self._lock:
            number = earlier.number if earlier else max(self._latest, default=0) + 1
            self._save(message := Message(number, now(), state, text, tuple(doubts)))
            return message

    def call(self) -> None:
        """A call stands from its first time until a carer attends, through a restart too."""
        with self._lock:
            if self.open_call() is None:
                self.keep("calling")

    def attend(self) -> None:
        with self._lock:
            if call := self.open_call():
                self._save(replace(call, state="attended"))

    def _remember(self, message: Message) -> None:
        self._latest[message.number] = message
        if len(self._latest) > _KEPT:
            del self._latest[min(self._latest)]

    def _save(self, message: Message) -> None:
        self._remember(message)
        self.n_changes += 1
        self._unsaved[message.number] = message
        try:
            add_lines(self._path, self._unsaved.values())
        except OSError as error:
            self.trouble = f"The last message was not saved in {self._path}: {error.strerror}. Write it down."
        else:
            self._unsaved.clear()
            self.trouble = ""


def read_lines(path: Path, kind: type[Line]) -> list[Line]:
    """Its ``last_lines``, or none if it cannot be read."""
    lines: list[Line] = []
    with suppress(OSError), path.open("rb") as file:
        lines.extend(last_lines(file, kind))
    return lines


def add_lines(path: Path, lines: Iterable[Struct]) -> None:
    """They are on the disk when this returns. The break comes first, to end a line that was cut off."""
    with open(path, "ab", opener=open_private) as file:
        file.write(b"".join(b"\n" + msgspec.json.encode(line) for line in lines))
        file.flush()
        os.fsync(file.fileno())


def _is_call(message: Message) -> bool:
    return message.state in ("calling", "attended")
