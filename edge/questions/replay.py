"""Recorded questions, answered again from their signal and their own turns."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

import msgspec
from msgspec.structs import replace

from edge.events import Decision, Doubt, Event
from edge.model import Model
from edge.monitor import Monitor
from edge.questions import wording
from edge.questions.doubts import equipment_doubts
from edge.questions.events import Asked, Reply, TurnEnd
from edge.questions.markers import ANSWER, BOOKKEEPING, DOUBT, QUESTION, RULE, TURN
from edge.questions.plan import EPSILON_S, Plan, make_plan, must_force
from edge.questions.recorder import Rule
from edge.speech import load_prompts
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.recording import Marker, Recording
from firmware_bridge.sources.replay import ReplaySource

REPLAYED = Doubt("replay", "This is a replay of a recorded question. Nobody was asked just now.")


def has_questions(recording: Recording) -> bool:
    return any(marker.name.startswith(RULE) for marker in recording.markers)


def replay_questions(model: Model, recording: Recording) -> list[Reply]:
    """The reply that ``model`` gives to each question in a recording made by ``ask``."""
    return [event for event in replay_events(model, recording) if isinstance(event, Reply)]


def replay_events(model: Model, recording: Recording, engine: str | None = None) -> Iterator[Event]:
    """Each question's ``Asked``, the ``Turn`` and ``TurnEnd`` of its counted turns, and its ``Reply``."""
    if not has_questions(recording):
        raise InputError(f"{recording.name} holds no questions. Record some with 'muswitch ask --record'.")
    recording = recording.resampled(model.rate_hz)
    monitor = Monitor(model, ReplaySource(recording, fast=True), engine)
    decisions = [event for event in monitor if isinstance(event, Decision)]
    forced = must_force(model, force=True)
    doubts = (REPLAYED, *equipment_doubts(monitor, forced))
    markers = [marker for marker in recording.markers if marker.name.startswith(BOOKKEEPING)]
    starts = [marker.sample for marker in markers if marker.name.startswith(RULE)]
    for start, stop in pairwise([*starts, len(recording.samples)]):
        own = [marker for marker in markers if start <= marker.sample < stop]
        rule = _read_rule(_text(own, RULE), recording)
        plan = make_plan(model, rule.tasks, rule.max_rounds, rule.chance)
        text = _text(own, QUESTION)
        instruction = wording.instruction(plan, load_prompts())
        asked = Asked(
            start / model.rate_hz, text, rule.expected, instruction, rule.max_rounds, forced, rule.chance
        )
        yield asked
        for event in _replay_turns(plan, asked, own, decisions, model.rate_hz):
            if isinstance(event, Reply):
                differences = _differences(event, _text(own, ANSWER))
                event = replace(event, doubts=(*doubts, *_doubts_of_the_time(own, doubts), *differences))
            yield event


def _replay_turns(
    plan: Plan, asked: Asked, markers: Sequence[Marker], decisions: Sequence[Decision], rate_hz: float
) -> Iterator[Event]:
    evidence = plan.new_evidence()
    sides = {TURN + cue: side for side, cue in enumerate(plan.cues)}
    answer = None
    end_t = asked.t
    for marker in (marker for marker in markers if marker.name in sides):
        start_t = marker.sample / rate_hz
        end_t = (marker.sample + marker.length) / rate_hz
        first = bisect_left(decisions, start_t, key=lambda each: each.t)
        stop = bisect_right(decisions, end_t + EPSILON_S, key=lambda each: each.t)
        score = plan.score_turn(each for each in decisions[first:stop] if plan.is_scored(each.t - start_t))
        yield plan.turn(start_t, evidence.turns // 2 + 1, sides[marker.name])
        yield TurnEnd(end_t, start_t, score)
        if score is not None:
            answer = evidence.add_turn(sides[marker.name], score)
        if answer or evidence.hopeless:
            break
    no_answer = "unclear" if evidence.hopeless else "ended"
    yield Reply(
        end_t,
        answer or "none",
        evidence.rounds,
        question=asked.text,
        expected=asked.expected,
        reason=None if answer else no_answer,
        seconds=round(end_t - asked.t, 3),
        forced=asked.forced,
        turns=evidence.turns,
        chance=plan.chance,
    )


def _doubts_of_the_time(markers: Sequence[Marker], found_again: Sequence[Doubt]) -> Iterator[Doubt]:
    """The signal alone does not tell of a lag, the wiring or the day's reliability."""
    for marker in markers:
        code, _, message = marker.name.removeprefix(DOUBT).partition(" ")
        repeated = any(doubt.message.startswith(message) for doubt in found_again)  # a long one was cut
        if marker.name.startswith(DOUBT) and not repeated:
            yield Doubt(code, f"At the time: {message}")


def _differences(reply: Reply, recorded: str) -> list[Doubt]:
    if recorded in ("", reply.answer):
        return []
    return [Doubt("differs", f"At the time the answer was {recorded}. Check that the model is the same.")]


def _text(markers: Sequence[Marker], prefix: str) -> str:
    return next(
        (marker.name.removeprefix(prefix) for marker in markers if marker.name.startswith(prefix)), ""
    )


def _read_rule(text: str, recording: Recording) -> Rule:
    try:
        return msgspec.json.decode(text, type=Rule)
    except msgspec.DecodeError as error:
        raise InputError(
            f"A question's marker in {recording.name} is damaged ({error}). Use the file as 'ask' wrote it."
        ) from error
