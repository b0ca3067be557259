"""Time stamps taken inside ``muswitch run``, for the process that started it."""

import math
import sys
import time
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec

from edge.events import Decision, Event
from edge.monitor import Monitor

# Each ends when a call returns: reading, judging the signal, the fused step, the poll, and showing the events.
STAGES = "source", "quality", "model", "switch", "output"


class Stamps(msgspec.Struct):
    """``hops`` has a row for each decision: its ``t``, when its samples were in, and the end of each stage.

    Times are ``time.perf_counter()``, which all processes share. ``cpu_share`` counts from the first decision.
    """

    hops: bytes
    first_sample_s: float | None
    cpu_share: float | None
    peak_rss_mb: float | None


@contextmanager
def stamping(path: str, monitor: Monitor, view: Any) -> Iterator[None]:
    """Wraps the calls that the loop makes, so that the loop itself carries no cost for being measurable."""
    ends_s = [0.0] * len(STAGES)
    hops = array("d")
    first_sample_s = math.inf
    cpu_start_s = 0.0
    calls = (monitor.source, "read"), (monitor.watch, "look"), (monitor.decoder, "step"), (monitor, "poll")
    for stage, (owner, name) in enumerate(calls):
        setattr(owner, name, _stamped(getattr(owner, name), ends_s, stage))
    show = view.show

    def show_and_keep(events: list[Event]) -> None:
        nonlocal first_sample_s, cpu_start_s
        show(events)
        ends_s[-1] = time.perf_counter()
        if monitor.arrived_s > -math.inf:
            first_sample_s = min(first_sample_s, monitor.arrived_s)
        for event in events:
            if isinstance(event, Decision):
                cpu_start_s = cpu_start_s or time.process_time()
                hops.extend((event.t, monitor.arrived_s, *ends_s))

    view.show = show_and_keep
    yield
    elapsed_s = time.perf_counter() - hops[1] if hops else 0.0
    cpu_share = (time.process_time() - cpu_start_s) / elapsed_s if elapsed_s else None
    # An infinite time is written as null.
    Path(path).write_bytes(msgspec.json.encode(Stamps(hops.tobytes(), first_sample_s, cpu_share, _peak_mb())))


def _stamped(call: Callable[..., Any], ends_s: list[float], stage: int) -> Callable[..., Any]:
    now = time.perf_counter

    def stamped(*arguments: Any) -> Any:
        result = call(*arguments)
        ends_s[stage] = now()
        return result

    return stamped


def memory_mb(field: str, process: int | str = "self") -> float:
    """``VmRSS`` (now) or ``VmHWM`` (the peak) of a process on Linux."""
    status = Path(f"/proc/{process}/status").read_text(errors="replace")
    return int(status.partition(f"\n{field}:")[2].split()[0]) * 1024 / 1e6


def _peak_mb() -> float | None:
    with suppress(OSError):  # on Linux, getrusage would count the parent's memory too
        return memory_mb("VmHWM")
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return None
