"""The text files of the OpenBCI GUI: without a header up to version 4, with one since version 5."""

import re

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.text.head import Head
from firmware_bridge.recordings.text.layout import CYTON_FULL_SCALE_UV, UNIX_TIME_S, Layout

_GANGLION_CHANNELS = 4


def find_layout(head: Head, options: ReadOptions) -> Layout | None:
    keys = head.keys()
    exg = {
        i: int(found[1]) for i, key in enumerate(keys) if (found := re.fullmatch(r"exgchannel(\d{1,3})", key))
    }
    if not exg and (any(keys) or not re.search("openbci raw", head.title, re.IGNORECASE)):
        return None
    unix = [i for i in head.numeric if np.nanmax(head.numbers(i), initial=0) > UNIX_TIME_S[0]]
    # A spreadsheet rounds 1557936053329 to 1.55794E+12, and then the time of day is the better clock.
    varying = [i for i in unix + head.timed if head.rows[0][i] != head.rows[-1][i]]
    if exg:
        inputs = {column: number + 1 for column, number in exg.items()}
        counter = keys.index("sampleindex") if "sampleindex" in keys else None
    else:
        inputs = {i: i for i in range(1, 1 + _count_channels(head, len(head.numeric) - len(unix) - 1))}
        counter = 0
    # Version 5 has no name for the marker column, which follows the timestamp.
    unnamed = [i for i, key in enumerate(keys) if key == "other" and keys[i - 1] == "timestamp"]
    return Layout(
        eeg={column: f"Channel {number}" for column, number in inputs.items()},
        inputs=inputs,
        unit="uV",
        rate_hz=head.stated_rate_hz(),
        time=next(iter(varying), None),
        counter=counter,
        labels=[i for i, key in enumerate(keys) if key.startswith(("marker", "label"))] + unnamed,
        # In its marker and digital modes, a Cyton sends those in place of the accelerometer.
        spare=[i for i in head.numeric if i not in unix and (not keys[i] or keys[i].startswith("digital"))],
        aux=None if exg or len(inputs) + 1 not in head.numeric else len(inputs) + 1,
        full_scale=CYTON_FULL_SCALE_UV if len(inputs) > _GANGLION_CHANNELS else None,
    )


def _count_channels(head: Head, n_values: int) -> int:
    """The oldest files do not say. Their boards had 4, 8 or 16 channels, and up to three more values."""
    stated = re.search(r"number of channels\W+(\d{1,4})", head.title, re.IGNORECASE)
    count = int(stated[1]) if stated else next((n for n in (16, 8, 4) if n <= n_values), n_values)
    if not 0 < count <= n_values:
        raise InputError(
            f"{head.path} should have {count} channels, but its rows hold {n_values} values. Copy it again."
        )
    return count
