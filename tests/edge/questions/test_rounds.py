from random import Random

import pytest
from msgspec.structs import replace

from edge.events import Decision, Quality, SourceEvent
from edge.questions import Round, Turn, TurnEnd
from edge.questions.plan import Plan, make_plan
from edge.questions.rounds import Rounds
from edge.questions.wording import describe
from firmware_bridge.errors import InputError

HOP_S = 0.0625
PLAN = Plan(("hand", "rest"), ("yes", "no"), 4.0, 2.5, HOP_S, 8)


def decision(t, p):
    return Decision(t, "hand" if p > 0.5 else "rest", {"hand": p, "rest": 1 - p})


def says_yes(t, turn):
    return [decision(t, 0.9 if turn and turn.if_yes == "hand" else 0.2)]


def play(signal, seed=0, speaking=lambda t: False):
    """``signal(t, turn)`` gives the events of each hop."""
    rounds, events, turn, t = Rounds(PLAN, Random(seed), 0.0), [], None, 0.0
    while rounds.reply is None:
        t += HOP_S
        assert t < 1000
        for event in rounds.advance(signal(t, turn), t, speaking(t)):
            turn = event if isinstance(event, Turn) else None
            events.append(event)
    return rounds.reply, events


def of(kind, events):
    return [event for event in events if isinstance(event, kind)]


def test_each_round_has_both_turns_in_an_order_that_varies():
    firsts = []
    for seed in range(10):
        reply, events = play(says_yes, seed)
        cues = [turn.cue for turn in of(Turn, events)]
        assert (reply.answer, reply.rounds, reply.seconds) == ("yes", 6, 72)
        assert all({*cues[i : i + 2]} == {"yes", "no"} for i in range(0, 12, 2))
        assert [turn.t for turn in of(Turn, events)] == [2 + 6 * i for i in range(12)]
        assert [end.t for end in of(TurnEnd, events)] == [6 + 6 * i for i in range(12)]
        firsts += cues[::2]
    assert 20 <= firsts.count("yes") <= 40


@pytest.mark.parametrize("p", [0.0, 0.3, 1.0])
def test_a_classifier_that_always_says_the_same_gives_no_answer(p):
    reply, _ = play(lambda t, turn: [decision(t, p)])
    assert (reply.answer, reply.rounds, reply.reason) == ("none", 8, "unclear")


def test_a_response_to_the_spoken_cue_itself_is_not_scored():
    reply, _ = play(lambda t, turn: says_yes(t, turn if turn and t <= turn.t + 2.5 else None))
    assert reply.answer == "none"


@pytest.mark.parametrize(
    "fault",
    [[], [Quality(17, False, {})], [SourceEvent(17, "gap")], [SourceEvent(17, "behind")]],
    ids=["missing decision", "quality", "gap", "behind"],
)
def test_a_disturbed_round_is_repeated(fault):
    def signal(t, turn):
        return fault + says_yes(t, turn) * bool(fault) if t == 17 else says_yes(t, turn)

    reply, events = play(signal)
    assert (reply.answer, reply.rounds, reply.discarded) == ("yes", 6, 1)
    assert [(r.round, r.counted) for r in of(Round, events)][:3] == [(1, True), (2, False), (2, True)]
    assert len(of(Turn, events)) == len(of(TurnEnd, events)) == 13


def test_a_fault_that_is_over_before_the_next_turn_costs_nothing():
    reply, _ = play(lambda t, turn: [SourceEvent(t, "gap")] if t == 6.5 else says_yes(t, turn))
    assert (reply.discarded, reply.seconds) == (0, 72)


def test_a_round_is_dropped_when_its_second_turn_has_to_wait_long():
    reply, _ = play(lambda t, turn: [Quality(t, False, {})] if 6.5 < t < 20 else says_yes(t, turn))
    assert (reply.answer, reply.discarded) == ("yes", 1)


@pytest.mark.parametrize(
    "signal",
    [
        lambda t, turn: [Quality(t, False, {})],
        lambda t, turn: [SourceEvent(t, "gap")] if t % 3 == 0 else says_yes(t, turn),
        lambda t, turn: [Decision(t, None, {"hand": 0.5, "rest": 0.5})],
    ],
    ids=["never good", "always broken", "never decided"],
)
def test_lasting_trouble_ends_without_an_answer(signal):
    reply, _ = play(signal)
    assert (reply.answer, reply.rounds, reply.reason) == ("none", 0, "signal")


def test_no_cue_is_given_until_the_question_has_been_read():
    _, events = play(says_yes, speaking=lambda t: t <= 45)
    assert of(Turn, events)[0].t == 46


def with_classes(model, classes, confusion):
    return replace(model, classes=classes, validation=replace(model.validation, confusion=confusion))


def test_of_several_classes_the_pair_that_was_confused_least_is_used(simulated_model):
    classes = "feet", "hand", "rest"
    model = with_classes(simulated_model, classes, ((5, 0, 5), (1, 9, 0), (4, 2, 4)))
    assert make_plan(model)[:2] == (("feet", "hand"), ("answer", "opposite"))
    model = with_classes(simulated_model, classes, ((5, 5, 0), (4, 5, 1), (0, 1, 9)))
    assert make_plan(model)[:2] == (("feet", "rest"), ("yes", "no"))
    assert make_plan(model, ["HAND", "feet"]).classes == ("hand", "feet")
    assert (
        make_plan(model, ["hand"]).classes == make_plan(model, ["rest", "hand"]).classes == ("hand", "rest")
    )
    for tasks in ["rest"], ["hand", "hand"], ["tongue"], classes:
        with pytest.raises(InputError, match="this model knows feet, hand, rest"):
            make_plan(model, tasks)


def test_a_cue_is_not_worded_like_an_answer():
    assert describe(Turn(0.0, 1, "yes", 4.0, "hand", "rest")) == '  Round 1: giving the cue "yes"'
