"""The k nearest stored examples, for the features as a whole or for each channel with a vote among them."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from edge.classifiers.base import BaseClassifier, Packed
from firmware_bridge.arrays import Floats
from firmware_bridge.jit import kernel, summing_kernel

_TINY = 1e-300  # makes Canberra's 0 / 0 count as 0
_CANBERRA, _K, _WIDTH, _GAIN, _HEADER = range(5)


class Neighbours(BaseClassifier, frozen=True, tag="neighbours"):
    """``examples`` is ``(n_examples, width)``, with a class index in ``labels`` for each.

    ``weights`` multiply each feature's term of the distance. Among equally near examples the earlier wins.
    A class scores ``gain`` times its share of the ``k`` nearest, each counted by ``class_weights``.

    If the model has several times ``width`` features, each run of ``width`` is a channel that votes for
    its best class, or abstains on a tie. A class then scores ``gain`` times its share of the channels.
    """

    metric: Literal["euclidean", "canberra"]
    k: int
    gain: float
    weights: tuple[float, ...]
    labels: tuple[int, ...]
    examples: tuple[tuple[float, ...], ...]

    def check(self, n_features: int, n_classes: int) -> None:
        width = len(self.weights)
        if not width or n_features % width or min(self.weights) < 0:
            raise ValueError(f"the neighbours' weights are negative or do not divide {n_features} features")
        if len(self.labels) != len(self.examples) or any(len(row) != width for row in self.examples):
            raise ValueError(f"each stored example needs a label and {width} values")
        if set(self.labels) != set(range(n_classes)):
            raise ValueError(f"the stored examples do not cover exactly the {n_classes} classes")
        if not 1 <= self.k <= len(self.examples) or not self.gain > 0:
            raise ValueError("k is not between 1 and the number of examples, or the gain is not positive")

    def class_weights(self) -> Floats:
        """What a neighbour of each class counts for, so that a rare class is not voted down."""
        counts = np.bincount(self.labels)
        return counts.mean() / counts

    def pack(self, hop_s: float) -> Packed:
        header = self.metric == "canberra", self.k, len(self.weights), self.gain
        rows = np.column_stack([self.labels, self.examples]).ravel()
        class_weights = self.class_weights()
        parameters = np.concatenate([header, class_weights, self.weights, rows], dtype=np.float64)
        return Packed(_classify, parameters, n_state=2 * self.k + len(class_weights))

    def describe(self, features: Sequence[str], classes: Sequence[str]) -> list[str]:
        nearest = (
            f"the commonest class among the {self.k} nearest of {len(self.examples)} stored examples, "
            f"by {self.metric.capitalize()} distance"
        )
        if (n_channels := len(features) // len(self.weights)) == 1:
            return [f"It chooses {nearest}."]
        return [f"Each of {n_channels} channels votes for {nearest}. The class with most votes wins."]


@summing_kernel
def _distance(point: Floats, example: Floats, weights: Floats, canberra: bool) -> float:
    total = 0.0
    if canberra:
        for i in range(point.size):
            total += weights[i] * abs(point[i] - example[i]) / (abs(point[i]) + abs(example[i]) + _TINY)
    else:
        for i in range(point.size):
            total += weights[i] * (point[i] - example[i]) ** 2
    return total


@kernel
def _tally(point: Floats, parameters: Floats, state: Floats, tally: Floats) -> None:
    """Each class's weighted count among the nearest. ``state`` holds their distances, then their labels."""
    k, width = int(parameters[_K]), point.size
    weights, rows = parameters[_HEADER + tally.size :], parameters[_HEADER + tally.size + width :]
    for j in range(k):
        state[j] = math.inf
    for at in range(0, rows.size, width + 1):
        distance = _distance(point, rows[at + 1 :], weights, parameters[_CANBERRA] > 0)
        if distance < state[k - 1]:
            j = k - 1
            while j and distance < state[j - 1]:
                state[j], state[k + j] = state[j - 1], state[k + j - 1]
                j -= 1
            state[j], state[k + j] = distance, rows[at]
    for c in range(tally.size):
        count = 0
        for j in range(k):
            count += state[j] < math.inf and state[k + j] == c
        tally[c] = count * parameters[_HEADER + c]


@kernel
def _classify(features: Floats, parameters: Floats, state: Floats, scores: Floats) -> None:
    width, tally = int(parameters[_WIDTH]), state[state.size - scores.size :]
    if width == features.size:
        _tally(features, parameters, state, tally)
        for c in range(scores.size):
            scores[c] = parameters[_GAIN] * tally[c] / parameters[_K]
        return
    for c in range(scores.size):
        scores[c] = 0.0
    for start in range(0, features.size, width):
        _tally(features[start : start + width], parameters, state, tally)
        best, alone = 0, True
        for c in range(1, scores.size):
            if tally[c] >= tally[best]:
                best, alone = c, tally[c] > tally[best]
        scores[best] += alone
    for c in range(scores.size):
        scores[c] *= parameters[_GAIN] / (features.size // width)
