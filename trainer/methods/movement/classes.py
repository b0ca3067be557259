"""The trials of a movement: one class against rest, up to the moment at which it may still end."""

import re
from dataclasses import replace

import numpy as np

from edge.model.schema import IDLE_CLASS, idle_index
from firmware_bridge.errors import InputError
from trainer.data.trials import Trials

_AT_REST = re.compile(
    r"(rest|idle|none|baseline|relax|short|ordinary|normal|natural|spontaneous|involuntary)([ _-]?blinks?)?",
    re.IGNORECASE,
)
_LATE_END_S = 0.75  # a person who holds to the end of the trial lets go within this time


def movement_trials(trials: Trials) -> Trials:
    """``trials`` with every class that names rest or an ordinary blink, such as ``short``, joined as ``rest``."""
    resting = [name for name in trials.classes if _AT_REST.fullmatch(name)]
    if resting and len(trials.classes) - len(resting) == 1:
        [movement] = (name for name in trials.classes if name not in resting)
        table = trials.table.copy()
        table["label"] = table["label"] == trials.classes.index(movement)
        markers = tuple(marker for name in resting for marker in trials.class_map[name])
        trials = replace(
            trials, table=table, class_map={IDLE_CLASS: markers, movement: trials.class_map[movement]}
        )
    movement_label(trials)
    return replace(trials, span_s=(trials.span_s[0], _latest_end_s(trials)), moving=True, _cache={})


def movement_label(trials: Trials) -> int:
    """The index of the one class beside ``rest``."""
    idle = idle_index(trials.classes)
    if idle is None or len(trials.classes) != 2:
        markers = [marker for group in trials.class_map.values() for marker in group]
        raise InputError(
            f"The method movement learns one movement against rest, but the classes are {', '.join(trials.classes)}. "
            f"Say which of the markers {', '.join(markers)} is which, like --classes rest=short,blink=long"
        )
    return 1 - idle


def _latest_end_s(trials: Trials) -> float:
    """A little after the span, as far as every trial has unbroken signal before the next cue."""
    room = trials.span[1] + round(_LATE_END_S * trials.rate_hz)
    for recording, run in trials.by_run():
        ends = np.unique([*run.onsets, *recording.breaks, len(recording.samples)])
        room = min(room, int((ends[np.searchsorted(ends, run.onsets, side="right")] - run.onsets).min()))
    # Markers that were timed by a host's clock may come a little sooner than the span allows.
    return max(room, trials.span[1] - 2) / trials.rate_hz
