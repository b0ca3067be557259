"""How a model's classes and trials become turns, and its decisions a turn's score."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from edge.events import Decision
from edge.model import Model
from edge.questions.events import Turn
from edge.questions.evidence import (
    CHANCE,
    DEFAULT_ROUNDS,
    MAX_ROUNDS,
    MIN_ROUNDS,
    Control,
    Evidence,
    check_chance,
)
from firmware_bridge.errors import InputError

PAUSE_S = 1.5  # with the unscored start of the next turn, the rhythm has 2.75 s to come back
EPSILON_S = 1e-6

_MOVEMENT_PAUSE_S = 1.0
# An unwilled response to the cue word may last 1 s, and then rings on in the filters. A model that sees
# imagery very clearly sees that tail too, and can spare the signal.
_UNSCORED_S = {"usual": 1.25, "clear": 1.5}
_CLEAR_ACCURACY = 0.9
_SMALLEST = 1e-9  # some classifiers give a probability of exactly 0
_SUREST = 4.0  # log odds. Beyond them a decision is more often an artifact than better evidence


class Plan(NamedTuple):
    """In the turn ``cues[0]``, ``classes[0]`` says yes and ``classes[1]`` no. In the other turn they swap.

    So a leaning of the classifier towards one class favours neither answer. From the end of its cue a turn
    lasts ``turn_s``, and the decisions after ``scored_from_s`` are scored. Each looks ``reach_s`` back.
    """

    classes: tuple[str, str]
    cues: tuple[str, str]
    turn_s: float
    scored_from_s: float
    hop_s: float
    max_rounds: int
    chance: float = CHANCE
    reach_s: float = 0.0
    control: Control = "usual"

    @property
    def movement(self) -> bool:
        """Whether ``classes[0]`` is made once in a turn, and shows as a brief peak."""
        return self.control == "movement"

    @property
    def pause_s(self) -> float:
        return _MOVEMENT_PAUSE_S if self.movement else PAUSE_S

    @property
    def round_s(self) -> float:
        return 2 * (self.turn_s + self.pause_s)

    def new_evidence(self) -> Evidence:
        return Evidence(self.max_rounds, self.chance, self.control)

    def turn(self, t: float, round_number: int, side: int) -> Turn:
        return Turn(t, round_number, self.cues[side], self.turn_s, self.classes[side], self.classes[1 - side])

    def is_scored(self, into_turn_s: float) -> bool:
        return self.scored_from_s + EPSILON_S < into_turn_s <= self.turn_s + EPSILON_S

    def score(self, probabilities: Mapping[str, float]) -> float:
        """The log odds of the first class against the second."""
        first, second = (max(probabilities[name], _SMALLEST) for name in self.classes)
        return math.log(first / second)

    def score_turn(self, decisions: Iterable[Decision]) -> float | None:
        """The score of a turn with these scored decisions, or None if the classifier never chose."""
        odds = [self.score(each.probabilities) for each in decisions if each.label is not None]
        if not odds:
            return None
        odds = [_SUREST * math.tanh(value / _SUREST) for value in odds]
        if self.movement:
            return max(odds)
        # Few windows cover the two ends of the scored signal, so the outermost make up for the missing ones.
        extra = self.reach_s / self.hop_s / 2
        return (sum(odds) + extra * (odds[0] + odds[-1])) / (len(odds) + 2 * extra)


def make_plan(
    model: Model, tasks: Sequence[str] | None = None, max_rounds: int = DEFAULT_ROUNDS, chance: float = CHANCE
) -> Plan:
    """``tasks`` are one class to set against rest, or the classes for yes and no. The default is the best pair."""
    if not MIN_ROUNDS <= max_rounds <= MAX_ROUNDS:
        raise InputError(
            f"A limit of {max_rounds} rounds cannot be used: a few can agree by luck, and too many exhaust the "
            f"person. Give {MIN_ROUNDS} to {MAX_ROUNDS}."
        )
    check_chance(chance)
    pair = _named_pair(model, tasks) if tasks else _best_pair(model)
    first, second = sorted(pair, key=lambda index: index == model.idle)
    start_s, stop_s = model.trial_s
    reach_s = model.reach / model.rate_hz
    control = _control(model)
    # A movement's classifier rejects a reflex by its shortness, so there nothing more is left out.
    scored_from_s = start_s if control == "movement" else max(start_s, _UNSCORED_S[control]) + reach_s
    return Plan(
        classes=(model.classes[first], model.classes[second]),
        cues=("yes", "no") if second == model.idle else ("answer", "opposite"),
        turn_s=max(stop_s, round(scored_from_s + 2 * model.hop_s, 2)),  # a long window needs a longer turn
        scored_from_s=scored_from_s,
        hop_s=model.hop_s,
        max_rounds=max_rounds,
        chance=chance,
        reach_s=reach_s,
        control=control,
    )


def must_force(model: Model, force: bool) -> bool:
    """Whether answers have to be marked as forced. Refuses such a model unless ``force``."""
    if model.validation is None:
        cause = "This model was never validated. Train it again without --no-validate"
    elif model.validation.verdict == "none":
        cause = "This model showed no control beyond chance (verdict: none). Record more runs and train again"
    else:
        return False
    if not force:
        raise InputError(f"{cause}. To ask anyway, add --force: every answer is then marked as forced.")
    return True


def _control(model: Model) -> Control:
    if model.method == "movement":
        return "movement"
    return "clear" if model.validation and model.validation.accuracy >= _CLEAR_ACCURACY else "usual"


def _named_pair(model: Model, tasks: Sequence[str]) -> tuple[int, int]:
    index_of = {name.casefold(): index for index, name in enumerate(model.classes)}
    chosen = [index_of.get(name.strip().casefold()) for name in tasks]
    if len(chosen) == 1:
        chosen.append(model.idle)
    match chosen:
        case [int(first), int(second)] if first != second:
            return first, second
    raise InputError(
        f"Cannot answer with {','.join(tasks)}: this model knows {', '.join(model.classes)}. "
        "Give --tasks one class to set against rest, or the class for yes and the class for no."
    )


def _best_pair(model: Model) -> tuple[int, int]:
    """The two classes that validation confused least. On a tie, a pair with rest, which tires less."""
    confusion = model.validation.confusion if model.validation else None

    def merit(pair: tuple[int, int]) -> tuple[float, bool]:
        if confusion is None:
            return 0.0, model.idle in pair
        margins = [
            (confusion[a][a] - confusion[a][b]) / max(sum(confusion[a]), 1) for a, b in (pair, pair[::-1])
        ]
        return sum(margins), model.idle in pair

    return max(combinations(range(len(model.classes)), 2), key=merit)
