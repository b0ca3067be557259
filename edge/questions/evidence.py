"""When the rounds so far amount to an answer: a sequential randomisation test. docs/reference/ask.md has the argument.

A coin decides which turn of a round comes first. If the person does nothing, the signal is the same
whichever way it fell, so all the ways in which the coins could have fallen are equally likely. At most
``CHANCE`` of them are ever allowed to give an answer. Nothing is assumed about the signal or the model.
"""

import math
from typing import Literal

import numpy as np

from firmware_bridge.arrays import Flags, Floats

Side = Literal["yes", "no"]

CHANCE = 0.05
MIN_ROUNDS = 6  # five rounds agree by luck one time in 16, which is more than CHANCE
DEFAULT_ROUNDS = 8
MAX_ROUNDS = 16  # the work doubles with each round

_HEAVIEST = 3.0  # the most that one round can weigh, in median rounds
_EARLY_Z = 2.3  # an early answer uses up chance that the last round would use better, so it must be clear
_LEAST_Z = 1.5  # rounds can agree by luck while all are tiny beside the score's own wandering


class Evidence:
    """The rounds of one question."""

    def __init__(self, max_rounds: int = DEFAULT_ROUNDS) -> None:
        self.max_rounds = max_rounds
        self._leads: list[float] = []
        self._levels: list[float] = []
        # One flag for each way the coins could have fallen. The first is the way they did.
        self._answered: Flags = np.zeros(1, dtype=bool)

    @property
    def rounds(self) -> int:
        return len(self._leads)

    def add(self, yes_score: float, no_score: float) -> Side | None:
        """Add the scores of a round's two turns, and return the answer if there now is one."""
        self._leads.append(yes_score - no_score)
        self._levels.append(yes_score + no_score)
        self._answered = np.tile(self._answered, 2)
        if self.rounds < MIN_ROUNDS:
            return None
        leads = self.weigh(np.array(self._leads))
        totals = _every_total(leads)
        strengths = np.where(self._answered, 0.0, np.abs(totals))
        n_allowed = int(CHANCE * self.rounds / self.max_rounds * len(totals)) - int(self._answered.sum())
        best_refused = np.sort(strengths)[-1 - n_allowed]
        self._answered |= strengths > max(best_refused, self._early_bar(leads), self.noise_bar())
        if not self._answered[0]:
            return None
        return "yes" if totals[0] > 0 else "no"

    def weigh(self, leads: Floats) -> Floats:
        """Each round's vote. Like both bars, its size must not depend on which turn was which."""
        limit = _HEAVIEST * np.median(np.abs(leads))
        return leads.clip(-limit, limit)

    def noise_bar(self) -> float:
        """The sum of a round's two scores holds their noise but not the answer. Differences drop its drift."""
        spread = math.sqrt(np.mean(np.diff(self._levels) ** 2) / 2)
        return _LEAST_Z * spread * math.sqrt(self.rounds)

    def _early_bar(self, leads: Floats) -> float:
        return _EARLY_Z * math.sqrt(leads @ leads) if self.rounds < self.max_rounds else 0.0


def _every_total(leads: Floats) -> Floats:
    """The sum of ``leads`` with every choice of signs. Bit ``i`` of the index turns round ``i`` over."""
    totals = np.zeros(1)
    for lead in leads:
        totals = np.concatenate([totals + lead, totals - lead])
    return totals
