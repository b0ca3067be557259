"""What ``profile`` shows to a person."""

import math
import sys
from collections.abc import Callable
from itertools import pairwise

from edge.deploy.board import Board
from edge.profiling.costs import Costs
from edge.profiling.report import Figures, Histogram, Profile, Spread, Unavailable
from edge.terminal.console import print_table, say

_BAR_WIDTH = 40
_FEW_HOPS = 100
_STAGES = {
    "source": "waking, reading and decoding",
    "quality": "judging the raw signal",
    "model": "filters, features and classifier",
    "switch": "the switch and its events",
    "output": "writing the JSON line",
}
_DELAYS = {
    "filter": "group delay in the middle of the band",
    "window": "half the window, and its lag",
    "hop": "waiting for the end of a hop",
    "votes": "the classifier's own smoothing",
    "dwell": "before the self-paced switch presses",
    "compute": "p50 from above",
    "total": "without the person's reaction and the radio",
}
_COMPARED: dict[str, Callable[[Figures], object]] = {
    "p50, ms": lambda run: f"{run.latency_ms.p50:.3f}",
    "p99, ms": lambda run: f"{run.latency_ms.p99:.3f}",
    "max, ms": lambda run: f"{run.latency_ms.max:.3f}",
    "model p50, ms": lambda run: f"{run.stages['model'].p50:.3f}",
    "jitter (sd), ms": lambda run: f"{run.jitter_ms:.3f}",
    "hops": lambda run: run.hops,
    "missed deadlines": lambda run: run.missed_deadlines,
    "hops held back": lambda run: run.hops_held_back,
    "CPU, % of a core": lambda run: _known(run.cpu_percent, ".2f"),
    "peak memory, MB": lambda run: _known(run.peak_rss_mb, ".0f"),
    "warm start, s": lambda run: f"{run.startup_s:.2f}",
}


def show_profile(found: Profile) -> None:
    source = f"simulated signal from an emulated {found.emulated}" if found.emulated else "the given source"
    say(f"{_device(found.device)}\nThe {found.engine} engine, on {source}.\n")
    rows = [(name, *_spread(spread), _STAGES[name]) for name, spread in found.stages.items()]
    whole = "last byte to output" if found.emulated else "decoded samples to output"
    print_table([*rows, ("whole", *_spread(found.latency_ms), whole)], ("ms", "p50", "p99", "max", ""))
    if found.model_parts_us:
        parts = ", ".join(f"{name} {time_us:.3g}" for name, time_us in found.model_parts_us.items())
        say(f"The model's parts in a hot loop, in microseconds: {parts}.")
    say()
    _show_histogram(found.histogram)
    say()
    _show_engines(found)
    say("\nWhat the person feels:")
    delays = [(name, f"{ms:7.1f} ms", _DELAYS[name]) for name, ms in found.delay_ms.items() if ms]
    print_table(delays)
    few = f" With only {found.hops} hops, p99 is the slowest one." if found.hops < _FEW_HOPS else ""
    say(
        f"\np99 is {'within' if found.within_budget else 'OVER'} the budget of {found.budget_ms:.3g} ms.{few}"
    )


def show_costs(costs: Costs) -> None:
    rows = [
        ("loop", 1000 * costs.loop_ms, "p99 without a model"),
        ("electrode", costs.electrode_us, "1,000 samples"),
        ("filter section", costs.section_us, "1,000 samples"),
        *((name, time_us, "2 s at 250 Hz") for name, time_us in costs.features_us.items()),
        *((name, time_us, "1,000 stored numbers") for name, time_us in costs.classifiers_us.items()),
    ]
    print_table([(name, f"{us:9.2f}", per) for name, us, per in rows], (costs.device, "microseconds", "for"))
    say(f"At the real pace, computing is taken to last {costs.slowdown:.2g} times as long.")


def _device(board: Board) -> str:
    facts = [board.name]
    facts += [] if board.temperature_c is None else [f"{board.temperature_c:.0f} C"]
    facts += [] if board.clock_mhz is None else [f"{board.clock_mhz:.0f} MHz"]
    if board.throttled_now is not None:
        facts += board.throttled_now or ["not throttled"]
        facts += [
            f"{flag} earlier" for flag in board.throttled_earlier or () if flag not in board.throttled_now
        ]
    return ", ".join(facts)


def _show_histogram(histogram: Histogram) -> None:
    mark = "█" if sys.stdout.encoding.lower().startswith("utf") else "#"
    for (low, high), count in zip(pairwise(histogram.edges_ms), histogram.counts, strict=True):
        bar = mark * math.ceil(_BAR_WIDTH * count / max(histogram.counts))
        say(f"{low:8.3f} to {high:7.3f} ms {count:6}  {bar}".rstrip())


def _show_engines(found: Profile) -> None:
    runs = {name: run for name, run in found.engines.items() if isinstance(run, Figures)}
    rows = [(title, *map(figure, runs.values())) for title, figure in _COMPARED.items()]
    if found.cold_startup_s is not None:
        rows.append(("cold start, s", f"{found.cold_startup_s:.1f}"))
    print_table(rows, ("", *runs))
    for name, run in found.engines.items():
        if isinstance(run, Unavailable):
            say(f"No {name} engine: {run.unavailable}")


def _spread(spread: Spread) -> list[str]:
    return [f"{value:.3f}" for value in (spread.p50, spread.p99, spread.max)]


def _known(value: float | None, form: str) -> str:
    return "unknown" if value is None else format(value, form)
