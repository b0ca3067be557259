"""What a user can say about a file that the file does not say itself."""

from collections.abc import Collection
from typing import Any, Literal, NamedTuple

from firmware_bridge.files import StrPath

FileUnit = Literal["V", "mV", "uV", "nV", "counts"]
EventsUnit = Literal["s", "ms", "samples"]


class ReadOptions(NamedTuple):
    """Settings for ``read_recording``. Whatever is left unset is taken from the file.

    ``channels`` names the EEG columns in order, with ``-`` for one to leave out. ``unit`` is that of the
    numbers in the file. A column or channel is given by its name or by its number, counted from 1;
    ``eeg_columns`` also takes ranges like ``2-9``. ``events`` is an events file, ``events_columns`` its onset,
    name and duration, and ``events_unit`` the unit of those times. ``stream`` is the name or number of an XDF
    stream, and ``board`` the board that a BrainFlow file came from. ``variable`` is the array that holds the
    EEG in a MATLAB or NumPy file, and ``axes`` its order of ``trials``, ``channels`` and ``samples``.

    ``default_rate_hz`` and ``default_channels`` are the headset's, for a file that shows no rate, or has that
    many channels and no positions. With ``on_demand``, which is for a replay, the samples of a long EDF or BDF
    file stay on disk, and ``numpy.asarray`` reads a slice of them.
    """

    channels: tuple[str, ...] | None = None
    rate_hz: float | None = None
    unit: FileUnit | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    eeg_columns: tuple[str, ...] | None = None
    label_column: str | None = None
    time_column: str | None = None
    events: StrPath | None = None
    stream: str | None = None
    board: str | None = None
    allow_cut_off: bool = False
    on_demand: bool = False
    default_rate_hz: float | None = None
    default_channels: tuple[str, ...] | None = None
    events_columns: tuple[str, ...] | None = None
    events_unit: EventsUnit | None = None
    variable: str | None = None
    axes: tuple[str, ...] | None = None


FLAGS = {
    "channels": "--file-channels",
    "rate_hz": "--file-rate",
    "unit": "--file-unit",
    "eeg_columns": "--eeg-columns",
    "label_column": "--label-column",
    "time_column": "--time-column",
    "events": "--events",
    "events_columns": "--events-columns",
    "events_unit": "--events-unit",
    "encoding": "--encoding",
    "decimal": "--decimal",
    "stream": "--xdf-stream",
    "board": "--file-board",
    "variable": "--file-variable",
    "axes": "--file-axes",
    "allow_cut_off": "--allow-cut-off",
}


class WatchedOptions(ReadOptions):
    """Remembers which options were looked at, so that no reader can ignore a flag in silence.

    A reader therefore looks at an option only where it is about to obey it.
    """

    def __init__(self, *values: Any) -> None:
        self.consulted: set[str] = set()

    def __getattribute__(self, name: str) -> Any:
        if name in FLAGS:
            self.consulted.add(name)
        return super().__getattribute__(name)

    def _replace(self, **changes: Any) -> "WatchedOptions":
        copy = WatchedOptions(*(self._asdict() | changes).values())
        copy.consulted = self.consulted
        return copy


def idle_flags(options: ReadOptions, subject: str, consulted: Collection[str] = ()) -> list[str]:
    """A warning for each flag that was given and not consulted."""
    given = {name for name, value in options._asdict().items() if value != ReadOptions._field_defaults[name]}
    return [
        f"{flag} has no effect on {subject}."
        for name, flag in FLAGS.items()
        if name in given and name not in consulted
    ]
