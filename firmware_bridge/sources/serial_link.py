"""Any of our protocols over a serial port."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from firmware_bridge.electrodes import UNUSED
from firmware_bridge.errors import InputError
from firmware_bridge.headsets import HEADSETS, Headset
from firmware_bridge.protocols import load_protocol
from firmware_bridge.protocols.protocol import NoAnswerError, Protocol, Run
from firmware_bridge.sources.conversation import Conversation
from firmware_bridge.sources.link import Clock, Link
from firmware_bridge.sources.live import LiveSource
from firmware_bridge.sources.port import Device, Port, latency_warning
from firmware_bridge.sources.request import Request
from firmware_bridge.sources.source import Source, StreamInfo


class SerialLink(Link):
    """``opener(baud)`` opens the port, which ``name`` stands for in messages."""

    def __init__(self, protocol: Protocol, name: str, opener: Callable[[int], Port], clock: Clock) -> None:
        self.advice = protocol.advice
        self._protocol = protocol
        self._name = name
        self._opener = opener
        self._now = clock.now
        self._port: Port | None = None
        self._first_headset: Headset | None = None

    def connect(self, timeout_s: float) -> bool:
        protocol = self._protocol
        if self._port is None:
            self._port = self._opener(protocol.bauds[0])
            self._greeting = Conversation(self._port, protocol.greet(), self._now)
        try:
            if not self._greeting.advance(timeout_s):
                return False
        except NoAnswerError as error:
            raise InputError(f"{self._name}: {error}") from error
        self._first_headset = self._first_headset or protocol.headset
        if protocol.headset != self._first_headset:
            protocol.headset = self._first_headset
            raise InputError(f"{self._name} now has another kind of board. Plug the first one in again.")
        self._decoder = protocol.decoder()
        self._read = self._port.read
        self.wrap = self._decoder.wrap
        self._decoder.feed(self._greeting.result)
        return True

    def start(self) -> None:
        if self._port and self._protocol.start:
            self._port.write(self._protocol.start)

    def expect(self, n_samples: int) -> None:
        self._decoder.expect(n_samples)

    def receive(self, timeout_s: float) -> int:
        return self._decoder.feed(self._read(timeout_s))

    def take(self) -> list[Run]:
        self.off_skin = self._decoder.off_skin
        return self._decoder.take()

    def disconnect(self) -> None:
        port = self._port
        self._port = None
        if port:
            with suppress(OSError):
                port.write(self._protocol.stop)
            port.close()


def unwired_inputs(channels: Sequence[str]) -> list[int]:
    return [index for index, name in enumerate(channels) if name == UNUSED]


def open_serial(request: Request, opener: Callable[[int], Port], clock: Clock) -> Source:
    """Greet the headset behind ``opener``, and hold it against the request."""
    protocol = load_protocol(request.kind, request.source_rate_hz)
    if protocol.free_form and request.source_rate_hz is None:
        raise InputError("Text lines do not state their rate. Give the sketch's with --source-rate HZ.")
    if request.baud:
        protocol.bauds = (request.baud,)
    if protocol.off_commands:
        protocol.unwired = unwired_inputs(request.describe(protocol.headset).channels)
    link = SerialLink(protocol, request.address, opener, clock)
    return LiveSource(link, lambda: _describe(request, protocol.headset), clock)


def _describe(request: Request, headset: Headset) -> StreamInfo:
    """The first release took Olimex's shield at its word, so models that were made on one say 256 Hz."""
    claimed_hz = HEADSETS["openeeg"].rate_hz
    if headset != HEADSETS["olimex-shield"] or request.rate_hz != claimed_hz:
        return request.describe(headset)
    request.note(
        f"This board gives {headset.rate_hz:g} samples a second, and is taken for the model's {claimed_hz:g}. "
        "That is right for a model recorded on it; for any other, the bands are 2 % too low."
    )
    return replace(request.describe(headset._replace(rate_hz=claimed_hz)), true_rate_hz=headset.rate_hz)


def connect(request: Request) -> Source:
    if not request.address:
        raise InputError(f"The source names no port. Write {request.kind}:PORT; 'muswitch ports' lists them.")
    source = open_serial(request, Device(request.address).open, Clock())
    if warning := latency_warning(request.address):
        request.note(warning)
    return source
