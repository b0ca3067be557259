"""The sample count held against the clock: when samples are due, and whether the rate is the stated one."""

import math

_WINDOW_S = 0.5
_TOLERANCE = 0.05
_LONGEST_LUMP_S = 0.6


class Pace:
    """Follows the lag: the time of arrival less the time that the samples so far stand for.

    A sample can be late but never early, so the least lag in a window is free of lumps and hiccups. When that
    keeps moving one way, by more than any lump explains, the rate is wrong. ``measured_hz`` then holds the
    real one, and is otherwise None.
    """

    def __init__(self, rate_hz: float) -> None:
        self._period_s = 1 / rate_hz
        self.measured_hz: float | None = None
        self.restart()

    def restart(self) -> None:
        """Forget the timing, after a gap of unknown size. The verdict stands until there is a new one."""
        self._signal_s = 0.0
        self._least_lag_s = self._last_least_s = math.inf
        self._window_start_s = -math.inf
        self._drift_s = 0.0
        self._drift_start = 0.0, 0.0
        self._n_drifting = self._n_steady = 0

    def due_s(self, n_samples: int) -> float:
        """The earliest time at which that many more samples can be in; in the past when unknown."""
        lag_s = min(self._least_lag_s, self._last_least_s)
        if lag_s == math.inf or self._n_drifting or self.measured_hz:
            return -math.inf
        return lag_s + self._signal_s + n_samples * self._period_s

    def count(self, n_samples: int, now_s: float) -> None:
        self._signal_s += n_samples * self._period_s
        if now_s - self._signal_s < self._least_lag_s:
            self._least_lag_s = now_s - self._signal_s
        if now_s - self._window_start_s >= _WINDOW_S:
            if self._last_least_s != math.inf:
                self._judge(self._least_lag_s - self._last_least_s, now_s)
            self._last_least_s, self._least_lag_s, self._window_start_s = self._least_lag_s, math.inf, now_s

    def _judge(self, drift_s: float, now_s: float) -> None:
        steady = abs(drift_s) <= _TOLERANCE * (now_s - self._window_start_s)
        if steady or drift_s * self._drift_s < 0:
            self._drift_s, self._n_drifting = 0.0, 0
        self._n_steady = self._n_steady + 1 if steady else 0
        if not steady:
            self._drift_s += drift_s
            self._n_drifting += 1
        if self._n_drifting == 1:
            self._drift_start = now_s, self._signal_s
        elif abs(self._drift_s) > _LONGEST_LUMP_S:
            start_s, start_signal_s = self._drift_start
            self.measured_hz = (self._signal_s - start_signal_s) / (now_s - start_s) / self._period_s
        elif self._n_steady >= 3:
            self.measured_hz = None
