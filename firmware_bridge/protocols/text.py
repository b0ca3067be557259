"""Numbers printed by a sketch, one sample to a line, as for Arduino's serial plotter."""

import re
from collections import Counter
from operator import sub

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.protocols.protocol import Ask, Decoder, Greeting, NoAnswerError, Protocol
from firmware_bridge.protocols.rows import JUMP_FACTOR, PEAK_DECAY, RowDecoder

_LONGEST_LINE = 1024
_LARGEST_VALUE = 1e12
_EMULATED_LIMIT = 5000.0
_LABEL = re.compile(rb">?[A-Za-z_][\w-]{0,31} ?[:=]")
_SEPARATORS = bytes.maketrans(b",;", b"  ")


class TextLines(Protocol):
    """The stream states neither rate nor unit, and its number of inputs is found by listening."""

    bauds = (115200,)
    signature = rb"\n([ -~\t]{0,1024}\d[ ,;\t]{0,4}\r?\n){8}"
    advice = "Check the board's cable, and that its sketch is running."
    free_form = True

    def greet(self) -> Greeting:
        heard = b""
        for _ in range(5):  # a board may restart when its port is opened, and print a banner first
            heard += yield Ask(b"", 1.0, self.signature)
            widths = Counter(len(row) for row in map(parse_line, heard.split(b"\n")[1:-1]) if row)
            for n_inputs, n_lines in widths.most_common(1):
                if n_lines >= 6:
                    self.headset = self.headset._replace(n_inputs=n_inputs)
                    return heard
        cause = "What arrives is not lines of numbers" if heard else "Nothing arrives"
        raise NoAnswerError(f"{cause} at {self.bauds[0]} baud. Give the sketch's line speed with --baud.")

    def decoder(self) -> Decoder:
        return _TextDecoder(self.headset.n_inputs)

    def encode(self, microvolts: Floats, first: int) -> list[bytes]:
        rows = np.clip(microvolts, -_EMULATED_LIMIT, _EMULATED_LIMIT).tolist()
        lines = [b",".join(b"%.2f" % value for value in row) + b"\r\n" for row in rows]
        if lines and first == 0:  # a reader drops its first line, which may be the end of one
            lines[0] = b"\r\n" + lines[0]
        return lines


def parse_line(line: bytes) -> list[float] | None:
    """The numbers on a line, or None if it holds anything but numbers, separators and ``label:``."""
    if len(line) > _LONGEST_LINE:
        return None
    bare = _LABEL.sub(b" ", line) if b":" in line or b"=" in line else line
    try:
        row = list(map(float, bare.translate(_SEPARATORS).split()))
    except ValueError:
        return None
    return row if sum(map(abs, row)) < _LARGEST_VALUE and b"_" not in bare else None  # NaN fails too


class _TextDecoder(RowDecoder):
    """A cut line can join the next and still be a number. A lone spike is therefore taken for damage."""

    def __init__(self, n_inputs: int) -> None:
        super().__init__(n_inputs, 1.0)
        self._partial = True
        self._last: list[float] = []
        self._jumped: list[float] = []
        self._peak = _LARGEST_VALUE

    def _parse(self, data: bytes) -> int:
        *lines, rest = data.split(b"\n")
        for line in lines:
            self._line(line)
        return len(data) - min(len(rest), _LONGEST_LINE + 1)

    def _line(self, line: bytes) -> None:
        row = parse_line(line)
        partial = self._partial
        self._partial = False
        if row == [] and len(line) < 2:
            return
        if row is None or len(row) != self._n_inputs or partial:
            self._gap(1 + bool(self._jumped))
            self._jumped = []
            self._partial = not line.isascii() or not line.decode().strip().replace("\t", " ").isprintable()
            return
        if jumped := self._jumped:
            self._jumped = []
            if JUMP_FACTOR * _distance(row, self._last) < _distance(jumped, self._last):
                self._gap(1)
            else:
                self._sample(jumped, _distance(jumped, self._last))
        step = _distance(row, self._last)
        if step > 2 * JUMP_FACTOR * self._peak:
            self._jumped = row
        else:
            self._sample(row, step)

    def _sample(self, row: list[float], step: float) -> None:
        if step or self._peak < _LARGEST_VALUE:  # the first step sets the scale, with room to spare
            self._peak = max(step, self._peak * PEAK_DECAY) if self._peak < _LARGEST_VALUE else 16 * step
        self._last = row
        self._values += row


def _distance(row: list[float], other: list[float]) -> float:
    return max(map(abs, map(sub, row, other)), default=0.0)
