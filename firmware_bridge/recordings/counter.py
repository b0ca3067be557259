"""What a packet counter says about lost samples."""

from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats, Ints

_FEWEST_STEPS = 8
_PROBED_ROWS = 5000


class Counting(NamedTuple):
    """How a counter runs: it rises by ``step`` once in ``rows_per_packet`` rows."""

    step: int
    rows_per_packet: int


def find_counting(values: Floats) -> Counting | None:
    """None unless the values are whole numbers that nearly always rise by one and the same step."""
    probe = values[:_PROBED_ROWS]
    probe = probe[np.abs(probe) < 1e15]
    changes = np.diff(probe)
    moves = changes[changes != 0]
    if len(moves) < _FEWEST_STEPS or (probe != np.rint(probe)).any():
        return None
    step = np.median(moves)
    if step not in (1, 2) or (moves == step).mean() < 0.8:
        return None
    return Counting(int(step), round(np.median(np.diff(np.flatnonzero(changes)))))


def find_losses(values: Floats, counting: Counting) -> tuple[Ints, Ints]:
    """The rows that do not follow on from the one before, and the least number of samples missing there."""
    values = np.where(np.abs(values) < 1e15, values, np.nan)
    changes = np.diff(values)
    wrap = np.nanmax(values) - np.nanmin(values) + counting.step
    skipped = np.where(changes < 0, changes + wrap, changes) // counting.step - 1
    if counting.rows_per_packet == 2:  # a Ganglion sends packet 0, then 101 to 200 or 1 to 100
        skipped[(values[:-1] == 0) & (values[1:] == 101)] = 0
    rows = np.flatnonzero(skipped > 0)
    return rows + 1, skipped[rows].astype(np.int64) * counting.rows_per_packet
