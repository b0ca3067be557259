"""The rate and the breaks of a file whose samples carry timestamps or a packet counter."""

from pathlib import Path

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.clock import AGREEMENT, Clock, nominal_rate
from firmware_bridge.recordings.counter import find_counting, find_losses
from firmware_bridge.recordings.draft import Draft, counted

_LOWEST_EEG_RATE_HZ = 20
_BRIDGED_S = 0.02  # a shorter loss is counted but is no break, or a radio link would leave no whole trial
_COUNTER_REACH_S = 0.9  # a one-byte counter wraps in about a second, so it cannot see a longer gap


def choose_rate(
    path: Path, known_hz: float | None, clock: Clock | None, notes: list[str], default_hz: float | None = None
) -> float:
    """The rate that the user or the file gives, else the one that the timestamps point to, else the default."""
    if clock is None:
        if known_hz is None and default_hz is not None:
            notes.append(
                f"The file gives no rate, so the headset's {default_hz:g} Hz is taken. If not, give --file-rate."
            )
            return default_hz
        if known_hz is None:
            raise InputError(
                f"{path} gives no sample rate, and has no timestamps that show it. Give it with --file-rate."
            )
        return known_hz
    if known_hz is None and clock.rate_hz < _LOWEST_EEG_RATE_HZ:
        raise InputError(
            f"{path} has {clock.rate_hz:.3g} rows a second, too few for raw EEG. Record every sample (in "
            "Mind Monitor: Recording Interval, Constant), or give the true rate with --file-rate."
        )
    rate_hz = known_hz or nominal_rate(clock)
    if abs(clock.rate_hz / rate_hz - 1) > AGREEMENT:
        share = 1 - clock.rate_hz / rate_hz
        cause = (
            f"about {share:.0%} of the samples were lost or late" if share > 0 else "samples were repeated"
        )
        notes.append(
            f"The timestamps give {clock.rate_hz:.1f} samples a second, but the rate is "
            f"{'given' if known_hz else 'taken'} as {rate_hz:g} Hz. Either {cause}, or that rate is wrong: "
            "then give --file-rate."
        )
    elif known_hz is None and not clock.even:
        notes.append(
            f"The timestamps are uneven; the rate is taken as {rate_hz:g} Hz. If not, give --file-rate."
        )
    return rate_hz


def add_gaps(draft: Draft, clock: Clock | None, counter: Floats | None) -> None:
    """Report every loss that the counter or the clock shows, and put a break there."""
    counting = None if counter is None else find_counting(counter)
    counted_rows = np.empty(0, np.int64)
    if counter is not None and counting:
        counted_rows, lost = find_losses(counter, counting)
        _report(draft, counted_rows, lost / draft.rate_hz, "The packet counter shows")
    if clock is None:
        return
    draft.times_s = clock.times_s - clock.times_s[0]
    news = np.abs(clock.jumps_s) > _COUNTER_REACH_S
    if clock.even or not counting:
        news |= ~np.isin(clock.jumps, counted_rows)
    forward, back = news & (clock.jumps_s > 0), clock.jumps[news & (clock.jumps_s < 0)]
    _report(draft, clock.jumps[forward], clock.jumps_s[forward], "The timestamps show")
    if len(back):
        draft.breaks += back.tolist()
        draft.notes.append(
            f"The timestamps run back at {counted(len(back), 'place')}, the first at "
            f"{back[0] / draft.rate_hz:.2f} s: rows are repeated or joined, or the clock was set. "
            "Each is a break, and markers given by time may be out of place after it."
        )


def _report(draft: Draft, rows: Ints, lost_s: Floats, source: str) -> None:
    if not len(rows):
        return
    breaks = rows[lost_s > _BRIDGED_S]
    draft.breaks += breaks.tolist()
    draft.notes.append(
        f"{source} {counted(len(rows), 'gap')}, the first at {rows[0] / draft.rate_hz:.2f} s, with about "
        f"{counted(round(lost_s.sum() * draft.rate_hz), 'sample')} missing. "
        f"Each gap over {_BRIDGED_S * 1000:.0f} ms is a break in the signal."
    )
