"""NeuroSky ThinkGear: the MindWave, and the TGAM module inside it and many toys."""

import re
from collections.abc import Generator

from firmware_bridge.arrays import Floats
from firmware_bridge.protocols.protocol import Ask, Decoder, Greeting, NoAnswerError, Protocol
from firmware_bridge.protocols.rows import JUMP_FACTOR, PEAK_DECAY, RowDecoder

_SYNC = b"\xaa\xaa"
_RAW_START = b"\xaa\xaa\x04\x80\x02"
_RAW_SIZE = 8
_LONGEST_PAYLOAD = 169
_POOR_SIGNAL = 0x02
_EXTENDED = 0x55
_RAW = 0x80
_OFF_SKIN = 200
_SUMMARY = rb"(?s)\xaa\xaa[\x02-\x28]\x02"
_SWITCH_TO_RAW = b"\x02"
_DONGLE_CONNECT = b"\xc2"
_RAW_BAUD = 57600
_SUMMARY_BAUD = 9600
_DONGLE_BAUD = 115200
_DONGLE_SEARCH_S = 11.0  # it looks for a headset for ten seconds


class ThinkGear(Protocol):
    """One channel with a checksum but no counter, so that packets which vanish whole show only in time."""

    bauds = (_RAW_BAUD, _SUMMARY_BAUD, _DONGLE_BAUD)
    signature = rb"(?s)(\xaa\xaa\x04\x80\x02...){4}"
    advice = "Check that the headset is switched on, has a fresh battery and is paired."

    def greet(self) -> Greeting:
        heard = yield Ask(b"", 2.0, self.signature)
        for baud in self.bauds:
            if not re.search(self.signature, heard):
                heard = yield from self._wake(baud)
        if not re.search(self.signature, heard):
            raise NoAnswerError(f"No ThinkGear headset is sending raw samples. {self.advice}")
        return heard

    def _wake(self, baud: int) -> Generator[Ask, bytes, bytes]:
        if baud == _DONGLE_BAUD:
            return (yield Ask(_DONGLE_CONNECT, _DONGLE_SEARCH_S, self.signature, baud))
        # A bare module starts slowly and without raw samples. It takes commands only between packets.
        if baud == _SUMMARY_BAUD and re.search(_SUMMARY, (yield Ask(b"", 1.5, _SUMMARY, baud))):
            yield Ask(b"", 0.1)
            yield Ask(_SWITCH_TO_RAW, 0.05)
            return (yield Ask(b"", 2.0, self.signature, _RAW_BAUD))
        return b""

    def decoder(self) -> Decoder:
        return _ThinkGearDecoder(self.headset.resolution or 1.0)

    def encode(self, microvolts: Floats, first: int) -> list[bytes]:
        packets = []
        for number, count in enumerate(self._counts(microvolts)[:, 0].tolist(), first + 1):
            packets.append(_frame(bytes([_RAW, 2]) + count.to_bytes(2, signed=True)))
            if number % 512 == 0:  # once a second: contact, band powers, attention and meditation
                packets[-1] += _frame(bytes([_POOR_SIGNAL, 0, 0x83, 24, *bytes(24), 4, 0, 5, 0]))
        return packets


def _frame(payload: bytes) -> bytes:
    return _SYNC + bytes([len(payload)]) + payload + bytes([~sum(payload) & 0xFF])


class _ThinkGearDecoder(RowDecoder):
    """One damaged packet in 256 has a good checksum, so a value that jumps needs the next sync as well."""

    def __init__(self, scale: float) -> None:
        super().__init__(1, scale)
        self._n_skipped = self._last = 0
        self._peak = 2048.0

    def _parse(self, data: bytes) -> int:
        at = 0
        while at + 4 <= len(data):
            size = self._raw_packet(data, at) if data.startswith(_RAW_START, at) else self._packet(data, at)
            if size is None:
                break
            if size == 0:
                self._n_skipped += not data.startswith(b"\xaa\xaa\xaa", at)  # more sync bytes are allowed
            at += size or 1
        return at

    def _raw_packet(self, data: bytes, at: int) -> int | None:
        """The size of the packet if it is good, 0 if it is not, None if that cannot be told yet."""
        if at + _RAW_SIZE > len(data):
            return None
        high, low = data[at + 5], data[at + 6]
        if (0x82 + high + low + data[at + 7]) & 0xFF != 0xFF:
            return 0
        count = ((high << 8 | low) ^ 0x8000) - 0x8000
        step = abs(count - self._last)
        if step > JUMP_FACTOR * self._peak and not data.startswith(_SYNC, at + _RAW_SIZE):
            return None if at + _RAW_SIZE + len(_SYNC) > len(data) else 0
        self._last = count
        self._peak = max(step, self._peak * PEAK_DECAY)
        self._sample(count)
        return _RAW_SIZE

    def _packet(self, data: bytes, at: int) -> int | None:
        if not data.startswith(_SYNC, at) or data[at + 2] > _LONGEST_PAYLOAD:
            return 0
        end = at + 3 + data[at + 2]
        payload = data[at + 3 : end]
        if _RAW_START in payload:  # a damaged length is about to swallow good packets
            return 0
        if end >= len(data):
            return None
        if ~sum(payload) & 0xFF != data[end] or (rows := _rows(payload)) is None:
            return 0
        for code, value in rows:
            if code == _POOR_SIGNAL:
                self.off_skin = value[0] >= _OFF_SKIN
            elif code == _RAW and len(value) == 2:
                self._sample(int.from_bytes(value, signed=True))
        return end + 1 - at

    def _sample(self, count: int) -> None:
        if self._n_skipped:
            self._gap(max(1, round(self._n_skipped / _RAW_SIZE)))
            self._n_skipped = 0
        self._values.append(count)


def _rows(payload: bytes) -> list[tuple[int, bytes]] | None:
    """The code and value of each row at the basic level, or None if the rows do not fill the payload."""
    rows = []
    while payload:
        row = payload.lstrip(bytes([_EXTENDED]))
        if len(row) < 2:
            return None
        start, end = (1, 2) if row[0] < 0x80 else (2, 2 + row[1])
        if end > len(row):
            return None
        if len(row) == len(payload):
            rows.append((row[0], row[start:end]))
        payload = row[end:]
    return rows
