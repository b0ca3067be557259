"""Watches each electrode's raw signal, sample by sample, so that no verdict depends on the chunking.

Sizes are those of the 8-30 Hz band after notches for the mains, so neither an offset nor hum counts as noise.
They are held against the electrode's usual size, which is why any unit will do.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.jit import inlined, kernel
from firmware_bridge.sources.source import StreamInfo

STATES = "good", "hum", "noise", "flat", "railed"  # each worse than the one before
_HUM, _NOISE, _FLAT, _RAILED = range(1, 5)
# What ``Watch.look`` returns, as bits.
BAD = 1  # some of these samples cannot be used
CHANGED = 2  # an electrode's state has changed
DISTURBED = 4  # good enough to decide on, but not to press on
DOUBTFUL = 8  # the last samples may be the start of a flat line

SETTLE_S, LEARN_S = 0.3, 1.5
_STUCK_S = 0.1
_QUIET_S = 0.25
_POWER_S = 0.1
_HUM_S = 0.5
_LINGER_S = 1.0
_FOLLOW_S = 10.0  # the usual power can change by a factor of e in this time
_DISTURBED_PACE = 0.2  # of that speed, so that a disturbance does not soon count as usual
# In amplitude, against the usual size.
_NOISE_RATIO = 6.0
_DISTURBED_RATIO = 4.5
_QUIET_RATIO = 0.1
_HUM_RATIO = 8.0
_RAIL_RATIO = 100.0
_SLOPE_RATIO = 3.0  # muscle and a loose contact steepen the signal long before they fill the band
_LEEWAY = 3.0  # how far the usual size may move from the expected one
_EEG_UV = 1.0, 15.0  # the bounds of the usual size where none is expected
_CLIPPED_SHARE = 0.99
_LEAST_STUCK = 8  # samples; fewer equal counts in a row are chance
_IMPOSSIBLE_POWER = 1e30  # no amplifier gives this, and the filters would take long to forget it

_N_SECTIONS = 6
# The first row of the state holds what is shared, and then the filter sections.
_RATE_HZ, _CLIP, _SINCE_BREAK, _N_ALLOWED, _COEFFICIENTS = range(5)
# A further row for each electrode. Sizes are powers, a level is a size's usual value, and each state has a timer.
_COLUMN, _LOW, _HIGH, _ORIGIN, _LAST, _LAST_NOTCHED, _STUCK, _QUIET, _SEEN, _STATE = range(10)
_POWER, _LEVEL, _SLOPE, _SLOPE_LEVEL, _MAINS, _CEILING, _LOUD, _TIMERS = range(10, 18)
_DELAYS = _TIMERS + len(STATES)
_ROW = max(_COEFFICIENTS + 5 * _N_SECTIONS, _DELAYS + 2 * _N_SECTIONS)


class Allowance(NamedTuple):
    """A deliberate movement may reach ``ratio`` times the usual amplitude for ``duration_s``, and be no noise."""

    ratio: float
    duration_s: float


class Watch:
    """Judges ``columns`` of a stream. ``expected`` is each one's usual amplitude, in the stream's unit.

    With an ``allowance`` nothing counts as disturbed, since a disturbance is what the person is asked to make.
    """

    def __init__(
        self,
        info: StreamInfo,
        columns: Sequence[int],
        expected: Sequence[float] = (),
        allowance: Allowance | None = None,
    ) -> None:
        self._state = state = np.zeros((1 + len(columns), _ROW))
        state[0, _RATE_HZ], state[0, _CLIP] = info.rate_hz, _CLIPPED_SHARE * (info.full_scale or math.inf)
        state[0, _COEFFICIENTS : _COEFFICIENTS + 5 * _N_SECTIONS] = np.ravel(_sections(info.rate_hz))
        if allowance:
            state[0, _N_ALLOWED] = allowance.duration_s * info.rate_hz
            state[1:, _CEILING] = allowance.ratio**2
        unknown = _EEG_UV if info.unit == "uV" else (1e-30, math.inf)
        for row, column, size in zip(state[1:], columns, expected or [0.0] * len(columns), strict=True):
            low, high = (size / _LEEWAY, size * _LEEWAY) if size else unknown
            row[[_COLUMN, _LOW, _HIGH, _LEVEL]] = column, low**2, high**2, (size or 10.0) ** 2
        self.look(np.empty((0, len(info.channels))), np.empty((0, len(columns))))

    def look(self, samples: Floats, picked: Floats) -> int:
        """Take in ``(n_samples, n_channels)``, copy the watched columns to ``picked``, and return the bits."""
        return _look(samples, self._state, picked)

    def restart(self) -> None:
        """Note a break in the signal."""
        self._state[0, _SINCE_BREAK] = 0

    def states(self) -> list[str]:
        """One of ``STATES`` for each electrode. A fault is shown until a second after it was last seen."""
        return [STATES[int(state)] for state in self._state[1:, _STATE]]

    def amplitudes(self) -> list[float]:
        """Each electrode's usual root mean square in 8-30 Hz, or NaN until enough of it has been seen."""
        known = self._state[1:, _SEEN] >= LEARN_S * self._state[0, _RATE_HZ]
        return np.where(known, np.sqrt(self._state[1:, _LEVEL]), np.nan).tolist()

    def sizes_now(self) -> Floats:
        """``(n_electrodes, 2)``: the present root mean square in 8-30 Hz, and that of the mains."""
        return np.sqrt(self._state[1:, [_POWER, _MAINS]])


