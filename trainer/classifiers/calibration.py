"""Margins and votes made into log probabilities, by one factor that leaves every decision as it was."""

import numpy as np
from msgspec.structs import replace

from edge.classifiers import Classifier
from edge.classifiers.linear import Linear
from firmware_bridge.arrays import Floats, Ints
from trainer.classifiers.examples import HOP_S, Fit, class_blocks, class_shares, held_out

N_FOLDS = 3
# A classifier without skill keeps a small factor, or all its scores would tie.
_GAINS = np.geomspace(0.05, 50, 121)


def calibrate(
    classifier: Classifier, refit: Fit, features: Floats, labels: Ints, hop_s: float = HOP_S
) -> Classifier:
    """``classifier``, scaled by how right ``refit`` is on blocks of its examples that are held out."""
    if np.bincount(labels).min() < 2:
        return classifier
    gain = best_gain(held_out(refit, features, labels, class_blocks(labels, N_FOLDS), hop_s), labels)
    if isinstance(classifier, Linear):
        weights, bias = gain * np.array(classifier.weights), gain * np.array(classifier.bias)
        return Linear(tuple(map(tuple, weights.tolist())), tuple(bias.tolist()))
    return replace(classifier, gain=gain)


def best_gain(scores: Floats, labels: Ints) -> float:
    """The factor on ``(n_examples, n_classes)`` with the least cross-entropy, all classes counting alike.

    The targets are smoothed as in Platt (1999), so that a few lucky examples cannot claim certainty.
    """
    n_classes = scores.shape[1]
    targets = (np.eye(n_classes) * np.bincount(labels) + 1) / (np.bincount(labels) + n_classes)[:, None]
    wanted = targets[labels] * class_shares(labels)[:, None]
    below_best = scores - scores.max(axis=1, keepdims=True)

    def loss(gain: float) -> float:
        scaled = gain * below_best
        return -np.sum(wanted * (scaled - np.log(np.exp(scaled).sum(axis=1, keepdims=True))))

    return float(min(_GAINS, key=loss))
