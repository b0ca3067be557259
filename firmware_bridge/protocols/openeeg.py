"""OpenEEG's packet version 2: the ModularEEG, and Olimex's EEG-SMT and shields."""

import re

from firmware_bridge.arrays import Floats
from firmware_bridge.protocols.packets import Layout, PacketDecoder
from firmware_bridge.protocols.protocol import Ask, Decoder, Greeting, NoAnswerError, Protocol

# The last byte holds four switches.
_PACKET = Layout(b"\xa5\x5a\x02", n_values=6, width=2, bits=10, footer=0, footer_mask=0xF0)


class OpenEeg(Protocol):
    bauds = (57600, 115200)
    signature = rb"(?s)(\xa5\x5a\x02.{14}){3}"

    def greet(self) -> Greeting:
        for baud in self.bauds:
            heard = yield Ask(b"", 3.0, self.signature, baud)  # an Arduino restarts when its port is opened
            if re.search(self.signature, heard):
                return heard
        raise NoAnswerError(f"No OpenEEG packets arrive. {self.advice}")

    def decoder(self) -> Decoder:
        return PacketDecoder(_PACKET, 1.0)

    def encode(self, microvolts: Floats, first: int) -> list[bytes]:
        return _PACKET.pack(self._counts(microvolts), first)
