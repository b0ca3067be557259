"""A model laid out in two flat arrays, since each further array costs time in every call of a kernel.

``plan`` holds integers: the header below, where each region of ``memory`` starts, and three tables.
``memory`` holds every coefficient and all state.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.classifiers.base import Packed
from edge.features import find_family
from edge.features.family import Request
from edge.model import Model
from edge.model.checks import MAX_WINDOW_VALUES
from firmware_bridge.arrays import Floats, Ints

# Counters. CLOCK counts every sample, FILLED those since the last break; HEAD is the next slot of the rings.
CLOCK, FILLED, HEAD = range(3)
# Constants. The last three say where in the plan a table starts.
HOP, WARM_UP, RING, N_CLASSES, N_SIGNALS, N_JOBS, SECTION_TABLE, JOB_TABLE, PICK_TABLE = range(3, 12)
# Regions of memory. Region r runs from plan[r] to plan[r + 1].
(
    OFFSET_GAIN,
    BASELINES,
    LEVELLED,
    WEIGHTS,
    SECTIONS,
    RINGS,
    ARGUMENTS,
    WORK,
    CENTRED,
    DRIFT_PARAMETERS,
    DRIFT_STATE,
    CLASSIFIER_PARAMETERS,
    CLASSIFIER_STATE,
    _END,
) = range(12, 26)

SECTION_SIZE = 7  # b0, b1, b2, a1, a2 and two delays


class Job(NamedTuple):
    """One call of a family's kernel, which serves every feature with the same window and settings."""

    family: int
    signal: int
    n_samples: int
    lag: int
    arguments_start: int
    arguments_stop: int
    work_start: int
    work_stop: int


JOB_SIZE = len(Job._fields)


class Layout(NamedTuple):
    plan: Ints
    memory: NDArray[Any]
    kinds: tuple[str, ...]


class Group(NamedTuple):
    """The features at ``positions``, which one job measures. ``signal`` is an index into ``used_signals``."""

    kind: str
    signal: int
    lag: int
    request: Request
    positions: tuple[int, ...]


def used_signals(model: Model) -> list[int]:
    """Signals that no feature reads are left out of the layout."""
    return sorted({feature.signal for feature in model.features})


def group_features(model: Model) -> list[Group]:
    found: dict[tuple[str, int, int, int, tuple[tuple[str, float], ...]], list[int]] = {}
    for position, feature in enumerate(model.features):
        settings = tuple(sorted(find_family(feature.kind).settle(feature.settings).items()))
        window = model.samples(feature.window_s), model.samples(feature.lag_s)
        found.setdefault((feature.kind, feature.signal, *window, settings), []).append(position)

    used, groups = used_signals(model), []
    for (kind, signal, n_samples, lag, settings), positions in found.items():
        wanted = tuple(model.features[position].index for position in positions)
        request = Request(dict(settings), model.rate_hz, n_samples, wanted)
        groups.append(Group(kind, used.index(signal), lag, request, tuple(positions)))
    return groups


def prepare_groups(model: Model) -> list[tuple[Floats, int]]:
    """Each group's arguments and length of work in floating point. A family bounds one; this bounds them all."""
    prepared, n_values = [], 0
    for group in group_features(model):
        arguments, n_work = find_family(group.kind).prepare(group.request)
        n_values += len(arguments) + n_work
        if n_values > MAX_WINDOW_VALUES:
            raise ValueError("its features together need too much memory")
        prepared.append((arguments, n_work))
    return prepared


def lay_out(model: Model, classifier: Packed) -> Layout:
    """The layout in floating point."""
    signals = [model.signals[index] for index in used_signals(model)]
    drift = model.drift.pack(model.hop_s) if model.drift else (np.empty(0), np.zeros(len(model.features)))
    numbers = {
        OFFSET_GAIN: [model.offset_gain],
        WEIGHTS: [signal.weights for signal in signals],
        SECTIONS: [(*row[:3], *row[4:], 0, 0) for signal in signals for row in signal.sos],
        DRIFT_PARAMETERS: drift[0],
        DRIFT_STATE: drift[1],
        CLASSIFIER_PARAMETERS: classifier.parameters,
        CLASSIFIER_STATE: np.zeros(classifier.n_state),
    }
    return arrange(model, numbers, prepare_groups(model), np.float64)


def arrange(
    model: Model, numbers: Mapping[int, Any], prepared: Sequence[tuple[Any, int]], dtype: type[np.number]
) -> Layout:
    """The layout from one engine's ``numbers`` by region, and each group's arguments and length of work."""
    groups = group_features(model)
    signals = [model.signals[index] for index in used_signals(model)]
    kinds = tuple(sorted({group.kind for group in groups}))
    jobs, picks = _plan_jobs(groups, prepared, kinds)
    regions = {
        BASELINES: np.zeros(len(model.electrodes)),
        LEVELLED: np.zeros(len(model.electrodes)),
        RINGS: np.zeros(len(signals) * 2 * model.reach),
        ARGUMENTS: np.concatenate([np.asarray(arguments, dtype) for arguments, _ in prepared]),
        WORK: np.zeros(jobs[-1].work_stop),
        CENTRED: np.zeros(len(picks)),
        **numbers,
    }
    contents = [np.asarray(regions[region], dtype).ravel() for region in range(OFFSET_GAIN, _END)]
    tables = [[len(signal.sos) for signal in signals], [value for job in jobs for value in job], picks]
    plan = np.zeros(_END + 1, dtype=np.int64)
    plan[[HOP, WARM_UP, RING]] = model.hop, model.warm_up, model.reach
    plan[[N_CLASSES, N_SIGNALS, N_JOBS]] = len(model.classes), len(signals), len(jobs)
    plan[[SECTION_TABLE, JOB_TABLE, PICK_TABLE]] = list(accumulate(map(len, tables[:-1]), initial=len(plan)))
    plan[OFFSET_GAIN:] = list(accumulate(map(len, contents), initial=0))
    return Layout(np.concatenate([plan, *tables]), np.concatenate(contents), kinds)


def _plan_jobs(
    groups: list[Group], prepared: Sequence[tuple[Any, int]], kinds: tuple[str, ...]
) -> tuple[list[Job], list[int]]:
    """The jobs, and where in the work region each feature appears."""
    jobs, picks = [], {}
    arguments_at = work_at = 0
    for group, (arguments, n_work) in zip(groups, prepared, strict=True):
        bounds = arguments_at, arguments_at + len(arguments), work_at, work_at + n_work
        jobs.append(Job(kinds.index(group.kind), group.signal, group.request.n_samples, group.lag, *bounds))
        for position, index in zip(group.positions, group.request.wanted, strict=True):
            picks[position] = work_at + index
        arguments_at, work_at = jobs[-1].arguments_stop, jobs[-1].work_stop
    return jobs, [picks[position] for position in sorted(picks)]
