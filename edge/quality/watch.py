"""Watches each electrode's raw signal, sample by sample, so that no verdict depends on the chunking.

Sizes are those of the 8-30 Hz band after notches for the mains, so neither an offset nor hum counts as noise.
They are held against the electrode's usual size, which is why any unit will do.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.quality import rules
from edge.quality.rules import BAD, CHANGED, DISTURBED, DOUBTFUL, STATES, Arithmetic, Bounds, Constants
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.sources.source import StreamInfo

__all__ = ["BAD", "CHANGED", "DISTURBED", "DOUBTFUL", "STATES", "Allowance", "Watch", "named_columns"]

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


class Allowance(NamedTuple):
    """A deliberate movement may reach ``ratio`` times the usual amplitude for ``duration_s``, and be no noise.

    If it clips the amplifier, a rail is only known by lasting for over ``clipped_s``.
    """

    ratio: float
    duration_s: float
    clipped_s: float = 0.0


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
        self._state = np.zeros((1 + len(columns), rules.ROW), dtype=type(self.constants.clip))
        self._state[0] = *self.constants, 0, *self.coefficients
        for row, column, bounds in zip(self._state[1:], columns, self.bounds, strict=True):
            row[: rules.COLUMN + 1] = *bounds, column
        self._look = rules.compile_rules(self._arithmetic())
        self.look(np.empty((0, len(info.channels))), np.empty((0, len(columns))))

    def look(self, samples: Floats, picked: Floats) -> int:
        """Take in ``(n_samples, n_channels)``, copy the watched columns to ``picked``, and return the bits."""
        return self._look(samples, self._steps_per_unit, self._state, picked)

    def restart(self) -> None:
        """Note a break in the signal."""
        self._state[0, rules.SINCE_BREAK] = 0

    def states(self) -> list[str]:
        """One of ``STATES`` for each electrode. A fault is shown until a second after it was last seen."""
        return [STATES[int(state)] for state in self._state[1:, rules.STATE]]

    def amplitudes(self) -> list[float]:
        """Each electrode's usual root mean square in 8-30 Hz, or NaN until enough of it has been seen."""
        known = self._state[1:, rules.SEEN] >= self.constants.n_learn
        return np.where(known, np.sqrt(self._state[1:, rules.LEVEL] / self._steps_per_power), np.nan).tolist()

    def sizes_now(self) -> Floats:
        """``(n_electrodes, 2)``: the present root mean square in 8-30 Hz, and that of the mains."""
        return np.sqrt(self._state[1:, [rules.POWER, rules.MAINS]] / self._steps_per_power)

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
        return rules.FLOATING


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
