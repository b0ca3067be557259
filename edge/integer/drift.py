"""Following drift in integers: edge/drift.py's rule, with its parameters in the same order."""

import math
from collections.abc import Sequence

from edge.drift import (
    AXIS,
    CAP_AT_NO_SWING,
    CAP_PER_SWING,
    GAIN,
    HEADER,
    IDLE,
    LIMIT,
    MOST_FROM_SWING,
    ROW,
    SHIFT,
    SMOOTHING_GAIN,
    TOWARDS_BUSY,
    Drift,
)
from edge.integer.arithmetic import Q20, Q30, saturate, share, shifted
from edge.integer.formats import NoIntegerForm, fixed, in_steps, weight_shift
from edge.integer.parts import Stage
from firmware_bridge.arrays import Ints
from firmware_bridge.jit import kernel

_FINE_BITS = 16  # more than a feature has, since a running mean moves by a thousandth of a step
_FINE = 2**_FINE_BITS


def convert(drift: Drift | None, steps: Sequence[float], hop_s: float) -> Stage:
    """Gains are Q30, and distances along the axis Q20. Two more parameters come at the end."""
    if drift is None:
        return Stage(_follow, {}, (0,) * len(steps))
    packed, first = drift.pack(hop_s)
    gain, smoothing_gain, *cap = packed[:HEADER].tolist()
    rows = packed[HEADER:].reshape(-1, ROW).tolist()
    axis = [row[AXIS] * step for row, step in zip(rows, steps, strict=True)]
    shift = weight_shift(2 * math.fsum(map(abs, axis)))  # it meets sums of three features
    if shift < 0:
        raise NoIntegerForm("its drift's idle and busy means are too close for the features' steps")
    parameters = {
        "Q30 gain, Q30 smoothing gain": [fixed(gain, 30), fixed(smoothing_gain, 30)],
        "Q20 cap at no swing, and for each unit of swing": [in_steps(value, 1 / Q20, 2**40) for value in cap],
    }
    for i, (row, step) in enumerate(zip(rows, steps, strict=True)):
        if max(abs(row[IDLE]), abs(row[IDLE] + row[TOWARDS_BUSY]), abs(row[SHIFT])) >= Q30 * step:
            raise NoIntegerForm(
                f"its drift puts feature {i + 1} far beyond what the model's amplitudes allow"
            )
        numbers = [in_steps(value, step, 2 * Q30) for value in row]
        numbers[AXIS] = fixed(axis[i], 20 + shift)
        parameters[f"feature {i}: idle, towards busy, axis, limit, shift"] = numbers
    parameters["the axis's shift, the Q20 share that swing alone can give"] = [
        shift,
        fixed(MOST_FROM_SWING, 20),
    ]
    state_steps = [*steps, *(step / _FINE for step in [*steps, 1 / Q20, 1 / Q20])]
    limits = [Q30 - 1] * len(steps) + [(Q30 - 1) * _FINE] * (len(steps) + 2)
    return Stage(_follow, parameters, tuple(map(in_steps, first.tolist(), state_steps, limits)))


@kernel
def _follow(centred: Ints, probabilities: Ints, parameters: Ints, state: Ints) -> None:
    """The state after the offsets has ``_FINE_BITS`` more."""
    n = centred.size
    distance = position = 0
    for i in range(n):
        row = parameters[HEADER + i * ROW :]
        step = max(
            -row[LIMIT] * _FINE, min((centred[i] + state[i]) * _FINE - state[n + i], row[LIMIT] * _FINE)
        )
        state[n + i] += share(step, parameters[GAIN])
        distance += row[AXIS] * shifted(step, _FINE_BITS)
        position += row[AXIS] * (shifted(state[n + i], _FINE_BITS) - row[SHIFT] - row[IDLE])
    shift, most = parameters[HEADER + n * ROW], parameters[HEADER + n * ROW + 1]
    state[2 * n] += share(
        saturate(shifted(distance, shift)) * _FINE - state[2 * n], parameters[SMOOTHING_GAIN]
    )
    state[2 * n + 1] += share(abs(state[2 * n]) - state[2 * n + 1], parameters[GAIN])
    swing = shifted(state[2 * n + 1], _FINE_BITS)
    cap = parameters[CAP_AT_NO_SWING] + shifted(parameters[CAP_PER_SWING] * swing, 20)
    busy = max(0, min(shifted(position, shift), cap, Q20), min(cap - Q20, most))
    for i in range(n):
        row = parameters[HEADER + i * ROW :]
        state[i] = saturate(
            shifted(state[n + i], _FINE_BITS) - row[IDLE] - shifted(busy * row[TOWARDS_BUSY], 20)
        )
