"""Which rows of a table are samples, and the markers that its label column puts on them."""

import numpy as np

from firmware_bridge.arrays import Flags
from firmware_bridge.recordings.channels import words
from firmware_bridge.recordings.draft import counted, listed
from firmware_bridge.recordings.labels import markers_from_codes
from firmware_bridge.recordings.recording import Marker
from firmware_bridge.recordings.text.body import Body
from firmware_bridge.recordings.text.head import Head
from firmware_bridge.recordings.text.layout import Layout
from firmware_bridge.recordings.text.plain import CLASS_WORDS, MARKER_WORDS

_FEWEST_TELLING_CHANNELS = 3  # fewer can repeat all their values by chance


def settle_rows(head: Head, layout: Layout, body: Body, notes: list[str]) -> list[Marker]:
    """Take the rows that are not samples out of ``body``, and give the markers in terms of those left."""
    markers = _markers(head, layout, body, notes)
    kept = ~_repeated_rows(layout, body, notes)
    if layout.event_rows:
        labelled = np.zeros(len(kept), bool)
        for marker in markers:
            labelled[marker.sample : marker.sample + max(1, marker.length)] = True
        kept &= ~(labelled & np.isnan(body.signals).all(axis=1))
    if kept.all():
        return markers
    body.keep_rows(kept)
    place = np.append(0, kept.cumsum())
    last = max(0, len(body.signals) - 1)
    return [
        Marker(min(int(place[start]), last), int(place[start + length] - place[start]), name)
        for start, length, name in markers
    ]


def _markers(head: Head, layout: Layout, body: Body, notes: list[str]) -> list[Marker]:
    found = {i: markers for i in layout.labels if (markers := _column_markers(head, layout, body, i, notes))}
    # A column that never changes, such as the person's name, gives way to one that does.
    ranked = sorted(found, key=lambda i: len(found[i]) == 1)
    if len(ranked) > 1:
        notes.append(
            f"The markers come from {head.label(ranked[0])}, not from {listed(map(head.label, ranked[1:]))}. "
            "To change that, give --label-column."
        )
    return found[ranked[0]] if ranked else []


def _column_markers(head: Head, layout: Layout, body: Body, column: int, notes: list[str]) -> list[Marker]:
    if column not in body.labels:
        return markers_from_codes(head.path, body.column(column))
    labels = body.labels[column]
    runs = markers_from_codes(head.path, body.column(column), lambda code: labels[int(code)], idle=None)
    events = [marker for marker in runs if marker.name not in ("", "0")]
    # Among classes that last, 0 is one more class. Among instants, or in a marker column, it is no marker.
    lasting = sum(marker.length > 0 for marker in events) >= len(events) / 2
    said = set(words(head.names[column]))
    if lasting and (layout.label_named or not said & MARKER_WORDS) and (events or said & CLASS_WORDS):
        return [marker for marker in runs if marker.name]
    if lasting and events and {marker.name for marker in runs} == {"0", events[0].name}:
        notes.append(
            f"0 under {head.label(column)} is taken as no marker. If it is a class, give --label-column."
        )
    return events


def _repeated_rows(layout: Layout, body: Body, notes: list[str]) -> Flags:
    """Rows that copy the one before, time and counter too. Copies with a new time are only reported."""
    same, n_moving = np.ones(len(body.signals), bool), 0
    same[:1] = False
    for column in layout.eeg:
        values = body.column(column)
        equal = values[1:] == values[:-1]
        same[1:] &= equal
        n_moving += equal.sum() < len(equal) / 2
    copies = same.copy()
    stamps = [body.column(i) for i in (layout.time, layout.counter) if i is not None]
    for values in stamps:
        copies[1:] &= values[1:] == values[:-1]
    telling = n_moving >= _FEWEST_TELLING_CHANNELS or any((v[1:] != v[:-1])[~same[1:]].all() for v in stamps)
    if not (stamps and telling) or same[1:].all():
        copies[:] = False
    if copies.any():
        notes.append(f"Left out {counted(int(copies.sum()), 'repeated row')}, the same as the row before.")
    if n_moving >= _FEWEST_TELLING_CHANNELS and (n_held := int((same & ~copies).sum())):
        notes.append(f"Every channel repeats its last value in {counted(n_held, 'row')}; they are kept.")
    return copies
