"""The checks that turn any reader's draft into a Recording."""

from pathlib import Path

import numpy as np

from firmware_bridge.arrays import Flags
from firmware_bridge.electrodes import is_position
from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath, readable_name
from firmware_bridge.recordings.channels import keep_channels, name_channels
from firmware_bridge.recordings.draft import Draft, counted, listed
from firmware_bridge.recordings.events import add_events
from firmware_bridge.recordings.labels import FILLER, JOIN
from firmware_bridge.recordings.limits import check_marker_count, check_rate
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.recording import Marker, Recording
from firmware_bridge.recordings.units import to_microvolts

_LARGEST_VALUE = 1e30  # beyond it lies only damage, and its square would overflow later
_BLOCK_VALUES = 1 << 18


def finish(draft: Draft, name: StrPath, options: ReadOptions) -> Recording:
    path = Path(name)
    if not len(draft.samples):
        raise InputError(f"{path} holds no samples. Copy it again, or make a new recording.")
    if options.rate_hz is not None and options.rate_hz != draft.rate_hz:
        draft.notes.append(f"Read at {options.rate_hz:g} Hz as asked; the file says {draft.rate_hz:g} Hz.")
        draft.rate_hz = options.rate_hz
        draft.times_s = None
    check_rate(path, draft.rate_hz)
    name_channels(draft, path, options.channels or _headset_positions(draft, options.default_channels))
    add_events(draft, path, options)
    check_marker_count(path, len(draft.markers))
    filler = _settle_markers(draft)
    missing = _rows_with_missing_values(draft, filler)
    _remove_rows(draft, filler if missing is filler else filler | missing)
    if not draft.samples.size:
        raise InputError(f"{path} holds no complete EEG sample. Check the export, or make a new recording.")
    unit = to_microvolts(draft, options.unit)
    return Recording(
        samples=np.ascontiguousarray(draft.samples)
        if isinstance(draft.samples, np.ndarray)
        else draft.samples,
        rate_hz=float(draft.rate_hz),
        channels=tuple(draft.channels),
        markers=tuple(draft.markers),
        breaks=tuple(sorted({sample for sample in draft.breaks if 0 < sample < len(draft.samples)})),
        unit=unit,
        full_scale=draft.full_scale,
        name=readable_name(name),
        notes=tuple(draft.notes),
        inputs=tuple(draft.inputs),
    )


def _headset_positions(draft: Draft, positions: tuple[str, ...] | None) -> tuple[str, ...] | None:
    if not positions or len(positions) != len(draft.channels) or any(map(is_position, draft.channels)):
        return None
    draft.notes.append(
        f"The channels are taken as the headset's: {listed(positions)}. If not, give --file-channels."
    )
    return positions


def _settle_markers(draft: Draft) -> Flags:
    """Leave only real events inside the recording, in time order. Returns the rows that are filler."""
    n_samples = len(draft.samples)
    filler = np.zeros(n_samples, bool)
    markers = []
    n_outside = n_nameless = 0
    for sample, length, text in sorted(draft.markers, key=lambda marker: marker.sample):
        name = " ".join(text.split())
        if name == FILLER:
            filler[max(sample, 0) : max(sample + length, 0)] = True
        elif JOIN.fullmatch(name):
            draft.breaks.append(sample)
        elif not 0 <= sample < n_samples:
            n_outside += 1
        elif name:
            markers.append(Marker(sample, min(length, n_samples - sample), name))
        else:
            n_nameless += 1
    if n_nameless:
        draft.notes.append(f"Left out {counted(n_nameless, 'marker')} without a name.")
    if n_outside:
        draft.notes.append(f"Left out {counted(n_outside, 'marker')} from before or after the signal.")
    draft.markers = markers
    return filler


def _rows_with_missing_values(draft: Draft, filler: Flags) -> Flags:
    """A channel that is mostly missing is dropped first, so that it does not take every row with it."""
    step = max(1, _BLOCK_VALUES // max(1, len(draft.channels)))
    blocks = [draft.samples[start : start + step] for start in range(0, len(filler), step)]
    if all(np.abs(block).max(initial=0) < _LARGEST_VALUE for block in blocks):
        return filler
    missing = np.concatenate([~(np.abs(block) < _LARGEST_VALUE) for block in blocks])
    lacking = missing.sum(axis=0) - missing.all(axis=1).sum()
    mostly = lacking > (~missing.all(axis=1)).sum() / 2
    if mostly.any():
        names = listed(draft.channels[column] for column in np.flatnonzero(mostly))
        draft.notes.append(f"Left out because most values are missing: {names}.")
        keep_channels(draft, np.flatnonzero(~mostly).tolist())
    rows = missing[:, ~mostly].any(axis=1) & ~filler
    if rows.any():
        draft.notes.append(
            f"Left out {counted(int(rows.sum()), 'sample')} with empty or missing values, the first at "
            f"{rows.argmax() / draft.rate_hz:.2f} s. Each place is a break in the signal."
        )
    return rows


def _remove_rows(draft: Draft, removed: Flags) -> None:
    """Close up the signal, with a break at each cut, and move the markers along."""
    if not removed.any():
        return
    gone = np.flatnonzero(removed)
    n_kept = len(removed) - len(gone)

    def moved(sample: int) -> int:
        return sample - int(gone.searchsorted(sample))

    draft.samples = draft.samples[:n_kept] if gone[0] == n_kept else draft.samples[~removed]
    draft.breaks = [*map(moved, draft.breaks), *np.unique(gone - np.arange(len(gone))).tolist()]
    if n_lost := sum(moved(marker.sample) >= n_kept for marker in draft.markers):
        draft.notes.append(f"Left out {counted(n_lost, 'marker')} from after the last whole sample.")
    draft.markers = [
        Marker(moved(m.sample), moved(m.sample + m.length) - moved(m.sample), m.name)
        for m in draft.markers
        if moved(m.sample) < n_kept
    ]
