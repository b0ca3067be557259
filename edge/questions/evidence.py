"""When the turns so far amount to an answer: a sequential randomisation test, in the form of a fair bet.

A coin chooses each turn's cue. Yes and no each start with half of ``chance`` as their wealth, and bet on
how the coin fell, seeing only that turn's score. If the score does not depend on that cue, no bet has an
edge, so a wealth reaches 1 with at most the probability that it started with (Ville's inequality). Nothing
is assumed about noise, drift, the model or the effects of earlier cues.

The constants that size the bets change only the speed, never that bound. They were chosen on the held-out
trials of all the people in tools/evaluation/answers.py together.
"""

import math
from statistics import fmean
from typing import Literal

from firmware_bridge.errors import InputError

Side = Literal["yes", "no"]
# What the scores are like: usual imagery, imagery that validation found very clear, or a movement seen or not.
Control = Literal["usual", "clear", "movement"]

CHANCE = 0.05
LEAST_CHANCE = 0.001
MIN_ROUNDS = 6  # even LEAST_CHANCE can be doubled up to 1 in their turns
DEFAULT_ROUNDS = 20
MAX_ROUNDS = 32

_SPENT = 0.95  # of the chance. The rest allows for the faint tail of a response to the cue word
_CENTRE_TURNS = 15  # the model's own boundary counts as so many turns in the running mean
_SPREAD_TURNS, _FIRST_SPREAD = 3, 0.7  # likewise for the running spread, in log odds
_BOLDNESS = {"usual": 0.6, "clear": 0.9}  # about half the distance between the classes, in spreads (Kelly)
_LAST_CREDIT = 0.22  # wealth is worthless after the last turn, so bets grow as if there were so much more
_HOPELESS = 0.04  # of the chance
_FLAT_TURNS, _FLAT_SPREAD = 6, 0.5  # log odds that stay so close together say that the model sees nothing
_MOVEMENT_STAKE = 0.9  # six wins still suffice, and one loss is not the end


def check_chance(chance: float) -> None:
    if not LEAST_CHANCE <= chance <= CHANCE:
        raise InputError(
            f"A chance of {chance:g} cannot be used. It is the most often that an answer may be invented: "
            f"give {LEAST_CHANCE:g} to {CHANCE:g}, such as 0.01 for one question in 100."
        )


class Evidence:
    """The turns of one question. ``control`` sizes the bets."""

    def __init__(
        self, max_rounds: int = DEFAULT_ROUNDS, chance: float = CHANCE, control: Control = "usual"
    ) -> None:
        self.max_rounds = max_rounds
        self.chance = chance
        self.wealth: dict[Side, float] = {"yes": _SPENT * chance / 2, "no": _SPENT * chance / 2}
        self._control = control
        self._scores: tuple[list[float], list[float]] = [], []
        self._squares = 0.0

    @property
    def turns(self) -> int:
        return sum(map(len, self._scores))

    @property
    def rounds(self) -> int:
        """Of two turns each. One that has only begun counts."""
        return math.ceil(self.turns / 2)

    @property
    def hopeless(self) -> bool:
        """Whether further turns are not worth the person's effort. Giving up never adds an answer."""
        n_left = 2 * self.max_rounds - self.turns
        best = max(self.wealth.values())
        if best >= 1:
            return n_left <= 0 or all(self._scores)
        return best * 2.0**n_left < 1 or best < _HOPELESS * self.chance or self._is_flat()

    def add_turn(self, side: int, score: float) -> Side | None:
        """Add a turn, and return the answer if there now is one.

        ``side`` is the toss: 0 if a person who means yes raises the score in this turn, and 1 if one who means no.
        """
        centre = sum(map(sum, self._scores)) / (self.turns + _CENTRE_TURNS)
        self._bet(side, score - centre)
        self._scores[side].append(score)
        return self._answer()

    def add(self, yes_score: float, no_score: float) -> Side | None:
        """Add a pair of turns with one cue each, whose order was a single toss."""
        self._bet(0, (yes_score - no_score) / 2)
        self._scores[0].append(yes_score)
        self._scores[1].append(no_score)
        return self._answer()

    def _is_flat(self) -> bool:
        """Small scores are still worth following while those of the two cues keep wholly apart."""
        first, second = self._scores
        if self.turns < _FLAT_TURNS or not (first and second):
            return False
        apart = min(first) > max(second) or max(first) < min(second)
        return self._squares < self.turns * _FLAT_SPREAD**2 and not apart

    def _bet(self, side: int, deviation: float) -> None:
        """The stakes are fixed before ``side`` is looked at. The bound rests on that alone."""
        self._squares += deviation**2
        stakes = {answer: self._stake(wealth, deviation) for answer, wealth in self.wealth.items()}
        for answer, stake in stakes.items():
            won = (answer == "yes") == (side == 0)
            self.wealth[answer] = round(self.wealth[answer] + (stake if won else -stake), 12)

    def _stake(self, wealth: float, deviation: float) -> float:
        """What an answer puts on this being the turn in which it raises the score. Negative bets against."""
        if self._control == "movement":
            size = _MOVEMENT_STAKE * wealth
        else:
            prior = _SPREAD_TURNS * _FIRST_SPREAD**2
            spread = math.sqrt((prior + self._squares) / (_SPREAD_TURNS + self.turns + 1))
            elapsed = self.turns / (2 * self.max_rounds)
            credit = _LAST_CREDIT * math.sqrt(self.chance / CHANCE) * elapsed**1.5
            size = (wealth + credit) * math.tanh(_BOLDNESS[self._control] * abs(deviation) / spread)
        # No debt, or the bound would fail; and no wealth beyond 1, which would be chance thrown away.
        return math.copysign(min(size, wealth, 1 - wealth), deviation) if deviation else 0.0

    def _answer(self) -> Side | None:
        """A run of luck is not enough: both cues must have come, and have made a difference the right way."""
        if not all(self._scores):
            return None
        contrast = round(fmean(self._scores[0]) - fmean(self._scores[1]), 9)
        leader: Side = "yes" if contrast > 0 else "no"
        return leader if contrast and self.wealth[leader] >= 1 else None
