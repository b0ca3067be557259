"""Watches each electrode's raw signal, sample by sample, so that no verdict depends on the chunking.

Sizes are those of the 8-30 Hz band after notches for the mains, so neither an offset nor hum counts as noise.
They are held against the electrode's usual size, which is why any unit will do.

The rules are written once, over arithmetic that is bound when they are compiled: floating point here, and
integers in ``edge.integer.watch``. trainer/export/c_library/quality.c is the twin of the latter.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.jit import compose, inlined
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
CLIPPED_SHARE = 0.99
_LEAST_STUCK = 8  # samples; fewer equal counts in a row are chance
_IMPOSSIBLE_POWER = 1e30  # no amplifier gives this, and the filters would take long to forget it

N_SECTIONS = 6

Row = NDArray[Any]


class Constants(NamedTuple):
    """What the rules need to know. Each ``n_`` counts samples, and the rest but ``clip`` are fractions.

    A ratio is that of the usual power to a limit, except for ``quiet``, which is the other way round.
    """

    clip: float
    n_settle: int
    n_learn: int
    n_stuck: int
    n_quiet: int
    n_linger: int
    n_allowed: int
    power_gain: float
    mains_gain: float
    follow_step: float
    disturbed_step: float
    noise: float
    disturbed: float
    slope: float
    quiet: float
    hum: float
    lasting_hum: float
    rail: float
    movement: float


class Bounds(NamedTuple):
    """An electrode's usual power is held from ``low`` to ``high``. A 0 means that there is no such figure."""

    low: float
    high: float
    expected: float
    first: float


# The first row of the state holds the constants, a count of the samples since a break, and the filter sections.
_CLIP, _N_SETTLE, _N_LEARN, _N_STUCK, _N_QUIET, _N_LINGER, _N_ALLOWED = range(7)
_POWER_GAIN, _MAINS_GAIN, _FOLLOW_STEP, _DISTURBED_STEP = range(7, 11)
_OF_NOISE, _OF_DISTURBED, _OF_SLOPE, _OF_QUIET, _OF_HUM, _OF_LASTING_HUM, _OF_RAIL, _OF_MOVEMENT = range(
    11, 19
)
_SINCE_BREAK, _COEFFICIENTS = 19, 20
# A further row for each electrode. Sizes are powers, a level is a size's usual value, and each state has a timer.
_LOW, _HIGH, _EXPECTED, _LEVEL, _COLUMN, _STUCK, _QUIET, _LOUD, _SEEN, _STATE = range(10)
_POWER, _SLOPE, _SLOPE_LEVEL, _MAINS, _TIMERS = range(10, 15)
_FILTERS = _TIMERS + len(STATES)
_ROW = _COEFFICIENTS + 5 * N_SECTIONS
# The filters' part of that row.
ORIGIN, LAST, LAST_NOTCHED, DELAYS = range(4)


class Allowance(NamedTuple):
    """A deliberate movement may reach ``ratio`` times the usual amplitude for ``duration_s``, and be no noise.

    If it clips the amplifier, a rail is only known by lasting for over ``clipped_s``.
    """

    ratio: float
    duration_s: float
    clipped_s: float = 0.0


class Arithmetic(NamedTuple):
    """The kernels that differ between floating point and integers. Those of this module show what each does."""

    read: Callable[..., Any]
    measure: Callable[..., Any]
    square: Callable[..., Any]
    scaled: Callable[..., Any]
    divided: Callable[..., Any]


