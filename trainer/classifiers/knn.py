"""k nearest neighbours."""

import math
from typing import Literal

import numpy as np

from edge.classifiers.neighbours import Neighbours
from firmware_bridge.arrays import Floats, Ints
from trainer.classifiers.examples import standardise

Metric = Literal["euclidean", "canberra"]


def fit_knn(
    features: Floats, labels: Ints, k: int | None = None, metric: Metric = "euclidean", n_channels: int = 1
) -> Neighbours:
    """Euclidean distance is taken on standardised features; Canberra's needs no scale.

    With ``n_channels``, each row is that many channels side by side: each is stored as an example of its
    own, and they vote. ``k`` defaults to about the root of the number of examples, made odd.
    """
    examples = features.reshape(len(features) * n_channels, -1)
    example_labels = np.repeat(labels, n_channels)
    weights = standardise(examples)[2] ** -2.0 if metric == "euclidean" else np.ones(examples.shape[1])
    return Neighbours(
        metric=metric,
        k=min(k or usual_k(example_labels), len(examples)),
        gain=1.0,
        weights=tuple(weights.tolist()),
        labels=tuple(example_labels.tolist()),
        examples=tuple(map(tuple, examples.tolist())),
    )


def usual_k(labels: Ints) -> int:
    """No larger than the smallest class, which could otherwise never hold all the neighbours."""
    return (min(math.isqrt(len(labels)), int(np.bincount(labels).min())) - 1) | 1 if len(labels) > 3 else 1
