"""Any other table: the columns are told by their names, and then by what they hold."""

from collections.abc import Iterable

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.electrodes import is_position
from firmware_bridge.recordings.channels import is_electrode, is_other_signal, left_out, words
from firmware_bridge.recordings.counter import find_counting
from firmware_bridge.recordings.draft import listed
from firmware_bridge.recordings.labels import (
    CLASS_WORDS,
    MARKER_WORDS,
    TIME_WORDS,
    is_label_name,
    n_changes,
    seldom_changes,
)
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.text.body import Body
from firmware_bridge.recordings.text.head import Head
from firmware_bridge.recordings.text.layout import RATE_NAME, UNIX_TIME_S, Layout

__all__ = ["CLASS_WORDS", "MARKER_WORDS", "check_content", "find_layout"]

_COUNTER_WORDS = {"counter", "index", "packet", "package", "sample", "seq", "sequence"}
_PIN_WORDS = {"digital", "aux"}
_UNICORN_RATE_HZ = 250  # its recorder's files state none, and it has no other
_LARGEST_G = 4
_BYTE = 256
_PROBES = 500


def find_layout(head: Head, options: ReadOptions) -> Layout:
    columns = range(len(head.names))
    names = head.names
    said = [set() if is_electrode(name) else set(words(name)) for name in names]
    values = head.numeric + head.timed
    rates = [i for i in columns if RATE_NAME.fullmatch(names[i])]
    labels = [i for i in columns if is_label_name(names[i]) or (said[i] == {"y"} and {"x"} not in said)]
    wordy = [i for i in columns if i not in values + rates and not is_other_signal(names[i])]
    labels = labels or [i for i in wordy if any(row[i].strip() for row in head.rows)]
    labels = labels or [i for i in wordy if names[i]]  # the first label may come after the rows seen so far
    clocks = [i for i in values if said[i] & TIME_WORDS and "delta" not in said[i]] + head.timed
    counters = [i for i in head.numeric if said[i] & _COUNTER_WORDS and find_counting(head.numbers(i))]
    used = {*labels, *clocks, *counters, *rates}
    empty = [i for i in columns if names[i] and i not in values and is_electrode(names[i])]
    free = sorted(i for i in head.numeric + empty if i not in used and not is_other_signal(names[i]))
    eeg = [i for i in free if is_electrode(names[i])] or free
    stated = [head.styles[i].parse(head.rows[0][i]) for i in rates] + [head.stated_rate_hz()]
    if {"validation", "indicator"} in said:
        stated.append(_UNICORN_RATE_HZ)
    return Layout(
        eeg={i: names[i] for i in eeg},
        rate_hz=next((rate_hz for rate_hz in stated if rate_hz and rate_hz > 0), None),
        time=max(clocks, key=lambda i: len({row[i] for row in head.rows}) > 1, default=None),
        # A row's index sees no lost packet.
        counter=min(counters, key=lambda i: names[i] == "index", default=None),
        labels=[i for i in labels if i not in empty],
        spare=[
            i for i in columns if i not in used and (said[i] & _PIN_WORDS or not is_other_signal(names[i]))
        ],
        guessed=True,
        notes=left_out(head.label(i) for i in head.numeric if i not in used and i not in eeg),
    )


def check_content(head: Head, layout: Layout, body: Body) -> None:
    """Take counters, clocks, codes and accelerometers out of the EEG, unless they are named as electrodes."""
    found = {}
    for i in [i for i, name in layout.eeg.items() if not is_position(name)]:
        if find_counting(body.column(i)):
            found[i] = "a counter"
            layout.counter = i if layout.counter is None else layout.counter
        elif _is_clock(body.column(i)) and not _is_stuck(i, layout.eeg, body):
            found[i] = "a clock"
            layout.time = i if layout.time is None else layout.time
    rest = {i: name for i, name in layout.eeg.items() if i not in found}
    if not all(map(is_electrode, rest.values())):
        codes = _codes(rest, body)
        layout.spare += codes
        found |= dict.fromkeys(codes, "seldom changes")
        found |= _odd_ones_out({i: name for i, name in rest.items() if i not in codes}, body)
    layout.eeg = {i: name for i, name in layout.eeg.items() if i not in found}
    layout.notes += left_out(f"{head.label(i)} ({kind})" for i, kind in sorted(found.items()))
    if found or not all(map(is_electrode, layout.eeg.values())):
        layout.notes.append(
            f"Taken as EEG: {listed(map(head.label, layout.eeg))}. If not, give --eeg-columns."
        )


def _codes(columns: dict[int, str], body: Body) -> list[int]:
    """The columns of small whole numbers that seldom change, but for electrodes that are dead or stuck."""
    steady = [i for i, name in columns.items() if not is_electrode(name) and _is_steady(body.column(i))]
    codes: list[int] = []
    for i in steady:
        # A dead input never changes either, but it lies among the signals and not after other codes.
        changes = n_changes(body.column(i)) or i - 1 in codes
        if changes and not _is_stuck(i, columns.keys() - steady, body):
            codes.append(i)
    return codes


def _is_stuck(column: int, signals: Iterable[int], body: Body) -> bool:
    """An electrode that hardly moves still keeps to the large offset that the others have."""

    def span(i: int) -> Floats:
        return np.nan_to_num(body.column(i)[:: 1 + len(body.signals) // _PROBES])

    offset = np.median([np.median(span(i)) for i in signals if i != column] or 0)
    return seldom_changes(body.column(column)) and bool(
        _BYTE < abs(offset) < UNIX_TIME_S[0] and (np.abs(span(column) - offset) < abs(offset) / 4).all()
    )


def _odd_ones_out(columns: dict[int, str], body: Body) -> dict[int, str]:
    """The columns without an electrode's name that cannot be in the same unit as the others."""
    peaks = {i: np.fmax.reduce(np.abs(body.column(i)), initial=0) for i in columns}
    whole = {i for i in columns if not np.nan_to_num(body.column(i) % 1).any()}
    large = {i for i in columns if peaks[i] > 10 * _LARGEST_G}
    unnamed = [i for i, name in columns.items() if not is_electrode(name) and peaks[i] > 0]
    odd = {i: "too small" for i in unnamed if large and peaks[i] < _LARGEST_G}
    return odd | {i: "status bytes" for i in unnamed if large - whole and i in whole and peaks[i] < _BYTE}


def _is_clock(values: Floats) -> bool:
    """A clock may stand still, but hardly ever runs back. An electrode falls about as often as it rises."""
    steps = np.diff(values[np.abs(values) < 1e30])
    n_rises, n_falls = (steps > 0).sum(), (steps < 0).sum()
    return bool(n_rises > max(20, len(steps) / 300, 10 * n_falls) and n_falls < len(steps) / 50)


def _is_steady(values: Floats) -> bool:
    filled = np.nan_to_num(values, posinf=0.5, neginf=0.5)
    return bool(seldom_changes(filled) and (filled % 1 == 0).all() and np.abs(filled).max() < 2**16)
