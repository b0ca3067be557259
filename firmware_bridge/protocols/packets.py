"""Fixed-size packets with a one-byte counter and no checksum: Cyton, Daisy, Chords and OpenEEG.

Without a checksum, a header and a footer in the right places prove little: one cut Cyton packet in sixteen
has both. Waiting for the next packet to vouch for each one would delay every decision by a sample. So a
packet passes at once only when it is unremarkable: it directly follows the last one, with the next count and
the same footer, holds no trace of its successor's header, and no value in it jumps. Any other packet waits
until the packets after it line up, and is dropped if they do not.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.jit import kernel
from firmware_bridge.protocols.protocol import Decoder, Run

# The kernel's state is one array, because each argument adds to the cost of a call. First the layout,
_SIZE = 0
_N_HEADER = 1
_HEADER = 2  # with room for a header of three bytes
_FOOTER, _FOOTER_MASK, _N_VALUES, _WIDTH, _BITS, _PARTS = range(5, 11)
# then what is known of the last packet and sample, and how far the last call came,
_ALIGNED = 11
_LAST_COUNT = 12
_LAST_FOOTER = 13
_LAST_SAMPLE = 14
_READY = 15
_USED = 16
_ANY_GAP = 17
# then each input's last value and its recent largest step, which is in 1/256 counts.
_HISTORY = 18
_JUMP_FACTOR = 3
_NO = 0
_YES = 1
_NOT_YET = 2


class Layout(NamedTuple):
    """A packet: ``header``, counter, big-endian values of ``width`` bytes, ``n_spare`` bytes, footer.

    Values of three bytes are signed; shorter ones are centred on half the range of ``bits``. With two
    ``parts``, a sample is an even packet with the later inputs and the odd one after it, and the first
    sample of a stream is invalid.
    """

    header: bytes
    n_values: int
    width: int
    bits: int
    footer: int
    footer_mask: int = 0xFF
    n_spare: int = 0
    parts: int = 1

    @property
    def size(self) -> int:
        return len(self.header) + self.n_values * self.width + self.n_spare + 2

    def pack(self, counts: Ints, first_count: int) -> list[bytes]:
        """One packet for each row of centred ``counts`` ``(n_packets, n_values)``."""
        raw = counts if self.width == 3 else counts + 2 ** (self.bits - 1)
        digits = raw[:, :, None] >> 8 * np.arange(self.width)[::-1]
        packets = np.zeros((len(counts), self.size), np.uint8)
        at = len(self.header)
        packets[:, :at] = list(self.header)
        packets[:, at] = (first_count + np.arange(len(counts))) & 0xFF
        n_digits = self.n_values * self.width
        packets[:, at + 1 : at + 1 + n_digits] = digits.reshape(len(counts), n_digits) & 0xFF
        packets[:, -1] = self.footer
        return [packet.tobytes() for packet in packets]


class PacketDecoder(Decoder):
    """Decodes packets of one ``layout`` into counts times ``scale``."""

    def __init__(self, layout: Layout, scale: float) -> None:
        n_inputs = layout.n_values * layout.parts
        self.wrap = 256 // layout.parts
        self._scale = scale
        self._state = np.zeros(_HISTORY + 2 * n_inputs, np.int64)
        self._state[[_SIZE, _N_HEADER]] = layout.size, len(layout.header)
        self._state[_HEADER:_FOOTER] = list(layout.header.ljust(_FOOTER - _HEADER))
        self._state[[_FOOTER, _FOOTER_MASK]] = layout.footer, layout.footer_mask
        self._state[[_N_VALUES, _WIDTH, _BITS, _PARTS]] = (
            layout.n_values,
            layout.width,
            layout.bits,
            layout.parts,
        )
        self._state[[_LAST_COUNT, _LAST_SAMPLE]] = -1
        self._fields = self._state.data  # reads and writes plain integers, which is quicker
        self._samples = self._no_samples = np.empty((0, n_inputs))
        self._lost = np.empty(256, np.int64)
        self._rest = b""
        self.feed(b"")  # loads the kernel before the first sample

    def expect(self, n_samples: int) -> None:
        """Decode straight into an array that ``take`` can give away, which saves a copy when time counts."""
        if not self._fields[_READY] and 0 < n_samples <= len(self._lost):
            self._samples = np.empty((n_samples, self._samples.shape[1]))

    def feed(self, data: bytes) -> int:
        data = self._rest + data
        while not _decode(data, self._state, self._samples, self._lost, self._scale):
            data = data[self._fields[_USED] :]
            n_more = len(data) // self._fields[_SIZE]
            self._samples = np.concatenate([self._samples, np.empty((n_more, self._samples.shape[1]))])
            self._lost = np.resize(self._lost, max(len(self._lost), len(self._samples)))
        self._rest = data[self._fields[_USED] :]
        return self._fields[_READY]

    def take(self) -> list[Run]:
        fields = self._fields
        ready, fields[_READY] = fields[_READY], 0
        samples = self._samples
        self._samples = self._no_samples
        if ready < len(samples):
            samples = samples[:ready]
        if not fields[_ANY_GAP]:
            return [Run(samples)] if ready else []
        fields[_ANY_GAP] = 0
        return split_at_gaps(samples, self._lost[:ready])


def split_at_gaps(samples: Floats, lost: Ints) -> list[Run]:
    """``lost`` is the number of samples missing before each row."""
    edges = sorted({0, *np.flatnonzero(lost).tolist(), len(samples)})
    return [Run(samples[start:stop], int(lost[start]), bool(lost[start])) for start, stop in pairwise(edges)]


@kernel
def _decode(data: bytes, state: Ints, samples: Floats, lost: Ints, scale: float) -> bool:
    """Append the samples in ``data``. False when ``samples`` filled up first."""
    size, at = state[_SIZE], 0
    while at + size <= len(data) and state[_READY] < len(samples):
        verdict = _judge(data, at, state)
        if verdict == _NOT_YET:
            break
        if verdict == _YES and not _is_repeat(data, at, state):
            _accept(data, at, state, samples, lost, scale)
        state[_ALIGNED] = verdict
        at += size if verdict == _YES else 1
    state[_USED] = at
    return state[_READY] < len(samples) or at + size > len(data)


@kernel
def _judge(data: bytes, at: int, state: Ints) -> int:
    if not _is_framed(data, at, state):
        return _NO
    if state[_ALIGNED] and (_is_unremarkable(data, at, state) or _is_repeat(data, at, state)):
        return _YES
    for later in range(1, 2 if state[_ALIGNED] else 3):
        start = at + later * state[_SIZE]
        if start + state[_SIZE] > len(data):
            return _NOT_YET
        step = (_count(data, start, state) - _count(data, at, state)) & 0xFF
        if step != later or not _is_framed(data, start, state):
            return _NO
    return _YES


@kernel
def _is_framed(data: bytes, at: int, state: Ints) -> bool:
    for i in range(state[_N_HEADER]):
        if data[at + i] != state[_HEADER + i]:
            return False
    for i in range(state[_N_VALUES]):
        if _value(data, at, state, i) >= 1 << (state[_BITS] - 1):
            return False
    return data[at + state[_SIZE] - 1] & state[_FOOTER_MASK] == state[_FOOTER]


@kernel
def _is_unremarkable(data: bytes, at: int, state: Ints) -> bool:
    count, end = _count(data, at, state), at + state[_SIZE] - 1
    if count != (state[_LAST_COUNT] + 1) & 0xFF or data[end] != state[_LAST_FOOTER]:
        return False
    second = state[_HEADER + 1] if state[_N_HEADER] > 1 else (count + 1) & 0xFF
    for i in range(at + 1, end):
        if data[i] == state[_HEADER] and data[i + 1] == second:
            return False
    history = _history(count, state)
    for i in range(state[_N_VALUES]):
        step = abs(_value(data, at, state, i) - state[history + 2 * i])
        if step << 8 > _JUMP_FACTOR * state[history + 2 * i + 1]:
            return False
    return True


@kernel
def _is_repeat(data: bytes, at: int, state: Ints) -> bool:
    count = _count(data, at, state)
    same = state[_LAST_COUNT] >= 0 and (state[_LAST_COUNT] - count) & 0xFF < state[_PARTS]
    history = _history(count, state)
    for i in range(state[_N_VALUES]):
        same = same and _value(data, at, state, i) == state[history + 2 * i]
    return same


@kernel
def _accept(data: bytes, at: int, state: Ints, samples: Floats, lost: Ints, scale: float) -> None:
    count, parts = _count(data, at, state), state[_PARTS]
    follows = state[_LAST_COUNT] >= 0 and count == (state[_LAST_COUNT] + 1) & 0xFF
    history = _history(count, state)
    for i in range(state[_N_VALUES]):
        value = _value(data, at, state, i)
        last = history + 2 * i
        peak = history + 2 * i + 1
        step = abs(value - state[last]) << 8 if follows and state[_LAST_SAMPLE] >= 0 else 0
        state[peak] = max(step, state[peak] - (state[peak] >> 6))
        state[last] = value
    state[_LAST_COUNT], state[_LAST_FOOTER] = count, data[at + state[_SIZE] - 1]
    if parts > 1 and (count % 2 == 0 or not follows or (count == 1 and state[_LAST_SAMPLE] < 0)):
        return
    row, number = state[_READY], count // parts
    for i in range(samples.shape[1]):
        samples[row, i] = state[_HISTORY + 2 * i] * scale
    lost[row] = (number - state[_LAST_SAMPLE] - 1) % (256 // parts) if state[_LAST_SAMPLE] >= 0 else 0
    state[_ANY_GAP] |= lost[row]
    state[_LAST_SAMPLE], state[_READY] = number, row + 1


@kernel
def _count(data: bytes, at: int, state: Ints) -> int:
    return data[at + state[_N_HEADER]] + 0  # widened, so that differences may be negative


@kernel
def _history(count: int, state: Ints) -> int:
    """Where the history of the inputs that this packet carries starts."""
    return _HISTORY + 2 * state[_N_VALUES] * ((count + 1) % state[_PARTS])


@kernel
def _value(data: bytes, at: int, state: Ints, index: int) -> int:
    at += state[_N_HEADER] + 1 + index * state[_WIDTH]
    value = data[at] * 256 + data[at + 1]
    if state[_WIDTH] == 2:
        return value - (1 << (state[_BITS] - 1))
    return ((value * 256 + data[at + 2]) ^ 0x800000) - 0x800000
