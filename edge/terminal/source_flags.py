"""The flags that say where samples come from, shared by every live command."""

import functools
import sys
from collections.abc import Callable
from typing import Any

import click

from edge.model import Model
from edge.model.wiring import moved_wires, wiring_warning
from edge.terminal.console import note, warn
from edge.terminal.file_flags import Reader, reading_options
from firmware_bridge.electrodes import describe_wiring, parse_names, spelling_warning
from firmware_bridge.errors import InputError
from firmware_bridge.sources import Source, StreamInfo, open_source, source_forms

# Opens the source: for a model, at its rate and by default with its wiring; or at a rate; or as it comes.
Connect = Callable[[Model | float | None], Source]
_Command = Callable[..., Any]

_OPTIONS = (
    click.option(
        "--channels",
        "source_channels",
        metavar="C3,Cz,-,C4",
        help="The electrode on each input, in order; - is an unused input. Default: the model's wiring.",
    ),
    click.option(
        "--fast", "source_fast", is_flag=True, help="Do not wait: for a replay or a sped-up emulator."
    ),
    click.option(
        "--baud", "source_baud", type=click.IntRange(300, 12_000_000), help="An unusual line speed."
    ),
    click.option(
        "--source-rate",
        type=float,
        metavar="HZ",
        help="Samples a second, for text lines or an altered board.",
    ),
    click.option(
        "--board-option",
        "source_parameters",
        metavar="KEY=VALUE",
        multiple=True,
        help="A BrainFlow setting, such as serial_port=/dev/ttyUSB0 or mac_address=... Repeatable.",
    ),
)


def source_options(command: _Command) -> _Command:
    """Adds ``--source`` and its companions. The command gets one argument for them all: ``connect``."""
    return _add_options(command, required=True)


def optional_source_options(command: _Command) -> _Command:
    """As ``source_options``, but ``connect`` is None when no source is given."""
    return _add_options(command, required=False)


def source_or_file_options(command: _Command) -> _Command:
    """As ``optional_source_options``, with ``read`` too. Without a source, ``--channels`` names the file's."""
    return _add_options(command, required=False, reads=True)


def _add_options(command: _Command, required: bool, reads: bool = False) -> _Command:
    @functools.wraps(command)
    def with_connect(*arguments: Any, source_spec: str | None, read: Reader, **flags: Any) -> Any:
        names = flags.pop("source_channels")
        settings = {
            "channels": None if names is None else parse_names(names),
            "fast": flags.pop("source_fast"),
            "baud": flags.pop("source_baud"),
            "source_rate_hz": flags.pop("source_rate"),
            "parameters": dict(map(_key_and_value, flags.pop("source_parameters"))),
        }

        def connect(wanted: Model | float | None) -> Source:
            known = wanted.electrodes if isinstance(wanted, Model) else ()
            if warning := spelling_warning(
                [name for name in settings["channels"] or () if name not in known]
            ):
                warn(warning)
            opened = functools.partial(
                open_source, source_spec or "", read_options=read.options, note=warn, **settings
            )
            if not isinstance(wanted, Model):
                return opened(rate_hz=wanted)
            if warning := wiring_warning(wanted, settings["channels"] or ()):
                warn(warning)
            source = opened(rate_hz=wanted.rate_hz, wiring=wanted.wiring)
            if names is None and not source.replayed:
                _tell_wiring(wanted, source.info)
            return source

        if reads:
            flags["read"] = Reader(
                read.options._replace(channels=read.options.channels or settings["channels"])
            )
        return command(*arguments, connect=None if source_spec is None else connect, **flags)

    decorated = reading_options()(with_connect)
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    forms = f"Where samples come from: {', '.join(source_forms())}."
    return click.option("--source", "source_spec", metavar="KIND:WHERE", required=required, help=forms)(
        decorated
    )


def _tell_wiring(model: Model, info: StreamInfo) -> None:
    """With no --channels, the names come from the model or from a headset that has its own."""
    if moved := moved_wires(model, info.channels):
        warn(
            f"{info.name} names its own electrodes, and has {moved}. If it is the headset of the calibration, "
            f"add --channels={','.join(model.wiring)}"
        )
    elif model.wiring and sys.stderr.isatty():
        note(f"Wiring, as in calibration: {describe_wiring(model.wiring)}.")


def _key_and_value(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--board-option {text} has no value. Write it like serial_port=/dev/ttyUSB0.")
    return key.strip(), value
