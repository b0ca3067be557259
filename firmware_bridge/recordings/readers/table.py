"""Text tables with one row for each sample. The kinds that are recognised are in ``_KINDS``."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.recordings.channels import find_columns, is_none, no_eeg
from firmware_bridge.recordings.clock import read_clock
from firmware_bridge.recordings.draft import Draft, counted
from firmware_bridge.recordings.labels import n_changes, offer_markers, seldom_changes
from firmware_bridge.recordings.limits import check_rate
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.recording import Marker
from firmware_bridge.recordings.text import brainflow, muse, openbci, openvibe, plain
from firmware_bridge.recordings.text.body import Body, read_body
from firmware_bridge.recordings.text.head import Head, read_head
from firmware_bridge.recordings.text.layout import Layout
from firmware_bridge.recordings.text.rows import settle_rows
from firmware_bridge.recordings.text.stamps import in_seconds
from firmware_bridge.recordings.timeline import add_gaps, choose_rate
from firmware_bridge.recordings.units import common_unit

# Reads the columns of signals, of other numbers, and of labels.
ReadColumns = Callable[[Sequence[int], Sequence[int], Sequence[int]], Body]

_KINDS = (openbci, openvibe, muse, brainflow, plain)
_LARGE_OFFSET_UV = 1000


def read(path: Path, options: ReadOptions) -> Draft:
    head = read_head(path, options)
    draft = from_table(head, partial(read_body, head), options)
    marks = {head.styles[column].decimal for column in head.numeric}
    if not head.decimal_commas and options.decimal and marks != {options.decimal}:
        draft.notes.append(f"--decimal {options.decimal} is overruled where the numbers show the other mark.")
    return draft


def from_table(head: Head, read_columns: ReadColumns, options: ReadOptions) -> Draft:
    layout: Layout = next(filter(None, (kind.find_layout(head, options) for kind in _KINDS)))
    own_time = layout.time  # which the kind's own markers may need, whatever the flags say
    _apply_flags(head, layout, options)
    layout.spare = [i for i in layout.spare if _starts_like_labels(head, i)]
    texts = list(dict.fromkeys(layout.labels + layout.spare + layout.extra_texts))
    clocks = {i for i in (own_time, layout.time, layout.counter, layout.aux) if i is not None} - {
        *layout.eeg,
        *texts,
    }
    body = read_columns(list(layout.eeg), sorted(clocks), texts)
    if layout.guessed:
        plain.check_content(head, layout, body)
        _apply_flags(head, layout, options)
    notes = layout.notes + body.notes
    markers = settle_rows(head, layout, body, notes)
    if layout.aux is not None and layout.aux in clocks and _calms_down(body.column(layout.aux)):
        notes += offer_markers([head.label(layout.aux)])
    draft = _draft(head, layout, body, options, notes)
    draft.markers = _split_joined_trials(markers, draft.breaks)
    if layout.add_markers:
        layout.add_markers(draft, body)
    return draft


def _apply_flags(head: Head, layout: Layout, options: ReadOptions) -> None:
    def column(name: str, flag: str) -> int | None:
        return None if is_none(name) else head.find(name, flag)

    if options.eeg_columns is not None:
        chosen = find_columns(options.eeg_columns, head.find)
        layout.eeg = {i: layout.eeg.get(i) or head.names[i] for i in chosen}
        layout.guessed = False
        layout.labels = [i for i in layout.labels if i not in chosen]
        layout.notes = [note for note in layout.notes if not note.startswith("Left out")]
    if options.time_column is not None:
        layout.time = column(options.time_column, "--time-column")
        layout.labels = [i for i in layout.labels if i != layout.time]
    if options.label_column is not None:
        label = column(options.label_column, "--label-column")
        layout.labels = [] if label is None else [label]
        layout.spare = []
        layout.label_named = True
        layout.time = None if layout.time == label else layout.time
        layout.counter = None if layout.counter == label else layout.counter
    layout.eeg = {i: name for i, name in layout.eeg.items() if i not in (layout.time, *layout.labels)}
    taken = {*layout.eeg, *layout.labels, layout.time, layout.counter}
    layout.spare = [i for i in layout.spare if i not in taken]
    if not layout.eeg:
        raise no_eeg(head.path, map(head.label, range(len(head.names))))


def _starts_like_labels(head: Head, column: int) -> bool:
    """Words or whole numbers that seldom change. The other columns are not worth reading."""
    cells = [row[column].strip() for row in head.rows]
    steady = sum(cell != before for before, cell in pairwise(cells)) <= len(cells) / 10
    return steady and not np.nan_to_num(head.numbers(column) % 1).any()


def _calms_down(values: Floats) -> bool:
    """Whether a column looks like markers for a stretch: seldom changing, and only between whole numbers."""
    parts = np.array_split(np.nan_to_num(values), 5)
    return any(n_changes(part) and seldom_changes(part) and not (part % 1).any() for part in parts)


def _split_joined_trials(markers: list[Marker], breaks: list[int]) -> list[Marker]:
    """Where labels change only at breaks, each piece is a trial, even after one of the same class."""
    edges = np.unique(breaks)
    if len(markers) < 3 or not np.isin([marker.sample for marker in markers[1:]], edges).all():
        return markers
    trials = []
    for sample, length, name in markers:
        inside = edges[edges.searchsorted(sample, "right") : edges.searchsorted(sample + length)].tolist()
        trials += [Marker(a, b - a, name) for a, b in pairwise([sample, *inside, sample + length])]
    return trials


def _draft(head: Head, layout: Layout, body: Body, options: ReadOptions, notes: list[str]) -> Draft:
    known_hz = layout.rate_hz if options.rate_hz is None else options.rate_hz
    if known_hz is not None:
        check_rate(head.path, known_hz)
    if layout.rate_hz not in (None, known_hz):
        notes.append(f"Read at {known_hz:g} Hz as asked; the file says {layout.rate_hz:g} Hz.")
    stamps_s = (
        None if layout.time is None else in_seconds(head, layout.time, body.column(layout.time), known_hz)
    )
    clock = None if stamps_s is None else read_clock(head.path, stamps_s)
    counter = layout.time if layout.counter is None and stamps_s is None else layout.counter
    if stamps_s is not None and clock is None:
        notes.append("The timestamps are too coarse to show the rate or any gaps.")
    samples = body.signals
    if list(layout.eeg) != body.signal_columns:
        samples = samples.take([body.signal_columns.index(i) for i in layout.eeg], axis=1)
    unit, factors = common_unit([head.units[i] for i in layout.eeg])
    if (factors != 1).any():
        samples *= factors
    rate_hz = choose_rate(head.path, known_hz, clock, notes, options.default_rate_hz)
    draft = Draft(samples, rate_hz, list(layout.eeg.values()), unit or layout.unit, notes=notes)
    if set(layout.eeg) <= set(layout.inputs):
        draft.inputs = [layout.inputs[i] for i in layout.eeg]
    if layout.time is not None and clock is not None:
        draft.stamps = body.column(layout.time)
    add_gaps(draft, clock, None if counter is None else body.column(counter))
    if len(samples):
        _isolate_zero_rows(draft)
        draft.full_scale = _full_scale(samples, layout.full_scale)
    return draft


def _isolate_zero_rows(draft: Draft) -> None:
    """A Cyton starts with a packet of zeros, a step of many millivolts that makes filters ring."""
    levels = np.abs(np.median(np.nan_to_num(draft.samples[:: max(1, len(draft.samples) // 500)]), axis=0))
    rows = np.flatnonzero(draft.samples[:, levels.argmax()] == 0)
    rows = rows[~draft.samples[rows].any(axis=1)]
    if levels.max() > _LARGE_OFFSET_UV and len(rows):
        draft.breaks += np.setxor1d(rows, rows + 1).tolist()
        draft.notes.append(
            f"Every channel is 0 in {counted(len(rows), 'row')}, as when a board starts. "
            "The signal is broken there."
        )


def _full_scale(samples: Floats, usual: float | None) -> float | None:
    """The board's usual range, unless the values show that another gain was set."""
    if usual is None:
        return None
    peak = max(np.fmax.reduce(samples, axis=None), -np.fmin.reduce(samples, axis=None))
    return usual if peak <= usual * 1.001 else None
