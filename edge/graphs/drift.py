"""``edge.drift.follow`` as a graph."""

import numpy as np

from edge import drift as at
from edge.graphs.builder import Tensor
from edge.graphs.state import State


def follow_drift(drift: at.Drift, features: Tensor, state: State, hop_s: float) -> Tensor:
    """The features ``(1, n_features)`` less the offsets from before this hop, which it then updates."""
    parameters, first = drift.pack(hop_s)
    rows, n = parameters[at.HEADER :].reshape(-1, at.ROW).T, len(drift.idle)
    names = "drift_offset", "drift_mean", "drift_distance", "drift_swing"
    offset, mean, distance, swing = (
        state.read(name, initial, reset_at_break=False)
        for name, initial in zip(names, np.split(first, [n, 2 * n, 2 * n + 1]), strict=True)
    )
    step = (features - mean).apply("Max", -rows[at.LIMIT]).apply("Min", rows[at.LIMIT])
    mean += step * parameters[at.GAIN]
    distance += ((step * rows[at.AXIS]).sum(1) - distance) * parameters[at.SMOOTHING_GAIN]
    swing += (abs(distance) - swing) * parameters[at.GAIN]
    cap = swing * parameters[at.CAP_PER_SWING] + parameters[at.CAP_AT_NO_SWING]
    share = ((mean - rows[at.SHIFT] - rows[at.IDLE]) * rows[at.AXIS]).sum(1)
    share = share.apply("Min", cap).apply("Min", 1.0).apply("Max", 0.0)
    share = share.apply("Max", (cap - 1.0).apply("Min", at.MOST_FROM_SWING))
    next_offset = mean - rows[at.IDLE] - share * rows[at.TOWARDS_BUSY]
    state.write(drift_offset=next_offset, drift_mean=mean, drift_distance=distance, drift_swing=swing)
    return features - offset
