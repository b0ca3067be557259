"""Upside Down Labs' Chords firmware, for a BioAmp on an Arduino-class board and for the NPG Lite."""

import re
from collections.abc import Generator

from firmware_bridge.arrays import Floats
from firmware_bridge.headsets import HEADSETS
from firmware_bridge.protocols.packets import Layout, PacketDecoder
from firmware_bridge.protocols.protocol import Ask, Decoder, Greeting, NoAnswerError, Protocol, Reaction

# What a board calls itself: its profile.
BOARDS = {
    b"UNO-R3": "chords-uno-r3",
    b"UNO-CLONE": "chords-uno-r3",
    b"GENUINO-UNO": "chords-uno-r3",
    b"NANO-CLASSIC": "chords-nano",
    b"NANO-CLONE": "chords-nano",
    b"MEGA-2560-R3": "chords-mega",
    b"MEGA-2560-CLONE": "chords-mega",
    b"UNO-R4": "chords-uno-r4",
    b"RPI-PICO-RP2040": "chords-pico",
    b"GIGA-R1": "chords-giga",
    b"STM32F4-BLACK-PILL": "chords-stm32f4",
    b"STM32G4-CORE-BOARD": "chords-stm32g4",
    b"ESP32-S3": "chords-esp32-s3",
    b"NPG-LITE": "chords-npg-lite",
}
NAME = rb"(" + b"|".join(BOARDS) + rb")\r?\n"
# Firmware of 2024 takes all that comes before a second of quiet as one command, so each is sent alone. For
# later firmware, the empty line ends whatever a wrong line speed left behind.
_QUIET_S = 1.3
WHO_ARE_YOU = Ask(b"\nWHORU\n", _QUIET_S, NAME)
_SYNC = b"\xc7\x7c"
_SIX_INPUTS = rb"(?s)(\xc7\x7c.{13}\x01){3}"


class Chords(Protocol):
    """The board says what it is, which settles its rate, inputs and bits. Nothing is sent while it streams."""

    bauds: tuple[int, ...] = (230400, 115200)
    start = b"START\n"
    stop = b"STOP\n"
    signature = rb"(?s)(\xc7\x7c.{7,33}?\x01){4}\xc7\x7c"
    advice = "Check the board's USB cable."

    def greet(self) -> Greeting:
        name = yield from self._identify()
        if name == "chords-npg-lite":  # which goes by one name with three inputs and with six
            heard = yield Ask(self.start, 2.0, self.signature)
            name += "-6" if re.search(_SIX_INPUTS, heard) else ""
            yield Ask(self.stop + WHO_ARE_YOU.send, 2.5, NAME)  # it blinks for a second before it answers
        elif _SYNC in (yield Ask(b"", 0.05)):  # an earlier program left it streaming
            yield Ask(self.stop, _QUIET_S)
        self.headset = HEADSETS[name]._replace(rate_hz=self._stated_rate_hz or HEADSETS[name].rate_hz)
        return b""

    def _identify(self) -> Generator[Ask, bytes, str]:
        heard = b""
        for baud in self.bauds * (6 // len(self.bauds)):  # an AVR board first spends two seconds restarting
            heard += yield WHO_ARE_YOU._replace(baud=baud)
            if found := re.search(NAME, heard):
                self.bauds = tuple(sorted(self.bauds, key=lambda other: other != baud))
                return BOARDS[found[1]]
        if other := re.search(rb"(?m)^([A-Z0-9]+(-[A-Z0-9]+)+)\r$", heard):
            raise NoAnswerError(
                f"The board calls itself {other[1].decode()}, whose rate and inputs are not known. "
                "Load a sketch that prints numbers, and use text:PORT."
            )
        raise NoAnswerError("No Chords board answers. Check the cable, and that it has the Chords firmware.")

    def _layout(self) -> Layout:
        return Layout(_SYNC, self.headset.n_inputs, width=2, bits=self.headset.bits or 16, footer=0x01)

    def decoder(self) -> Decoder:
        return PacketDecoder(self._layout(), 1.0)

    def encode(self, microvolts: Floats, first: int) -> list[bytes]:
        return self._layout().pack(self._counts(microvolts), first)

    def obey(self, received: bytes, streaming: bool) -> Reaction:
        line, ended, _ = received.partition(b"\n")
        if not ended:
            return Reaction(0, b"", streaming)
        command = line.strip().upper()
        if command in (b"START", b"STOP", b""):
            return Reaction(len(line) + 1, b"", command == b"START")
        own_name = next(name for name, board in BOARDS.items() if self.headset.name.startswith(board))
        replies = {b"WHORU": own_name, b"STATUS": b"RUNNING" if streaming else b"STOPPED"}
        # As on the real boards, any other command in mid-stream stops the sampling.
        return Reaction(len(line) + 1, replies.get(command, b"UNKNOWN COMMAND") + b"\r\n", False)
