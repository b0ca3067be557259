"""One question, as a state machine over the monitor's events. It reads no clock and does no I/O."""

from collections.abc import Iterable
from random import Random

from msgspec.structs import replace

from edge.events import Decision, Event, Quality, SourceEvent
from edge.questions.events import Reply, Round, Turn, TurnEnd
from edge.questions.plan import EPSILON_S, Plan

PATIENCE_S = 30.0  # for a good signal, before the question is given up
SPARE_TURNS = 8  # a question is given up when so many more turns were spoilt than counted
LATE_CUE_S = 1.0  # by which playing a cue may take longer than the cue lasts

_BREATH_S = 0.75  # between the end of a sentence and a cue


def disturbs(event: Event) -> bool:
    """Whether ``event`` means that the signal cannot be trusted just now."""
    if isinstance(event, Quality):
        return not event.ok
    return isinstance(event, SourceEvent) and event.state != "streaming"


class Rounds:
    """Cues turns from ``t`` on, until ``reply`` is set. ``cues_s`` is how long each of the plan's cues lasts.

    The protection against a person who does nothing needs each counted turn to have a fair toss of its own,
    which shifts nothing that is scored. So a spoilt turn keeps its cue, or a word that startles would be
    weeded out; and the shorter word is padded to the longer.
    """

    def __init__(self, plan: Plan, coin: Random, t: float, cues_s: tuple[float, ...] = (0.0, 0.0)) -> None:
        self.reply: Reply | None = None
        self._plan = plan
        self._coin = coin
        self._cues_s = cues_s
        self._asked_t = t
        self._evidence = plan.new_evidence()
        self._discarded = 0
        self._lead = 0.0
        self._due_t = t + plan.pause_s
        self._flowing = False
        self._side = coin.randrange(2)  # of this turn or the next, as an index of the plan's cues
        self._turn: Turn | None = None
        self._start_t = t
        self._cue_playing = False
        self._scored: list[Decision] = []

    def advance(self, events: Iterable[Event], t: float, speaking: bool = False) -> list[Event]:
        """Take in what happened up to ``t``, and return what follows. No cue is given while ``speaking``."""
        if self._turn and (speaking or self._cue_playing) and t > self._turn.t:
            self._cue_playing = speaking
            self._start_t = t + max(self._cues_s) - self._cues_s[self._side]
            if t - self._turn.t > self._cues_s[self._side] + LATE_CUE_S:
                return self._discard("sound", t)
        disturbed = False
        for event in events:
            disturbed |= self._observe(event)
        if self._turn:
            if disturbed:
                return self._discard("signal", t)
            return self._end_turn(t) if self._is_over(t) else []
        if speaking:
            self._due_t = max(self._due_t, t + _BREATH_S)
        if t < self._due_t - EPSILON_S:
            return []
        if self._flowing:
            return [self._begin_turn(t)]
        return self.give_up("signal", t) if t > self._due_t + PATIENCE_S else []

    def give_up(self, reason: str, t: float) -> list[Event]:
        """End without an answer."""
        events: list[Event] = [self._stop(t)] if self._turn else []
        if self._evidence.turns % 2:
            events.append(self._end_round(t))
        self._finish("none", reason, t)
        return events

    def _observe(self, event: Event) -> bool:
        """Note an event, and say whether it spoils the turn."""
        into_turn_s = event.t - self._start_t
        if isinstance(event, Decision):
            self._flowing = True
            if self._turn and self._plan.is_scored(into_turn_s):
                self._scored.append(event)
        elif disturbs(event):
            self._flowing = False
            return into_turn_s < self._plan.turn_s
        return False

    def _begin_turn(self, t: float) -> Turn:
        turn = self._plan.turn(t, self._evidence.turns // 2 + 1, self._side)
        self._turn = replace(turn, seconds=round(turn.seconds + max(self._cues_s), 3))
        self._start_t = t
        self._cue_playing = False
        self._scored = []
        return self._turn

    def _is_over(self, t: float) -> bool:
        return t >= self._start_t + self._plan.turn_s - EPSILON_S or self._movement_seen()

    def _movement_seen(self) -> bool:
        return self._plan.movement and any(each.label == self._plan.classes[0] for each in self._scored)

    def _stop(self, t: float, score: float | None = None) -> TurnEnd:
        self._turn = None
        ended_t = min(t, self._start_t + self._plan.turn_s)  # ``t`` is up to a hop later
        self._due_t = ended_t + self._plan.pause_s
        return TurnEnd(t, self._start_t, score)

    def _end_turn(self, t: float) -> list[Event]:
        plan = self._plan
        n_due = int((plan.turn_s - plan.scored_from_s) / plan.hop_s + EPSILON_S)
        score = plan.score_turn(self._scored)
        if score is None or (len(self._scored) < n_due and not self._movement_seen()):
            return self._discard("signal", t)
        events: list[Event] = [self._stop(t, score)]
        self._lead += -score if self._side else score
        if answer := self._evidence.add_turn(self._side, score):
            self._finish(answer, None, t)
        elif self._evidence.hopeless:
            self._finish("none", "unclear", t)
        else:
            self._side = self._coin.randrange(2)
        if self.reply or self._evidence.turns % 2 == 0:
            events.append(self._end_round(t))
        return events

    def _end_round(self, t: float) -> Round:
        ended = Round(t, self._evidence.rounds, True, self._lead)
        self._lead = 0.0
        return ended

    def _discard(self, reason: str, t: float) -> list[Event]:
        self._discarded += 1
        events = [self._stop(t), Round(t, self._evidence.turns // 2 + 1, False)]
        if self._discarded >= self._evidence.turns + SPARE_TURNS:
            events += self.give_up(reason, t)
        return events

    def _finish(self, answer: str, reason: str | None, t: float) -> None:
        self.reply = Reply(
            t,
            answer,
            self._evidence.rounds,
            reason=reason,
            discarded=self._discarded,
            seconds=round(t - self._asked_t, 3),
            turns=self._evidence.turns,
            chance=self._plan.chance,
        )
