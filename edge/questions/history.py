"""Past questions, one JSON line each. The file is only ever added to."""

import os
from collections import deque
from datetime import datetime
from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from edge.events import Doubt
from edge.questions.evidence import CHANCE
from edge.questions.json_lines import last_lines, open_private
from firmware_bridge.errors import InputError, RunError
from firmware_bridge.files import StrPath

_KEPT = 1000  # in memory; the file keeps all
_LINE_START = b'{"time":'


class Entry(Struct, frozen=True):
    """One question. ``replay`` says that no person was being asked, and ``recording`` names its signal's file.

    ``model`` is a digest of the model, and ``setup`` one of the tasks and the wiring.
    """

    time: datetime
    question: str
    answer: str
    rounds: int
    reason: str | None = None
    expected: Literal["yes", "no"] | None = None
    forced: bool = False
    reliability: str = "unchecked"
    model: str = ""
    replay: bool = False
    setup: str = ""
    chance: float = CHANCE
    doubts: tuple[Doubt, ...] = ()
    withheld: bool = False
    recording: str = ""


class History:
    """The latest ``entries``, oldest first. With no ``path`` they last only as long as the program."""

    def __init__(self, path: StrPath | None = None) -> None:
        self.path = None if path is None else Path(path)
        self.entries: deque[Entry] = deque(maxlen=_KEPT)
        if self.path:
            try:
                self._load(self.path)
            except OSError as error:
                raise InputError(
                    f"Cannot keep the history in {path}: {error.strerror}. Choose another file with --history."
                ) from error

    def add(self, entry: Entry) -> None:
        """The entry is on the disk when this returns. After a ``RunError`` it is only in ``entries``."""
        self.entries.append(entry)
        if self.path is None:
            return
        try:
            with open(self.path, "a+b", opener=open_private) as file:
                file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
                cut_off = file.read(1) not in (b"", b"\n")  # by a power cut or a full disk
                file.write((b"\n" if cut_off else b"") + msgspec.json.encode(entry) + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise RunError(f"The last answer was not saved in {self.path}: {error.strerror}.") from error

    def _load(self, path: Path) -> None:
        refusal = InputError(f"{path} is not a history of questions. Choose another file with --history.")
        if path.exists() and not path.is_file():
            raise refusal
        with open(path, "a+b", opener=open_private) as file:
            file.seek(0)
            start = file.read(4096).strip(b"\0")[: 2 * len(_LINE_START)]  # even the first line may be cut off
            if not (_LINE_START in start or _LINE_START.startswith(start)):
                raise refusal
            self.entries.extend(last_lines(file, Entry))


def now() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)
