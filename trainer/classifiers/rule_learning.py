"""Learning and pruning one set of S-dFasArt rules, on standardised features.

The equations are a reconstruction from Martinez-Leon et al. (2015), who describe the classifier without
giving them, and from the general FasArt scheme.
"""

from typing import NamedTuple

import numpy as np

from edge.classifiers.fuzzy import LOWEST_FLOOR, most_active, pack_rules
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.jit import kernel
from trainer.classifiers.examples import class_shares

BOX_RATE, CENTRE_RATE = 0.8, 0.05
MAX_RULES_PER_CLASS = 500  # bounds the time of learning, and of each hop
FAINTEST_MEMBERSHIP = 0.1  # a rule that matches every feature only this well is not active
_LOW, _CENTRE, _HIGH = range(3)


class RuleSet(NamedTuple):
    """``corners`` is ``(n_rules, 3, n_features)``: the left foot, the peak and the right foot of each triangle."""

    labels: Ints
    corners: Floats

    def winners(self, features: Floats, leak: float) -> Ints:
        """The runtime's winning rule for each of consecutive frames, or -1."""
        rows, winners = pack_rules(self.labels, self.corners), np.zeros(len(features), dtype=np.int64)
        floor = floor_for(features.shape[1])
        _run(np.ascontiguousarray(features), rows, np.zeros(len(self.labels)), leak, floor, winners)
        return winners

    def predict(self, features: Floats, leak: float) -> Ints:
        """The class of each frame, or -1 where no rule is active."""
        return np.append(self.labels, -1)[self.winners(features, leak)]

    def widened(self, margin: float) -> "RuleSet":
        """With both feet of each triangle so much further out."""
        return RuleSet(self.labels, self.corners + np.array([[-margin], [0.0], [margin]]))

    def pruned(self, features: Floats, labels: Ints, leak: float) -> "RuleSet":
        """Without the rules that win wrongly more often than rightly. Each class keeps at least its best.

        A dropped rule leaves its frames to others, so those are judged again.
        """
        winners = self.winners(features, leak)
        outcomes = np.where(self.labels[winners] == labels, 1.0, -1.0) * class_shares(labels)
        balance = np.bincount(winners[winners >= 0], outcomes[winners >= 0], len(self.labels))
        best = np.where(self.labels == self.labels[:, None], balance, -np.inf).max(axis=1)
        kept = balance >= np.minimum(best, -1e-12)
        return (
            self
            if kept.all()
            else RuleSet(self.labels[kept], self.corners[kept]).pruned(features, labels, leak)
        )


def floor_for(n_features: int) -> float:
    return max(FAINTEST_MEMBERSHIP**n_features, LOWEST_FLOOR)


def learn_rules(features: Floats, labels: Ints, margin: float, vigilance: float, leak: float) -> RuleSet:
    """One pass over consecutive frames. ``margin`` and ``vigilance`` are in standard deviations."""
    room = np.minimum(np.bincount(labels), MAX_RULES_PER_CLASS)
    boxes = np.zeros((room.sum(), 3, features.shape[1]))
    classes, activations = np.zeros(len(boxes), dtype=np.int64), np.zeros(len(boxes))
    settings = float(margin), float(vigilance), float(leak)
    n_rules = _learn(np.ascontiguousarray(features), labels, settings, room, boxes, classes, activations)
    return RuleSet(classes[:n_rules], boxes[:n_rules]).widened(margin)


@kernel
def _run(
    features: Floats, rows: Floats, activations: Floats, leak: float, floor: float, winners: Ints
) -> None:
    for t in range(len(features)):
        winners[t] = most_active(features[t], rows, activations, leak, floor)


@kernel
def _match(sample: Floats, box: Floats, margin: float) -> float:
    match = 1.0
    for i in range(sample.size):
        foot = box[_LOW, i] - margin if sample[i] < box[_CENTRE, i] else box[_HIGH, i] + margin
        membership = (sample[i] - foot) / (box[_CENTRE, i] - foot)
        if membership <= 0:
            return 0.0
        match *= membership
    return match


@kernel
def _width_with(sample: Floats, box: Floats) -> float:
    total = 0.0
    for i in range(sample.size):
        total += max(box[_HIGH, i], sample[i]) - min(box[_LOW, i], sample[i])
    return total / sample.size


@kernel
def _take(sample: Floats, box: Floats) -> None:
    for i in range(sample.size):
        box[_LOW, i] += BOX_RATE * min(sample[i] - box[_LOW, i], 0.0)
        box[_HIGH, i] += BOX_RATE * max(sample[i] - box[_HIGH, i], 0.0)
        box[_CENTRE, i] += CENTRE_RATE * (sample[i] - box[_CENTRE, i])


@kernel
def _learn(
    features: Floats,
    labels: Ints,
    settings: tuple[float, float, float],
    room: Ints,
    boxes: Floats,
    classes: Ints,
    activations: Floats,
) -> int:
    """Fill ``boxes`` and ``classes``, and return how many rules there are."""
    margin, vigilance, leak = settings
    n_rules = 0
    for t in range(len(features)):
        sample, taker = features[t], -1
        for r in range(n_rules):
            match = _match(sample, boxes[r], margin)
            activations[r] += leak * (match - activations[r])
            leads = (
                match > 0 and classes[r] == labels[t] and (taker < 0 or activations[r] > activations[taker])
            )
            if leads and _width_with(sample, boxes[r]) < vigilance:
                taker = r
        if taker >= 0:
            _take(sample, boxes[taker])
        elif room[labels[t]]:
            room[labels[t]] -= 1
            classes[n_rules], activations[n_rules] = labels[t], leak
            for i in range(sample.size):
                boxes[n_rules, _LOW, i] = boxes[n_rules, _CENTRE, i] = boxes[n_rules, _HIGH, i] = sample[i]
            n_rules += 1
    return n_rules
