"""OpenBCI Cyton through its radio dongle, alone or with the Daisy module."""

import re

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.headsets import Headset
from firmware_bridge.protocols.packets import Layout, PacketDecoder
from firmware_bridge.protocols.protocol import Ask, Decoder, Greeting, NoAnswerError, Protocol, Reaction

_PACKET = Layout(b"\xa0", n_values=8, width=3, bits=24, footer=0xC0, footer_mask=0xF0, n_spare=6)
_ON_COMMANDS = b"!@#$%^&*QWERTYUI"
_BETWEEN_COMMANDS_S = 0.02  # the first firmware needs over 10 ms
_PROMPT = rb"\$\$\$"
_CHECK_BOARD = "Switch the board to PC, check its battery, and set the dongle's switch to GPIO 6."


class Cyton(Protocol):
    """With 16 inputs, odd packets carry the board's eight and even packets the Daisy's.

    The halves are 4 ms apart either way. They are paired as BrainFlow and the OpenBCI GUI pair them, even then
    odd, so that a model trained on their recordings meets the same skew here.
    """

    bauds = (115200,)
    signature = rb"(?s)(\xa0.{31}[\xc0-\xcf]){3}"
    start = b"b"
    stop = b"s"
    off_commands = b"12345678qwertyui"
    advice = "Check that the board is switched on, charged and near its dongle."
    dc_coupled = True

    def __init__(self, headset: Headset, stated_rate_hz: float | None = None) -> None:
        super().__init__(headset, stated_rate_hz)
        self._has_daisy = self._daisy_on = headset.n_inputs == 16
        self._powered = np.ones(headset.n_inputs, bool)

    def greet(self) -> Greeting:
        yield Ask(self.stop, 0.05)  # opening the port does not reset the board, which may still be streaming
        banner = yield Ask(b"v", 5.0, _PROMPT)
        if b"Failure" in banner:
            raise NoAnswerError(f"The dongle answers, but the Cyton does not. {_CHECK_BOARD}")
        if b"$$$" not in banner:
            if re.search(self.signature, banner):  # a look-alike that takes no commands
                return b""
            raise NoAnswerError(f"No Cyton answers. Check the port with 'muswitch ports'. {_CHECK_BOARD}")
        if b"On Daisy" in banner and not self._has_daisy:
            yield Ask(b"c", 1.0, _PROMPT)
        if self._has_daisy and b"On Daisy" not in banner and b"8$$$" in (yield Ask(b"C", 1.0, _PROMPT)):
            raise NoAnswerError("This Cyton has no Daisy. Press the Daisy on firmly, or use cyton:PORT.")
        yield Ask(b"d", 1.0, _PROMPT)  # a gain of 24 on every input, which the scale assumes
        # An open input floats, and would bring its noise into the bias drive and the shared reference.
        for index in self.unwired:
            yield Ask(self.off_commands[index : index + 1], _BETWEEN_COMMANDS_S)
        return b""

    def decoder(self) -> Decoder:
        return PacketDecoder(_PACKET._replace(parts=1 + self._has_daisy), self.headset.resolution or 1.0)

    def encode(self, microvolts: Floats, first: int) -> list[bytes]:
        counts = np.where(self._powered, self._counts(microvolts), 0)
        if not self._has_daisy:
            return _PACKET.pack(counts, first)
        if self._daisy_on:
            packets = _PACKET.pack(np.roll(counts, 8, axis=1).reshape(-1, 8), 2 * first + 2)
            if packets and first == 0:  # the pair that the board's invalid first packet spoils
                packets[0] = b"".join(_PACKET.pack(np.outer([0, 1], counts[0, :8]), 0)) + packets[0]
        else:
            packets = _PACKET.pack(counts[:, :8].repeat(2, axis=0), 2 * first)
        return [even + odd for even, odd in zip(packets[::2], packets[1::2], strict=True)]

    def obey(self, received: bytes, streaming: bool) -> Reaction:
        command = received[:1]
        if command in b"bs":
            return Reaction(1, b"", command == self.start)
        if command in b"vd":
            self._powered[:] = True
        for commands, powered in (self.off_commands, False), (_ON_COMMANDS, True):
            if 0 <= (index := commands.find(command)) < len(self._powered):
                self._powered[index] = powered
        if command == b"v":
            self._daisy_on = self._has_daisy
            return Reaction(1, self._banner(), False)
        reply = self._configure(command)
        return Reaction(1, b"" if streaming or not reply else reply + b"$$$", streaming)

    def _banner(self) -> bytes:
        daisy = b"On Daisy ADS1299 Device ID: 0x3E\n" if self._has_daisy else b""
        board = b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
        return board + daisy + b"LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n$$$"

    def _configure(self, command: bytes) -> bytes:
        """Gains and test signals are acknowledged and change nothing."""
        if command == b"c":
            was_on = self._daisy_on
            self._daisy_on = False
            return b"daisy removed" if was_on else b""
        if command == b"C":
            self._daisy_on = self._has_daisy
            return b"16" if self._has_daisy else b"no daisy to attach!8"
        return b"Success" if command in b"dXZ-=p[]<>" else b""
