"""EEGLAB data sets, continuous or in epochs, with the samples inside or in an .fdt file.

SciPy reads the MATLAB file. MNE's reader is not used because it trusts the sizes given there.
"""

from pathlib import Path
from typing import Any

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.channels import is_other_signal, keep_channels
from firmware_bridge.recordings.draft import Draft, companion, cut_off, damaged, reading_as
from firmware_bridge.recordings.labels import number_name
from firmware_bridge.recordings.limits import check_marker_count, check_shape, ordinary_size
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.readers.matfile import load_matfile
from firmware_bridge.recordings.recording import Marker
from firmware_bridge.recordings.roles import Roles

_VALUE_BYTES = 4


def read(path: Path, options: ReadOptions) -> Draft:
    path = companion(path, f"{path.stem}.set") if path.suffix.lower() == ".fdt" else path
    if (eeg := find_set(load_matfile(path))) is None:
        raise InputError(f"{path} is a MATLAB file, but no EEGLAB data set. Export it as EDF or CSV.")
    return from_set(path, eeg, options)


def find_set(variables: dict[str, Any]) -> dict[str, Any] | None:
    """The fields of a data set, which lie in the variable ``EEG`` or are variables themselves."""
    for eeg in variables.get("EEG"), variables:
        if isinstance(eeg, dict) and {"nbchan", "pnts", "srate", "data"} <= set(eeg):
            return eeg
    return None


def from_set(path: Path, eeg: dict[str, Any], options: ReadOptions) -> Draft:
    with reading_as(path, "EEGLAB"):
        n_channels = int(eeg["nbchan"])
        n_times = int(eeg["pnts"])
        n_epochs = int(eeg.get("trials", 1))
        if min(n_channels, n_times, n_epochs) < 1:
            raise damaged(path, "it gives a size that is not positive")
        check_shape(path, n_times * n_epochs, n_channels)
        notes: list[str] = []
        samples = _samples(path, eeg["data"], (n_times * n_epochs, n_channels), options, notes)
        places = _records(eeg.get("chanlocs"))
        places = places if len(places) == n_channels else [{}] * n_channels
        names = [_text(place.get("labels")) or f"Channel {i + 1}" for i, place in enumerate(places)]
        markers = _markers(path, eeg, n_times, n_epochs)
        breaks = list(range(n_times, len(samples), n_times))
        draft = Draft(samples, float(eeg["srate"]), names, "uV", markers, breaks, notes)
        signals = [i for i, place in enumerate(places) if not is_other_signal(_text(place.get("type")))]
    roles = Roles(path, names, options, signals)
    keep_channels(draft, roles.eeg)
    roles.finish(draft, lambda channel: samples[:, channel])
    return draft


def _samples(path: Path, data: Any, shape: tuple[int, int], options: ReadOptions, notes: list[str]) -> Floats:
    if not isinstance(data, str):
        if np.size(data) != shape[0] * shape[1]:
            raise damaged(path, "it holds another number of samples than it says")
        return np.ascontiguousarray(np.reshape(data, shape[::-1], order="F").T, dtype=np.float64)
    source = companion(path, data, f"{path.stem}.fdt")
    if source.suffix.lower() != ".fdt":
        raise InputError(f"{path} keeps its samples in an old layout. Save it again in a current EEGLAB.")
    n_rows = ordinary_size(source) // (_VALUE_BYTES * shape[1])
    if n_rows > shape[0]:
        raise damaged(path, f"{source.name} holds more samples than it should, so it may be another's")
    if n_rows < shape[0]:
        notes.append(cut_off(source, f"it holds {n_rows:,} of {shape[0]:,} samples", options))
    return np.fromfile(source, "<f4", n_rows * shape[1]).reshape(-1, shape[1]).astype(np.float64)


def _markers(path: Path, eeg: Any, n_times: int, n_epochs: int) -> list[Marker]:
    """Latencies count samples from 1. In epochs, an event without a duration lasts to the epoch's end."""
    events = _records(eeg.get("event"))
    check_marker_count(path, len(events))
    markers = []
    for event in events:
        sample = int(np.floor(_number(event.get("latency")) - 0.5))
        length = max(0, round(_number(event.get("duration"))))
        if length <= 1:
            length = n_times - sample % n_times if n_epochs > 1 else 0
        markers.append(Marker(sample, length, _text(event.get("type"))))
    return markers


def _records(value: Any) -> list[dict[str, Any]]:
    """MATLAB does not tell one record from a list of one."""
    return (
        [value] if isinstance(value, dict) else [item for item in np.ravel(value) if isinstance(item, dict)]
    )


def _number(value: Any) -> float:
    return float(np.nan_to_num(value)) if np.size(value) == 1 and value is not None else 0.0


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return number_name(float(value)) if np.size(value) == 1 and value is not None else ""
