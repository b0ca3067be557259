"""Printing events from a live loop, which must go on when nobody reads them."""

import json
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self, TextIO

import msgspec

from edge.terminal.console import plain
from edge.terminal.display import Writer

_KEPT_LINES = 10_000  # then the oldest go
_RETRY_S = 0.05
_LAST_LINES_S = 2.0


class EventPrinter:
    """Call it with each event, inside a ``with`` block. Lines that find no room wait, and keep their order.

    ``describe`` gives an event's line for a person, or None. While ``patient()`` is true a call waits for the
    reader, as a replay can afford to.
    """

    def __init__(
        self,
        as_json: bool,
        describe: Callable[[Any], str | None],
        patient: Callable[[], bool] = lambda: False,
    ) -> None:
        self._as_json = as_json
        self._describe = describe
        self._out = _Spool(sys.stdout, patient)
        self._err = _Spool(sys.stderr, patient)
        self._closed = threading.Event()
        self._retrier = threading.Thread(target=self._keep_trying, name="printer", daemon=True)
        self._retrier.start()

    def __call__(self, event: object) -> None:
        if self._as_json:  # through json for its ASCII, which any code page can carry
            self._out.put(json.dumps(json.loads(msgspec.json.encode(event)), separators=(",", ":")))
        elif line := self._describe(event):
            self._out.put(plain(line))

    def note(self, text: str) -> None:
        with suppress(OSError):  # a note that nobody can read is no reason to stop
            self._err.put(plain(text))

    def warn(self, text: str) -> None:
        self.note(f"Warning: {text}")

    def close(self) -> None:
        self._closed.set()
        self._retrier.join()
        deadline_s = time.monotonic() + _LAST_LINES_S
        if not self._out.close(deadline_s):
            self.warn("The last lines were not printed, because nothing was reading them.")
        self._err.close(deadline_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _keep_trying(self) -> None:
        while not self._closed.wait(_RETRY_S):
            for spool in self._out, self._err:
                with suppress(OSError):  # the loop meets it at its next line
                    spool.flush()


class _Spool:
    """The lines that one stream has not taken yet."""

    def __init__(self, stream: TextIO, patient: Callable[[], bool]) -> None:
        self._writer = Writer(stream, patient)
        self._encoding = stream.encoding or "utf-8"
        self._lines: deque[bytes] = deque(maxlen=_KEPT_LINES)
        self._lock = threading.Lock()

    def put(self, line: str) -> None:
        with self._lock:
            # The empty text pushes out the end of a line that was taken only in part.
            self._lines += f"{line}\n".encode(self._encoding, "replace"), b""
        self.flush()

    def flush(self) -> bool:
        with self._lock:
            while self._lines and self._writer.write(self._lines[0]):
                self._lines.popleft()
            return not self._lines

    def close(self, deadline_s: float) -> bool:
        """False if a reader that is still there has not taken everything by ``deadline_s``."""
        with suppress(OSError):
            while not self.flush() and time.monotonic() < deadline_s:
                time.sleep(_RETRY_S)
            self._writer.close()
            return not self._lines
        return True
