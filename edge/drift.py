"""Following slow changes in the features, without labels and from past signal only.

The running mean of the features moves for two reasons: the signal drifts, or the person imagines for more
or less of the time. Only the first may be taken off. So the mean is free to lie anywhere between its trained
values for an idle and for a busy person, and what is left over counts as drift. docs/reference/auto.md has the reasons.
"""

import math

import numpy as np
from msgspec import Struct

from firmware_bridge.arrays import Floats
from firmware_bridge.jit import kernel

SMOOTHING_S = 1.5  # keeps the swing between trials, and averages out the noise between hops
MOST_FROM_SWING = 0.5  # of the way from idle to busy

# The parameters of ``follow``: these four, then ROW values for each feature.
GAIN, SMOOTHING_GAIN, CAP_AT_NO_SWING, CAP_PER_SWING, HEADER = range(5)
IDLE, TOWARDS_BUSY, AXIS, LIMIT, SHIFT, ROW = range(6)


class Drift(Struct, frozen=True, forbid_unknown_fields=True):
    """``idle`` and ``busy`` are the features' trained means at rest and in cued use. They may be equal.

    The running mean has the time constant ``tau_s``, and no hop counts as further from it than ``limit``.
    ``swing`` holds how much the features swing along the line from ``idle`` to ``busy`` at rest, and the swing
    above which the person may be fully busy; it is None if the two are alike. ``shift`` comes from re-centring.
    """

    idle: tuple[float, ...]
    busy: tuple[float, ...]
    limit: tuple[float, ...]
    shift: tuple[float, ...]
    tau_s: float
    swing: tuple[float, float] | None = None

    def check(self, n_features: int, n_classes: int) -> None:
        if {len(self.idle), len(self.busy), len(self.limit), len(self.shift)} != {n_features}:
            raise ValueError("drift needs one idle, busy, limit and shift value for each feature")
        if self.tau_s < 1 or min(self.limit) < 1e-30:
            raise ValueError("drift needs positive limits and a time constant of 1 s or more")
        if self.swing and not 0 <= self.swing[0] <= self.swing[1] - 1e-3:
            raise ValueError("the drift's idle swing must lie between 0 and its busy swing")

    def axis(self) -> Floats:
        """The weights that measure features along the line from ``idle`` (0) to ``busy`` (1)."""
        towards = np.subtract(self.busy, self.idle) / self.limit
        length = math.fsum(towards * towards)  # BLAS would round differently on each platform
        return towards / self.limit / length if length > 1e-6 else np.zeros(len(towards))

    def pack(self, hop_s: float) -> tuple[Floats, Floats]:
        """The parameters and the first state of ``follow``.

        The state is each feature's offset, each feature's running mean, the smoothed distance from that
        mean along the axis, and the swing, which is the running mean of that distance's size.
        """
        quiet, lively = self.swing or (0.0, 0.0)
        per_swing = 1 / (lively - quiet) if self.swing else 0.0
        header = hop_s / self.tau_s, hop_s / (hop_s + SMOOTHING_S), 1 - lively * per_swing, per_swing
        towards = np.subtract(self.busy, self.idle)
        rows = np.column_stack([self.idle, towards, self.axis(), self.limit, self.shift])
        state = [*self.shift, *np.add(self.busy, self.shift), 0.0, lively]
        return np.concatenate([header, rows.ravel()]), np.array(state)


@kernel
def follow(centred: Floats, probabilities: Floats, parameters: Floats, state: Floats) -> None:
    """Update the offsets after a decision on ``centred``, the features less their offsets."""
    n = centred.size
    distance = share = 0.0
    for i in range(n):
        row = parameters[HEADER + i * ROW :]
        step = min(max(centred[i] + state[i] - state[n + i], -row[LIMIT]), row[LIMIT])
        state[n + i] += parameters[GAIN] * step
        distance += row[AXIS] * step
        share += row[AXIS] * (state[n + i] - row[SHIFT] - row[IDLE])
    state[2 * n] += parameters[SMOOTHING_GAIN] * (distance - state[2 * n])
    state[2 * n + 1] += parameters[GAIN] * (abs(state[2 * n]) - state[2 * n + 1])
    # Wherever their mean lies, features that do not swing come from an idle person, and those that swing
    # fully from a busy one. Restless rest swings too, so the second is believed only in part.
    cap = parameters[CAP_AT_NO_SWING] + parameters[CAP_PER_SWING] * state[2 * n + 1]
    share = max(0.0, min(share, cap, 1.0), min(cap - 1, MOST_FROM_SWING))
    for i in range(n):
        row = parameters[HEADER + i * ROW :]
        state[i] = state[n + i] - row[IDLE] - share * row[TOWARDS_BUSY]
