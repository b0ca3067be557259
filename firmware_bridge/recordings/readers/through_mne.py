"""What the formats that MNE reads for us have in common."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.extras import require
from firmware_bridge.recordings.channels import is_other_signal, left_out
from firmware_bridge.recordings.draft import Draft, reading_as
from firmware_bridge.recordings.labels import markers_from_codes
from firmware_bridge.recordings.limits import check_shape
from firmware_bridge.recordings.recording import Marker

_BLOCK_VALUES = 1 << 19


@contextmanager
def using_mne(path: Path, format_name: str) -> Iterator[Any]:
    """Yields a silenced ``mne``, and turns whatever a bad file makes it raise into one message."""
    mne = require("mne", "train", f"Reading {format_name} files")
    with reading_as(path, format_name), mne.use_log_level("critical"):
        yield mne


def from_raw(path: Path, raw: Any) -> Draft:
    """Read a lazily opened ``mne.io.Raw`` in blocks, so that the signal is held only once."""
    check_shape(path, int(raw.n_times), len(raw.ch_names))
    eeg, notes = _choose_eeg(path, raw)
    triggers = [i for i, kind in enumerate(raw.get_channel_types()) if kind == "stim"]
    # A system that has a summed trigger channel also stores each of its lines as a channel.
    triggers = [i for i in triggers if raw.ch_names[i] in ("STI 014", "STI101")][:1] or triggers
    samples, codes = np.empty((raw.n_times, len(eeg))), np.empty((len(triggers), raw.n_times))
    step = max(1, _BLOCK_VALUES // len(raw.ch_names))
    for start in range(0, raw.n_times, step):
        block = raw.get_data(eeg + triggers, start, min(start + step, raw.n_times))
        samples[start : start + step] = block[: len(eeg)].T
        codes[:, start : start + step] = block[len(eeg) :]
    draft = Draft(samples, float(raw.info["sfreq"]), [raw.ch_names[i] for i in eeg], "V", notes=notes)
    events = raw.annotations
    for onset_s, duration_s, name in zip(events.onset, events.duration, events.description, strict=True):
        lasts = duration_s * draft.rate_hz > 1.5  # GDF and BrainVision give an instant the length 1
        draft.mark(float(onset_s - raw.first_time), float(duration_s) if lasts else 0, str(name))
    annotated = {marker.sample for marker in draft.markers}
    for channel in codes:
        draft.markers += [m for m in markers_from_codes(path, channel) if m.sample not in annotated]
    return draft


def from_epochs(path: Path, epochs: Any) -> Draft:
    """The epochs end to end, each after a break, with a marker from its time zero to its end."""
    n_epochs = len(epochs.events)
    n_times = len(epochs.times)
    rate_hz = float(epochs.info["sfreq"])
    check_shape(path, n_epochs * n_times, len(epochs.ch_names))
    eeg, notes = _choose_eeg(path, epochs)
    samples = np.ascontiguousarray(epochs.get_data(eeg).transpose(0, 2, 1)).reshape(-1, len(eeg))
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
    return Draft(samples, rate_hz, [epochs.ch_names[i] for i in eeg], "V", markers, breaks, notes)


def _choose_eeg(path: Path, data: Any) -> tuple[list[int], list[str]]:
    names, kinds = data.ch_names, data.get_channel_types()
    usable = [i for i, name in enumerate(names) if not is_other_signal(name)]
    # Arrays saved without channel types are all "misc".
    eeg = [i for i in usable if kinds[i] == "eeg"] or [i for i in usable if kinds[i] == "misc"]
    bad = [i for i in eeg if names[i] in data.info["bads"]]
    if len(bad) == len(eeg):
        raise InputError(f"{path} has no EEG channel that is not marked bad. Give a recording with EEG.")
    notes = left_out(name for i, name in enumerate(names) if i not in eeg and kinds[i] != "stim")
    if bad:
        notes.append(f"Left out because the file marks them bad: {', '.join(names[i] for i in bad)}.")
    return [i for i in eeg if i not in bad], notes
