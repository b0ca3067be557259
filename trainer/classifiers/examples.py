"""Working with labelled examples ``(n_examples, n_features)`` in time order, inside a training fold."""

from collections.abc import Callable

import numpy as np

from edge.classifiers import Classifier
from edge.classifiers.onnx import OnnxClassifier
from firmware_bridge.arrays import Floats, Ints

Fit = Callable[[Floats, Ints], Classifier]

HOP_S = 1 / 16
_FLAT = 1e-12  # of a feature's size: less spread than this is rounding noise
_SMALLEST_SPREAD = 1e-25  # keeps a weight of 1 / variance within what a model file may hold


def standardise(features: Floats) -> tuple[Floats, Floats, Floats]:
    """The standard scores, and each feature's mean and spread. A constant feature is only centred."""
    mean, spread = features.mean(axis=0), features.std(axis=0)
    flat = spread <= np.maximum(_FLAT * np.abs(mean), _SMALLEST_SPREAD)
    spread = np.where(flat, np.maximum(np.abs(mean), 1.0), spread)
    return (features - mean) / spread, mean, spread


def class_shares(labels: Ints) -> Floats:
    """A weight for each example, such that all classes weigh alike and the weights sum to 1."""
    counts = np.bincount(labels)
    return 1 / (counts[labels] * np.count_nonzero(counts))


def class_blocks(labels: Ints, n_blocks: int) -> Ints:
    """Each example's block, when each class is cut into so many contiguous ones."""
    blocks = np.zeros(len(labels), dtype=np.int64)
    for label in np.unique(labels):
        n_members = int(np.sum(labels == label))
        blocks[labels == label] = np.arange(n_members) * min(n_blocks, n_members) // n_members
    return blocks


def run_classifier(classifier: Classifier, features: Floats, n_classes: int, hop_s: float = HOP_S) -> Floats:
    """The runtime's scores ``(n_examples, n_classes)``, with the examples taken as consecutive hops."""
    if isinstance(classifier, OnnxClassifier):
        return classifier.scores(features)
    kernel, parameters, n_state, _ = classifier.pack(hop_s)
    state, scores = np.zeros(n_state), np.zeros((len(features), n_classes))
    for row, out in zip(np.array(features, dtype=np.float64, order="C"), scores, strict=True):
        kernel(row, parameters, state, out)
    return scores


def held_out(fit: Fit, features: Floats, labels: Ints, folds: Ints, hop_s: float = HOP_S) -> Floats:
    """Each example's scores from a classifier that was fitted on the other folds, which need every class."""
    scores = np.zeros((len(labels), labels.max() + 1))
    for fold in np.unique(folds):
        classifier = fit(features[folds != fold], labels[folds != fold])
        scores[folds == fold] = run_classifier(classifier, features[folds == fold], scores.shape[1], hop_s)
    return scores


def decisions(scores: Floats) -> Ints:
    """The best class of each row, or -1 for a tie."""
    alone = (scores == scores.max(axis=1, keepdims=True)).sum(axis=1) == 1
    return np.where(alone, scores.argmax(axis=1), -1)


def success_rate(labels: Ints, predictions: Ints) -> float:
    """Balanced accuracy, in which no decision counts as wrong."""
    return float(class_shares(labels) @ (predictions == labels))
