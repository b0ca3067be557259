"""The sample count held against the clock: when samples are due, and whether the rate is the stated one."""

import math
from collections import deque

_WINDOW_S = 0.5
_TOLERANCE = 0.05
_LONGEST_LUMP_S = 0.6
_TOO_EARLY_S = 0.08  # above a radio's jitter, and a small share of a model's window
_FLOOR_WINDOWS = 4
_LAG_WINDOW_S = 2.0  # longer than any lump
_CLOCK_ERROR = 0.005  # of a ceramic resonator, the worst clock on any board


class Pace:
    """Follows the lag: the time of arrival less the time that the samples so far stand for.

    A sample can be late but never early, so the least lag in a window is free of lumps and hiccups. When that
    keeps moving one way, by more than any lump explains, the rate is wrong. ``measured_hz`` then holds the
    real one, and is otherwise None. Too high a rate moves the mu rhythm out of its band, which looks like
    imagery. So samples that come before their time are not given that long: ``measured_hz`` is infinite at
    once, until there is a figure.
    """

    def __init__(self, rate_hz: float) -> None:
        self._period_s = 1 / rate_hz
        self.measured_hz: float | None = None
        self.restart()

    def restart(self) -> None:
        """Forget the timing of an earlier connection. The verdict stands until there is a new one."""
        self._signal_s = self._drift_s = 0.0
        self._least_lag_s = self._last_least_s = math.inf
        self._window_start_s = -math.inf
        self._drift_start = 0.0, 0.0
        self._n_drifting = self._n_steady = 0
        self.note_gap()

    def note_gap(self) -> None:
        """The size of a gap may be an estimate, so that samples after it can seem early."""
        self._older_lags_s: deque[float] = deque(maxlen=_FLOOR_WINDOWS)
        self._too_early_s = -math.inf

    def due_s(self, n_samples: int) -> float:
        """The earliest time at which that many more samples can be in; in the past when unknown."""
        lag_s = min(self._least_lag_s, self._last_least_s)
        if lag_s == math.inf or self._n_drifting or self.measured_hz:
            return -math.inf
        return lag_s + self._signal_s + n_samples * self._period_s

    def count(self, n_samples: int, now_s: float) -> None:
        self._signal_s += n_samples * self._period_s
        if (lag_s := now_s - self._signal_s) < self._least_lag_s:
            self._least_lag_s = lag_s
            if lag_s < self._too_early_s:
                self.measured_hz = self.measured_hz or math.inf
                self._n_steady = 0
        if now_s - self._window_start_s >= _WINDOW_S:
            if self._last_least_s != math.inf:
                self._judge(self._least_lag_s - self._last_least_s, now_s)
                self._move_floor()
            self._last_least_s = self._least_lag_s
            self._least_lag_s = math.inf
            self._window_start_s = now_s

    def _move_floor(self) -> None:
        """Early is judged by recent windows except the newest, which a growing lead would drag along."""
        self._older_lags_s.append(self._last_least_s)
        if len(self._older_lags_s) > 2:
            self._too_early_s = min(self._older_lags_s) - _TOO_EARLY_S

    def _judge(self, drift_s: float, now_s: float) -> None:
        steady = abs(drift_s) <= _TOLERANCE * (now_s - self._window_start_s)
        if steady or drift_s * self._drift_s < 0:
            self._drift_s = 0.0
            self._n_drifting = 0
        self._n_steady = self._n_steady + 1 if steady else 0
        if not steady:
            self._drift_s += drift_s
            self._n_drifting += 1
        if (
            self.measured_hz == math.inf and drift_s > 0 and not steady
        ):  # it was a backlog clearing, not a rate
            self.measured_hz = None
        if self._n_drifting == 1:
            self._drift_start = now_s, self._signal_s
        elif abs(self._drift_s) > _LONGEST_LUMP_S:
            start_s, start_signal_s = self._drift_start
            self.measured_hz = (self._signal_s - start_signal_s) / (now_s - start_s) / self._period_s
        elif self._n_steady >= 3:
            self.measured_hz = None


class Lag:
    """How much later the signal is than it once was, beyond what the error of a clock explains.

    A link that is a few percent too slow passes ``Pace``, and may be filling a buffer all the while. From here
    that cannot be told from a slow clock on the board, so ``grown_s`` is a doubt and not a verdict.
    """

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        """After a break of unknown length, the count of samples no longer tells the time."""
        self.grown_s = 0.0
        self._floor_s = self._least_s = math.inf
        self._window_end_s = -math.inf

    def follow(self, signal_s: float, arrived_s: float) -> bool:
        """Note when the signal up to ``signal_s`` came in. Returns whether ``grown_s`` was worked out anew."""
        self._least_s = min(self._least_s, arrived_s - signal_s)
        if arrived_s < self._window_end_s:
            return False
        self._floor_s = min(self._floor_s + _CLOCK_ERROR * _LAG_WINDOW_S, self._least_s)
        self.grown_s = self._least_s - self._floor_s
        self._least_s = math.inf
        self._window_end_s = arrived_s + _LAG_WINDOW_S
        return True
