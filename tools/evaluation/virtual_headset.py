"""An emulated board on a simulated line and clock, so that an hour of faults passes in seconds.

Everything above the port is the product's own code: greeting, decoder, accounting and reconnection.
"""

from collections.abc import Iterable

from firmware_bridge.emulation.amplifier import as_measured_live
from firmware_bridge.emulation.board import EmulatedBoard, Fault, Feed
from firmware_bridge.errors import InputError
from firmware_bridge.protocols import load_protocol
from firmware_bridge.recordings import ReadOptions
from firmware_bridge.sources.link import Clock
from firmware_bridge.sources.port import Port
from firmware_bridge.sources.request import Request
from firmware_bridge.sources.serial_link import open_serial
from firmware_bridge.sources.source import Source

_BUFFER_BYTES = 1 << 16
_CALL_S = 20e-6
_QUIET_STEP_S = 0.008


class VirtualHeadset(Port):
    """The port, the board behind it and the time. ``feed`` carries on where it was after a reconnection."""

    def __init__(self, protocol_name: str, feed: Feed, faults: Iterable[Fault] = (), seed: int = 0) -> None:
        protocol = load_protocol(protocol_name)
        signal = as_measured_live(feed, protocol)
        self.board = EmulatedBoard(protocol, lambda: signal, faults, seed)
        self.now_s = self.clock_error_s = 0.0
        self.opened_at_s: list[float] = []
        self._name = protocol_name
        self._incoming = b""
        self._open = False

    def source(self, channels: tuple[str, ...] | None = None) -> Source:
        protocol = self.board.protocol
        stated_hz = protocol.headset.rate_hz if protocol.free_form else None
        request = Request(
            self._name, "virtual", channels, None, False, None, stated_hz, {}, ReadOptions(), print
        )
        return open_serial(request, self._plug_in, Clock(self.clock, self.sleep))

    def clock(self) -> float:
        """The time as the computer sees it."""
        return self.now_s + self.clock_error_s

    def sleep(self, seconds: float) -> None:
        self.now_s += seconds + _CALL_S
        while True:
            data = self.board.emit(self.now_s)
            self._incoming = (self._incoming + data)[:_BUFFER_BYTES]
            if self.board.next_sample_s > self.now_s:
                break
        if "vanish" in self.board.active(self.now_s):
            self.close()

    def _plug_in(self, baud: int) -> Port:
        self.opened_at_s.append(self.now_s)
        if "vanish" in self.board.active(self.now_s):
            raise InputError("The port does not exist. Plug the headset or its dongle in.")
        self._incoming = b""
        self._open = True
        self.board.set_streaming(not self.board.protocol.start, self.now_s)
        return self

    def read(self, timeout_s: float) -> bytes:
        end_s, least_s = self.now_s + timeout_s, 0.0
        self.sleep(0.0)
        while self._open and not self._incoming and self.now_s < end_s:
            self.sleep(min(max(self.board.next_sample_s - self.now_s, least_s), end_s - self.now_s))
            least_s = _QUIET_STEP_S
        self._check()
        data = self._incoming
        self._incoming = b""
        return data

    def write(self, data: bytes) -> None:
        self._check()
        self._incoming += self.board.hear(data, self.now_s)

    def set_baud(self, baud: int) -> None:
        self._check()

    def close(self) -> None:
        self._open = False
        self.board.set_streaming(False, self.now_s)

    def _check(self) -> None:
        if not self._open:
            raise OSError("the device is gone")
