"""Timing the kernels one by one. The best of several short bursts counts, so other programs matter little."""

import os
import time
from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from msgspec.structs import replace

from edge.classifiers import Classifier
from edge.classifiers.fuzzy import FuzzyRules, Rule
from edge.classifiers.hold import Hold
from edge.classifiers.linear import Linear
from edge.classifiers.neighbours import Neighbours
from edge.deploy.board import read_board
from edge.deploy.compiling import compile_engine, compile_serial
from edge.deploy.stand_in import stand_in_model
from edge.features import FAMILIES, find_family
from edge.features.family import Request
from edge.model import Model
from edge.pipeline import Pipeline
from edge.pipeline.layout import group_features
from edge.profiling.costs import Costs, classifier_name, count_numbers, count_sections, reference
from edge.profiling.trial import run_trial
from edge.quality.watch import Watch
from firmware_bridge.arrays import Floats
from firmware_bridge.sources import StreamInfo

_Call = Callable[[], object]
_N_BURSTS, _BURST_S = 9, 0.001
_N_NAPS, _NAP_S = 15, 0.06
_WIDTH = 8  # features, for the classifiers
_HEADROOM = 1.25


def measure_costs(loop_ms: float) -> Costs:
    """This device's costs, around a loop that takes ``loop_ms`` without its model."""
    model, samples = stand_in_model(), _noise(1000, 5)
    watch = Watch(StreamInfo("", model.rate_hz, model.electrodes), range(5))
    return Costs(
        format="muswitch-costs",
        version=1,
        device=read_board().name,
        loop_ms=loop_ms,
        slowdown=_slowdown(),
        electrode_us=_hot_us(partial(watch.look, samples, samples.copy())) / 5,
        section_us=_hot_us(_filtering(model, 1000)) / count_sections(model),
        features_us={kind: _kernel_us(_measuring(kind, reference(kind))) for kind in FAMILIES},
        classifiers_us={
            classifier_name(each): _kernel_us(_classifying(each, _WIDTH, n))
            * 1000
            / count_numbers(each, _WIDTH)
            for each, n in _reference_classifiers()
        },
    )


def measure_loop_ms(duration_s: float, percentile: float = 99) -> float:
    """The latency of ``muswitch run`` on an emulated Cyton, with a model that costs next to nothing."""
    model = stand_in_model(n_signals=1, n_sections=1)
    compile_serial(model)
    compile_engine(model, "float")
    return float(np.percentile(run_trial(model, "float", duration_s).latency_ms, percentile))


@cache
def own_costs() -> Costs:
    """This machine's costs, quickly. So short a run has no p99, and twice the median stands in for it."""
    return measure_costs(2 * measure_loop_ms(1.0, 50) if hasattr(os, "openpty") else 0.0)


def time_parts_us(model: Model) -> dict[str, float]:
    """The parts of the fused step, each by itself in a hot loop."""
    features_us: dict[str, float] = defaultdict(float)
    for group in group_features(model):
        features_us[group.kind] += _kernel_us(_measuring(group.kind, group.request))
    return {
        "filters": _hot_us(_filtering(model, 16 * model.hop)) / 16,
        **features_us,
        "classifier": _kernel_us(_classifying(model.classifier, len(model.features), len(model.classes))),
    }


def _noise(*shape: int) -> Floats:
    return np.random.default_rng(0).normal(scale=24, size=shape)


def _filtering(model: Model, n_samples: int) -> _Call:
    """Only the model's filters: one without memory decides nothing about samples that it passes over."""
    signals = tuple(model.signals[index] for index in sorted({feature.signal for feature in model.features}))
    bare = replace(stand_in_model(len(signals)), drift=None, amplitudes=())
    pipeline = Pipeline(replace(bare, electrodes=model.electrodes, signals=signals))
    return partial(pipeline.pass_over, _noise(n_samples, len(model.electrodes)))


def _measuring(kind: str, request: Request) -> _Call:
    family = find_family(kind)
    arguments, n_work = family.prepare(request)
    return partial(family.kernel, _noise(request.n_samples), arguments, np.zeros(n_work))


def _classifying(classifier: Classifier, n_features: int, n_classes: int) -> _Call:
    kernel, parameters, n_state, _ = classifier.pack(0.064)
    return partial(kernel, _noise(n_features), parameters, np.zeros(n_state), np.zeros(n_classes))


def _reference_classifiers() -> list[tuple[Classifier, int]]:
    """Each with its number of classes, and large enough to be timed."""
    rows = tuple(tuple(row) for row in _noise(500, _WIDTH).tolist())
    rules = tuple(Rule(0, tuple(x - 99 for x in row), row, tuple(x + 99 for x in row)) for row in rows[:200])
    neighbours = Neighbours("euclidean", 5, 1.0, (1.0,) * _WIDTH, (0, 1) * 250, rows)
    return [
        (Linear(rows, (0.0,) * len(rows)), len(rows)),
        (FuzzyRules(tau_s=0.5, floor=1e-4, frames=4, gain=1.0, voters=(rules,)), 2),
        (Hold(1, (0.0,) * _WIDTH, (24.0,) * _WIDTH, 0.5, -0.5, -0.5, 4.0, 0.5, 2.0, 0.0), 2),
        (neighbours, 2),
        (replace(neighbours, metric="canberra"), 2),
    ]


def _slowdown() -> float:
    """After a sleep the caches are cold, and a Pi's governor has lowered its clock."""
    call, after_nap_s = _measuring("higuchi", reference("higuchi")._replace(n_samples=10_000)), []
    hot_us = _hot_us(call)
    for _ in range(_N_NAPS):
        time.sleep(_NAP_S)
        after_nap_s.append(_burst_s(call, 1))
    return _HEADROOM * max(1.0, 1e6 * float(np.median(after_nap_s)) / hot_us)


def _kernel_us(call: _Call) -> float:
    """Without the cost of a call from Python, which the fused step does not pay, but never less than a tenth."""
    whole_us = _hot_us(call)
    return max(whole_us - _call_us(), 0.1 * whole_us)


@cache
def _call_us() -> float:
    return _hot_us(_measuring("log_power", reference("log_power")._replace(n_samples=1)))


def _hot_us(call: _Call) -> float:
    call()  # compiles
    repeats = max(1, int(_BURST_S / max(_burst_s(call, 2), 1e-7)))
    return 1e6 * min(_burst_s(call, repeats) for _ in range(_N_BURSTS))


def _burst_s(call: _Call, repeats: int) -> float:
    start_s = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start_s) / repeats