class Watch:
    """Judges ``columns`` of a stream. ``expected`` is each one's usual amplitude, in the stream's unit.

    With an ``allowance`` nothing counts as disturbed, since a disturbance is what the person is asked to make.
    """

    _steps_per_unit = _steps_per_power = 1.0

    def __init__(
        self,
        info: StreamInfo,
        columns: Sequence[int],
        expected: Sequence[float] = (),
        allowance: Allowance | None = None,
    ) -> None:
        self.constants = self._constants(info, allowance)
        self.coefficients = [self._coefficient(value) for row in _sections(info.rate_hz) for value in row]
        self.bounds = [self._bounds(size, info.unit) for size in expected or [0.0] * len(columns)]
        self._state = np.zeros((1 + len(columns), _ROW), dtype=type(self.constants.clip))
        self._state[0] = *self.constants, 0, *self.coefficients
        for row, column, bounds in zip(self._state[1:], columns, self.bounds, strict=True):
            row[: _COLUMN + 1] = *bounds, column
        self._look = _compile(self._arithmetic())
        self.look(np.empty((0, len(info.channels))), np.empty((0, len(columns))))

    def look(self, samples: Floats, picked: Floats) -> int:
        """Take in ``(n_samples, n_channels)``, copy the watched columns to ``picked``, and return the bits."""
        return self._look(samples, self._steps_per_unit, self._state, picked)

    def restart(self) -> None:
        """Note a break in the signal."""
        self._state[0, _SINCE_BREAK] = 0

    def states(self) -> list[str]:
        """One of ``STATES`` for each electrode. A fault is shown until a second after it was last seen."""
        return [STATES[int(state)] for state in self._state[1:, _STATE]]

    def amplitudes(self) -> list[float]:
        """Each electrode's usual root mean square in 8-30 Hz, or NaN until enough of it has been seen."""
        known = self._state[1:, _SEEN] >= self.constants.n_learn
        return np.where(known, np.sqrt(self._state[1:, _LEVEL] / self._steps_per_power), np.nan).tolist()

    def sizes_now(self) -> Floats:
        """``(n_electrodes, 2)``: the present root mean square in 8-30 Hz, and that of the mains."""
        return np.sqrt(self._state[1:, [_POWER, _MAINS]] / self._steps_per_power)

    def _constants(self, info: StreamInfo, allowance: Allowance | None) -> Constants:
        rate_hz = info.rate_hz
        gain = min(1.0, 1 / (_POWER_S * rate_hz))
        step = 1 / (_FOLLOW_S * rate_hz)
        fraction = self._fraction
        clipped_s = allowance.clipped_s if allowance else 0.0
        full_scale = 0.0 if clipped_s else info.full_scale or 0.0
        return Constants(
            clip=self._number(CLIPPED_SHARE * full_scale * self._steps_per_unit),
            n_settle=math.ceil(SETTLE_S * rate_hz),
            n_learn=math.ceil(LEARN_S * rate_hz),
            n_stuck=max(math.ceil(max(_STUCK_S, clipped_s) * rate_hz), _LEAST_STUCK),
            n_quiet=math.ceil(max(_QUIET_S, clipped_s) * rate_hz),
            n_linger=math.ceil(_LINGER_S * rate_hz),
            n_allowed=math.ceil(allowance.duration_s * rate_hz) if allowance else 0,
            power_gain=fraction(gain),
            mains_gain=fraction(gain * _POWER_S / _HUM_S),
            follow_step=fraction(step),
            disturbed_step=fraction(_DISTURBED_PACE * step),
            noise=fraction(1 / _NOISE_RATIO**2),
            disturbed=fraction(1 / _DISTURBED_RATIO**2),
            slope=fraction(1 / _SLOPE_RATIO**2),
            quiet=fraction(_QUIET_RATIO**2),
            hum=fraction(1 / _HUM_RATIO**2),
            lasting_hum=fraction(1 / (_HUM_RATIO / 2) ** 2),
            rail=fraction(1 / _RAIL_RATIO**2),
            movement=fraction(1 / max(allowance.ratio, 1.0) ** 2 if allowance else 1.0),
        )

    def _bounds(self, size: float, unit: str) -> Bounds:
        unknown = _EEG_UV if unit == "uV" else (1e-30, 0.0)
        low, high = (size / _LEEWAY, size * _LEEWAY) if size else unknown
        amplitudes = low, high, size, size or 10.0
        return Bounds(*(self._number(each * each * self._steps_per_power) for each in amplitudes))

    def _number(self, value: float) -> float:
        return float(value)

    def _fraction(self, value: float) -> float:
        return value

    def _coefficient(self, value: float) -> float:
        return value

    def _arithmetic(self) -> Arithmetic:
        return Arithmetic(read, measure, square, scaled, divided)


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
def read(value: float, steps_per_unit: float, last: float) -> float:
    """A sample as a number of this arithmetic, or the ``last`` in place of one that is not finite."""
    return value if math.isfinite(value) else last


