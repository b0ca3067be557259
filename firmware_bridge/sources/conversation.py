"""Holds a conversation on a port in short spells, so that a slow headset never blocks the caller."""

import re
from collections.abc import Callable, Generator
from typing import Generic, TypeVar

from firmware_bridge.protocols.protocol import Ask
from firmware_bridge.sources.port import Port

T = TypeVar("T")
_HEARD_BYTES = 1 << 16


class Conversation(Generic[T]):
    """Carries out each step that ``script`` yields, and keeps what it returns as ``result``."""

    result: T

    def __init__(self, port: Port, script: Generator[Ask, bytes, T], now: Callable[[], float]) -> None:
        self._port = port
        self._script = script
        self._now = now
        self._begin(next(script))

    def _begin(self, ask: Ask) -> None:
        if ask.baud:
            self._port.set_baud(ask.baud)
        if ask.send:
            self._port.write(ask.send)
        self._until = ask.until
        self._end_s = self._now() + ask.wait_s
        self._heard = b""

    def advance(self, timeout_s: float) -> bool:
        """Go on for about ``timeout_s``. True when the script has ended."""
        pause_s = self._now() + timeout_s
        while True:
            news = self._port.read(min(self._end_s, pause_s) - self._now())
            self._heard = (self._heard + news)[-_HEARD_BYTES:]
            if (news and self._until and re.search(self._until, self._heard)) or self._now() >= self._end_s:
                try:
                    self._begin(self._script.send(self._heard))
                except StopIteration as end:
                    self.result = end.value
                    return True
            if self._now() >= pause_s:
                return False
