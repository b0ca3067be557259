"""The flags that say how to read a recording, shared by every command that takes one."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import click

from edge.terminal.console import warn
from firmware_bridge.electrodes import parse_names
from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath
from firmware_bridge.recordings import ReadOptions, Recording, read_recording
from firmware_bridge.recordings.options import FileUnit

_Command = Callable[..., Any]

# Field of ReadOptions: its flag, and click's settings for it.
_FLAGS: dict[str, tuple[str, dict[str, Any]]] = {
    "channels": (
        "--file-channels",
        {"metavar": "C3,Cz,-,C4", "help": "The electrode on each EEG column of the file; - leaves one out."},
    ),
    "rate_hz": ("--file-rate", {"type": float, "metavar": "HZ", "help": "The file's samples a second."}),
    "unit": (
        "--file-unit",
        {"type": click.Choice(get_args(FileUnit), case_sensitive=False), "help": "The unit of its numbers."},
    ),
    "events": ("--events", {"metavar": "FILE", "help": "A BIDS events file that holds its markers."}),
    "eeg_columns": ("--eeg-columns", {"metavar": "2-9", "help": "A table's EEG columns, by name or number."}),
    "label_column": ("--label-column", {"metavar": "NAME", "help": "A table's marker column, or none."}),
    "time_column": ("--time-column", {"metavar": "NAME", "help": "A table's time column, or none."}),
    "encoding": ("--encoding", {"metavar": "cp1252", "help": "The encoding of a text file."}),
    "decimal": ("--decimal", {"type": click.Choice([".", ","]), "help": "The decimal mark of a text file."}),
    "stream": ("--xdf-stream", {"metavar": "NAME", "help": "The EEG stream of an XDF file."}),
    "board": ("--file-board", {"metavar": "NAME", "help": "The board that a BrainFlow file came from."}),
    "allow_cut_off": ("--allow-cut-off", {"is_flag": True, "help": "Read what is left of a cut-off file."}),
}


class Reader:
    """``read(path)`` reads a recording as the flags say, and warns of its notes. ``options`` holds them."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self._paths: set[Path] = set()

    def __call__(self, path: StrPath) -> Recording:
        self._paths.add(Path(path).absolute())
        if self.options.events is not None and len(self._paths) > 1:
            raise InputError(
                "--events holds the markers of one recording, and several were given. Leave it out, and "
                "put NAME_events.tsv beside each NAME.csv or NAME_eeg.edf."
            )
        recording = read_recording(path, self.options)
        for note in recording.notes:
            warn(f"{recording.name}: {note}")
        return recording


def reading_options(aliases: bool = False) -> Callable[[_Command], _Command]:
    """Adds the reading flags to a command, which gets one argument for them all: ``read``, a ``Reader``.

    With ``aliases``, ``--channels`` means ``--file-channels``. That is for commands without a live source.
    """

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def with_reader(*arguments: Any, **flags: Any) -> Any:
            values = {field: flags.pop(f"read_{field}") for field in _FLAGS}
            if values["channels"] is not None:
                values["channels"] = parse_names(values["channels"])
            if values["eeg_columns"] is not None:
                values["eeg_columns"] = tuple(values["eeg_columns"].split(","))
            return command(*arguments, read=Reader(ReadOptions(**values)), **flags)

        decorated: _Command = with_reader
        for field, (flag, settings) in reversed(_FLAGS.items()):
            names = [flag, "--channels"] if aliases and field == "channels" else [flag]
            decorated = click.option(*names, f"read_{field}", **settings)(decorated)
        return decorated

    return decorate
