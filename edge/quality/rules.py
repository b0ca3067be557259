"""The rules of the quality check, as a kernel over one array of state.

They are written once, over arithmetic that is bound when they are compiled: floating point here, and integers in
``edge.integer.watch``. trainer/export/c_library/quality.c is the twin of the latter.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from numpy.typing import NDArray

from firmware_bridge.arrays import Floats
from firmware_bridge.jit import compose, inlined

STATES = "good", "hum", "noise", "flat", "railed"  # each worse than the one before
_HUM, _NOISE, _FLAT, _RAILED = range(1, 5)
# What ``Watch.look`` returns, as bits.
BAD = 1  # some of these samples cannot be used
CHANGED = 2  # an electrode's state has changed
DISTURBED = 4  # good enough to decide on, but not to press on
DOUBTFUL = 8  # the last samples may be the start of a flat line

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
_OF_NOISE, _OF_DISTURBED, _OF_SLOPE, _OF_QUIET = range(11, 15)
_OF_HUM, _OF_LASTING_HUM, _OF_RAIL, _OF_MOVEMENT = range(15, 19)
SINCE_BREAK, _COEFFICIENTS = 19, 20
# A further row for each electrode. Sizes are powers, a level is a size's usual value, and each state has a timer.
_LOW, _HIGH, _EXPECTED, LEVEL, COLUMN, _STUCK, _QUIET, _LOUD, SEEN, STATE = range(10)
POWER, _SLOPE, _SLOPE_LEVEL, MAINS, _TIMERS = range(10, 15)
_FILTERS = _TIMERS + len(STATES)
ROW = _COEFFICIENTS + 5 * N_SECTIONS
# The filters' part of that row.
ORIGIN, LAST, LAST_NOTCHED, DELAYS = range(4)


class Arithmetic(NamedTuple):
    """The kernels that differ between floating point and integers. Those of this module show what each does."""

    read: Callable[..., Any]
    measure: Callable[..., Any]
    square: Callable[..., Any]
    scaled: Callable[..., Any]
    divided: Callable[..., Any]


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


FLOATING = Arithmetic(read, measure, square, scaled, divided)


@cache
def compile_rules(arithmetic: Arithmetic) -> Callable[[Floats, float, Row, Floats], int]:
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
    own[POWER] = own[_SLOPE] = own[_QUIET] = 0


@inlined
def _show(own: Row, fault: int, n_linger: float) -> bool:
    """Keep the worst recent fault as the state, and say whether that changed."""
    state = 0
    for kind in range(1, _RAILED + 1):
        own[_TIMERS + kind] = n_linger if kind == fault else max(own[_TIMERS + kind] - 1, 0)
        if own[_TIMERS + kind]:
            state = kind
    changed = bool(state != own[STATE])
    own[STATE] = state
    return changed


def _is_disturbed(own: Row, shared: Row, usual: float) -> bool:
    steep = scaled(own[_SLOPE], shared[_OF_SLOPE]) > own[_SLOPE_LEVEL]
    return bool(steep or scaled(own[POWER], shared[_OF_DISTURBED]) > usual)


def _follow(own: Row, shared: Row, power: float, slope: float, faulty: bool) -> None:
    """The levels are means at first, then running medians. Faults move them only where no size is expected."""
    if own[SEEN] < shared[_N_LEARN]:
        own[SEEN] += 1
        own[LEVEL] += divided(power - own[LEVEL], own[SEEN])
        own[_SLOPE_LEVEL] += divided(slope - own[_SLOPE_LEVEL], own[SEEN])
    elif not faulty or not own[_HIGH]:
        step = shared[_DISTURBED_STEP if _is_disturbed(own, shared, own[LEVEL]) else _FOLLOW_STEP]
        change = scaled(own[LEVEL], step)
        own[LEVEL] += change if own[POWER] > own[LEVEL] else -change
        change = scaled(own[_SLOPE_LEVEL], step)
        own[_SLOPE_LEVEL] += change if own[_SLOPE] > own[_SLOPE_LEVEL] else -change


def _judge_size(own: Row, shared: Row, power: float, mains: float, usual: float, disturbed: bool) -> int:
    """The fault that the sizes show, given the squares of the latest filtered sample."""
    if not (disturbed and shared[_N_ALLOWED]):  # muscle has power at 50 and 60 Hz too
        own[MAINS] += scaled(mains - own[MAINS], shared[_MAINS_GAIN])
    known = own[_HIGH] > 0 or own[SEEN] >= shared[_N_LEARN]
    own[_QUIET] = own[_QUIET] + 1 if known and power < scaled(usual, shared[_OF_QUIET]) else 0
    loud = disturbed and known and scaled(own[POWER], shared[_OF_NOISE]) > usual
    own[_LOUD] = own[_LOUD] + 1 if loud else 0
    # A movement's size was measured against the expected amplitude, and does not shrink on a quiet day.
    too_loud = loud and scaled(own[POWER], shared[_OF_MOVEMENT]) > max(usual, own[_EXPECTED])
    fault = 0
    if too_loud or (loud and own[_LOUD] > shared[_N_ALLOWED]):
        fault = _NOISE
        own[MAINS] = 0
    elif own[_QUIET] >= shared[_N_QUIET]:
        fault = _FLAT
    elif known and scaled(own[MAINS], shared[_OF_LASTING_HUM if own[STATE] == _HUM else _OF_HUM]) > usual:
        fault = _HUM
    return fault


def _look(samples: Floats, steps_per_unit: float, state: Row, picked: Floats) -> int:
    shared = state[0]
    sections = shared[_COEFFICIENTS:]
    found = 0
    for e in range(len(state) - 1):
        own = state[e + 1]
        filters = own[_FILTERS:]
        column = int(own[COLUMN])
        for t in range(len(samples)):
            value = picked[t, e] = samples[t, column]
            x = read(value, steps_per_unit, filters[LAST])
            age = shared[SINCE_BREAK] + t
            if age == 0:
                _start_from(x, own)
            power, slope, mains, repeated = measure(x, sections, filters)
            filters[LAST] = x
            own[_STUCK] = own[_STUCK] + 1 if repeated and age else 0

            usual = max(min(own[LEVEL], own[_HIGH]) if own[_HIGH] else own[LEVEL], own[_LOW])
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
                own[POWER] += scaled(power - own[POWER], shared[_POWER_GAIN])
                own[_SLOPE] += scaled(slope - own[_SLOPE], shared[_POWER_GAIN])
                disturbed = _is_disturbed(own, shared, usual)
                fault = _judge_size(own, shared, power, mains, usual, disturbed)
                _follow(own, shared, power, slope, fault > _HUM)
                if disturbed and not shared[_N_ALLOWED]:
                    found |= DISTURBED
            if fault > _HUM:
                found |= BAD
            if (fault or own[STATE]) and _show(own, fault, shared[_N_LINGER]):
                found |= CHANGED
        if own[_STUCK] >= 2:
            found |= DOUBTFUL
    shared[SINCE_BREAK] += len(samples)
    return found
