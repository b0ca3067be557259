"""``muswitch ports``: list serial ports and the headsets on them."""

import os
from pathlib import Path

import click
from msgspec import Struct
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from edge.terminal.console import json_option, note, print_json, print_table, say
from firmware_bridge.errors import InputError
from firmware_bridge.sources.port import lasting_name, latency_warning

_CYTON_DONGLE = (0x0403, 0x6015)  # FTDI's FT231X, which other products use too


class _Found(Struct):
    port: str
    description: str = ""
    usb_id: str | None = None
    protocol: str | None = None
    source: str | None = None
    note: str = ""


@click.command()
@click.argument("named", metavar="[PORT]...", nargs=-1)
@click.option("--listen", is_flag=True, help="Open each USB port and listen. That restarts an Arduino.")
@json_option
def ports(named: tuple[str, ...], listen: bool, as_json: bool) -> None:
    """List the serial ports, without opening any.

    Name a PORT to find out which headset is on it. If it is silent, it is sent the Cyton's and the Chords
    board's commands to stop and to say their names, so do not name the port of some other machine.
    """
    known = {os.path.realpath(info.device): info for info in sorted(comports())}
    found = []
    for path in named or [info.device for info in known.values()]:
        info = known.get(os.path.realpath(path))
        found.append(_describe(path, info))
        if named or (listen and found[-1].usb_id):
            _probe(found[-1], ask=bool(named))
    if as_json:
        print_json({"ports": found})
    elif found:
        rows = [(each.port, each.description, each.source or "", each.note) for each in found]
        print_table(rows, ("Port", "Device", "--source", "Note"))
        if not named:
            note("To find out which headset is on a port, run: muswitch ports PORT")
    else:
        say(
            "There are no serial ports. Plug in the headset or its dongle, or pair it and bind it with rfcomm."
        )


def _describe(path: str, info: ListPortInfo | None) -> _Found:
    found = _Found(path)
    if info:
        found.description = "" if info.description == "n/a" else info.description
        found.usb_id = None if info.vid is None else f"{info.vid:04x}:{info.pid or 0:04x}"
        if (info.vid, info.pid) == _CYTON_DONGLE:
            found.note = "This may be a Cyton's dongle."
    if Path(path).exists() and not os.access(path, os.R_OK | os.W_OK):
        found.note = "No permission. Run 'sudo usermod -aG dialout $USER', then log out and in again."
    found.note = f"{found.note} {latency_warning(path) or ''}".strip()
    return found


def _probe(found: _Found, ask: bool) -> None:
    from firmware_bridge.sources.recognise import recognise

    try:
        found.protocol = recognise(found.port, ask)
    except InputError as error:
        if ask:
            raise
        found.note = str(error)
        return
    if found.protocol:
        found.source = f"{found.protocol}:{lasting_name(found.port)}"
        found.note = latency_warning(found.port) or ""
    elif ask:
        found.note = "No known headset answers. Check that it is switched on."
