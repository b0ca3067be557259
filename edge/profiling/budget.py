"""Watches the time from a hop's last byte to its output."""

_WARNING_SHARE = 0.75
_USUAL_SHARE = 0.05  # of the hops may be slow without a warning, as on any computer with other work
_SLOW_HOPS = 3
_REPEAT_S = 60.0


class Budget:
    """Warns when hops keep taking more than 75 % of ``budget_ms``, at most once a minute."""

    def __init__(self, budget_ms: float) -> None:
        self.budget_ms = budget_ms
        self.latest_s = 0.0
        self._limit_s = _WARNING_SHARE * budget_ms / 1000
        self._slow = self._quiet_until_s = 0.0

    def spend(self, arrived_s: float, now_s: float) -> str | None:
        """Count one hop, and return a warning if one is due."""
        self.latest_s = spent_s = now_s - arrived_s
        if spent_s <= self._limit_s:
            self._slow = max(0.0, self._slow - _USUAL_SHARE)
            return None
        self._slow = min(self._slow + 1, _SLOW_HOPS)
        if self._slow < _SLOW_HOPS or now_s < self._quiet_until_s:
            return None
        self._quiet_until_s = now_s + _REPEAT_S
        return (
            f"Hops take more than 75 % of the {self.budget_ms:.3g} ms budget; the last took {1000 * spent_s:.3g} ms. "
            "Close other programs, or see where the time goes with 'muswitch profile'."
        )
