"""What each column of a table is. Each kind of table has a function that finds this from the first rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from firmware_bridge.recordings.draft import Draft
from firmware_bridge.recordings.options import FileUnit
from firmware_bridge.recordings.text.body import Body

RATE_NAME = re.compile(r"sampl(e|ing)[ _]?(rate|freq(uency)?)|fs|sfreq|srate|fsample", re.IGNORECASE)
CYTON_FULL_SCALE_UV = 187_500.0  # at the default gain
UNIX_TIME_S = (1e9, 4e9)


@dataclass
class Layout:
    """``eeg`` maps each EEG column to its channel's name. ``unit`` applies where the header gives none.

    ``labels`` are the columns meant for markers, and ``spare`` those that might hold some under another name or
    none. ``inputs`` is the board's input of each EEG column. ``guessed`` says that the kind of table does not
    fix the columns, so their content is checked too. A kind with markers of its own reads its ``extra_texts``
    in ``add_markers``. With ``event_rows``, a row without any EEG carries an event and is not a missing sample.
    """

    eeg: dict[int, str]
    unit: FileUnit | None = None
    rate_hz: float | None = None
    time: int | None = None
    counter: int | None = None
    labels: list[int] = field(default_factory=list)
    spare: list[int] = field(default_factory=list)
    aux: int | None = None  # a column that may turn from a sensor to markers on the way
    inputs: dict[int, int] = field(default_factory=dict)
    label_named: bool = False  # by the user, whose column is one of classes whatever it is called
    full_scale: float | None = None
    guessed: bool = False
    event_rows: bool = False
    extra_texts: list[int] = field(default_factory=list)
    add_markers: Callable[[Draft, Body], None] | None = None
    notes: list[str] = field(default_factory=list)


def numbered(first_column: int, n_channels: int) -> dict[int, str]:
    """Names for inputs that the user wires: a board's default positions say nothing about the wiring."""
    return {first_column + i: f"Channel {i + 1}" for i in range(n_channels)}
