"""Which channels of a binary file are EEG and which hold markers: by its header, unless the flags say."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.recordings.channels import (
    find_column,
    find_columns,
    is_electrode,
    is_none,
    is_other_signal,
    is_trigger,
    keep_channels,
    left_out,
    no_eeg,
    words,
)
from firmware_bridge.recordings.draft import Draft, listed
from firmware_bridge.recordings.labels import (
    is_label_name,
    markers_from_codes,
    n_changes,
    offer_markers,
    settle_zero,
)
from firmware_bridge.recordings.options import ReadOptions

_PROBES = 500
_MOST_CHANGES = 0.5
_LEAST_MOVING = 0.1  # the share of samples at which a signal differs from the one before


class Roles:
    """``eeg`` and ``labels`` index ``names``.

    A reader says which channels its header allows as ``signals`` and marks as ``triggers``; names do the rest.
    """

    def __init__(
        self,
        path: Path,
        names: Sequence[str],
        options: ReadOptions,
        signals: Sequence[int],
        triggers: Sequence[int] = (),
    ) -> None:
        self._path = path
        self._names = names
        self._label_named = options.label_column is not None
        self._eeg_named = options.eeg_columns is not None
        find = partial(find_column, path, names)
        if options.label_column is None:
            self.labels = list(triggers) or [i for i, name in enumerate(names) if is_trigger(name)]
        else:
            self.labels = (
                [] if is_none(options.label_column) else [find(options.label_column, "--label-column")]
            )
        if options.eeg_columns is None:
            self.eeg = [i for i in signals if not is_other_signal(names[i]) and i not in self.labels]
        else:
            self.eeg = find_columns(options.eeg_columns, find)
            self.labels = [i for i in self.labels if i not in self.eeg]
        if not self.eeg:
            raise no_eeg(path, names)
        self._rest = [i for i in range(len(names)) if i not in self.eeg + self.labels]

    def finish(self, draft: Draft, codes_of: Callable[[int], Floats | Ints]) -> None:
        """Add the markers to a draft of the EEG channels, and tell of every channel that is not used."""
        if not self._eeg_named:
            draft.notes += left_out(self._names[i] for i in self._rest)
            _leave_out_statuses(draft)
        for i in self.labels:
            codes = codes_of(i)
            if not self._label_named and n_changes(codes) > _MOST_CHANGES * len(codes):
                draft.notes.append(f"{self._names[i]} changes too often for markers, and is left out.")
                continue
            stretch = len(draft.samples) / max(1, len(codes))  # the channel may have a rate of its own
            runs = [
                run._replace(sample=round(run.sample * stretch), length=round(run.length * stretch))
                for run in markers_from_codes(self._path, codes, idle=None)
            ]
            draft.markers += settle_zero(runs, self._names[i], self._label_named, draft.notes)
        others = [i for i in self._rest if is_label_name(self._names[i]) and not self._label_named]
        others = [i for i in others if not {"index", "type"} & set(words(self._names[i]))]
        draft.notes += offer_markers(self._names[i] for i in others if n_changes(codes_of(i)))


def _leave_out_statuses(draft: Draft) -> None:
    """Beside named electrodes, a channel with another kind of name is EEG only if it moves like a signal."""
    doubtful = [i for i, name in enumerate(draft.channels) if not is_electrode(name)]
    if len(doubtful) in (0, len(draft.channels)) or len(draft.samples) < 2 or draft.inputs:
        return
    rows = np.linspace(0, len(draft.samples) - 2, _PROBES).astype(np.int64)
    moving = (draft.samples[rows + 1] != draft.samples[rows]).mean(axis=0)
    if still := [i for i in doubtful if moving[i] < _LEAST_MOVING * moving.max()]:
        draft.notes.append(
            f"Left out because they seldom change: {listed(draft.channels[i] for i in still)}. "
            "If one holds labels, give --label-column."
        )
        keep_channels(draft, [i for i in range(len(draft.channels)) if i not in still])
