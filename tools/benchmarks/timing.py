"""Timing of rivals side by side, so that load on the machine falls on all of them alike."""

import platform
import time
from collections.abc import Callable, Mapping


def race(
    rivals: Mapping[str, Callable[[], object]], rounds: int = 30, round_s: float = 0.01
) -> dict[str, float]:
    """Seconds per call for each rival: the best of ``rounds`` interleaved bursts of about ``round_s``."""
    repeats = {}
    for name, call in rivals.items():
        call()  # compiles, and fills caches
        repeats[name] = max(1, int(round_s / min(_burst(call, 1) for _ in range(3))))
    best = dict.fromkeys(rivals, float("inf"))
    for _ in range(rounds):
        for name, call in rivals.items():
            best[name] = min(best[name], _burst(call, repeats[name]))
    return best


def machine() -> str:
    return f"{platform.machine()}, {platform.system()}, Python {platform.python_version()}"


def _burst(call: Callable[[], object], repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats
