"""``muswitch emulate``: play a recording as a serial headset."""

import shlex
import sys

import click

from edge.terminal.console import note, say
from edge.terminal.file_flags import Reader, reading_options
from edge.terminal.signals import stop_signals
from firmware_bridge.electrodes import parse_names
from firmware_bridge.emulation.board import FAULTS
from firmware_bridge.emulation.emulator import Emulator, Fault
from firmware_bridge.protocols import PROTOCOLS, load_protocol
from firmware_bridge.sources import check_rate
from firmware_bridge.sources.replay import wire

_DRAIN_S = 1.0  # closing the port throws away what the client has not read
_FAULT_HELP = "\b\nFaults:\n" + "\n".join(f"  {kind:9}{effect}" for kind, (_, effect) in FAULTS.items())


@click.command(epilog=f"Protocols: {', '.join(PROTOCOLS)}.\n\n{_FAULT_HELP}")
@click.argument("protocol")
@click.argument("path", metavar="RECORDING")
@click.option("--channels", metavar="C3,Cz,-,C4", help="The electrode to put on each input, in order.")
@click.option("--speed", type=float, default=1.0, help="Times real time. Other than 1, read it with --fast.")
@click.option("--loop", is_flag=True, help="Repeat the recording without a pause.")
@click.option("--once", is_flag=True, help="Exit when the recording has been played.")
@click.option(
    "--fault", "faults", metavar="KIND@START[+LENGTH]", multiple=True, help="In seconds. Repeatable."
)
@click.option("--rate", "rate_hz", type=float, metavar="HZ", help="Another rate than the protocol's own.")
@click.option("--link", metavar="PATH", help="Also a fixed name for the port, which is then the one printed.")
@click.option("--loopback", is_flag=True, help="Serve a TCP port that only muswitch can open, as on Windows.")
@reading_options()
def emulate(
    protocol: str,
    path: str,
    channels: str | None,
    speed: float,
    loop: bool,
    once: bool,
    faults: tuple[str, ...],
    rate_hz: float | None,
    link: str | None,
    loopback: bool,
    read: Reader,
) -> None:
    """Play RECORDING as a serial headset that speaks PROTOCOL. The first line printed is its port.

    The recording plays from its start each time a program starts the stream. Stop with Ctrl-C.
    """
    free_form = load_protocol(protocol).free_form  # refuses a wrong name before a long file is read
    if rate_hz is not None:
        check_rate(rate_hz, "--rate")
    planned = [Fault.parse(text) for text in faults]
    recording = read(path)
    recording = wire(recording, parse_names(channels) if channels is not None else recording.wiring or None)
    emulator = Emulator(
        protocol, recording, speed, loop=loop, faults=planned, rate_hz=rate_hz, link=link, loopback=loopback
    )
    with stop_signals() as stop, emulator:
        say(emulator.port)
        sys.stdout.flush()
        note(
            f"Playing {recording.name} at {emulator.headset.rate_hz:g} samples a second. Read it with: "
            f"{_client_flags(emulator, recording.channels, speed, free_form or rate_hz is not None)}"
        )
        while not stop.wait(0.1):
            if once and emulator.finished.is_set():
                stop.wait(_DRAIN_S)
                break


def _client_flags(emulator: Emulator, channels: tuple[str, ...], speed: float, state_rate: bool) -> str:
    headset = emulator.headset
    flags = ["--source", headset.source.replace("PORT", emulator.port), f"--channels={','.join(channels)}"]
    if state_rate:
        flags += ["--source-rate", f"{headset.rate_hz:g}"]
    return shlex.join(flags if speed == 1 else [*flags, "--fast"])
