"""Tells a late burst from a loss, and sizes the losses that a short counter cannot."""

import math

from firmware_bridge.protocols.protocol import Run

_SETTLE_S = 0.25
_UNCOUNTED_GAP_S = 0.3
_CATCHING_UP = 0.1  # of real time


class Gaps:
    """Holds what a counter of ``wrap`` samples says against the time that has passed.

    After a pause, samples are owed. They are either on their way or lost, and only the next moments tell
    which. Runs are therefore held until the debt is paid or stops shrinking.
    """

    def __init__(self, rate_hz: float, wrap: int) -> None:
        self._rate_hz = rate_hz
        self._wrap = wrap
        self._notable = min(0.5 * wrap, 2 * rate_hz) if wrap else _UNCOUNTED_GAP_S * rate_hz
        self._last_s: float | None = None
        self._owed = self._least_owed = self._owed_at_check = self._checked_s = 0.0
        self._restarted = False
        self.held: list[Run] = []

    def restart(self) -> None:
        """The counter starts afresh, so only the clock can size the gap."""
        self._restarted = self._last_s is not None

    def calm_until_s(self) -> float:
        """Unbroken samples that come before this time cannot hide a loss, and ``add`` passes them on."""
        if self._last_s is None or self.held or self._restarted:
            return -math.inf
        return self._last_s + self._notable / self._rate_hz

    def add(self, runs: list[Run], now_s: float) -> list[Run]:
        """Runs whose last sample came at ``now_s`` go in; those whose gaps are known come out."""
        expected = 0.0 if self._last_s is None else (now_s - self._last_s) * self._rate_hz
        self._last_s = now_s
        owed = expected + self._owed if self.held else expected
        for index, run in enumerate(runs):
            if run.lost and self._wrap and run.lost > max(owed, 0) + self._wrap / 2:
                runs[index] = run = run._replace(lost=0)  # no time for that: the counter stepped back
            owed -= len(run.samples) + run.lost
        if not self.held:
            if owed < self._notable and not self._restarted:
                return runs
            self._least_owed = owed
            self._owed_at_check = owed
            self._checked_s = now_s
        self.held += runs
        self._owed = owed
        self._least_owed = min(owed, self._least_owed)
        return self.flush() if owed < self._notable / 2 or self._restarted else self.settled(now_s)

    def settled(self, now_s: float) -> list[Run]:
        """The held runs, once the debt has stopped shrinking."""
        waited_s = now_s - self._checked_s
        if waited_s < _SETTLE_S:
            return []
        if self._owed_at_check - self._least_owed < _CATCHING_UP * waited_s * self._rate_hz:
            return self.flush()
        self._owed_at_check = self._least_owed
        self._checked_s = now_s
        return []

    def flush(self) -> list[Run]:
        """The held runs, with what is still owed counted as lost."""
        runs = self.held
        self.held = []
        if not runs:
            return runs
        restarted = self._restarted
        self._restarted = False
        missing = max(0, round(self._least_owed))
        if not restarted and missing < self._notable:
            return runs
        if self._wrap and not restarted and self._wrap <= 4 * self._rate_hz:
            # A counter that shows no gap is believed unless nearly a whole turn is missing.
            benefit = 0.5 if any(run.broken for run in runs) else 0.25
            missing = int(missing / self._wrap + benefit) * self._wrap
        if missing or restarted:
            at = 0 if restarted else next((i for i, run in enumerate(runs) if run.broken), 0)
            runs[at] = Run(runs[at].samples, runs[at].lost + missing, True)
        return runs
