"""A deliberate movement, told from a reflex by how long it is held: a Schmitt trigger with a timer."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from msgspec.structs import replace

from edge.classifiers.base import BaseClassifier, Packed
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.jit import kernel

Numbers = TypeVar("Numbers", Floats, Ints)

SCORE = 4.0  # the log odds of a decision. A rule has no better estimate, and the validation says how far to trust it
SHOWN_S = 0.25  # for which a finished movement is reported
LEAST_PEAK = 0.8  # a smaller start must still end like one of this size, or slow drift would do
MAX_HOLD_S = 60
MAX_CLIPPED_S = 0.5
_ONE, _START, _END, _REBOUND, _LEAST, _LARGEST, _SHORTEST, _LONGEST, _N_SHOWN, LABEL, HEADER = range(11)
HELD, _PEAK, _RESTED, _SHOWING, N_STATE = range(5)


class Hold(BaseClassifier, frozen=True, tag="hold"):
    """Names the class ``label`` for a moment after a movement has ended, and otherwise the other of two.

    Each feature is measured as a share of the way from its value in ``resting`` to that in ``moving``. A hold
    starts when all reach ``start``, and ends when all fall to ``end`` times its peak. ``end`` is negative for the
    eyes, which swing the other way when they return, and are timed from the peak. The hold counts if it lasted
    from ``shortest_s`` to ``longest_s`` and its peak stayed within ``largest``. Before ``shortest_s``, a fall to
    ``rebound`` times the peak is enough to drop it: an ordinary blink swings back at once, though not always far.

    The last two are for the quality check. The movement may raise 8-30 Hz to ``noise_ratio`` times its usual
    amplitude, and hold the amplifier at its limit for ``clipped_s``.
    """

    label: int
    resting: tuple[float, ...]
    moving: tuple[float, ...]
    start: float
    end: float
    rebound: float
    largest: float
    shortest_s: float
    longest_s: float
    noise_ratio: float
    clipped_s: float = 0.0

    def check(self, n_features: int, n_classes: int) -> None:
        if n_classes != 2 or self.label not in (0, 1):
            raise ValueError("a hold needs two classes, and a label of 0 or 1")
        if not len(self.resting) == len(self.moving) == n_features:
            raise ValueError(f"a hold needs a resting and a moving value for each of {n_features} features")
        if np.abs(np.subtract(self.moving, self.resting)).min() < 1e-60:
            raise ValueError("a hold's moving value is the same as its resting one")
        if not (
            0 < self.start < self.largest <= 100
            and -100 <= self.end <= self.rebound < 1
            and self.noise_ratio >= 0
        ):
            raise ValueError("a hold's start, end, rebound, largest or noise_ratio is out of range")
        if not 0 <= self.shortest_s <= self.longest_s <= MAX_HOLD_S:
            raise ValueError(f"a hold's shortest_s and longest_s are not in order within {MAX_HOLD_S} s")
        if not 0 <= self.clipped_s <= MAX_CLIPPED_S:
            raise ValueError(f"a hold's clipped_s is not between 0 and {MAX_CLIPPED_S} s")

    def adjusted(self, size: float, shortest_s: float) -> "Hold":
        """For a movement ``size`` times as large. The range of holds that count gets no narrower."""
        moving = np.add(self.resting, size * np.subtract(self.moving, self.resting))
        longest_s = min(self.longest_s + max(0.0, shortest_s - self.shortest_s), MAX_HOLD_S)
        return replace(self, moving=tuple(moving.tolist()), shortest_s=shortest_s, longest_s=longest_s)

    def levels(self) -> list[float]:
        """The first of the kernel's parameters, in shares."""
        return [1.0, self.start, self.end, self.rebound, LEAST_PEAK, self.largest]

    def hops(self, hop_s: float) -> list[int]:
        """Those that follow: the shortest and the longest hold, and how long one is shown."""
        return [round(self.shortest_s / hop_s), round(self.longest_s / hop_s), math.ceil(SHOWN_S / hop_s)]

    def pack(self, hop_s: float) -> Packed:
        scales = np.column_stack([self.resting, np.subtract(self.moving, self.resting)]).ravel()
        parameters = np.concatenate([self.levels(), self.hops(hop_s), [self.label], scales])
        return Packed(_classify, parameters, N_STATE, remembers=True)

    def describe(self, features: Sequence[str], classes: Sequence[str]) -> list[str]:
        return [
            f"{classes[self.label]} when {self._levels_at(self.start)} is reached, and then "
            f"{self._levels_at(self.end)} after {self.shortest_s:.2g} to {self.longest_s:.2g} s."
        ]

    def _levels_at(self, share: float) -> str:
        values = np.add(self.resting, share * np.subtract(self.moving, self.resting))
        return " with ".join(f"f{i} = {value:.3g}" for i, value in enumerate(values, 1))


@kernel
def advance(low: float, high: float, parameters: Numbers, state: Numbers) -> bool:
    """One hop, from the lowest and the highest share. True while a movement is shown. It serves integers too."""
    one, end = parameters[_ONE], parameters[_END]
    state[_SHOWING] = max(state[_SHOWING] - 1, 0)
    if state[HELD]:
        # The eyes are timed from their peak, so that a blink on top of a slow swing gains nothing from it.
        held = 0 if end < 0 and low > state[_PEAK] else state[HELD]
        state[HELD] = min(held, parameters[_LONGEST]) + 1
        state[_PEAK] = peak = max(state[_PEAK], low)
        long_enough = held >= parameters[_SHORTEST]
        level = end * max(peak, parameters[_LEAST]) if long_enough else parameters[_REBOUND] * peak
        if high * one <= level:
            state[HELD] = 0
            if long_enough and held <= parameters[_LONGEST] and peak <= parameters[_LARGEST]:
                state[_SHOWING] = parameters[_N_SHOWN]
    if high <= max(end, 0):
        state[_RESTED] = 1
    # A new start drops a hold that never ended, such as a blink with a faint return. After a break, muscle must
    # first be seen at rest; the eyes' signal starts from rest, since its baseline does.
    elif low >= parameters[_START] and (state[_RESTED] or (end < 0 and not state[HELD])):
        state[HELD] = 1
        state[_PEAK] = low
        state[_RESTED] = state[_SHOWING] = 0
    return bool(state[_SHOWING] > 0)


@kernel
def _classify(features: Floats, parameters: Floats, state: Floats, scores: Floats) -> None:
    low, high = math.inf, -math.inf
    for i in range(features.size):
        share = (features[i] - parameters[HEADER + 2 * i]) / parameters[HEADER + 2 * i + 1]
        low = min(low, share)
        high = max(high, share)
    label = int(parameters[LABEL])
    scores[label] = SCORE if advance(low, high, parameters, state) else -SCORE
    scores[1 - label] = 0.0
