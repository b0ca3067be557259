"""The flags that say how to read a recording, shared by every command that takes one."""

import functools
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import click

from edge.terminal.console import warn
from firmware_bridge.electrodes import parse_names, spelling_warning
from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath
from firmware_bridge.recordings import ReadOptions, Recording, read_recording
from firmware_bridge.recordings.options import FLAGS, EventsUnit, FileUnit, idle_flags

_Command = Callable[..., Any]

_MOST_REPEATS = 3  # of one warning, so that a folder of trials does not bury the rest

# Field of ReadOptions: click's settings for its flag.
_SETTINGS: dict[str, dict[str, Any]] = {
    "channels": {
        "metavar": "C3,Cz,-,C4",
        "help": "The electrode on each EEG column of the file; - leaves one out.",
    },
    "rate_hz": {"type": float, "metavar": "HZ", "help": "The file's samples a second."},
    "unit": {
        "type": click.Choice(get_args(FileUnit), case_sensitive=False),
        "help": "The unit of its numbers.",
    },
    "eeg_columns": {"metavar": "2-9", "help": "Its EEG columns or channels, by name or number."},
    "label_column": {"metavar": "NAME", "help": "Its column, channel or variable of markers, or none."},
    "time_column": {"metavar": "NAME", "help": "A table's time column, or none."},
    "events": {"metavar": "FILE", "help": "A table of onsets and names that holds its markers."},
    "events_columns": {"metavar": "1,3,2", "help": "That table's onset, name and (if any) duration columns."},
    "events_unit": {"type": click.Choice(get_args(EventsUnit)), "help": "The unit of that table's times."},
    "encoding": {"metavar": "cp1252", "help": "The encoding of a text file."},
    "decimal": {"type": click.Choice([".", ","]), "help": "The decimal mark of a text file."},
    "stream": {"metavar": "NAME", "help": "The EEG stream of an XDF file."},
    "board": {"metavar": "NAME", "help": "The board that a BrainFlow file came from."},
    "variable": {"metavar": "NAME", "help": "The array of EEG in a MATLAB or NumPy file."},
    "axes": {"metavar": "ORDER", "help": "That array's axes, such as trials,channels,samples."},
    "allow_cut_off": {"is_flag": True, "help": "Read what is left of a cut-off file."},
}
_LISTS = ("eeg_columns", "events_columns", "axes")


class Reader:
    """``read(path)`` reads a recording as the flags say, and warns of its notes. ``options`` holds them."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._consulted = False
        self._paths: set[Path] = set()
        self._notes: Counter[str] = Counter()

    @property
    def options(self) -> ReadOptions:
        self._consulted = True
        return self._options

    @options.setter
    def options(self, options: ReadOptions) -> None:
        self._options = options

    def __call__(self, path: StrPath) -> Recording:
        self._paths.add(Path(path).absolute())
        if self.options.events is not None and len(self._paths) > 1:
            raise InputError(
                "--events holds the markers of one recording, and several were given. Leave it out, and "
                "put NAME_events.tsv beside each NAME.csv or NAME_eeg.edf."
            )
        recording = read_recording(path, self.options)
        for note in recording.notes:
            kind = re.sub(r"\S*[\d_]\S*", "", note)  # without its numbers and file names
            self._notes[kind] += 1
            if self._notes[kind] <= _MOST_REPEATS:
                warn(f"{recording.name}: {note}")
            elif self._notes[kind] == _MOST_REPEATS + 1:
                warn(f"{recording.name}: {note} Further warnings like this are not shown.")
        return recording

    def warn_if_unused(self) -> None:
        if not self._consulted:
            for warning in idle_flags(self._options, "this command, since it read no recording"):
                warn(warning)


def reading_options(aliases: bool = False) -> Callable[[_Command], _Command]:
    """Adds the reading flags to a command, which gets one argument for them all: ``read``, a ``Reader``.

    With ``aliases``, ``--channels`` means ``--file-channels``. That is for commands without a live source.
    """

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def with_reader(*arguments: Any, **flags: Any) -> Any:
            values = {field: flags.pop(f"read_{field}") for field in FLAGS}
            if values["channels"] is not None:
                values["channels"] = parse_names(values["channels"])
                if misspelt := spelling_warning(values["channels"]):
                    warn(misspelt)
            values |= {
                field: tuple(values[field].split(",")) for field in _LISTS if values[field] is not None
            }
            reader = Reader(ReadOptions(**values))
            result = command(*arguments, read=reader, **flags)
            if result is not reader:  # which is then yet to be used
                reader.warn_if_unused()
            return result

        decorated: _Command = with_reader
        for field, flag in reversed(FLAGS.items()):
            names = [flag, "--channels"] if aliases and field == "channels" else [flag]
            decorated = click.option(*names, f"read_{field}", **_SETTINGS[field])(decorated)
        return decorated

    return decorate
