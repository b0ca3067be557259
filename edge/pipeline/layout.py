"""A model laid out in two flat arrays, since each further array costs time in every call of a kernel.

``plan`` holds integers: the header below, where each region of ``memory`` starts, and three tables.
``memory`` holds every coefficient and all state.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from edge.classifiers.base import Packed
from edge.features import find_family
from edge.features.family import Request
from edge.model import Model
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
    memory: Floats
    kinds: tuple[str, ...]


def lay_out(model: Model, classifier: Packed) -> Layout:
    """Signals that no feature reads are left out."""
    used = sorted({feature.signal for feature in model.features})
    signals = [model.signals[index] for index in used]
    kinds = tuple(sorted({feature.kind for feature in model.features}))
    jobs, picks, arguments = _plan_jobs(model, kinds, used)
    drift = model.drift.pack(model.hop_s) if model.drift else (np.empty(0), np.zeros(len(picks)))
    regions = {
        OFFSET_GAIN: np.array([model.offset_gain]),
        BASELINES: np.zeros(len(model.electrodes)),
        LEVELLED: np.zeros(len(model.electrodes)),
        WEIGHTS: np.ravel([signal.weights for signal in signals]),
        SECTIONS: np.ravel([(*row[:3], *row[4:], 0, 0) for signal in signals for row in signal.sos]),
        RINGS: np.zeros(len(signals) * 2 * model.reach),
        ARGUMENTS: arguments,
        WORK: np.zeros(jobs[-1].work_stop),
        CENTRED: np.zeros(len(picks)),
        DRIFT_PARAMETERS: drift[0],
        DRIFT_STATE: drift[1],
        CLASSIFIER_PARAMETERS: classifier.parameters,
        CLASSIFIER_STATE: np.zeros(classifier.n_state),
    }
    contents = [regions[region] for region in range(OFFSET_GAIN, _END)]
    tables = [[len(signal.sos) for signal in signals], [value for job in jobs for value in job], picks]
    plan = np.zeros(_END + 1, dtype=np.int64)
    plan[[HOP, WARM_UP, RING]] = model.hop, model.warm_up, model.reach
    plan[[N_CLASSES, N_SIGNALS, N_JOBS]] = len(model.classes), len(signals), len(jobs)
    plan[[SECTION_TABLE, JOB_TABLE, PICK_TABLE]] = list(accumulate(map(len, tables[:-1]), initial=len(plan)))
    plan[OFFSET_GAIN:] = list(accumulate(map(len, contents), initial=0))
    return Layout(np.concatenate([plan, *tables]), np.concatenate(contents, dtype=np.float64), kinds)


def _plan_jobs(model: Model, kinds: tuple[str, ...], used: list[int]) -> tuple[list[Job], list[int], Floats]:
    """The jobs, where in the work region each feature appears, and all the jobs' arguments."""
    groups: dict[tuple[str, int, int, int, tuple[tuple[str, float], ...]], list[int]] = {}
    for position, feature in enumerate(model.features):
        settings = tuple(sorted(find_family(feature.kind).settle(feature.settings).items()))
        window = model.samples(feature.window_s), model.samples(feature.lag_s)
        groups.setdefault((feature.kind, feature.signal, *window, settings), []).append(position)

    jobs, picks, all_arguments = [], [0] * len(model.features), []
    arguments_at = work_at = 0
    for (kind, signal, n_samples, lag, settings), positions in groups.items():
        wanted = tuple(model.features[position].index for position in positions)
        arguments, n_work = find_family(kind).prepare(
            Request(dict(settings), model.rate_hz, n_samples, wanted)
        )
        bounds = arguments_at, arguments_at + len(arguments), work_at, work_at + n_work
        jobs.append(Job(kinds.index(kind), used.index(signal), n_samples, lag, *bounds))
        for position, index in zip(positions, wanted, strict=True):
            picks[position] = work_at + index
        all_arguments.append(arguments)
        arguments_at, work_at = jobs[-1].arguments_stop, jobs[-1].work_stop
    return jobs, picks, np.concatenate(all_arguments)
