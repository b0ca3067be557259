"""S-dFasArt's fuzzy rules: several rule sets that vote over the last few hops."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from edge.classifiers.base import BaseClassifier, Packed
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.jit import kernel

MAX_FRAMES, MAX_VOTERS = 1024, 256
LOWEST_FLOOR = 1e-290  # so a product that underflows was far from active anyway
_NARROWEST = 1e-60  # keeps the slope of a triangle's side finite
_FADED = 1e-300  # an activation below this becomes 0, since subnormal numbers are slow
_LEAK, _FLOOR, _GAIN, _FRAMES, _N_VOTERS, _HEADER = range(6)


class Rule(Struct, frozen=True, forbid_unknown_fields=True):
    """Names the class ``label``. Each membership is a triangle: 0 at ``low`` and ``high``, 1 at ``centre``."""

    label: int
    low: tuple[float, ...]
    centre: tuple[float, ...]
    high: tuple[float, ...]


class FuzzyRules(BaseClassifier, frozen=True, tag="sdfasart"):
    """Each of ``voters`` is a set of rules, in the features' own units.

    A rule's match is the product of its memberships, and its activation follows that with the time constant
    ``tau_s``. Each hop, each voter votes for the class of its most active rule (the earliest of equals), or
    abstains if none is above ``floor``. A class scores ``gain`` times its share of the votes that could have
    been cast in the last ``frames`` hops.
    """

    tau_s: float
    floor: float
    frames: int
    gain: float
    voters: tuple[tuple[Rule, ...], ...]

    def check(self, n_features: int, n_classes: int) -> None:
        if not (self.tau_s >= 0 and LOWEST_FLOOR <= self.floor < 1 and self.gain > 0):
            raise ValueError("the rules' tau_s, floor or gain is out of range")
        if not 1 <= self.frames <= MAX_FRAMES:
            raise ValueError(f"the rules must vote over 1 to {MAX_FRAMES} frames")
        if not 1 <= len(self.voters) <= MAX_VOTERS or not all(self.voters):
            raise ValueError(f"it needs 1 to {MAX_VOTERS} sets of rules, and none may be empty")
        for rule in (rule for voter in self.voters for rule in voter):
            if not 0 <= rule.label < n_classes:
                raise ValueError("a rule names a class that does not exist")
            if not len(rule.low) == len(rule.centre) == len(rule.high) == n_features:
                raise ValueError(f"a rule does not cover the {n_features} features")
            if not np.diff([rule.low, rule.centre, rule.high], axis=0).min() >= _NARROWEST:
                raise ValueError("a rule's centre does not lie between its low and its high")

    def pack(self, hop_s: float) -> Packed:
        header = leak_for(self.tau_s, hop_s), self.floor, self.gain, self.frames, len(self.voters)
        rules = [rule for voter in self.voters for rule in voter]
        corners = np.array([(rule.low, rule.centre, rule.high) for rule in rules])
        rows = pack_rules(np.array([rule.label for rule in rules]), corners)
        parameters = np.concatenate([header, list(map(len, self.voters)), rows], dtype=np.float64)
        # The slot for this hop's votes, a ring of each voter's votes, and the activations.
        return Packed(_classify, parameters, 1 + self.frames * len(self.voters) + len(rules), remembers=True)

    def describe(self, features: Sequence[str], classes: Sequence[str]) -> list[str]:
        centres = np.array([rule.centre for voter in self.voters for rule in voter])
        thirds = np.quantile(centres, [1 / 3, 2 / 3], axis=0)
        lines = [
            f"{len(self.voters)} sets of fuzzy rules vote over the last {self.frames} hops. In each set the rule "
            f"that has matched best lately (time constant {self.tau_s:.2g} s) names the class."
        ]
        for number, voter in enumerate(self.voters, 1):
            lines += [
                f"Rule {number}.{i}: if {_conditions(rule, features, thirds)}, then {classes[rule.label]}."
                for i, rule in enumerate(voter, 1)
            ]
        return lines


def _conditions(rule: Rule, features: Sequence[str], thirds: Floats) -> str:
    """Low, medium and high are the thirds of all the rules' centres."""
    levels = 1 + (rule.centre > thirds[1]).astype(int) - (rule.centre < thirds[0])
    return " and ".join(
        f"{name} is {('low', 'medium', 'high')[level]} (about {centre:.3g}, within {low:.3g} to {high:.3g})"
        for name, level, low, centre, high in zip(
            features, levels, rule.low, rule.centre, rule.high, strict=True
        )
    )


def leak_for(tau_s: float, hop_s: float) -> float:
    """The share of its distance from the match by which an activation moves in one hop."""
    return -math.expm1(-hop_s / tau_s) if tau_s else 1.0


def pack_rules(labels: Ints, corners: Floats) -> Floats:
    """From ``(n_rules, 3, n_features)``: each rule's label, then each feature's centre and two slopes."""
    low, centre, high = corners.transpose(1, 0, 2)
    triangles = np.stack([centre, 1 / (centre - low), 1 / (high - centre)], axis=-1)
    return np.column_stack([labels, triangles.reshape(len(corners), -1)]).ravel()


@kernel
def most_active(features: Floats, rows: Floats, activations: Floats, leak: float, floor: float) -> int:
    """Advance one voter by a hop, and return the index of its winning rule or -1."""
    winner, best = -1, floor
    for r in range(activations.size):
        triangles = rows[r * (1 + 3 * features.size) + 1 :]
        match = 1.0
        for i in range(features.size):
            offset = features[i] - triangles[3 * i]
            membership = 1.0 - max(-offset * triangles[3 * i + 1], offset * triangles[3 * i + 2])
            match *= membership if membership > 0 else 0.0
        activation = activations[r] + leak * (match - activations[r])
        activations[r] = activation if activation > _FADED else 0.0
        if activation > best:
            winner, best = r, activation
    return winner


@kernel
def _classify(features: Floats, parameters: Floats, state: Floats, scores: Floats) -> None:
    n_voters = int(parameters[_N_VOTERS])
    frames = int(parameters[_FRAMES])
    stride = 1 + 3 * features.size
    ballots, slot = state[1 : 1 + frames * n_voters], int(state[0])  # a class's index + 1, or 0 for none
    rows, activations = parameters[_HEADER + n_voters :], state[1 + ballots.size :]
    for v in range(n_voters):
        n_rules = int(parameters[_HEADER + v])
        winner = most_active(features, rows, activations[:n_rules], parameters[_LEAK], parameters[_FLOOR])
        ballots[slot * n_voters + v] = rows[winner * stride] + 1 if winner >= 0 else 0.0
        rows, activations = rows[n_rules * stride :], activations[n_rules:]
    state[0] = (slot + 1) % frames
    for c in range(scores.size):
        votes = 0
        for i in range(ballots.size):
            votes += ballots[i] == c + 1
        scores[c] = parameters[_GAIN] * votes / ballots.size
