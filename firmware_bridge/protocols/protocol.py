"""What a serial protocol provides: both ends of its conversation, and its samples as bytes and back."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.headsets import Headset

# A board without a microvolt scale is emulated as if it clipped here.
_EMULATED_FULL_SCALE_UV = 1000.0


class Run(NamedTuple):
    """Consecutive samples ``(n_samples, n_inputs)``, and what the stream itself shows of a gap before them."""

    samples: Floats
    lost: int = 0
    broken: bool = False


class Decoder(ABC):
    """Turns bytes into samples, with the same result however the bytes are split.

    ``wrap`` is the number of samples after which the stream's counter repeats, and 0 without a counter.
    """

    wrap = 0
    off_skin = False

    def expect(self, n_samples: int) -> None:  # noqa: B027
        """A hint of how many samples will be taken next, so that work can be done before they come."""

    @abstractmethod
    def feed(self, data: bytes) -> int:
        """Decode more bytes, and return the number of samples that wait to be taken."""

    @abstractmethod
    def take(self) -> list[Run]:
        """The waiting samples, split at each gap."""


class Ask(NamedTuple):
    """One step of a greeting: send, then listen for ``wait_s`` or until the pattern ``until`` is heard."""

    send: bytes
    wait_s: float
    until: bytes | None = None
    baud: int | None = None


class Reaction(NamedTuple):
    """What a board does about the bytes it was sent: how many it used, its reply, and whether it streams."""

    used: int
    reply: bytes
    streaming: bool


# Yields each step, is sent what was heard, and returns any bytes that already belong to the stream.
Greeting = Generator[Ask, bytes, bytes]


class NoAnswerError(Exception):
    """The far end is not the expected headset, or is switched off. The message gives cause and fix."""


class Protocol(ABC):
    """One headset's protocol, for one connection. A greeting may refine ``headset``.

    A board with no ``start`` command streams all the time. ``advice`` is for a carer when it falls silent.
    ``dc_coupled`` boards pass an electrode's offset on; the others filter it out before their ADC.
    ``signature`` is a pattern that its stream matches. A ``free_form`` stream has any rate and any width.
    ``off_commands`` has a byte for each input that powers it down; the greeting sends those of ``unwired``.
    """

    bauds: tuple[int, ...]
    signature: bytes
    start = b""
    stop = b""
    off_commands = b""
    unwired: Sequence[int] = ()
    advice = "Check its cable and its power."
    dc_coupled = False
    free_form = False

    def __init__(self, headset: Headset, stated_rate_hz: float | None = None) -> None:
        self.headset = headset._replace(rate_hz=stated_rate_hz or headset.rate_hz)
        self._stated_rate_hz = stated_rate_hz

    @abstractmethod
    def greet(self) -> Greeting:
        """Bring the board to a known state, ready for ``start``, or raise ``NoAnswerError``."""

    @abstractmethod
    def decoder(self) -> Decoder: ...

    @abstractmethod
    def encode(self, microvolts: Floats, first: int) -> list[bytes]:
        """The bytes of each row of ``(n_samples, n_inputs)``; ``first`` rows were sent since the start."""

    def obey(self, received: bytes, streaming: bool) -> Reaction:
        """The board's side of the conversation: act on the first command in ``received``."""
        return Reaction(len(received), b"", streaming)

    def _counts(self, microvolts: Floats) -> Ints:
        """What the ADC would read, centred on zero."""
        half = 2 ** ((self.headset.bits or 24) - 1)
        scaled = self.headset.unit == "uV" and self.headset.resolution
        step_uv = scaled or _EMULATED_FULL_SCALE_UV / half
        return np.clip(np.rint(microvolts / step_uv), -half, half - 1).astype(np.int64)
