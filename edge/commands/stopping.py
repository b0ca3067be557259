"""A clean stop on Ctrl-C, SIGTERM and a closed terminal."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def stop_signals() -> Iterator[threading.Event]:
    """Yields an event that is set by a stop signal, so that a loop ends between steps and cleans up.

    A second signal interrupts at once, for a loop that is stuck.
    """
    stop = threading.Event()

    def handle(number: int, frame: FrameType | None) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    watched = [
        number for number in _SIGNALS if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN
    ]
    previous = {number: signal.signal(number, handle) for number in watched}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
