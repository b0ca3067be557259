"""OpenEEG's packet version 2: the ModularEEG, and Olimex's EEG-SMT and shields."""

import re

from firmware_bridge.arrays import Floats
from firmware_bridge.headsets import HEADSETS
from firmware_bridge.protocols.packets import Layout, PacketDecoder
from firmware_bridge.protocols.protocol import Ask, Decoder, Greeting, NoAnswerError, Protocol

# The last byte holds four switches.
_PACKET = Layout(b"\xa5\x5a\x02", n_values=6, width=2, bits=10, footer=0, footer_mask=0xF0)
# Olimex's sketch for its shield says 256 Hz, but its timer counts whole milliseconds, which makes 250. It
# gives itself away by a fixed 1 for the switches, where a ModularEEG reads pins that are pulled up.
SHIELD = "olimex-shield"
SHIELD_SIGNATURE = rb"(?s)(\xa5\x5a\x02.{13}\x01){3}"


class OpenEeg(Protocol):
    bauds = (57600, 115200)
    signature = rb"(?s)(\xa5\x5a\x02.{14}){3}"

    def greet(self) -> Greeting:
        for baud in self.bauds:
            heard = yield Ask(b"", 3.0, self.signature, baud)  # an Arduino restarts when its port is opened
            if re.search(SHIELD_SIGNATURE, heard):
                shield = HEADSETS[SHIELD]
                self.headset = shield._replace(rate_hz=self._stated_rate_hz or shield.rate_hz)
            if re.search(self.signature, heard):
                return heard
        raise NoAnswerError(f"No OpenEEG packets arrive. {self.advice}")

    def decoder(self) -> Decoder:
        return PacketDecoder(_PACKET, 1.0)

    def encode(self, microvolts: Floats, first: int) -> list[bytes]:
        switches = 0x01 if self.headset.name == SHIELD else 0x0F
        return _PACKET._replace(footer=switches).pack(self._counts(microvolts), first)
