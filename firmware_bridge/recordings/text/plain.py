"""Any other table: the columns are told by their names, and then by what they hold."""

import re

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.electrodes import is_position
from firmware_bridge.recordings.channels import is_other_signal, left_out, words
from firmware_bridge.recordings.counter import find_counting
from firmware_bridge.recordings.draft import listed
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.text.body import Body
from firmware_bridge.recordings.text.head import Head
from firmware_bridge.recordings.text.layout import Layout

CLASS_WORDS = {"label", "labels", "class", "condition", "direction", "target", "task", "state"}
MARKER_WORDS = {"marker", "markers", "event", "events", "trigger", "trig", "stim", "stimulus", "cue", "sti"}
MARKER_WORDS |= {"annotation", "annotations", "status"}
_TIME_WORDS = {"time", "times", "timestamp", "timestamps", "datetime", "t", "ts", "seconds", "sec", "ms"}
_COUNTER_WORDS = {"counter", "index", "packet", "package", "sample", "seq", "sequence"}
_ELECTRODE = re.compile(
    r"(eeg|exg|ch|chan|channel|electrode|raw)([\W_]*(ch|chan|channel))?[\W_]*\d*"
    r"|([afcpto]{1,3}|e)(\d{1,3}h?|(?<!^a)z)",  # the 10-5 positions, and the numbers of a dense cap
    re.IGNORECASE,
)
_RATE_NAME = re.compile(r"sampl(e|ing)[ _]?(rate|frequency)|fs|sfreq", re.IGNORECASE)
_LARGEST_G = 4
_BYTE = 256


def find_layout(head: Head, options: ReadOptions) -> Layout:
    columns = range(len(head.names))
    names = head.names
    said = [set() if _is_electrode(name) else set(words(name)) for name in names]
    values = head.numeric + head.timed
    rates = [i for i in columns if _RATE_NAME.fullmatch(names[i])]
    labels = [i for i in columns if _is_label(said[i]) or (said[i] == {"y"} and {"x"} not in said)]
    wordy = [i for i in columns if i not in values + rates and not is_other_signal(names[i])]
    labels = labels or [i for i in wordy if any(row[i].strip() for row in head.rows)]
    labels = labels or [i for i in wordy if names[i]]  # the first label may come after the rows seen so far
    clocks = [i for i in values if said[i] & _TIME_WORDS] + head.timed
    counters = [i for i in head.numeric if said[i] & _COUNTER_WORDS and find_counting(head.numbers(i))]
    used = {*labels, *clocks, *counters, *rates}
    empty = [i for i in columns if names[i] and i not in values and _is_electrode(names[i])]
    free = sorted(i for i in head.numeric + empty if i not in used and not is_other_signal(names[i]))
    eeg = [i for i in free if _is_electrode(names[i])] or free
    stated = [head.styles[i].parse(head.rows[0][i]) for i in rates]
    return Layout(
        eeg={i: names[i] for i in eeg},
        rate_hz=next((rate_hz for rate_hz in stated if rate_hz and rate_hz > 0), head.stated_rate_hz()),
        time=max(clocks, key=lambda i: len({row[i] for row in head.rows}) > 1, default=None),
        counter=next(iter(counters), None),
        labels=[i for i in labels if i not in empty],
        guessed=True,
        notes=left_out(head.label(i) for i in head.numeric if i not in used and i not in eeg),
    )


def _is_label(said: set[str]) -> bool:
    if said & (_TIME_WORDS | {"date", "duration", "onset"}):
        return False
    return bool(said & (MARKER_WORDS | CLASS_WORDS))


def _is_electrode(name: str) -> bool:
    """A position, a pair such as ``C3-Cz``, or a numbered input."""
    return is_position(name) or is_position(name.partition("-")[0]) or bool(_ELECTRODE.fullmatch(name))


def check_content(head: Head, layout: Layout, body: Body) -> None:
    """Take counters, clocks, codes and accelerometers out of the EEG, unless they are named as electrodes."""
    doubtful = [i for i, name in layout.eeg.items() if not is_position(name)]
    found = {}
    for i in doubtful:
        values = body.column(i)
        if find_counting(values):
            found[i] = "a counter"
            layout.counter = i if layout.counter is None else layout.counter
        elif _is_clock(values):
            found[i] = "a clock"
            layout.time = i if layout.time is None else layout.time
        elif not _is_electrode(layout.eeg[i]) and _is_codes(values):
            found[i] = "markers"
            layout.labels.append(i)
    found |= _odd_ones_out({i: name for i, name in layout.eeg.items() if i not in found}, body)
    layout.eeg = {i: name for i, name in layout.eeg.items() if i not in found}
    layout.notes += left_out(f"{head.label(i)} ({kind})" for i, kind in sorted(found.items()))
    if found or not all(map(_is_electrode, layout.eeg.values())):
        layout.notes.append(
            f"Taken as EEG: {listed(map(head.label, layout.eeg))}. If not, give --eeg-columns."
        )


def _odd_ones_out(columns: dict[int, str], body: Body) -> dict[int, str]:
    """The columns without an electrode's name that cannot be in the same unit as the others."""
    if all(map(_is_electrode, columns.values())):
        return {}
    peaks = {i: np.fmax.reduce(np.abs(body.column(i)), initial=0) for i in columns}
    whole = {i for i in columns if not np.nan_to_num(body.column(i) % 1).any()}
    large = {i for i in columns if peaks[i] > 10 * _LARGEST_G}
    unnamed = [i for i, name in columns.items() if not _is_electrode(name) and peaks[i] > 0]
    odd = {i: "too small, like an accelerometer" for i in unnamed if large and peaks[i] < _LARGEST_G}
    return odd | {i: "status bytes" for i in unnamed if large - whole and i in whole and peaks[i] < _BYTE}


def _is_clock(values: Floats) -> bool:
    steps = np.diff(values[np.abs(values) < 1e30])
    return len(steps) > 20 and (steps >= 0).mean() > 0.98 and (steps > 0).sum() > max(20, len(steps) / 300)


def _is_codes(values: Floats) -> bool:
    """Small whole numbers that seldom change. A dead input never changes, and stays a channel."""
    filled = np.nan_to_num(values, posinf=0.5, neginf=0.5)
    changes = (filled[1:] != filled[:-1]).sum()
    return bool(0 < changes < len(values) / 10 and (filled % 1 == 0).all() and np.abs(filled).max() < 2**16)
