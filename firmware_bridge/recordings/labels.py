"""Marker names with a meaning of their own, and markers from a column with one code for each sample."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.recordings.limits import check_marker_count
from firmware_bridge.recordings.recording import Marker

# The names by which MNE, EEGLAB and BrainVision mark a join, and MNE the filler in a gap or a last record.
BREAK = "BAD boundary"
FILLER = "BAD_ACQ_SKIP"
JOIN = re.compile(r"((BAD|EDGE) )?boundary|New Segment(/.*)?", re.IGNORECASE)


def number_name(value: float) -> str:
    """``1``, ``1.0`` and ``1.000000`` are the same marker."""
    return f"{value:.15g}"


def markers_from_codes(
    path: Path, codes: Floats | Ints, name_of: Callable[[float], str] = number_name, idle: float | None = 0
) -> list[Marker]:
    """One marker for each run of equal codes other than ``idle`` and NaN.

    A run of one sample is an instant, so its length is 0, as in a file that gives no duration.
    """
    if not len(codes):
        return []
    blank = codes != codes
    starts = np.flatnonzero(np.concatenate([[True], (codes[1:] != codes[:-1]) & ~(blank[1:] & blank[:-1])]))
    lengths = np.diff(starts, append=len(codes))
    real = ~blank[starts] & (codes[starts] != idle)
    check_marker_count(path, int(real.sum()))
    return [
        Marker(start, length if length > 1 else 0, name_of(codes[start]))
        for start, length in zip(starts[real].tolist(), lengths[real].tolist(), strict=True)
    ]
