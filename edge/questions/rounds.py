"""One question, as a state machine over the monitor's events. It reads no clock and does no I/O."""

from collections.abc import Iterable
from random import Random
from statistics import fmean

from edge.events import Decision, Event, Quality, SourceEvent
from edge.questions.events import Reply, Round, Turn, TurnEnd
from edge.questions.evidence import Evidence
from edge.questions.plan import PAUSE_S, Plan

PATIENCE_S = 30.0  # for a good signal, before the question is given up

_BREATH_S = 1.0  # between the end of a sentence and a cue
_EPSILON_S = 1e-6


def disturbs(event: Event) -> bool:
    """Whether ``event`` means that the signal cannot be trusted just now."""
    if isinstance(event, Quality):
        return not event.ok
    return isinstance(event, SourceEvent) and event.state != "streaming"


class Rounds:
    """Cues turns from ``t`` on, until ``reply`` is set.

    Nothing here may depend on the order of the turns except the sign of a round's lead: not their timing,
    and not whether a round counts. The protection against a person who does nothing rests on that.
    """

    def __init__(self, plan: Plan, coin: Random, t: float) -> None:
        self.reply: Reply | None = None
        self._plan = plan
        self._coin = coin
        self._started_t = t
        self._evidence = Evidence(plan.max_rounds)
        self._discarded = 0
        self._due_t = t + PAUSE_S
        self._flowing = False
        self._order: list[int] = []  # the turns still to come in this round, as indices of the plan's cues
        self._scores: dict[int, float] = {}
        self._turn: Turn | None = None
        self._hops: list[float | None] = []

    def advance(self, events: Iterable[Event], t: float, speaking: bool = False) -> list[Event]:
        """Take in what happened up to ``t``, and return what follows. No cue is given while ``speaking``."""
        disturbed = False
        for event in events:
            disturbed |= self._observe(event)
        if self._turn:
            if disturbed:
                return [self._stop(t), *self._discard(t)]
            return self._end_turn(t) if t >= self._turn.t + self._plan.turn_s - _EPSILON_S else []
        if speaking:
            self._due_t = max(self._due_t, t + _BREATH_S)
        if t < self._due_t - _EPSILON_S:
            return []
        if self._flowing:
            return [self._begin_turn(t)]
        if self._order and t > self._due_t + self._plan.turn_s:  # turns far apart would not share their drift
            return self._discard(t)
        return self.give_up("signal", t) if t > self._due_t + PATIENCE_S else []

    def give_up(self, reason: str, t: float) -> list[Event]:
        """End without an answer."""
        self._finish("none", reason, t)
        return [self._stop(t)] if self._turn else []

    def _observe(self, event: Event) -> bool:
        """Note an event, and say whether it spoils the turn."""
        into_turn_s = event.t - self._turn.t if self._turn else -1.0
        if isinstance(event, Decision):
            self._flowing = True
            if self._plan.scored_from_s + _EPSILON_S < into_turn_s <= self._plan.turn_s + _EPSILON_S:
                self._hops.append(None if event.label is None else self._plan.score(event.probabilities))
        elif disturbs(event):
            self._flowing = False
            return into_turn_s < self._plan.turn_s
        return False

    def _begin_turn(self, t: float) -> Turn:
        self._order = self._order or self._coin.sample([0, 1], 2)
        plan, side = self._plan, self._order[0]
        if_yes, if_no = plan.classes[side], plan.classes[1 - side]
        self._turn = Turn(t, self._evidence.rounds + 1, plan.cues[side], plan.turn_s, if_yes, if_no)
        self._hops = []
        return self._turn

    def _stop(self, t: float) -> TurnEnd:
        self._turn = None
        self._due_t = t + PAUSE_S
        return TurnEnd(t)

    def _end_turn(self, t: float) -> list[Event]:
        plan, stop = self._plan, self._stop(t)
        n_due = int((plan.turn_s - plan.scored_from_s) / plan.hop_s + _EPSILON_S)
        scores = [score for score in self._hops if score is not None]
        if len(self._hops) < n_due or not scores:
            return [stop, *self._discard(t)]
        self._scores[self._order.pop(0)] = fmean(scores)
        if self._order:
            return [stop]
        if answer := self._evidence.add(self._scores[0], self._scores[1]):
            self._finish(answer, None, t)
        elif self._evidence.rounds == plan.max_rounds:
            self._finish("none", "unclear", t)
        return [stop, Round(t, self._evidence.rounds, True, self._scores[0] - self._scores[1])]

    def _discard(self, t: float) -> list[Event]:
        self._order = []
        self._discarded += 1
        if self._discarded == self._plan.max_rounds:
            self._finish("none", "signal", t)
        return [Round(t, self._evidence.rounds + 1, False)]

    def _finish(self, answer: str, reason: str | None, t: float) -> None:
        seconds = round(t - self._started_t, 3)
        self.reply = Reply(
            t, answer, self._evidence.rounds, reason=reason, discarded=self._discarded, seconds=seconds
        )
