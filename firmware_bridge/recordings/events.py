"""Markers from a BIDS events file."""

import re
from pathlib import Path

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.draft import Draft, counted, listed
from firmware_bridge.recordings.labels import FILLER, JOIN
from firmware_bridge.recordings.limits import check_file_size, check_marker_count, ordinary_size
from firmware_bridge.recordings.options import ReadOptions

_NAME_COLUMNS = ("trialtype", "value", "label", "description", "eventtype", "type", "marker")


def add_events(draft: Draft, path: Path, options: ReadOptions) -> None:
    """Replace the markers by those of the user's events file, or of one named after the recording."""
    beside = path.with_name(re.sub(r"_eeg$", "", path.stem) + "_events.tsv")
    if options.events is None and not beside.is_file():
        return
    source = Path(options.events or beside)
    events = _read_events(source, options)
    joins = [marker for marker in draft.markers if marker.name == FILLER or JOIN.fullmatch(marker.name)]
    n_own = len(draft.markers) - len(joins)
    if options.events is None or n_own:
        instead = f", instead of the file's own {n_own:,}" if n_own else ""
        draft.notes.append(f"The markers come from {source.name}{instead}.")
    draft.markers = joins
    for onset_s, duration_s, name in events:
        draft.mark(onset_s, duration_s, name)
    outside = sum(not 0 <= marker.sample <= len(draft.samples) for marker in draft.markers)
    if outside > len(events) / 2:
        raise InputError(
            f"{source} has {counted(outside, 'event')} outside {path}. Check that it belongs to this "
            "recording, and that its onsets are seconds from the start."
        )


def _read_events(path: Path, options: ReadOptions) -> list[tuple[float, float, str]]:
    from firmware_bridge.recordings.text.body import read_body
    from firmware_bridge.recordings.text.head import read_head

    check_file_size(path, ordinary_size(path))
    head = read_head(path, options, header_word="onset")
    keys = head.keys()
    named = [keys.index(key) for key in _NAME_COLUMNS if key in keys]
    if "onset" not in keys or not named:
        raise InputError(
            f"{path} needs the columns onset and trial_type (it has: {listed(head.names)}). "
            "Give a BIDS events file."
        )
    times = [keys.index(key) for key in ("onset", "duration") if key in keys]
    body = read_body(head, signals=times, texts=named)
    check_marker_count(path, len(body.signals))
    if not (np.abs(body.signals[:, 0]) < 1e15).all():
        raise InputError(f"An event in {path} has no onset. Fill it in, or remove that row.")
    durations_s = np.nan_to_num(body.signals[:, -1]).clip(0, 1e15) * (len(times) - 1)
    names = [next(filter(None, row), "") for row in zip(*map(body.texts, named), strict=True)]
    return list(zip(body.signals[:, 0].tolist(), durations_s.tolist(), names, strict=True))
