from collections import Counter
from itertools import pairwise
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
PLAN = Plan(("hand", "rest"), ("yes", "no"), 4.0, 2.25, HOP_S, 8)
MOVEMENT = Plan(("hand", "rest"), ("yes", "no"), 2.0, 0.5, HOP_S, 8, control="movement")


def decision(t, p):
    return Decision(t, "hand" if p > 0.5 else "rest", {"hand": p, "rest": 1 - p})


def says_yes(t, turn):
    return [decision(t, 0.9 if turn and turn.if_yes == "hand" else 0.1)]


def play(signal, seed=0, speaking=lambda t, turn: False, plan=PLAN, cues_s=(0.0, 0.0)):
    """``signal(t, turn)`` gives the events of each hop."""
    rounds = Rounds(plan, Random(seed), 0.0, cues_s)
    events = []
    turn = None
    t = 0.0
    while rounds.reply is None:
        t += HOP_S
        assert t < 1000
        for event in rounds.advance(signal(t, turn), t, speaking(t, turn)):
            turn = event if isinstance(event, Turn) else None
            events.append(event)
    return rounds.reply, events


def of(kind, events):
    return [event for event in events if isinstance(event, kind)]


def cues(events):
    return [turn.cue for turn in of(Turn, events)]


def test_each_turn_has_a_toss_of_its_own_and_two_turns_are_a_round():
    heard = []
    for seed in range(40):
        reply, events = play(says_yes, seed)
        n = reply.turns
        assert (reply.answer, reply.rounds, reply.seconds) == ("yes", (n + 1) // 2, 5.5 * n)
        assert [(turn.t, turn.round) for turn in of(Turn, events)] == [
            (1.5 + 5.5 * i, i // 2 + 1) for i in range(n)
        ]
        assert [end.t for end in of(TurnEnd, events)] == [5.5 * (i + 1) for i in range(n)]
        assert [ended.round for ended in of(Round, events)] == list(range(1, reply.rounds + 1))
        heard += pairwise(cues(events)[:6])
    assert all(35 <= count <= 65 for count in Counter(heard).values()) and len(set(heard)) == 4


@pytest.mark.parametrize("p", [0.0, 0.3, 0.5001, 1.0])
def test_a_classifier_that_always_says_the_same_gives_no_answer(p):
    reply, _ = play(lambda t, turn: [decision(t, p)])
    assert (reply.answer, reply.reason) == ("none", "unclear") and reply.rounds <= 8


def test_a_response_to_the_spoken_cue_itself_is_not_scored():
    _, events = play(lambda t, turn: says_yes(t, turn if turn and t <= turn.t + 2.25 else None))
    assert len({end.score for end in of(TurnEnd, events)}) == 1


@pytest.mark.parametrize(
    "fault",
    [[], [Quality(16, False, {})], [SourceEvent(16, "gap")], [SourceEvent(16, "behind")]],
    ids=["missing decision", "quality", "gap", "behind"],
)
def test_a_disturbed_turn_is_repeated_with_the_same_cue(fault):
    def signal(t, turn):
        if t != 16:
            return says_yes(t, turn)
        return [*fault, *says_yes(t, turn)] if fault else []

    for seed in range(4):
        reply, events = play(signal, seed)
        undisturbed = cues(play(says_yes, seed)[1])
        assert (reply.answer, reply.discarded) == ("yes", 1)
        assert cues(events) == undisturbed[:3] + undisturbed[2:]
        assert [(r.round, r.counted) for r in of(Round, events)][:3] == [(1, True), (2, False), (2, True)]


def test_a_word_that_spoils_its_turn_cannot_leave_only_the_other_to_be_counted():
    def startles(t, turn):
        return [Quality(t, False, {})] if turn and turn.cue == "yes" else [decision(t, 1 / (2 + t))]

    assert {play(startles, seed)[0].answer for seed in range(10)} == {"none"}


def test_a_fault_that_is_over_before_the_next_turn_costs_nothing():
    reply, _ = play(lambda t, turn: [SourceEvent(t, "gap")] if t == 6 else says_yes(t, turn))
    assert reply == play(says_yes)[0]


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
    _, events = play(says_yes, speaking=lambda t, turn: t <= 45)
    assert of(Turn, events)[0].t == 45.75


def test_a_turn_is_timed_from_the_end_of_its_cue_and_alike_for_both_words():
    def speaking(t, turn):
        return turn is not None and t < turn.t + 0.25 + {"yes": 0.5, "no": 0.375}[turn.cue]

    reply, events = play(says_yes, speaking=speaking, cues_s=(0.5, 0.375))
    turns = zip(of(Turn, events), of(TurnEnd, events), strict=True)
    assert {(end.start_t - turn.t, end.t - turn.t) for turn, end in turns} == {(0.75, 4.75)}
    assert {turn.seconds for turn in of(Turn, events)} == {4.5}  # all but the loudspeaker's own delay
    assert (reply.answer, reply.discarded) == ("yes", 0)


def test_a_turn_whose_cue_came_late_does_not_count():
    reply, events = play(says_yes, speaking=lambda t, turn: 7 < t < 9, cues_s=(0.5, 0.5))
    assert (reply.answer, reply.discarded, of(TurnEnd, events)[1].score) == ("yes", 1, None)
    reply, _ = play(says_yes, speaking=lambda t, turn: turn is not None, cues_s=(0.5, 0.5))
    assert (reply.answer, reply.turns, reply.reason) == ("none", 0, "sound")


def test_a_movement_ends_its_turn_and_six_turns_take_under_20_s():
    def blinks(t, turn):
        return [decision(t, 0.98 if turn and turn.cue == "no" and t == turn.t + 1.25 else 0.02)]

    reply, events = play(blinks, plan=MOVEMENT)
    assert (reply.answer, reply.turns) == ("no", 6)
    assert reply.seconds == 6 * 3 - 0.75 * cues(events).count("no")


@pytest.mark.parametrize(("accuracy", "unscored_s"), [(0.8, 1.25), (0.95, 1.5)])
@pytest.mark.parametrize("window_s", [1.0, 3.5])
def test_no_scored_window_reaches_back_to_the_cue(simulated_model, accuracy, unscored_s, window_s):
    model = replace(
        simulated_model,
        features=tuple(replace(feature, window_s=window_s) for feature in simulated_model.features),
        validation=replace(simulated_model.validation, accuracy=accuracy),
    )
    plan = make_plan(model)
    assert plan.scored_from_s - window_s == unscored_s
    assert plan.turn_s >= max(4.0, plan.scored_from_s + plan.hop_s)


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
