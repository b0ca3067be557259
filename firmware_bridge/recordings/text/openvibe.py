"""The CSV files of OpenViBE since version 2. Those of version 1 are plain tables with a rate column."""

import re
from functools import partial

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.channels import is_other_signal, left_out
from firmware_bridge.recordings.draft import Draft, damaged
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.recording import Marker
from firmware_bridge.recordings.text.body import Body
from firmware_bridge.recordings.text.head import Head
from firmware_bridge.recordings.text.layout import Layout

_EVENT_COLUMNS = ("eventid", "eventdate", "eventduration")


def find_layout(head: Head, options: ReadOptions) -> Layout | None:
    keys = head.keys()
    time = next((i for i, key in enumerate(keys) if re.match(r"time:\d", key)), None)
    if time is None:
        return None
    rate = re.fullmatch(r"time:(\d{1,9}(?:\.\d+)?)(hz)?", keys[time])
    if not rate or "endtime" in keys:
        raise InputError(f"{head.path} holds OpenViBE features or spectra. Write the signal stream instead.")
    events = [keys.index(key) for key in _EVENT_COLUMNS if key in keys]
    signals = [i for i in head.numeric if i != time and i not in events and keys[i] != "epoch"]
    # The file calls all of these signals, so a lone one is read whatever its name.
    eeg = [i for i in signals if not is_other_signal(head.names[i])] or signals
    layout = Layout({i: head.names[i] for i in eeg}, rate_hz=float(rate[1]), time=time)
    layout.notes += left_out(head.names[i] for i in signals if i not in eeg)
    if len(events) == len(_EVENT_COLUMNS):
        layout.extra_texts = events
        layout.add_markers = partial(_add_events, head, time, events)
    return layout


def _add_events(head: Head, time: int, columns: list[int], draft: Draft, body: Body) -> None:
    """A row may hold several events, with colons between them. Each has its own date.

    Dates are taken relative to the row, which stays right when the times of the file jump or overlap.
    """
    codes, times_s = [body.column(column).astype(np.int64) for column in columns], body.column(time)
    filled = np.array([bool(label) for label in body.labels[columns[0]]], bool)
    for row in np.flatnonzero(filled[codes[0]]):
        names, dates, durations = (
            body.labels[c][code[row]].split(":") for c, code in zip(columns, codes, strict=True)
        )
        try:
            for name, date, duration in zip(names, dates, durations, strict=True):
                delay_s = float(date.replace(",", ".")) - times_s[row]
                sample = int(row) + round(float(np.nan_to_num(delay_s)) * draft.rate_hz)
                length = round(float(duration.replace(",", ".") or 0) * draft.rate_hz)
                draft.markers.append(Marker(sample, max(0, length), name))
        except (OverflowError, ValueError) as error:
            raise damaged(head.path, f"the events of sample {row + 1} lack a date or a duration") from error
