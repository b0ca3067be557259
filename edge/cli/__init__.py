"""The ``muswitch`` command. It imports next to nothing itself, so that Ctrl-C is clean from the start."""

import os
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from types import FrameType

INTERRUPTED = 128 + signal.SIGINT


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    with importing():
        from edge.cli.group import dispatch
    return dispatch(arguments)


@contextmanager
def importing() -> Iterator[None]:
    """Ctrl-C ends the process at once, since nothing is open yet.

    A ``KeyboardInterrupt`` would not do: libraries that are loading swallow it, or turn it into other errors.
    """
    taken = False
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        with suppress(ValueError):  # only the main thread can set a handler
            signal.signal(signal.SIGINT, _quit)
            taken = True
    try:
        yield
    finally:
        if taken:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _quit(number: int, frame: FrameType | None) -> None:
    with suppress(OSError):
        os.write(2, b"Stopped.\n")
    os._exit(INTERRUPTED)