def named_columns(info: StreamInfo) -> list[int]:
    """The inputs that have an electrode, for a watch that serves no model."""
    columns = [column for column, name in enumerate(info.channels) if name != "-"]
    if not columns:
        raise InputError("Every input is marked as unused. Name the electrodes with --channels.")
    return columns


def _sections(rate_hz: float) -> list[tuple[float, ...]]:
    """b0, b1, b2, a1, a2 of a Butterworth high-pass, two notches and a Butterworth low-pass, in that order."""

    def section(kind: str, hz: float, q: float) -> tuple[float, ...]:
        if hz >= rate_hz / 2:
            return 1, 0, 0, 0, 0
        angle = 2 * math.pi * hz / rate_hz
        c, alpha = (
            math.cos(angle),
            math.tan(min(angle / (2 * q), 1.0)) if kind == "notch" else math.sin(angle) / (2 * q),
        )
        b = {
            "high": ((1 + c) / 2, -1 - c, (1 + c) / 2),
            "low": ((1 - c) / 2, 1 - c, (1 - c) / 2),
            "notch": (1, -2 * c, 1),
        }[kind]
        return tuple(value / (1 + alpha) for value in (*b, -2 * c, 1 - alpha))

    butterworth = 0.5412, 1.3066
    return [
        *(section("high", 8, q) for q in butterworth),
        *(section("notch", hz, hz / 10) for hz in (50, 60)),
        *(section("low", 30, q) for q in butterworth),
    ]


@inlined
def _filter(x: float, shared: Floats, own: Floats, first: int) -> float:
    """Through two sections, from the one with the index ``first``."""
    for section in range(first, first + 2):
        k, d = _COEFFICIENTS + 5 * section, _DELAYS + 2 * section
        y = shared[k] * x + own[d]
        own[d] = shared[k + 1] * x - shared[k + 3] * y + own[d + 1]
        own[d + 1] = shared[k + 2] * x - shared[k + 4] * y
        x = y
    return x


@inlined
def _start_from(x: float, own: Floats) -> None:
    own[_ORIGIN], own[_LAST] = x, math.nan
    own[_POWER] = own[_SLOPE] = own[_QUIET] = own[_LAST_NOTCHED] = 0.0
    for d in range(_DELAYS, _DELAYS + 2 * _N_SECTIONS):
        own[d] = 0.0


@inlined
def _is_disturbed(own: Floats, usual: float) -> bool:
    return own[_POWER] > _DISTURBED_RATIO**2 * usual or own[_SLOPE] > _SLOPE_RATIO**2 * own[_SLOPE_LEVEL]


@inlined
def _follow(own: Floats, power: float, slope: float, rate_hz: float, faulty: bool) -> None:
    """The levels are means at first, then running medians. Faults move them only where no size is expected."""
    if own[_SEEN] < LEARN_S * rate_hz:
        own[_SEEN] += 1
        own[_LEVEL] += (power - own[_LEVEL]) / own[_SEEN]
        own[_SLOPE_LEVEL] += (slope - own[_SLOPE_LEVEL]) / own[_SEEN]
    elif not faulty or own[_HIGH] == math.inf:
        step = (_DISTURBED_PACE if _is_disturbed(own, own[_LEVEL]) else 1) / (_FOLLOW_S * rate_hz)
        own[_LEVEL] *= 1 + step if own[_POWER] > own[_LEVEL] else 1 - step
        own[_SLOPE_LEVEL] *= 1 + step if own[_SLOPE] > own[_SLOPE_LEVEL] else 1 - step


