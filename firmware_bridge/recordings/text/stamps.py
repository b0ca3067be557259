"""A table's time column in seconds, whatever it counts in."""

import re

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.recordings.text.head import Head
from firmware_bridge.recordings.text.layout import UNIX_TIME_S

_DAY_S = 86_400.0
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, _DAY_S)  # a spreadsheet counts in days
_NAMED_UNITS = {
    "s|secs?|seconds": 1.0,
    "ms|msecs?|millis|milliseconds": 1e-3,
    "[u\xb5\u03bc]s|micros|microseconds": 1e-6,
    "ns|nanoseconds": 1e-9,
}
_EEG_RATES_HZ = (20, 20_000)  # a thousandfold range, so that only one unit can fit


def in_seconds(head: Head, column: int, values: Floats, rate_hz: float | None) -> Floats | None:
    """None if the column cannot be told from a count of rows."""
    values = np.where(np.abs(values) < 1e30, values, np.nan)
    known = values[~np.isnan(values)]
    if len(known) < 2:
        return None
    if column in head.timed:
        return _unwrapped(values, known)
    for unit_s in _UNITS_S[:-1]:
        if UNIX_TIME_S[0] < np.median(known) * unit_s < UNIX_TIME_S[1] and _fits(_step(known) * unit_s, 0.1):
            return np.where(values == 0, np.nan, values - np.median(known)) * unit_s  # 0 is no time at all
    for spellings, unit_s in _NAMED_UNITS.items():
        if re.fullmatch(spellings, head.units[column] or head.names[column], re.IGNORECASE):
            return (values - known[0]) * unit_s
    if (np.diff(known) == 1).mean() > 0.9 and rate_hz != 1000:
        return None
    steps = np.diff(known)
    step = float(np.median(steps))
    # Even steps in seconds need no averaging, which would take in the gaps between epochs.
    if not (_fits(step) and (np.abs(steps - step) < 0.2 * step).mean() > 0.9):
        step = _step(known)
    return (values - known[0]) * next((unit_s for unit_s in _UNITS_S if _fits(step * unit_s)), 1.0)


def _step(values: Floats) -> float:
    """The usual step, taken over enough rows to even out bursts."""
    lag = min(512, max(1, len(values) // 4))
    return abs(float(np.median(values[lag:] - values[:-lag]))) / lag


def _fits(period_s: float, lowest_hz: float = _EEG_RATES_HZ[0]) -> bool:
    return 1 / _EEG_RATES_HZ[1] < period_s <= 1 / lowest_hz


def _unwrapped(values_s: Floats, known_s: Floats) -> Floats:
    """Run on past midnight, or past the hour where only minutes and seconds are shown."""
    wrap_s = 3600.0 if known_s.max() < 3600 else _DAY_S
    values_s[~np.isnan(values_s)] = np.unwrap(known_s, period=wrap_s)
    return values_s
