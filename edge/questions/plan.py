"""How a model's classes and trials become the turns of a round."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from edge.model import Model
from edge.questions.evidence import DEFAULT_ROUNDS, MAX_ROUNDS, MIN_ROUNDS
from firmware_bridge.errors import InputError

PAUSE_S = 2.0  # between turns, for the rhythm to come back

_SMALLEST = 1e-9  # some classifiers give a probability of exactly 0


class Plan(NamedTuple):
    """In the turn ``cues[0]``, ``classes[0]`` says yes and ``classes[1]`` no. In the other turn they swap.

    So a leaning of the classifier towards one class is the same in both turns, and cancels. A turn lasts
    ``turn_s``, and the decisions from ``scored_from_s`` on see only what the model's trials held.
    """

    classes: tuple[str, str]
    cues: tuple[str, str]
    turn_s: float
    scored_from_s: float
    hop_s: float
    max_rounds: int

    @property
    def round_s(self) -> float:
        return 2 * (self.turn_s + PAUSE_S)

    def score(self, probabilities: Mapping[str, float]) -> float:
        """The log odds of the first class against the second."""
        first, second = (max(probabilities[name], _SMALLEST) for name in self.classes)
        return math.log(first / second)


def make_plan(model: Model, tasks: Sequence[str] | None = None, max_rounds: int = DEFAULT_ROUNDS) -> Plan:
    """``tasks`` are one class to set against rest, or the classes for yes and no. The default is the best pair."""
    if not MIN_ROUNDS <= max_rounds <= MAX_ROUNDS:
        raise InputError(
            f"A limit of {max_rounds} rounds cannot be used: fewer than {MIN_ROUNDS} can agree by luck. "
            f"Give {MIN_ROUNDS} to {MAX_ROUNDS}."
        )
    pair = _named_pair(model, tasks) if tasks else _best_pair(model)
    first, second = sorted(pair, key=lambda index: index == model.idle)
    start_s, stop_s = model.trial_s
    return Plan(
        (model.classes[first], model.classes[second]),
        ("yes", "no") if second == model.idle else ("answer", "opposite"),
        stop_s,
        min(start_s + model.reach / model.rate_hz, stop_s - model.hop_s),
        model.hop_s,
        max_rounds,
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


def _named_pair(model: Model, tasks: Sequence[str]) -> tuple[int, int]:
    index_of = {name.casefold(): index for index, name in enumerate(model.classes)}
    chosen = [index_of.get(name.strip().casefold()) for name in tasks]
    match chosen + [model.idle] * (len(chosen) == 1):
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
