"""A held movement in integers. Shares are Q20, and the timer is the floating-point form's own."""

from collections.abc import Sequence

from edge.classifiers.hold import HEADER, LABEL, N_STATE, SCORE, Hold, advance
from edge.integer.arithmetic import LIMIT, ratio
from edge.integer.formats import NoIntegerForm, fixed, in_steps
from edge.integer.parts import Stage
from firmware_bridge.arrays import Ints
from firmware_bridge.jit import kernel

_SCORE = fixed(SCORE, 20)
_LEAST_SPAN = 100  # steps from rest to movement, which keeps each level within 1 %


def convert(classifier: Hold, steps: Sequence[float], hop_s: float) -> Stage:
    parameters = {
        "Q20 one, start, end, rebound, least and largest peak": [
            fixed(level, 20) for level in classifier.levels()
        ],
        "hops: shortest, longest, shown": classifier.hops(hop_s),
        "label": [classifier.label],
    }
    for i, step in enumerate(steps):
        resting = in_steps(classifier.resting[i], step, LIMIT)
        moving = in_steps(classifier.moving[i], step, LIMIT)
        if abs(moving - resting) < _LEAST_SPAN or LIMIT in (abs(moving), abs(resting)):
            raise NoIntegerForm("its movement is too small or too large against the usual signal")
        parameters[f"feature {i}: at rest, and from there to the movement"] = [resting, moving - resting]
    return Stage(_classify, parameters, (0,) * N_STATE)


@kernel
def _classify(features: Ints, parameters: Ints, state: Ints, scores: Ints) -> None:
    low, high = LIMIT, -LIMIT
    for i in range(features.size):
        away, span = features[i] - parameters[HEADER + 2 * i], parameters[HEADER + 2 * i + 1]
        share = ratio(away if span > 0 else -away, abs(span))
        low = min(low, share)
        high = max(high, share)
    label = parameters[LABEL]
    scores[label] = _SCORE if advance(low, high, parameters, state) else -_SCORE
    scores[1 - label] = 0
