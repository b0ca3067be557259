"""A clean stop on Ctrl-C, Ctrl-Z, SIGTERM and a closed terminal."""

import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from numba.core import event

from edge.terminal.console import note

# Ctrl-Z ends the program too: suspended, it would leave a key down and the headset's port held.
_NAMES = "SIGINT", "SIGTERM", "SIGHUP", "SIGTSTP"
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
_NAP_S = 0.02


class _Stop(threading.Event):
    """Waits without the event's lock. A signal that came while this thread held it would hang in ``set``."""

    def wait(self, timeout: float | None = None) -> bool:
        end_s = time.monotonic() + (math.inf if timeout is None else timeout)
        while not self.is_set() and (left_s := end_s - time.monotonic()) > 0:
            time.sleep(min(left_s, _NAP_S))
        return self.is_set()


class _Compiling(event.Listener):  # type: ignore[misc]
    """Knows whether the main thread is inside numba's compiler, which can take minutes on a Pi."""

    def __init__(self) -> None:
        self.depth = 0
        self._to_tell = sys.stderr.isatty()

    def on_start(self, details: object) -> None:
        if threading.current_thread() is threading.main_thread():
            self.depth += 1
            if self._to_tell:
                self._to_tell = False
                note("Compiling for this machine. Later starts will be quick...")

    def on_end(self, details: object) -> None:
        self.depth -= threading.current_thread() is threading.main_thread()


@contextmanager
def stop_signals() -> Iterator[threading.Event]:
    """Yields an event that is set by a stop signal, so that a loop ends between steps and cleans up.

    A second signal interrupts at once, for a loop that is stuck. So does the first while kernels compile.
    """
    stop, compiling = _Stop(), _Compiling()

    def handle(number: int, frame: FrameType | None) -> None:
        at_once = stop.is_set() or compiling.depth
        stop.set()
        if at_once:
            raise KeyboardInterrupt

    watched = [
        number for number in _SIGNALS if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN
    ]
    previous = {number: signal.signal(number, handle) for number in watched}
    try:
        with event.install_listener("numba:compile", compiling):
            yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
