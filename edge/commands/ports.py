"""``muswitch ports``: list serial ports and the headsets on them."""

import click

from edge.terminal.console import json_option, note, print_json, print_table, say
from firmware_bridge.errors import InputError
from firmware_bridge.sources.discovery import list_ports, probe


@click.command()
@click.argument("named", metavar="[PORT]...", nargs=-1)
@click.option("--listen", is_flag=True, help="Open each USB port and listen. That restarts an Arduino.")
@json_option
def ports(named: tuple[str, ...], listen: bool, as_json: bool) -> None:
    """List the serial ports, without opening any.

    Name a PORT to find out which headset is on it. If it is silent, it is sent the Cyton's and the Chords
    board's commands to stop and to say their names, so do not name the port of some other machine.
    """
    found = list_ports(named)
    for each in found:
        if named:
            probe(each, ask=True)
        elif listen and each.usb_id:
            try:
                probe(each, ask=False)
            except InputError as error:
                each.note = str(error)
    if as_json:
        print_json({"ports": found})
    elif found:
        rows = [(each.port, each.description, each.source or "", each.note) for each in found]
        print_table(rows, ("Port", "Device", "--source", "Note"))
        if not named:
            note("To find out which headset is on a port, run: muswitch ports PORT")
    else:
        say("There are no serial ports. Plug in the headset or its dongle, or pair it by Bluetooth.")
