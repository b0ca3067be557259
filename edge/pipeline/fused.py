"""The fused step: offset removal, spatial filter, band-pass, window, features and classifier in one call.

The step is compiled for the feature families and the classifier that a model uses, and for no others.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

import numpy as np

from edge.drift import follow
from edge.features import find_family
from edge.pipeline import layout as at
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.jit import compose, inlined, kernel

Step = Callable[[Floats, Ints, Floats, Floats], int]
Memory = TypeVar("Memory", Floats, Ints)
WRONG_SHAPE = -1

# Bound by compose().
first: Any = None
others: Any = None
measure: Any = None
classify: Any = None


@cache
def fused_step(kinds: tuple[str, ...], classifier: Callable[..., None]) -> Step:
    """The compiled step for these families, in the order of the layout, and this classifier kernel."""
    return fuse([find_family(kind).kernel for kind in kinds], classifier, _filter, _softmax, follow)


def fuse(families: Sequence[Any], classify: Any, filter_: Any, softmax: Any, follow: Any) -> Any:
    """The step from its kernels. It does no arithmetic but one subtraction, so it serves integers too."""
    chain = _no_family
    for family in reversed(families):
        chain = compose(_measure, first=family, others=chain)
    return compose(_step, measure=chain, classify=classify, _filter=filter_, _softmax=softmax, follow=follow)


def _measure(family: int, window: Floats, arguments: Floats, work: Floats) -> None:
    if family == 0:
        first(window, arguments, work)
    else:
        others(family - 1, window, arguments, work)


@kernel
def _no_family(family: int, window: Floats, arguments: Floats, work: Floats) -> None:
    """Ends the chain of families."""


def _step(samples: Floats, plan: Ints, memory: Floats, rows: Floats) -> int:
    """Take in ``samples`` and return how many ``rows`` were written: clock, probabilities, scores, features.

    Hops for which ``rows`` has no room are filtered but not decided.
    """
    if samples.shape[1] != plan[at.BASELINES + 1] - plan[at.BASELINES]:
        return WRONG_SHAPE
    n_classes, ring = plan[at.N_CLASSES], plan[at.RING]
    n_rows = done = 0
    while done < len(samples):
        stop = min(len(samples), done + plan[at.HOP] - plan[at.CLOCK] % plan[at.HOP])
        _filter(samples[done:stop], plan, memory)
        done = stop
        if plan[at.CLOCK] % plan[at.HOP] or plan[at.FILLED] < plan[at.WARM_UP] or n_rows == len(rows):
            continue

        rings, arguments = region_of(plan, memory, at.RINGS), region_of(plan, memory, at.ARGUMENTS)
        work = region_of(plan, memory, at.WORK)
        for j in range(plan[at.N_JOBS]):
            job = plan[plan[at.JOB_TABLE] + j * at.JOB_SIZE :]
            end = (2 * job[1] + 1) * ring + plan[at.HEAD] - job[3]
            measure(job[0], rings[end - job[2] : end], arguments[job[4] : job[5]], work[job[6] : job[7]])

        row = rows[n_rows]
        probabilities, scores = row[1 : 1 + n_classes], row[1 + n_classes : 1 + 2 * n_classes]
        features, centred = row[1 + 2 * n_classes :], region_of(plan, memory, at.CENTRED)
        drift = region_of(plan, memory, at.DRIFT_PARAMETERS)
        drift_state = region_of(plan, memory, at.DRIFT_STATE)
        for i in range(features.size):
            features[i] = work[plan[plan[at.PICK_TABLE] + i]]
            centred[i] = features[i] - drift_state[i]
        parameters = region_of(plan, memory, at.CLASSIFIER_PARAMETERS)
        classify(centred, parameters, region_of(plan, memory, at.CLASSIFIER_STATE), scores)
        if not _softmax(scores, probabilities):  # overflow, from samples that no amplifier gives
            plan[at.FILLED] = 0
            continue
        if drift.size:
            follow(centred, probabilities, drift, drift_state)
        row[0] = plan[at.CLOCK]
        n_rows += 1
    return n_rows


@inlined
def region_of(plan: Ints, memory: Memory, region: int) -> Memory:
    return memory[plan[region] : plan[region + 1]]


@kernel
def _filter(samples: Floats, plan: Ints, memory: Floats) -> None:
    """Carry each sample as far as the rings. A ring holds everything twice, so that no window wraps."""
    baselines, levelled = region_of(plan, memory, at.BASELINES), region_of(plan, memory, at.LEVELLED)
    weights, sections = region_of(plan, memory, at.WEIGHTS), region_of(plan, memory, at.SECTIONS)
    rings, n_sections = region_of(plan, memory, at.RINGS), plan[plan[at.SECTION_TABLE] :]
    gain, ring = memory[plan[at.OFFSET_GAIN]], plan[at.RING]
    filled, head = plan[at.FILLED], plan[at.HEAD]
    # Unsigned indices spare numba its test for negative ones, which would double the time of this loop.
    u = np.uint64
    for t in range(len(samples)):
        if filled == 0:
            start_afresh(samples[t], plan, memory)
        total = 0.0
        for e in range(baselines.size):
            levelled[e] = samples[t, e] - baselines[e]
            baselines[e] += gain * levelled[e]
            total += levelled[e]
        filled = filled + 1 if math.isfinite(total) else 0
        w = k = 0
        for s in range(plan[at.N_SIGNALS]):
            x = 0.0
            for e in range(baselines.size):
                x += weights[u(w + e)] * levelled[e]
            w += baselines.size
            for _ in range(n_sections[s]):
                y = sections[u(k)] * x + sections[u(k + 5)]
                sections[u(k + 5)] = sections[u(k + 1)] * x - sections[u(k + 3)] * y + sections[u(k + 6)]
                sections[u(k + 6)] = sections[u(k + 2)] * x - sections[u(k + 4)] * y
                x = y
                k += at.SECTION_SIZE
            rings[u(2 * s * ring + head)] = rings[u((2 * s + 1) * ring + head)] = x
        head = head + 1 if head + 1 < ring else 0
    plan[at.CLOCK] += len(samples)
    plan[at.FILLED], plan[at.HEAD] = filled, head


@kernel
def start_afresh(sample: Memory, plan: Ints, memory: Memory) -> None:
    """Start from ``sample`` as the baseline, so that an electrode's offset never enters a filter."""
    for e in range(sample.size):
        memory[plan[at.BASELINES] + e] = sample[e]
    for k in range(plan[at.SECTIONS], plan[at.SECTIONS + 1], at.SECTION_SIZE):
        memory[k + 5] = memory[k + 6] = 0
    for k in range(plan[at.CLASSIFIER_STATE], plan[at.CLASSIFIER_STATE + 1]):
        memory[k] = 0


@kernel
def _softmax(scores: Floats, probabilities: Floats) -> bool:
    """False if a score is not finite."""
    best, total = -math.inf, 0.0
    for k in range(scores.size):
        if not math.isfinite(scores[k]):
            return False
        best = max(best, scores[k])
    for k in range(scores.size):
        probabilities[k] = math.exp(scores[k] - best)
        total += probabilities[k]
    for k in range(scores.size):
        probabilities[k] /= total
    return True
