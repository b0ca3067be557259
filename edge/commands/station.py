"""``muswitch station``: a carer's whole day on one page."""

from contextlib import suppress
from functools import partial
from pathlib import Path

import click
import msgspec

from edge.bedside import DEFAULT_ADDRESS, parse_address
from edge.bedside.access import check_token
from edge.events import Decision, Event
from edge.questions import describe
from edge.speech import load_prompts
from edge.station import Folder, Loop, serve_station
from edge.station.headset import connect
from edge.terminal.console import json_option, note, print_json
from edge.terminal.flags import token_option
from edge.terminal.printer import EventPrinter
from edge.terminal.signals import stop_signals
from edge.terminal.voice_flags import prompts_option, silent_option, speaker_option
from firmware_bridge.electrodes import parse_names
from firmware_bridge.errors import MuswitchError
from firmware_bridge.extras import require
from firmware_bridge.files import write_atomically
from firmware_bridge.sources import source_forms

DEFAULT_FOLDER = "muswitch-station"


@click.command()
@click.argument("folder_path", metavar="[FOLDER]", default=DEFAULT_FOLDER)
@click.option(
    "--listen",
    metavar="ADDRESS:PORT",
    default=DEFAULT_ADDRESS,
    show_default=True,
    help="Where the page is served. For a phone, give 0.0.0.0.",
)
@token_option
@click.option("--source", metavar="KIND:WHERE", help=f"The headset: {', '.join(source_forms())}.")
@click.option("--channels", metavar="C3,Cz,-,C4", help="The electrode on each input, in order; - is unused.")
@click.option("--fast", is_flag=True, help="Do not wait: for a replay or a sped-up emulator.")
@click.option(
    "--once", is_flag=True, help="A flag that the last such start also had leaves the settings alone."
)
@prompts_option
@speaker_option
@silent_option
@json_option
def station(
    folder_path: str,
    listen: str,
    token: str | None,
    source: str | None,
    channels: str | None,
    fast: bool,
    once: bool,
    prompts_path: str | None,
    speaker: str | None,
    silent: bool,
    as_json: bool,
) -> None:
    """Set up, calibrate, train, practise and ask, all from one page.

    FOLDER holds one person's settings, recordings, models and history. It is made if need be, and is
    muswitch-station by default. It remembers --source, --channels, --prompts and --speaker.
    """
    require("aiohttp", "bedside", "The station")
    address = parse_address(listen)
    if token is not None:
        check_token(token)
    load_prompts(prompts_path)
    told = {
        "source": source and _lasting(source),
        "wiring": channels and parse_names(channels),
        "prompts": prompts_path and str(Path(prompts_path).absolute()),
        "speaker": speaker,
    }
    folder = Folder(folder_path)
    with folder.reserved(), stop_signals() as stop, EventPrinter(as_json, describe) as printer:
        remember = _remember_once if once else _remember
        remember(folder, {key: value for key, value in told.items() if value})
        loop = Loop(
            folder,
            silent=silent,
            compile_apart=True,
            connect=partial(connect, fast=fast, note=printer.warn),
            note=printer.warn,
        )
        loop.listeners.append(partial(_print, printer))
        with serve_station(loop, *address, token=token) as url:
            note(f"The station is at {url}\nIts files are in {folder.path}\nStop with Ctrl-C.")
            if as_json:
                print_json({"event": "page", "t": 0.0, "url": url})
            loop.run(stop)


def _lasting(source: str) -> str:
    """A file's name must still hold when the station is started from another folder."""
    kind, _, address = source.partition(":")
    return f"replay:{Path(address).absolute()}" if kind.strip().lower() == "replay" and address else source


def _remember(folder: Folder, told: dict[str, object]) -> None:
    """Only what is new is written, so that a station with a full disk still starts."""
    changes = {key: value for key, value in told.items() if value != getattr(folder.settings, key)}
    if "source" in changes:
        changes["headset"] = ""
    if changes:
        folder.change(changes)


def _remember_once(folder: Folder, told: dict[str, object]) -> None:
    """For a service, whose flags would otherwise undo at each boot what the page has changed since."""
    path = folder.path / "flags.json"
    earlier: dict[str, object] = {}
    with suppress(OSError, msgspec.DecodeError):
        earlier = msgspec.json.decode(path.read_bytes(), type=dict)
    encode = msgspec.json.encode
    if new := {key: value for key, value in told.items() if encode(value) != encode(earlier.get(key))}:
        _remember(folder, new)
        with suppress(MuswitchError):  # a station with a full disk still starts
            write_atomically(path, encode(told))


def _print(printer: EventPrinter, event: Event) -> None:
    if not isinstance(event, Decision):
        with suppress(OSError):  # the carer needs the page, whether or not the terminal is still there
            printer(event)
