"""What the formats that MNE reads for us have in common."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.extras import require
from firmware_bridge.recordings.channels import is_other_signal
from firmware_bridge.recordings.draft import Draft, counted, listed, reading_as
from firmware_bridge.recordings.limits import check_marker_count, check_shape
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.recording import Marker
from firmware_bridge.recordings.roles import Roles

_BLOCK_VALUES = 1 << 19
_LARGEST_CODE_V = 0.1
_FROM_THE_FILE = ReadOptions()


@contextmanager
def using_mne(path: Path, format_name: str) -> Iterator[Any]:
    """Yields a silenced ``mne``, and turns whatever a bad file makes it raise into one message."""
    mne = require("mne", "train", f"Reading {format_name} files")
    with reading_as(path, format_name), mne.use_log_level("critical"):
        yield mne


def from_raw(path: Path, raw: Any, options: ReadOptions = _FROM_THE_FILE) -> Draft:
    """Read a lazily opened ``mne.io.Raw`` in blocks, so that the signal is held only once."""
    check_shape(path, int(raw.n_times), len(raw.ch_names))
    check_marker_count(path, len(raw.annotations))
    roles, notes = _roles(path, raw, options)
    samples = np.empty((raw.n_times, len(roles.eeg)))
    step = max(1, _BLOCK_VALUES // len(raw.ch_names))
    for start in range(0, raw.n_times, step):
        samples[start : start + step] = raw.get_data(roles.eeg, start, min(start + step, raw.n_times)).T
    draft = Draft(samples, float(raw.info["sfreq"]), [raw.ch_names[i] for i in roles.eeg], "V", notes=notes)
    roles.finish(draft, partial(_codes, raw))
    coded, draft.markers = draft.markers, []
    events = raw.annotations
    for onset_s, duration_s, name in zip(events.onset, events.duration, events.description, strict=True):
        lasts = duration_s * draft.rate_hz > 1.5  # GDF and BrainVision give an instant the length 1
        draft.mark(float(onset_s - raw.first_time), float(duration_s) if lasts else 0, str(name))
    annotated = {marker.sample for marker in draft.markers}
    doubles = [marker for marker in coded if marker.sample in annotated]
    if doubles and options.label_column is None:
        coded = [marker for marker in coded if marker.sample not in annotated]
        draft.notes.append(
            f"Left out {counted(len(doubles), 'trigger code')} on the same sample as an annotation. "
            "To keep them, name their channel with --label-column."
        )
    draft.markers += coded
    return draft


def _codes(raw: Any, channel: int) -> Floats:
    """MNE turns codes into volts where it takes their channel for one in microvolts."""
    codes: Floats = raw.get_data([channel])[0]
    scaled = raw.get_channel_types([channel]) != ["stim"] and np.abs(codes).max() < _LARGEST_CODE_V
    return np.round(codes * 1e6, 3) if scaled else codes


def from_epochs(path: Path, epochs: Any, options: ReadOptions = _FROM_THE_FILE) -> Draft:
    """The epochs end to end, each after a break, with a marker from its time zero to its end."""
    n_epochs = len(epochs.events)
    n_times = len(epochs.times)
    rate_hz = float(epochs.info["sfreq"])
    check_shape(path, n_epochs * n_times, len(epochs.ch_names))
    roles, notes = _roles(path, epochs, options)
    samples = np.ascontiguousarray(epochs.get_data(roles.eeg).transpose(0, 2, 1)).reshape(-1, len(roles.eeg))
    zero = max(0, round(-epochs.times[0] * rate_hz))
    if zero >= n_times:
        raise InputError(f"The epochs in {path} end before their cue. Cut them again with tmax above 0.")
    if epochs.times[0] * rate_hz > 0.5:
        notes.append(f"The epochs start {epochs.times[0]:g} s after their cue; the markers are at the start.")
    names = {code: name for name, code in epochs.event_id.items()}
    markers = [
        Marker(i * n_times + zero, n_times - zero, str(names.get(code, code)))
        for i, code in enumerate(epochs.events[:, 2])
    ]
    breaks = list(range(n_times, len(samples), n_times))
    draft = Draft(samples, rate_hz, [epochs.ch_names[i] for i in roles.eeg], "V", markers, breaks, notes)
    if options.label_column is None:
        roles.labels = []  # the epochs' names were made from them
    roles.finish(draft, lambda channel: epochs.get_data([channel]).ravel())
    return draft


def _roles(path: Path, data: Any, options: ReadOptions) -> tuple[Roles, list[str]]:
    names, kinds = data.ch_names, data.get_channel_types()
    usable = [i for i, name in enumerate(names) if not is_other_signal(name)]
    # Arrays saved without channel types are all "misc".
    signals = [i for i in usable if kinds[i] == "eeg"] or [i for i in usable if kinds[i] == "misc"]
    triggers = [i for i, kind in enumerate(kinds) if kind == "stim"]
    # A system that has a summed trigger channel also stores each of its lines as a channel.
    summed = [i for i in triggers if names[i] in ("STI 014", "STI101")][:1]
    roles = Roles(path, names, options, signals, summed or triggers)
    bad = [i for i in roles.eeg if names[i] in data.info["bads"] and options.eeg_columns is None]
    if len(bad) == len(roles.eeg):
        raise InputError(f"Every EEG channel of {path} is marked bad. To use some, give --eeg-columns.")
    roles.eeg = [i for i in roles.eeg if i not in bad]
    marked = listed(names[i] for i in bad)
    return roles, [f"Left out because the file marks them bad: {marked}."] if bad else []