@inlined
def _judge_size(own: Floats, power: float, slope: float, mains: float, usual: float, shared: Floats) -> int:
    """Take in the squares of one filtered sample, and return the fault that the sizes show."""
    rate_hz = shared[_RATE_HZ]
    gain = min(1.0, 1 / (_POWER_S * rate_hz))
    own[_POWER] += gain * (power - own[_POWER])
    own[_SLOPE] += gain * (slope - own[_SLOPE])
    if not (shared[_N_ALLOWED] and _is_disturbed(own, usual)):  # muscle has power at 50 and 60 Hz too
        own[_MAINS] += gain * _POWER_S / _HUM_S * (mains - own[_MAINS])
    known = own[_HIGH] < math.inf or own[_SEEN] >= LEARN_S * rate_hz
    own[_QUIET] = own[_QUIET] + 1 if known and power < _QUIET_RATIO**2 * usual else 0
    own[_LOUD] = own[_LOUD] + 1 if known and own[_POWER] > _NOISE_RATIO**2 * usual else 0
    # The movement's size was measured against the expected amplitude, and does not shrink on a quiet day.
    ceiling = own[_CEILING] * max(usual, own[_LOW] * _LEEWAY**2)
    fault = 0
    if own[_LOUD] > shared[_N_ALLOWED] or (own[_LOUD] and own[_POWER] > ceiling):
        fault, own[_MAINS] = _NOISE, 0.0
    elif own[_QUIET] >= _QUIET_S * rate_hz:
        fault = _FLAT
    elif known and own[_MAINS] > (_HUM_RATIO / (2 if own[_STATE] == _HUM else 1)) ** 2 * usual:
        fault = _HUM
    _follow(own, power, slope, rate_hz, fault > _HUM)
    return fault


@inlined
def _show(own: Floats, fault: int, n_linger: float) -> bool:
    """Keep the worst recent fault as the state, and say whether that changed."""
    state = 0
    for kind in range(1, _RAILED + 1):
        own[_TIMERS + kind] = n_linger if kind == fault else own[_TIMERS + kind] - 1
        if own[_TIMERS + kind] > 0:
            state = kind
    changed, own[_STATE] = state != own[_STATE], state
    return changed


@kernel
def _look(samples: Floats, state: Floats, picked: Floats) -> int:
    shared, found = state[0], 0
    rate_hz = shared[_RATE_HZ]
    for e in range(len(state) - 1):
        own = state[e + 1]
        for t in range(len(samples)):
            x = picked[t, e] = samples[t, int(own[_COLUMN])]
            age = shared[_SINCE_BREAK] + t
            if age == 0:
                _start_from(x, own)
            hummed = _filter(x - own[_ORIGIN], shared, own, 0)
            notched = _filter(hummed, shared, own, 2)
            power, slope = _filter(notched, shared, own, 4) ** 2, (notched - own[_LAST_NOTCHED]) ** 2
            # Resampling leaves rounding noise on a constant.
            own[_STUCK] = own[_STUCK] + 1 if abs(x - own[_LAST]) <= 1e-12 * abs(x) else 0
            own[_LAST], own[_LAST_NOTCHED] = x, notched

            usual, fault = min(max(own[_LEVEL], own[_LOW]), own[_HIGH]), 0
            if not power < _IMPOSSIBLE_POWER:
                _start_from(x, own)
                fault = _NOISE
            elif abs(x) >= shared[_CLIP]:
                fault = _RAILED
            elif own[_STUCK] >= max(_STUCK_S * rate_hz, _LEAST_STUCK):
                fault = _RAILED if shared[_CLIP] == math.inf and x * x > _RAIL_RATIO**2 * usual else _FLAT
            elif age >= SETTLE_S * rate_hz:
                fault = _judge_size(own, power, slope, (hummed - notched) ** 2, usual, shared)
                if _is_disturbed(own, usual) and not shared[_N_ALLOWED]:
                    found |= DISTURBED
            if fault > _HUM:
                found |= BAD
            if (fault or own[_STATE]) and _show(own, fault, _LINGER_S * rate_hz):
                found |= CHANGED
        if own[_STUCK] >= 2:
            found |= DOUBTFUL
    shared[_SINCE_BREAK] += len(samples)
    return found
