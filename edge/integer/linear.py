"""A linear classifier in integers."""

import math
from collections.abc import Sequence

from edge.classifiers.linear import Linear
from edge.integer.arithmetic import shifted
from edge.integer.formats import NoIntegerForm, fixed, weight_shift
from edge.integer.parts import Stage
from firmware_bridge.arrays import Ints
from firmware_bridge.jit import kernel

_MAX_BIAS = 2.0**39


def convert(classifier: Linear, steps: Sequence[float], hop_s: float) -> Stage:
    rows = [[w * step for w, step in zip(row, steps, strict=True)] for row in classifier.weights]
    shift = weight_shift(max(math.fsum(map(abs, row)) for row in rows))
    if shift < 0 or max(map(abs, classifier.bias)) > _MAX_BIAS:
        raise NoIntegerForm("the weights or biases of its linear classifier are too large")
    parameters = {"shift": [shift]}
    for k, (bias, row) in enumerate(zip(classifier.bias, rows, strict=True)):
        parameters[f"class {k}: Q20 bias, weights"] = [fixed(bias, 20), *(fixed(w, 20 + shift) for w in row)]
    return Stage(_classify, parameters)


@kernel
def _classify(features: Ints, parameters: Ints, state: Ints, scores: Ints) -> None:
    for k in range(scores.size):
        row = parameters[1 + k * (features.size + 1) :]
        total = 0
        for i in range(features.size):
            total += row[i + 1] * features[i]
        scores[k] = row[0] + shifted(total, parameters[0])