@inlined
def square(x: float) -> float:
    return x * x


@inlined
def scaled(value: float, fraction: float) -> float:
    return value * fraction


@inlined
def divided(value: float, count: float) -> float:
    return value / count


@inlined
def _filter(x: float, sections: Floats, filters: Floats, first: int) -> float:
    """Through two sections, from the one with the index ``first``."""
    for section in range(first, first + 2):
        k, d = 5 * section, DELAYS + 2 * section
        y = sections[k] * x + filters[d]
        filters[d] = sections[k + 1] * x - sections[k + 3] * y + filters[d + 1]
        filters[d + 1] = sections[k + 2] * x - sections[k + 4] * y
        x = y
    return x


@inlined
def measure(x: float, sections: Floats, filters: Floats) -> tuple[float, float, float, bool]:
    """A sample's squares in the band, of the slope and of the mains, and whether it repeats the last sample.

    The first is negative for a sample that no amplifier gives.
    """
    hummed = _filter(x - filters[ORIGIN], sections, filters, 0)
    notched = _filter(hummed, sections, filters, 2)
    power = square(_filter(notched, sections, filters, 4))
    slope = square(notched - filters[LAST_NOTCHED])
    repeated = abs(x - filters[LAST]) <= 1e-12 * abs(x)  # resampling leaves rounding noise on a constant
    filters[LAST_NOTCHED] = notched
    return power if power < _IMPOSSIBLE_POWER else -1.0, slope, square(hummed - notched), repeated


@cache
def _compile(arithmetic: Arithmetic) -> Callable[[Floats, float, Row, Floats], int]:
    parts = arithmetic._asdict()
    parts["_is_disturbed"] = compose(_is_disturbed, **parts)
    parts["_follow"] = compose(_follow, **parts)
    parts["_judge_size"] = compose(_judge_size, **parts)
    return compose(_look, **parts)


@inlined
def _start_from(x: float, own: Row) -> None:
    for i in range(_FILTERS, own.size):
        own[i] = 0
    own[_FILTERS + ORIGIN] = x
    own[_POWER] = own[_SLOPE] = own[_QUIET] = 0


@inlined
def _show(own: Row, fault: int, n_linger: float) -> bool:
    """Keep the worst recent fault as the state, and say whether that changed."""
    state = 0
    for kind in range(1, _RAILED + 1):
        own[_TIMERS + kind] = n_linger if kind == fault else max(own[_TIMERS + kind] - 1, 0)
        if own[_TIMERS + kind]:
            state = kind
    changed = bool(state != own[_STATE])
    own[_STATE] = state
    return changed


def _is_disturbed(own: Row, shared: Row, usual: float) -> bool:
    steep = scaled(own[_SLOPE], shared[_OF_SLOPE]) > own[_SLOPE_LEVEL]
    return bool(steep or scaled(own[_POWER], shared[_OF_DISTURBED]) > usual)


def _follow(own: Row, shared: Row, power: float, slope: float, faulty: bool) -> None:
    """The levels are means at first, then running medians. Faults move them only where no size is expected."""
    if own[_SEEN] < shared[_N_LEARN]:
        own[_SEEN] += 1
        own[_LEVEL] += divided(power - own[_LEVEL], own[_SEEN])
        own[_SLOPE_LEVEL] += divided(slope - own[_SLOPE_LEVEL], own[_SEEN])
    elif not faulty or not own[_HIGH]:
        step = shared[_DISTURBED_STEP if _is_disturbed(own, shared, own[_LEVEL]) else _FOLLOW_STEP]
        change = scaled(own[_LEVEL], step)
        own[_LEVEL] += change if own[_POWER] > own[_LEVEL] else -change
        change = scaled(own[_SLOPE_LEVEL], step)
        own[_SLOPE_LEVEL] += change if own[_SLOPE] > own[_SLOPE_LEVEL] else -change


