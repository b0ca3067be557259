"""Markers from an events file: a table with an onset and a name for each, as in BIDS."""

import re
from pathlib import Path

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.draft import Draft, counted, listed
from firmware_bridge.recordings.labels import FILLER, JOIN
from firmware_bridge.recordings.limits import check_file_size, check_marker_count, ordinary_size
from firmware_bridge.recordings.options import EventsUnit, ReadOptions
from firmware_bridge.recordings.recording import Marker
from firmware_bridge.recordings.text.body import read_body
from firmware_bridge.recordings.text.head import Head, read_head

# The columns that are looked for, best first.
_ONSETS = ("onset", "latency", "start", "starttime", "time", "timestamp", "timestamps", "sample", "samples")
_NAMES = (
    *("trialtype", "value", "label", "description", "eventtype", "type", "marker", "class", "condition"),
    *("event", "name", "code", "trigger", "stim", "identifier", "eventid", "markervalue", "annotation"),
)
_DURATIONS = ("duration", "length")
_ENDS = ("end", "stop", "endtime", "offset")
_HEADER = rf"onset|^\W*({'|'.join(_ONSETS + _NAMES)})(\b|_)"
_OTHER_FILES = ("_events.csv", "_events.txt", "_intervalMarker.csv")


def add_events(draft: Draft, path: Path, options: ReadOptions) -> None:
    """Replace the markers by those of the user's events file, or of one named after the recording."""
    joins = [marker for marker in draft.markers if marker.name == FILLER or JOIN.fullmatch(marker.name)]
    n_own = len(draft.markers) - len(joins)
    source = _beside(draft, path, n_own) if options.events is None else Path(options.events)
    if source is None:
        return
    if options.events is None or n_own:
        instead = f", instead of the file's own {n_own:,}" if n_own else ""
        draft.notes.append(f"The markers come from {source.name}{instead}.")
    draft.markers = []
    _mark_events(draft, source, options)
    outside = sum(not 0 <= marker.sample <= len(draft.samples) for marker in draft.markers)
    if outside > len(draft.markers) / 2:
        raise InputError(
            f"{source} has {counted(outside, 'event')} outside {path}. Check that it belongs to this "
            "recording, and that its onsets are seconds from the start, or else give --events-unit."
        )
    draft.markers += joins


def _beside(draft: Draft, path: Path, n_own: int) -> Path | None:
    """Only the file that BIDS defines takes the place of the recording's own markers unasked."""
    stem = re.sub(r"_eeg$", "", path.stem)
    if (bids := path.with_name(f"{stem}_events.tsv")).is_file():
        return bids
    found = next(filter(Path.is_file, (path.with_name(stem + end) for end in _OTHER_FILES)), None)
    if found and n_own:
        draft.notes.append(f"To take the markers from {found.name} instead, give it with --events.")
    return None if n_own else found


def _mark_events(draft: Draft, path: Path, options: ReadOptions) -> None:
    check_file_size(path, ordinary_size(path))
    head = read_head(path, options, header_word=_HEADER)
    onset, named, lasting = _columns(head, options)
    body = read_body(head, signals=[onset, *lasting], texts=named)
    check_marker_count(path, len(body.signals))
    onsets = body.signals[:, 0]
    if not (np.abs(onsets) < 1e20).all():
        raise InputError(f"An event in {path} has no onset. Fill it in, or remove that row.")
    durations = np.zeros(len(onsets))
    if lasting:
        durations = body.signals[:, 1] - (onsets if head.keys()[lasting[0]] in _ENDS else 0)
    durations = np.nan_to_num(durations).clip(0, 1e15)
    names = [next(filter(None, row), "") for row in zip(*map(body.texts, named), strict=True)]
    unit = options.events_unit or _stated_unit(head, onset)
    if options.events_unit is None and (stamps := _shared_clock(draft, onsets)) is not None:
        onsets, ends = stamps.searchsorted([onsets, onsets + durations]).astype(np.float64)
        durations = ends - onsets
        unit = "samples"
    for start, duration, name in zip(onsets.tolist(), durations.tolist(), names, strict=True):
        if unit == "samples":
            draft.markers.append(Marker(round(start), round(duration), name))
        else:
            scale = 1e-3 if unit == "ms" else 1.0
            draft.mark(start * scale, duration * scale, name)


def _columns(head: Head, options: ReadOptions) -> tuple[int, list[int], list[int]]:
    """The onset; the names, of which the first that is filled in counts; and the duration or end, if any."""
    if options.events_columns is not None:
        given = [head.find(name, "--events-columns") for name in options.events_columns]
        if len(given) not in (2, 3) or len(set(given)) < len(given):
            raise InputError(
                "--events-columns takes the onset, the name and perhaps the duration, as in 1,3,2."
            )
        return given[0], given[1:2], given[2:]
    keys = head.keys()
    onsets, named, lasting = (
        [keys.index(key) for key in wanted if key in keys] for wanted in (_ONSETS, _NAMES, _DURATIONS + _ENDS)
    )
    if not onsets or not named:
        present = listed(head.names) if any(head.names) else f"{len(keys)} columns without a known name"
        raise InputError(
            f"{head.path} needs the columns onset and trial_type (it has: {present}). "
            "Say which they are with --events-columns ONSET,NAME, by name or number."
        )
    return onsets[0], named, [i for i in lasting if i in head.numeric][:1]


def _stated_unit(head: Head, column: int) -> EventsUnit:
    if "sample" in head.keys()[column]:
        return "samples"
    return "ms" if re.fullmatch(r"ms|msecs?|milliseconds", head.units[column], re.IGNORECASE) else "s"


def _shared_clock(draft: Draft, onsets: Floats) -> Floats | None:
    """The recording's time column, if the onsets are readings of it and cannot be times from its start."""
    if draft.stamps is None:
        return None
    stamps = np.fmax.accumulate(np.nan_to_num(draft.stamps))
    first, last = stamps.min(where=stamps != 0, initial=np.inf), stamps[-1]  # 0 is no time at all
    inside = (first <= onsets) & (onsets <= last)
    return stamps if first > last - first and inside.mean() > 0.5 else None
