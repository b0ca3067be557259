"""Names with a meaning of their own, and markers from a column with one code for each sample."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.recordings.channels import words
from firmware_bridge.recordings.draft import listed
from firmware_bridge.recordings.limits import check_marker_count
from firmware_bridge.recordings.recording import Marker

# The names by which MNE, EEGLAB and BrainVision mark a join, and MNE the filler in a gap or a last record.
BREAK = "BAD boundary"
FILLER = "BAD_ACQ_SKIP"
JOIN = re.compile(r"((BAD|EDGE) )?boundary|New Segment(/.*)?", re.IGNORECASE)

CLASS_WORDS = {"label", "labels", "class", "condition", "direction", "target", "task", "state"}
MARKER_WORDS = {"marker", "markers", "event", "events", "trigger", "trig", "stim", "stimulus", "cue", "sti"}
MARKER_WORDS |= {"annotation", "annotations", "status"}
TIME_WORDS = {"time", "times", "timestamp", "timestamps", "datetime", "t", "ts", "seconds", "sec", "ms"}
_LONGEST_PULSE = 32  # samples; a trigger is held for a few, and a class for seconds


def is_label_name(name: str) -> bool:
    """Whether a column is called after classes or markers, and not after their times."""
    said = set(words(name))
    return bool(said & (MARKER_WORDS | CLASS_WORDS)) and not said & (
        TIME_WORDS | {"date", "duration", "onset"}
    )


def number_name(value: float) -> str:
    """``1``, ``1.0`` and ``1.000000`` are the same marker, and so are ``0`` and ``-0.0``."""
    return f"{value:z.15g}"


def n_changes(values: Floats | Ints) -> int:
    return int(np.count_nonzero(np.diff(np.nan_to_num(values))))


def seldom_changes(values: Floats) -> bool:
    return n_changes(values) < len(values) / 10


def offer_markers(columns: Iterable[str]) -> list[str]:
    """The note, if one is needed, for columns that might hold markers and are not used."""
    text = listed(columns)
    return [f"There may be markers in {text}. To use one, give --label-column."] if text else []


def markers_from_codes(
    path: Path, codes: Floats | Ints, name_of: Callable[[float], str] = number_name, idle: float | None = 0
) -> list[Marker]:
    """One marker for each run of equal codes other than ``idle`` and NaN.

    A run of one sample is an instant, so its length is 0, as in a file that gives no duration.
    """
    if not len(codes):
        return []
    blank = codes != codes
    starts = np.flatnonzero(np.concatenate([[True], (codes[1:] != codes[:-1]) & ~(blank[1:] & blank[:-1])]))
    lengths = np.diff(starts, append=len(codes))
    real = ~blank[starts] & (codes[starts] != idle)
    check_marker_count(path, int(real.sum()))
    return [
        Marker(start, length if length > 1 else 0, name_of(codes[start]))
        for start, length in zip(starts[real].tolist(), lengths[real].tolist(), strict=True)
    ]


def settle_zero(runs: list[Marker], column: str, holds_classes: bool, notes: list[str]) -> list[Marker]:
    """Between pulses, 0 is no marker. Between labels that last it is a class, or else the user is told."""
    runs = [run for run in runs if run.name]
    events = [run for run in runs if run.name != "0"]
    called_classes = holds_classes and bool(set(words(column)) & CLASS_WORDS)
    if not events:
        return runs if called_classes else []
    are_pulses = np.median([event.length for event in events]) <= (0 if called_classes else _LONGEST_PULSE)
    if are_pulses or len(events) == len(runs):
        return events
    if holds_classes:
        return runs
    notes.append(f"0 under {column} is taken as no marker. If it is a class, give --label-column.")
    return events
