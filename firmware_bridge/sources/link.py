"""What a live source needs from the way to a headset, and from time."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from firmware_bridge.protocols.protocol import Run


class Clock(NamedTuple):
    """Monotonic, so that setting the date changes nothing. A simulation brings its own."""

    now: Callable[[], float] = time.perf_counter
    sleep: Callable[[float], None] = time.sleep


class Link(ABC):
    """A connection that can be made again. Its methods fail with ``OSError``, or ``InputError`` in words.

    ``wrap`` is the number of samples after which its counter repeats, and 0 without a counter. ``patience_s``
    is how long a silence lasts before connecting afresh is worth its cost. ``advice`` is for a carer.
    """

    wrap = 0
    off_skin = False
    patience_s = 3.0
    advice = "Check that it is switched on, charged and in range."

    @abstractmethod
    def connect(self, timeout_s: float) -> bool:
        """Work on connecting for about ``timeout_s``. False means that it is to be called again."""

    @abstractmethod
    def start(self) -> None:
        """Tell a connected headset to stream."""

    def expect(self, n_samples: int) -> None:  # noqa: B027
        """As ``Decoder.expect``."""

    @abstractmethod
    def receive(self, timeout_s: float) -> int:
        """Wait up to ``timeout_s`` for anything new, and return the number of samples not yet taken."""

    @abstractmethod
    def take(self) -> list[Run]: ...

    @abstractmethod
    def disconnect(self) -> None:
        """Let go of the headset, in whatever state it is. Never fails."""

    def close(self) -> None:
        """Disconnect for good."""
        self.disconnect()
