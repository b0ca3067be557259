"""Which rows of a table are samples, and the markers that its label column puts on them."""

from functools import reduce

import numpy as np

from firmware_bridge.arrays import Flags, Ints
from firmware_bridge.recordings.channels import is_trigger, words
from firmware_bridge.recordings.draft import counted, listed
from firmware_bridge.recordings.labels import (
    MARKER_WORDS,
    markers_from_codes,
    n_changes,
    offer_markers,
    seldom_changes,
    settle_zero,
)
from firmware_bridge.recordings.recording import Marker
from firmware_bridge.recordings.text.body import Body
from firmware_bridge.recordings.text.head import Head
from firmware_bridge.recordings.text.layout import Layout

_FEWEST_TELLING_CHANNELS = 3  # fewer can repeat all their values by chance


def settle_rows(head: Head, layout: Layout, body: Body, notes: list[str]) -> list[Marker]:
    """Take the rows that are not samples out of ``body``, and give the markers in terms of those left."""
    _remove_copies(layout, body, notes)
    markers = _markers(head, layout, body, notes)
    if not layout.event_rows:
        return markers
    labelled = np.zeros(len(body.signals), bool)
    for marker in markers:
        labelled[marker.sample : marker.sample + max(1, marker.length)] = True
    kept = ~(labelled & np.isnan(body.signals).all(axis=1))
    body.keep_rows(kept)
    place = np.append(0, kept.cumsum())
    last = max(0, len(body.signals) - 1)
    return [
        Marker(min(int(place[start]), last), int(place[start + length] - place[start]), name)
        for start, length, name in markers
    ]


def _markers(head: Head, layout: Layout, body: Body, notes: list[str]) -> list[Marker]:
    """Those of the best label column. A column that is not named as one is used only if it has no rival."""
    spare = [i for i in layout.spare if n_changes(body.column(i)) and seldom_changes(body.column(i))]
    remarks: dict[int, list[str]] = {i: [] for i in layout.labels + spare}
    found = {i: markers for i in remarks if (markers := _column_markers(head, layout, body, i, remarks[i]))}
    changing = [i for i in found if n_changes(body.column(i))]
    if len(changing) > 1 and not set(changing) & set(layout.labels):
        notes += offer_markers(map(head.label, changing))
        found = {i: markers for i, markers in found.items() if i not in changing}
    if not found:
        if layout.label_named:
            notes += [f"{head.label(i)} is 0 or empty throughout, so there are no markers." for i in remarks]
        return []

    def rank(column: int) -> tuple[bool, ...]:
        """A column that never changes, such as the person's name, gives way, and so does a running number."""
        name = head.names[column]
        is_value = is_trigger(name) and "value" in words(name)
        is_single = len(found[column]) == 1
        return column not in changing, column in spare, is_single, not is_value, "index" in words(name)

    best, *others = sorted(found, key=rank)
    if others or best in spare:
        rivals = f", not from {listed(map(head.label, others))}" if others else ""
        notes.append(
            f"The markers come from {head.label(best)}{rivals}. To change that, give --label-column."
        )
    notes += remarks[best]
    return found[best]


def _column_markers(head: Head, layout: Layout, body: Body, column: int, notes: list[str]) -> list[Marker]:
    if labels := body.labels.get(column):
        runs = markers_from_codes(head.path, body.column(column), lambda code: labels[int(code)], idle=None)
    else:
        runs = markers_from_codes(head.path, body.column(column), idle=None)
    called_markers = bool(set(words(head.names[column])) & MARKER_WORDS)
    if layout.label_named and not called_markers and len(runs) == 1 and runs[0].name:
        return runs  # a file for each class, of which this one may be 0
    return settle_zero(runs, head.label(column), layout.label_named or not called_markers, notes)


def _remove_copies(layout: Layout, body: Body, notes: list[str]) -> None:
    """Rows that copy an earlier one, time and counter too. Copies with a new time are only reported."""
    order = _copies_together(layout, body)

    def as_before(column: int) -> Flags:
        values = body.column(column)[order]
        equal: Flags = values[1:] == values[:-1]
        return equal

    same = np.ones(max(0, len(body.signals) - 1), bool)
    n_moving = 0
    for equal in map(as_before, layout.eeg):
        same &= equal
        n_moving += int(equal.sum() < 0.9 * len(equal))
    stamps = [as_before(i) for i in (layout.time, layout.counter) if i is not None]
    telling = n_moving >= _FEWEST_TELLING_CHANNELS or any(not equal[~same].any() for equal in stamps)
    copies = np.all([same, *stamps], axis=0) & (bool(stamps) and telling and not same.all())
    if n_moving >= _FEWEST_TELLING_CHANNELS and (n_held := int((same & ~copies).sum())):
        notes.append(f"Every channel repeats its last value in {counted(n_held, 'row')}; they are kept.")
    if copies.any():
        notes.append(f"Left out {counted(int(copies.sum()), 'repeated row')}, the same as an earlier row.")
        _drop(body, np.arange(len(body.signals))[order], np.append(False, copies))


def _copies_together(layout: Layout, body: Body) -> Ints | slice:
    """An order in which each copy follows its original, unless the time shows that it already does."""
    if layout.time is None:
        return slice(None)
    times = body.column(layout.time)
    counters = [] if layout.counter is None else [body.column(layout.counter)]
    # Rows that arrived together share a time, and only a counter tells a copy among them.
    if not (np.diff(times) <= 0 if counters else np.diff(times) < 0).any():
        return slice(None)
    return np.lexsort((reduce(np.add, map(body.column, layout.eeg)), *counters, times))


def _drop(body: Body, rows: Ints, is_copy: Flags) -> None:
    """A marker that only a copy carries goes to the original."""
    originals = rows[np.maximum.accumulate(np.where(is_copy, 0, np.arange(len(rows))))][is_copy]
    copies = rows[is_copy]
    for column, labels in body.labels.items():
        codes = body.column(column)
        blank = np.array([label in ("", "0") for label in labels])[codes.astype(np.int64)]
        moved = blank[originals] & ~blank[copies]
        codes[originals[moved]] = codes[copies[moved]]
    kept = np.ones(len(rows), bool)
    kept[copies] = False
    body.keep_rows(kept)
