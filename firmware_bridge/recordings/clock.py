"""What a file's timestamps say about its rate and its gaps.

Timestamps are of two kinds. A sample clock steps evenly, and every uneven step is a gap. Times of arrival
come in bursts, and there a pause is a gap only if the samples after it never catch up.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError

_USUAL_RATES_HZ = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048)
_LONGEST_BURST_S = 1.5
_CATCH_UP_S = 2.0
_BURST_STEP_S = 2e-4  # a computer stamps the samples of one burst faster than this
_PAUSE_S = (0.03, 0.25)  # the bounds on what counts as a pause among times of arrival
AGREEMENT = 0.012  # half the distance from 250 to 256 Hz
_MOST_LOST = 0.15


class Clock(NamedTuple):
    """``rate_hz`` is measured between the jumps. ``jumps`` are the samples before which the clock skips
    ``jumps_s``, which is negative where it runs back. ``times_s`` is each sample's time, without jitter.
    """

    rate_hz: float
    even: bool
    jumps: Ints
    jumps_s: Floats
    times_s: Floats


def read_clock(path: Path, stamps_s: Floats) -> Clock | None:
    """None if the timestamps are too few or too coarse to tell anything. NaN is a missing one."""
    known = np.abs(stamps_s) < 1e15
    if known.sum() < max(2, len(known) / 2):
        return None
    if not known.all():
        rows = np.arange(len(known))
        trend_s = rows * np.median(np.diff(stamps_s[known]))  # so that the first and the last may be missing
        stamps_s = trend_s + np.interp(rows, rows[known], (stamps_s - trend_s)[known])
    if not (found := _find_jumps(path, stamps_s)):
        return None
    even, jumps, jumps_s = found
    period_s, jitter_s = _fit_line(stamps_s, jumps, jumps_s)
    if not period_s > 1e-9:
        return None
    # Where samples are lost all along, no straight line fits, and the stamps are the better guide.
    straight = not even and (np.abs(jitter_s) < _PAUSE_S[1]).mean() > 0.9
    times_s = np.maximum.accumulate(stamps_s - jitter_s if straight else stamps_s)
    return Clock(1 / period_s, even, jumps, jumps_s, times_s)


def _find_jumps(path: Path, stamps_s: Floats) -> tuple[bool, Ints, Floats] | None:
    """Whether the stamps are a sample clock, where they jump, and by how much."""
    steps_s = np.diff(stamps_s)
    period_s = float(np.median(steps_s))
    if period_s < 0 or (steps_s < -_PAUSE_S[1]).mean() > 0.1:
        raise InputError(
            f"The rows of {path} are not in time order. Sort them by time, or give --time-column none."
        )
    ordinary = np.abs(steps_s) <= _LONGEST_BURST_S
    mostly_waiting = period_s < _BURST_STEP_S and steps_s[ordinary].sum() > 2 * period_s * len(steps_s)
    bunched = mostly_waiting or (np.abs(steps_s) < 0.4 * period_s).any()
    if not bunched and (np.abs(steps_s - period_s) < 0.3 * period_s).mean() > 0.9:
        jumps = np.flatnonzero(np.abs(steps_s - period_s) > 0.6 * period_s) + 1
        return True, jumps, steps_s[jumps - 1] - np.delete(steps_s, jumps - 1).mean()
    for _ in range(2):  # the gaps bias the first estimate of the period
        if not steps_s[ordinary].sum() > 1e-6 * ordinary.sum():
            return None
        jumps, jumps_s = _lasting_pauses(stamps_s, steps_s, float(steps_s[ordinary].mean()))
        ordinary[jumps - 1] = False
    return False, jumps, jumps_s


def _fit_line(stamps_s: Floats, jumps: Ints, jumps_s: Floats) -> tuple[float, Floats]:
    """The period that fits best once the jumps are taken out, and how far each stamp lies from that line."""
    jitter_s = stamps_s - stamps_s[0]
    jitter_s -= np.repeat(np.append(0, jumps_s.cumsum()), np.diff(jumps, prepend=0, append=len(stamps_s)))
    jitter_s -= jitter_s.mean()
    rows = np.arange(len(stamps_s)) - (len(stamps_s) - 1) / 2
    period_s = float(rows @ jitter_s / (rows @ rows))
    rows *= period_s
    jitter_s -= rows
    return period_s, jitter_s


def _lasting_pauses(stamps_s: Floats, steps_s: Floats, period_s: float) -> tuple[Ints, Floats]:
    """The samples after which even the promptest ones stay late, and by how much."""
    n_samples, reach = len(stamps_s), max(1, round(_CATCH_UP_S / period_s))
    usual_pause_s = np.median(np.maximum.reduceat(steps_s, np.arange(0, len(steps_s), max(1, reach // 2))))
    tolerance_s = np.clip(2 * usual_pause_s, *_PAUSE_S)
    rows = np.flatnonzero(np.abs(steps_s - period_s) > tolerance_s) + 1
    certain = np.abs(steps_s[rows - 1]) > _LONGEST_BURST_S
    judged = certain | ((rows > reach // 2) & (rows < n_samples - reach // 2))
    # Looking back only as far as the last pause keeps one gap from being charged to the pauses after it.
    rows, since = rows[judged], np.maximum(rows - reach, np.append(0, rows)[:-1])[judged]
    lag_s = stamps_s - np.arange(n_samples) * period_s
    before = _least_within(lag_s, since, rows)
    after = _least_within(lag_s, rows, np.minimum(rows + reach, n_samples))
    pauses_s = steps_s[rows - 1] - period_s
    lasting_s = np.clip(after - before, np.minimum(pauses_s, 0), np.maximum(pauses_s, 0))
    lasting_s = np.where(np.abs(pauses_s) > _CATCH_UP_S + _LONGEST_BURST_S, pauses_s, lasting_s)
    real = np.abs(lasting_s) > tolerance_s
    return rows[real], lasting_s[real]


def _least_within(values: Floats, starts: Ints, stops: Ints) -> Floats:
    if not len(starts):
        return np.empty(0)
    return np.minimum.reduceat(np.append(values, np.inf), np.stack([starts, stops], axis=1).ravel())[::2]


def nominal_rate(clock: Clock) -> float:
    """The rate that the amplifier was set to. Lost samples make times of arrival show less than that."""
    measured_hz = clock.rate_hz
    nearest_hz = min(_USUAL_RATES_HZ, key=lambda rate_hz: abs(rate_hz - measured_hz))
    if abs(nearest_hz / measured_hz - 1) < (0.002 if clock.even else AGREEMENT):
        return nearest_hz
    faster = [rate_hz for rate_hz in _USUAL_RATES_HZ if 0 < 1 - measured_hz / rate_hz < _MOST_LOST]
    return faster[0] if faster and not clock.even else float(f"{measured_hz:.5g}")
