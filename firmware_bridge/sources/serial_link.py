"""Any of our protocols over a serial port."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress

from firmware_bridge.errors import InputError
from firmware_bridge.protocols import load_protocol
from firmware_bridge.protocols.protocol import Ask, NoAnswerError, Protocol, Run
from firmware_bridge.sources.link import Clock, Link
from firmware_bridge.sources.live import LiveSource
from firmware_bridge.sources.port import Port, is_pty, lasting_name, latency_warning, open_port
from firmware_bridge.sources.request import Request
from firmware_bridge.sources.source import Source

_HEARD_BYTES = 1 << 16


class SerialLink(Link):
    """``opener(baud)`` opens the port, which ``name`` stands for in messages."""

    def __init__(self, protocol: Protocol, name: str, opener: Callable[[int], Port], clock: Clock) -> None:
        self.advice = protocol.advice
        self._protocol, self._name, self._opener, self._now = protocol, name, opener, clock.now
        self._port: Port | None = None
        self._connecting: Iterator[None] | None = None
        self._pause_at_s = 0.0
        self._known: object = None

    def connect(self, timeout_s: float) -> bool:
        self._pause_at_s = self._now() + timeout_s
        self._connecting = self._connecting or self._connect()
        for _ in self._connecting:
            return False
        self._connecting = None
        return True

    def _connect(self) -> Iterator[None]:
        """Yields whenever the caller's time is up, so that a slow greeting never blocks the caller."""
        self._port = port = self._opener(self._protocol.bauds[0])
        greeting = self._protocol.greet()
        try:
            ask = next(greeting)
            while True:
                heard = bytearray()
                yield from self._listen(port, ask, heard)
                ask = greeting.send(bytes(heard))
        except NoAnswerError as error:
            raise InputError(f"{self._name}: {error}") from error
        except StopIteration as done:
            early = done.value
        if self._known not in (None, self._protocol.headset):
            raise InputError(f"{self._name} now has another kind of board. Plug the first one in again.")
        self._known = self._protocol.headset
        self._decoder = self._protocol.decoder()
        self._read, self.wrap = port.read, self._decoder.wrap
        self._decoder.feed(early)

    def _listen(self, port: Port, ask: Ask, heard: bytearray) -> Iterator[None]:
        if ask.baud:
            port.set_baud(ask.baud)
        if ask.send:
            port.write(ask.send)
        end_s = self._now() + ask.wait_s
        while True:
            heard += port.read(min(end_s, self._pause_at_s) - self._now())
            del heard[:-_HEARD_BYTES]
            if (ask.until and re.search(ask.until, heard)) or self._now() >= end_s:
                return
            if self._now() >= self._pause_at_s:
                yield

    def start(self) -> None:
        if self._port and self._protocol.start:
            self._port.write(self._protocol.start)

    def receive(self, timeout_s: float) -> int:
        return self._decoder.feed(self._read(timeout_s))

    def take(self) -> list[Run]:
        self.off_skin = self._decoder.off_skin
        return self._decoder.take()

    def disconnect(self) -> None:
        port, self._port, self._connecting = self._port, None, None
        if port:
            with suppress(OSError):
                port.write(self._protocol.stop)
            port.close()


def _opener(path: str) -> Callable[[int], Port]:
    """Opens the same device each time, or nothing."""
    name, first = path, None

    def reopen(baud: int) -> Port:
        nonlocal name, first
        # The number of a closed pty goes to the next terminal window, whose keystrokes are not ours to read.
        if is_pty(path) and first is not None and first != _created(path):
            raise InputError(f"The emulator on {path} has stopped. Start both programs again.")
        port = open_port(name, baud)
        name, first = lasting_name(name), _created(path)
        return port

    return reopen


def _created(path: str) -> int:
    from pathlib import Path

    try:
        return Path(path).stat().st_ctime_ns
    except OSError:
        return 0


def open_link(request: Request, opener: Callable[[int], Port], clock: Clock) -> Source:
    """Greet the headset behind ``opener``, and hold it against the request."""
    if request.kind == "text" and request.source_rate_hz is None:
        raise InputError(
            "Text lines do not say how fast they come. Give the sketch's rate: --source-rate HZ."
        )
    protocol = load_protocol(request.kind, request.source_rate_hz)
    if request.baud:
        protocol.bauds = (request.baud,)
    link = SerialLink(protocol, request.address, opener, clock)
    return LiveSource(link, lambda: request.describe(protocol.headset), clock)


def connect(request: Request) -> Source:
    if not request.address:
        raise InputError(f"The source names no port. Write {request.kind}:PORT; 'muswitch ports' lists them.")
    source = open_link(request, _opener(request.address), Clock())
    if warning := latency_warning(request.address):
        request.note(warning)
    return source
