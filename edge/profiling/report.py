"""A whole profile: which runs are made, and the figures that come of them."""

from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from edge.deploy.board import Board, read_board
from edge.deploy.compiling import compile_engine, compile_serial
from edge.model import Model
from edge.pipeline import ENGINES
from edge.profiling.costing import time_parts_us
from edge.profiling.delays import delays_ms
from edge.profiling.trial import Trial, emulated_protocol, run_trial
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError

_COMPARED_SHARE, _LEAST_COMPARED_S = 1 / 3, 3.0
_N_BINS = 10


class Spread(Struct, frozen=True):
    """Each is a value that occurred, so with under 100 hops ``p99`` is the maximum."""

    p50: float
    p99: float
    max: float

    @classmethod
    def of(cls, values: Floats) -> "Spread":
        return cls(*np.percentile(values, [50, 99, 100], method="inverted_cdf").tolist())


class Figures(Struct, frozen=True):
    """One engine's run. ``stages`` are in milliseconds, and ``startup_s`` is the warm start."""

    latency_ms: Spread
    stages: dict[str, Spread]
    jitter_ms: float
    hops: int
    missed_deadlines: int
    hops_held_back: int
    cpu_percent: float | None
    peak_rss_mb: float | None
    startup_s: float


class Unavailable(Struct, frozen=True):
    unavailable: str


class Histogram(Struct, frozen=True):
    edges_ms: list[float]
    counts: list[int]


class Profile(Figures, frozen=True, kw_only=True):
    """The figures of ``engine``, and what goes with them. ``emulated`` names the protocol, if there was no source."""

    engine: str
    emulated: str | None
    budget_ms: float
    within_budget: bool
    cold_startup_s: float | None
    histogram: Histogram
    model_parts_us: dict[str, float]
    delay_ms: dict[str, float]
    engines: dict[str, Figures | Unavailable]
    device: Board
    warnings: list[str]


def profile_model(
    model: Model,
    engine: str,
    duration_s: float,
    budget_ms: float,
    source_flags: Sequence[str] = (),
    *,
    quick: bool = False,
    note: Callable[[str], None] = lambda text: None,
) -> Profile:
    """``quick`` leaves out the cold start and the other engines."""

    def measure(name: str, for_s: float) -> Trial:
        compile_engine(model, name)  # into the cache, so that the measured start is warm
        note(f"Measuring the {name} engine for {for_s:.3g} s...")
        return run_trial(model, name, for_s, source_flags)

    compile_serial(model)
    trial = measure(engine, duration_s)
    device, figures = read_board(), _figures(trial, budget_ms)
    engines: dict[str, Figures | Unavailable] = {engine: figures}
    compared_s = min(duration_s, max(_LEAST_COMPARED_S, _COMPARED_SHARE * duration_s))
    for other in [name for name in ENGINES if name != engine and not quick]:
        try:
            engines[other] = _figures(measure(other, compared_s), budget_ms)
        except InputError as error:
            engines[other] = Unavailable(str(error))
    if not quick:
        note("Starting once with an empty cache, which compiles everything...")
    delays = delays_ms(model) | {"compute": figures.latency_ms.p50}
    return Profile(
        *astuple(figures),
        engine=engine,
        emulated=None if source_flags else emulated_protocol(model),
        budget_ms=budget_ms,
        within_budget=figures.latency_ms.p99 <= budget_ms,
        cold_startup_s=None if quick else run_trial(model, engine, 0, source_flags, cold=True).startup_s,
        histogram=_histogram(trial.latency_ms),
        model_parts_us=time_parts_us(model) if engine == "float" else {},
        delay_ms=delays | {"total": sum(delays.values())},
        engines=engines,
        device=device,
        warnings=trial.warnings if source_flags else [],
    )


def _figures(trial: Trial, budget_ms: float) -> Figures:
    latency_ms = trial.latency_ms
    return Figures(
        Spread.of(latency_ms),
        {name: Spread.of(values) for name, values in trial.stages_ms.items()},
        float(latency_ms.std()),
        len(latency_ms),
        int((latency_ms > budget_ms).sum()),
        trial.held_back,
        None if trial.cpu_share is None else 100 * trial.cpu_share,
        trial.peak_rss_mb,
        trial.startup_s,
    )


def _histogram(latency_ms: Floats) -> Histogram:
    """The bins widen by a constant factor, so that one slow hop does not squeeze the rest into a single bar."""
    values = np.maximum(latency_ms, 1e-6)
    counts, edges = np.histogram(values, np.geomspace(values.min(), 1.001 * values.max(), _N_BINS + 1))
    return Histogram(edges.tolist(), counts.tolist())