def _judge_size(own: Row, shared: Row, power: float, mains: float, usual: float, disturbed: bool) -> int:
    """The fault that the sizes show, given the squares of the latest filtered sample."""
    if not (disturbed and shared[_N_ALLOWED]):  # muscle has power at 50 and 60 Hz too
        own[_MAINS] += scaled(mains - own[_MAINS], shared[_MAINS_GAIN])
    known = own[_HIGH] > 0 or own[_SEEN] >= shared[_N_LEARN]
    own[_QUIET] = own[_QUIET] + 1 if known and power < scaled(usual, shared[_OF_QUIET]) else 0
    loud = disturbed and known and scaled(own[_POWER], shared[_OF_NOISE]) > usual
    own[_LOUD] = own[_LOUD] + 1 if loud else 0
    # A movement's size was measured against the expected amplitude, and does not shrink on a quiet day.
    too_loud = loud and scaled(own[_POWER], shared[_OF_MOVEMENT]) > max(usual, own[_EXPECTED])
    fault = 0
    if too_loud or (loud and own[_LOUD] > shared[_N_ALLOWED]):
        fault = _NOISE
        own[_MAINS] = 0
    elif own[_QUIET] >= shared[_N_QUIET]:
        fault = _FLAT
    elif known and scaled(own[_MAINS], shared[_OF_LASTING_HUM if own[_STATE] == _HUM else _OF_HUM]) > usual:
        fault = _HUM
    return fault


def _look(samples: Floats, steps_per_unit: float, state: Row, picked: Floats) -> int:
    shared = state[0]
    sections = shared[_COEFFICIENTS:]
    found = 0
    for e in range(len(state) - 1):
        own = state[e + 1]
        filters = own[_FILTERS:]
        column = int(own[_COLUMN])
        for t in range(len(samples)):
            value = picked[t, e] = samples[t, column]
            x = read(value, steps_per_unit, filters[LAST])
            age = shared[_SINCE_BREAK] + t
            if age == 0:
                _start_from(x, own)
            power, slope, mains, repeated = measure(x, sections, filters)
            filters[LAST] = x
            own[_STUCK] = own[_STUCK] + 1 if repeated and age else 0

            usual = max(min(own[_LEVEL], own[_HIGH]) if own[_HIGH] else own[_LEVEL], own[_LOW])
            fault = 0
            if power < 0 or not math.isfinite(value):
                _start_from(x, own)
                fault = _NOISE
            elif shared[_CLIP] and abs(x) >= shared[_CLIP]:
                fault = _RAILED
            elif own[_STUCK] >= shared[_N_STUCK]:
                far = not shared[_CLIP] and scaled(square(x), shared[_OF_RAIL]) > usual
                fault = _RAILED if far else _FLAT
            elif age >= shared[_N_SETTLE]:
                own[_POWER] += scaled(power - own[_POWER], shared[_POWER_GAIN])
                own[_SLOPE] += scaled(slope - own[_SLOPE], shared[_POWER_GAIN])
                disturbed = _is_disturbed(own, shared, usual)
                fault = _judge_size(own, shared, power, mains, usual, disturbed)
                _follow(own, shared, power, slope, fault > _HUM)
                if disturbed and not shared[_N_ALLOWED]:
                    found |= DISTURBED
            if fault > _HUM:
                found |= BAD
            if (fault or own[_STATE]) and _show(own, fault, shared[_N_LINGER]):
                found |= CHANGED
        if own[_STUCK] >= 2:
            found |= DOUBTFUL
    shared[_SINCE_BREAK] += len(samples)
    return found
