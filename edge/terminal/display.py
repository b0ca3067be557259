"""Showing things without blocking, on a terminal or a pipe whose reader may stop reading."""

import os
import select
import shutil
import sys
import textwrap
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TextIO

import click

from edge.terminal.console import plain

_PIECE = getattr(select, "PIPE_BUF", 512)  # a pipe with any room takes this much without blocking
_PATIENT_S = 0.1


def _room_test(descriptor: int) -> Callable[[float], object]:
    """Waits so many seconds for room. ``poll`` is the quicker, but only on Linux does it work on a terminal."""
    if sys.platform == "linux":
        poller = select.poll()
        poller.register(descriptor, select.POLLOUT)
        return lambda wait_s: poller.poll(1e3 * wait_s)
    return lambda wait_s: select.select((), (descriptor,), (), wait_s)[1]


class Writer:
    """Writes whole texts to ``stream`` without blocking. It waits for room only while ``patient()`` is true.

    Any thread may write: an output tells of its failure from its own, and ``poll`` refuses two callers at once.
    """

    def __init__(self, stream: TextIO, patient: Callable[[], bool] = lambda: False) -> None:
        self._stream = stream
        self._patient = patient
        self._rest = b""
        self._descriptors: list[int] = []
        self._own = False
        self._lock = threading.Lock()
        with suppress(OSError, ValueError):  # a stream in memory, or a system that cannot select on one
            stream.flush()
            descriptor = stream.fileno()
            select.select([], [descriptor], [], 0)
            self._descriptors = [descriptor]
            if os.isatty(descriptor):
                # A terminal may have room for only a part. Opened anew, its mode is not shared with the shell.
                self._descriptors = [
                    os.open(os.ttyname(descriptor), os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
                ]
                self._own = True
        if self._descriptors:
            self._has_room = _room_test(self._descriptors[0])

    def write(self, text: bytes) -> bool:
        """False if there was no room, and then none of ``text`` is ever written."""
        with self._lock:
            if not self._descriptors:
                self._stream.write(text.decode(self._stream.encoding or "utf-8", "replace"))
                self._stream.flush()
                return True
            if self._rest:
                self._rest = self._push(self._rest)
                if self._rest:
                    return False
            rest = self._push(text)
            if rest and len(rest) == len(text):
                return False
            self._rest = rest
            return True

    def warn(self, text: str) -> None:
        with suppress(OSError):  # a warning that nobody can read is no reason to stop a switch
            self.write(f"Warning: {plain(text)}\n".encode())

    def close(self) -> None:
        with self._lock:
            self._rest = self._push(self._rest)
            if self._own:
                os.close(self._descriptors.pop())

    def _push(self, text: bytes) -> bytes:
        """What is left of ``text`` when the room has run out."""
        wait_s = 0.0
        while text:
            if self._has_room(wait_s):
                try:
                    text = text[os.write(self._descriptors[0], text[:_PIECE]) :]
                    continue
                except BlockingIOError:
                    pass
            if not self._patient():
                break
            wait_s = _PATIENT_S
        return text


Row = tuple[str, str, str | None]  # a heading, a text, and its colour
STATE_COLOURS = {"good": "green", "hum": "yellow"}

_HEADING_WIDTH = 12


def is_watched() -> bool:
    return sys.stdout.isatty() and os.environ.get("TERM") != "dumb"


class Panel:
    """A few lines that are redrawn in place. A terminal on hold misses frames.

    The cursor rests above the rows, so that a warning lands there.
    """

    def __init__(self) -> None:
        self._out = Writer(sys.stdout)
        self._height = 0

    def draw(self, rows: Sequence[Row]) -> None:
        columns, height = shutil.get_terminal_size()
        lines = [line for row in rows for line in _lines(*row, columns - 1)][: max(1, height - 2)]
        frame = "".join(f"\x1b[K\n{line}" for line in lines)
        if self._write(f"\r{frame}\x1b[J\r\x1b[{len(lines)}A"):
            self._height = len(lines)

    def erase(self) -> None:
        self._write("\r\x1b[J")
        self._height = 0

    def close(self) -> None:
        """Leave the last frame on the screen."""
        self._write("\r\x1b[K" + "\n" * (self._height + 1) if self._height else "")
        self._out.close()

    def _write(self, text: str) -> bool:
        try:
            return self._out.write(text.encode(sys.stdout.encoding, "replace"))
        except OSError:  # the terminal has gone, which is no reason to stop a switch
            return False


def _lines(heading: str, text: str, colour: str | None, width: int) -> list[str]:
    heading = " ".join(plain(heading).split())[: _HEADING_WIDTH - 1]
    parts = textwrap.wrap(plain(text), max(1, width - _HEADING_WIDTH)) or [""]
    if colour and not os.environ.get("NO_COLOR"):
        parts = [click.style(part, fg=colour, bold=True) for part in parts]
    return [f"{'' if i else heading:{_HEADING_WIDTH}}{part}" for i, part in enumerate(parts)]
