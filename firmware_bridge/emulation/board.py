"""A headset's firmware and its faults, without a port or a clock: commands in, bytes out."""

import math
import random
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.protocols.protocol import Protocol

Feed = Callable[[int], Floats]

# Each kind of fault: its usual length in seconds (0 is one sample), and what it does.
FAULTS = {
    "burst": (3.0, "data comes in half-second lumps"),
    "stall": (1.5, "data is held back, then comes all at once"),
    "lose": (0.1, "packets are lost"),
    "repeat": (0.0, "packets come twice"),
    "cut": (0.0, "packets lose their ends"),
    "garbage": (0.0, "random bytes land in and between packets"),
    "silence": (5.0, "the board neither sends nor answers"),
    "vanish": (2.0, "the port disappears"),
    "rail": (3.0, "the first input sits at its limit"),
    "slow": (6.0, "samples come at half the rate"),
    "fast": (6.0, "samples come at twice the rate"),
}
_RATE_FACTORS = {"slow": 0.5, "fast": 2.0}
_LUMP_S = 0.5
_MOST_SAMPLES = 2048
_RAILED_UV = 1e9


class Fault(NamedTuple):
    """One of ``FAULTS``, from ``at_s`` after the stream first starts."""

    kind: str
    at_s: float
    length_s: float

    @classmethod
    def parse(cls, text: str) -> "Fault":
        """From ``KIND@START`` or ``KIND@START+LENGTH``, in seconds."""
        kind, _, times = text.partition("@")
        start, _, length = times.partition("+")
        try:
            fault = cls(kind, float(start), float(length) if length else FAULTS[kind][0])
            if kind in FAULTS and 0 <= fault.at_s < math.inf and fault.length_s >= 0:
                return fault
        except (KeyError, ValueError):
            pass
        raise InputError(
            f"{text!r} is not a fault. Write KIND@START or KIND@START+LENGTH in seconds, such as lose@5+0.2, "
            f"with one of: {', '.join(FAULTS)}."
        )


class EmulatedBoard:
    """``new_feed()`` is called at each start of the stream, for a function that gives the next ``n`` samples.

    Those are microvolts ``(n, n_channels)``; fewer than ``n`` mean that the signal has ended. Times are in
    seconds on any steady clock; ``taken_at_s`` holds those of the samples that are being asked for.
    """

    def __init__(
        self, protocol: Protocol, new_feed: Callable[[], Feed], faults: Iterable[Fault] = (), seed: int = 0
    ) -> None:
        self.protocol = protocol
        self._new_feed = new_feed
        self.streaming = self.ended = False
        self.next_sample_s = math.inf
        self.taken_at_s: list[float] = []
        self._faults = list(faults)
        self._random = random.Random(seed)
        self._origin_s: float | None = None
        self._commands = self._held = b""
        self._n_sent = self.n_taken = 0
        self._lump_s = -math.inf

    def inject(self, kind: str, length_s: float, now_s: float) -> None:
        """Add a fault that starts now."""
        self._origin_s = now_s if self._origin_s is None else self._origin_s
        at_s = (self.next_sample_s if self.next_sample_s < math.inf else now_s) - self._origin_s
        unfinished = [fault for fault in self._faults if fault.at_s + fault.length_s + 1 > at_s]
        self._faults = [*unfinished, Fault(kind, at_s, length_s)]

    def active(self, now_s: float) -> set[str]:
        """The kinds of fault in force at that time."""
        if not self._faults or self._origin_s is None:
            return set()
        period_s = 1 / self.protocol.headset.rate_hz
        time_s = now_s - self._origin_s + period_s / 1000  # rounding must not add or drop a sample
        return {f.kind for f in self._faults if 0 <= time_s - f.at_s < max(f.length_s, period_s)}

    def set_streaming(self, streaming: bool, now_s: float) -> None:
        if streaming and not self.streaming:
            self._feed = self._new_feed()
            self._n_sent = 0
            self.ended = False
            self.next_sample_s = now_s + 1 / self.protocol.headset.rate_hz
            self._origin_s = self.next_sample_s if self._origin_s is None else self._origin_s
        elif not streaming:
            self.next_sample_s = math.inf
            self._held = b""
        self.streaming = streaming

    def hear(self, data: bytes, now_s: float) -> bytes:
        """Act on bytes from the host, and return the reply."""
        if "silence" in self.active(now_s):
            return b""
        self._commands = (self._commands + data)[-4096:]
        replies = b""
        while self._commands:
            used, reply, streaming = self.protocol.obey(self._commands, self.streaming)
            if not used:
                break
            self._commands = self._commands[used:]
            replies = replies + reply
            self.set_streaming(streaming, now_s)
        return replies

    def emit(self, now_s: float) -> bytes:
        """The bytes that have become due."""
        faults = self._advance(now_s)
        if faults:
            self._held += b"".join(map(self._damage, self._packets(faults), faults))
        active = self.active(now_s)
        if "stall" in active or ("burst" in active and now_s < self._lump_s + _LUMP_S):
            return b""
        data = self._held
        self._held = b""
        self._lump_s = now_s
        return data

    def _advance(self, now_s: float) -> list[set[str]]:
        """The faults in force at each sample that is due."""
        faults: list[set[str]] = []
        self.taken_at_s = []
        while self.next_sample_s <= now_s and len(faults) < _MOST_SAMPLES:
            self.taken_at_s.append(self.next_sample_s)
            faults.append(self.active(self.next_sample_s))
            factor = math.prod(_RATE_FACTORS.get(kind, 1.0) for kind in faults[-1])
            self.next_sample_s += 1 / (self.protocol.headset.rate_hz * factor)
        return faults

    def _packets(self, faults: list[set[str]]) -> list[bytes]:
        signal = self._feed(len(faults))
        if len(signal) < len(faults):
            self.ended = True
            self.next_sample_s = math.inf
        inputs = np.zeros((len(signal), self.protocol.headset.n_inputs))
        inputs[:, : signal.shape[1]] = signal
        inputs[[row for row in range(len(signal)) if "rail" in faults[row]], 0] = _RAILED_UV
        self._n_sent += len(signal)
        self.n_taken += len(signal)
        return self.protocol.encode(inputs, self._n_sent - len(signal))

    def _damage(self, packet: bytes, faults: set[str]) -> bytes:
        if faults & {"lose", "silence", "vanish"}:
            return b""
        if "cut" in faults:
            packet = packet[: self._random.randrange(1, len(packet))]
        if "garbage" in faults:
            at = self._random.randrange(len(packet) + 1)
            packet = packet[:at] + self._random.randbytes(self._random.randint(1, 64)) + packet[at:]
        return packet * 2 if "repeat" in faults else packet
