"""The serial ports of this computer, and the headsets on them."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from firmware_bridge.errors import InputError
from firmware_bridge.headsets import HEADSETS, usual_name
from firmware_bridge.sources.port import NO_PERMISSION, lasting_name, latency_warning, real_name

_CYTON_DONGLE = "0403:6015"  # FTDI's FT231X, which other products use too
_GANGLION_DONGLE = "2458:0001"  # Bluegiga's BLED112
# The USB ids of a Cyton's dongle and of the boards that run Chords: Arduino's two, the CH340 of its clones,
# Raspberry Pi, Espressif and ST's virtual port.
_SPOKEN_TO = (_CYTON_DONGLE, "2341:", "2a03:", "1a86:7523", "2e8a:", "303a:", "0483:5740")
_NO_ANSWER = "No known headset answers. Check that it is switched on."


class SerialPort(Struct):
    """``protocol``, ``source`` and ``headset`` are None until ``probe`` has recognised what is on it."""

    port: str
    description: str = ""
    usb_id: str | None = None
    protocol: str | None = None
    source: str | None = None
    note: str = ""
    headset: str | None = None


class FoundHeadset(NamedTuple):
    """``headset`` is a name in ``HEADSETS``. Without a ``source`` it cannot be used, and ``note`` says why."""

    source: str | None
    headset: str | None
    label: str
    note: str = ""


def find_headsets(also: Sequence[str] = ()) -> list[FoundHeadset]:
    """The headsets on USB and Bluetooth serial ports and on those in ``also``, usable ones first.

    It opens those ports, for up to 10 s. A bedside may hold other machines, so it only listens unless the
    USB id is that of a headset's maker or the port is in ``also``.
    """
    named = list_ports(also) if also else []
    taken = {real_name(port) for port in also}
    others = [each for each in list_ports() if _is_pluggable(each) and real_name(each.port) not in taken]
    asks = [True for _ in named] + [(each.usb_id or "").startswith(_SPOKEN_TO) for each in others]
    with ThreadPoolExecutor(max_workers=8) as pool:
        found = [headset for on_port in pool.map(_headsets_on, named + others, asks) for headset in on_port]
    return sorted(found, key=lambda headset: headset.source is None)


def list_ports(named: Sequence[str] = ()) -> list[SerialPort]:
    """The ``named`` ports, or all. None is opened, since that restarts an Arduino."""
    known = {real_name(info.device): info for info in sorted(comports())}
    paths = named or [info.device for info in known.values()]
    return [_describe(path, known.get(real_name(path))) for path in paths]


def probe(found: SerialPort, ask: bool) -> None:
    """Opens the port and fills in what is on it. With ``ask``, a silent one is spoken to."""
    from firmware_bridge.sources.recognise import identify

    if name := identify(found.port, ask):
        headset = HEADSETS.get(usual_name(name))
        found.protocol = headset.source.partition(":")[0] if headset else name
        found.source = f"{found.protocol}:{lasting_name(found.port)}"
        # A Chords stream that was only overheard does not say which board it comes from.
        found.headset = name if name in HEADSETS else None
        found.note = latency_warning(found.port) or ""
    elif ask:
        found.note = _NO_ANSWER


def _describe(path: str, info: ListPortInfo | None) -> SerialPort:
    found = SerialPort(path)
    if info:
        found.description = "" if info.description == "n/a" else info.description
        found.usb_id = None if info.vid is None else f"{info.vid:04x}:{info.pid or 0:04x}"
    if found.usb_id == _CYTON_DONGLE:
        found.note = "This may be a Cyton's dongle."
    elif found.usb_id == _GANGLION_DONGLE:
        found.note = f"This may be a Ganglion's dongle: brainflow:ganglion:{path}."
    if path.startswith("/") and Path(path).is_char_device() and not os.access(path, os.R_OK | os.W_OK):
        found.note = f"No permission. {NO_PERMISSION}"
    found.note = f"{found.note} {latency_warning(path) or ''}".strip()
    return found


def _is_pluggable(found: SerialPort) -> bool:
    """Leaves out the built-in ports, one of which may be a console."""
    name = f"{found.port} {found.description}".lower()
    return bool(found.usb_id) or any(word in name for word in ("rfcomm", "mindwave", "over bluetooth"))


def _headsets_on(found: SerialPort, ask: bool) -> list[FoundHeadset]:
    device = found.description or found.port
    if found.usb_id == _GANGLION_DONGLE:
        source = f"brainflow:ganglion:{lasting_name(found.port)}"
        return [FoundHeadset(source, "ganglion", HEADSETS["ganglion"].title, "Only its dongle was seen.")]
    try:
        probe(found, ask)
    except InputError as error:
        return [FoundHeadset(None, None, device, str(error))]
    if found.source is None:
        return [FoundHeadset(None, None, device, _NO_ANSWER)]
    if found.protocol == "text":
        return [FoundHeadset(None, None, device, f"Give --source {found.source} and its --source-rate.")]
    if found.headset is None:
        return [FoundHeadset(found.source, None, device, found.note)]
    if found.headset == "thinkgear":  # a MindWave sends the same, but its electrode cannot be moved
        port = lasting_name(found.port)
        names = "mindwave", "thinkgear"
        return [FoundHeadset(f"{name}:{port}", name, HEADSETS[name].title, found.note) for name in names]
    return [FoundHeadset(found.source, found.headset, HEADSETS[found.headset].title, found.note)]
