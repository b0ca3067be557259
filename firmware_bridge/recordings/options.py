"""What a user can say about a file that the file does not say itself."""

from typing import Literal, NamedTuple

from firmware_bridge.files import StrPath

FileUnit = Literal["V", "mV", "uV", "nV", "counts"]


class ReadOptions(NamedTuple):
    """Settings for ``read_recording``. Whatever is left unset is taken from the file.

    ``channels`` names the EEG columns in order, with ``-`` for one to leave out. ``unit`` is that of the
    numbers in the file. A column of a table is given by its name or by its number, counted from 1;
    ``eeg_columns`` also takes ranges like ``2-9``. ``events`` is a BIDS events file, ``stream`` the name or
    number of an XDF stream, and ``board`` the board that a BrainFlow file came from. With ``on_demand``, which is
    for a replay, the samples of a long EDF or BDF file stay on disk, and ``numpy.asarray`` reads a slice of them.
    ``default_rate_hz``, such as the headset's, is for a file that neither states nor shows a rate.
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
