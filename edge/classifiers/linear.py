"""A weighted sum of the features for each class: LDA and the linear SVM."""

from collections.abc import Sequence

import numpy as np

from edge.classifiers.base import BaseClassifier, Packed
from firmware_bridge.arrays import Floats
from firmware_bridge.jit import kernel


class Linear(BaseClassifier, frozen=True, tag="linear"):
    """``weights`` is ``(n_classes, n_features)`` and ``bias`` is ``(n_classes,)``."""

    weights: tuple[tuple[float, ...], ...]
    bias: tuple[float, ...]

    def check(self, n_features: int, n_classes: int) -> None:
        if [len(row) for row in self.weights] != [n_features] * n_classes or len(self.bias) != n_classes:
            raise ValueError(f"the classifier needs {n_classes} biases and rows of {n_features} weights")

    def pack(self, hop_s: float) -> Packed:
        return Packed(_classify, np.column_stack([self.bias, self.weights]).ravel())

    def describe(self, features: Sequence[str], classes: Sequence[str]) -> list[str]:
        return [
            f"score of {name} = {bias:.3g} " + " ".join(f"{w:+.3g} × f{i + 1}" for i, w in enumerate(row))
            for name, bias, row in zip(classes, self.bias, self.weights, strict=True)
        ]


@kernel
def _classify(features: Floats, parameters: Floats, state: Floats, scores: Floats) -> None:
    for k in range(scores.size):
        row = parameters[k * (features.size + 1) :]
        score = row[0]
        for i in range(features.size):
            score += row[i + 1] * features[i]
        scores[k] = score
