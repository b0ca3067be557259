"""What the links through another library share: slow calls kept out of the loop, and polling for samples."""

import threading
import time
from abc import abstractmethod
from collections.abc import Callable

from firmware_bridge.errors import InputError
from firmware_bridge.protocols.protocol import Run
from firmware_bridge.sources.counting import Counting, Tally
from firmware_bridge.sources.link import Link

_HUNG_S = 45.0
_FAREWELL_S = 5.0
_POLL_S = 0.004


class LibraryLink(Link):
    """Runs ``_open`` and ``_shut`` on other threads, strictly one after another.

    They are daemon threads, because a Bluetooth driver can hang for good and must not keep the program alive.
    """

    patience_s = 5.0

    def __init__(self, counting: Counting) -> None:
        self.wrap = counting.wrap
        self._counting = counting
        self._tally = Tally(counting)
        self._thread: threading.Thread | None = None
        self._connecting = False
        self._error: Exception | None = None
        self._waiting_since_s = 0.0

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _shut(self) -> None:
        """Undo as much of ``_open`` as was done."""

    @abstractmethod
    def _pull(self) -> bool:
        """Add what has come in to ``_tally`` without waiting, and say whether anything had."""

    def start(self) -> None:
        self._tally = Tally(self._counting)

    def receive(self, timeout_s: float) -> int:
        if not self._pull():
            time.sleep(max(0.0, min(timeout_s, _POLL_S)))
        return self._tally.n_ready

    def take(self) -> list[Run]:
        return self._tally.take()

    def connect(self, timeout_s: float) -> bool:
        if not self._connecting and self._is_idle(timeout_s):
            self._connecting = True
            timeout_s = 0.0
            self._run(self._open)
        if not self._connecting or not self._is_idle(timeout_s):
            if time.monotonic() - self._waiting_since_s > _HUNG_S:
                raise InputError(
                    "The headset's driver hangs. Switch the headset off and on, and start again."
                )
            return False
        self._connecting = False
        if self._error:
            raise self._error
        return True

    def disconnect(self) -> None:
        if self._is_idle(0.0):
            self._connecting = False
            self._run(self._shut)

    def close(self) -> None:
        self._is_idle(_FAREWELL_S)
        self.disconnect()
        self._is_idle(_FAREWELL_S)

    def _is_idle(self, timeout_s: float) -> bool:
        if self._thread:
            self._thread.join(max(timeout_s, 0.0))
        return not (self._thread and self._thread.is_alive())

    def _run(self, call: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                call()
            except Exception as error:
                self._error = error

        self._error = None
        self._waiting_since_s = time.monotonic()
        self._thread = threading.Thread(target=guarded, name="connector", daemon=True)
        self._thread.start()
