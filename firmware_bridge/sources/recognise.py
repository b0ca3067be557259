"""Finding out which headset is on a serial port."""

import re
import time
from collections.abc import Generator
from contextlib import closing

from firmware_bridge.errors import InputError
from firmware_bridge.protocols import chords, load_protocol, openeeg
from firmware_bridge.protocols.protocol import Ask
from firmware_bridge.protocols.text import parse_line
from firmware_bridge.sources.conversation import Conversation
from firmware_bridge.sources.port import open_port

_LISTENED_FOR = ("thinkgear", "openeeg", "cyton", "chords", "text")
# The first wait covers an Arduino's restart when its port is opened.
_WAITS_S = {115200: 2.5, 57600: 0.5, 230400: 0.5}


def recognise(path: str, ask: bool) -> str | None:
    """The name of the protocol on that port, if it can be told. ``ask`` is as for ``identify``."""
    name = identify(path, ask)
    return name and load_protocol(name).headset.source.partition(":")[0]


def identify(path: str, ask: bool) -> str | None:
    """The name of the headset on that port, or of its protocol if that is all that can be told.

    Cyton and Chords boards are mute until spoken to. With ``ask``, they are sent the commands that stop them
    and make them say their names. That is not for a port which may hold some other machine.
    """
    with closing(open_port(path, next(iter(_WAITS_S)))) as port:
        conversation = Conversation(port, _questions(ask), time.perf_counter)
        try:
            while not conversation.advance(1.0):
                pass
        except OSError as error:
            raise InputError(f"{path} failed while it was being read. Plug it in again.") from error
        return conversation.result


def _questions(ask: bool) -> Generator[Ask, bytes, str | None]:
    signatures = {name: load_protocol(name).signature for name in _LISTENED_FOR}
    anything = b"(?s)" + b"|".join(signature.removeprefix(b"(?s)") for signature in signatures.values())
    for baud, wait_s in _WAITS_S.items():
        heard = yield Ask(b"", wait_s, anything, baud)
        name = next((name for name, signature in signatures.items() if re.search(signature, heard)), None)
        if name == "text" and not any(map(parse_line, heard.split(b"\n")[1:-1])):
            return None  # some other instrument, which is better left alone
        if name in ("cyton", "chords") and ask:
            return (yield from _interview()) or name  # only its answer tells which board it is
        if name == "openeeg" and re.search(openeeg.SHIELD_SIGNATURE, heard):
            return openeeg.SHIELD
        if name:
            return name
    return (yield from _interview()) if ask else None


def _interview() -> Generator[Ask, bytes, str | None]:
    yield Ask(b"s", 0.05, baud=115200)
    banner = yield Ask(b"v", 2.5, rb"\$\$\$")
    if b"OpenBCI" in banner or b"Failure: Communications" in banner:
        return "daisy" if b"On Daisy" in banner else "cyton"
    for baud in chords.Chords.bauds:
        if found := re.search(chords.NAME, (yield chords.WHO_ARE_YOU._replace(baud=baud))):
            return chords.BOARDS[found[1]]
    return None
