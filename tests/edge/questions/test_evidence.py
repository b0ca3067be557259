from collections import Counter
from copy import deepcopy

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from edge.questions.evidence import LEAST_CHANCE, MIN_ROUNDS, Evidence


def shares_of_every_order(signal, evidence, sides=()):
    """The exact probability of each answer. ``signal(sides)`` is the last turn's score, given all tosses so far."""
    shares = Counter()
    for side in 0, 1:
        branch = deepcopy(evidence)
        if answer := branch.add_turn(side, signal((*sides, side))):
            shares[answer] += 0.5 ** (len(sides) + 1)
        elif not branch.hopeless:
            shares += shares_of_every_order(signal, branch, (*sides, side))
    return shares


def ask(turns, **settings):
    evidence = Evidence(**settings)
    for side, score in turns:
        if (answer := evidence.add_turn(side, score)) or evidence.hopeless:
            return answer, evidence.turns
    raise AssertionError("the question did not end")


def gaussian_questions(accuracy, n_questions, bias=0.0, **settings):
    random = np.random.default_rng(1)
    sides = random.integers(2, size=(n_questions, 40))
    scores = 1.5 * (random.normal(size=sides.shape) + norm.ppf(accuracy) * (1 - 2 * sides) + bias)
    asked = [
        ask(zip(*turns, strict=True), **settings)
        for turns in zip(sides.tolist(), scores.tolist(), strict=True)
    ]
    answers = Counter(answer for answer, _ in asked)
    return answers["yes"] / n_questions, answers["no"] / n_questions, np.mean([n for _, n in asked])


score = st.floats(-4, 4) | st.sampled_from([0.0, 1.0, -1.0, 1e6])


@settings(max_examples=20)
@given(
    st.lists(score, min_size=12, max_size=12),
    st.lists(st.floats(-4, 4), min_size=3, max_size=3),
    st.sampled_from([0.05, 0.01]),
    st.sampled_from(["usual", "clear", "movement"]),
)
@example([i / 3 - 2 for i in range(12)], [0, 0, 0], 0.05, "usual")  # a ramp
@example([0.0] * 12, [3, 0, 0], 0.05, "usual")  # an answer that comes one turn late
@example([0.0] * 12, [-3, -1, 2], 0.05, "movement")
def test_a_signal_that_follows_only_earlier_cues_stays_within_the_bound(own, echoes, chance, control):
    def signal(sides):
        earlier = sides[-2::-1]
        return own[len(earlier)] + sum(echo * (1 - 2 * s) for echo, s in zip(echoes, earlier, strict=False))

    shares = shares_of_every_order(signal, Evidence(6, chance, control))
    assert max(shares["yes"], shares["no"]) <= chance / 2


def test_the_bound_is_not_met_by_never_answering():
    shares = shares_of_every_order(lambda sides: 2.0 * (-1) ** len(sides), Evidence(6))
    assert 0.015 < shares["yes"] == shares["no"] <= 0.025


def test_a_late_no_with_a_little_of_its_own_turn_is_no_likelier_to_be_yes():
    def means_no(sides):
        return sum(size * (2 * side - 1) for size, side in zip((0.5, 3.0), sides[::-1], strict=False))

    shares = shares_of_every_order(means_no, Evidence(6))
    assert shares["yes"] <= 0.025 < shares["no"]


@pytest.mark.parametrize("control", ["usual", "movement"])
@pytest.mark.parametrize("level", [-3.3, 0.0, 2.1])
def test_a_signal_that_never_changes_gives_no_answer_under_any_order(level, control):
    assert not shares_of_every_order(lambda sides: level, Evidence(6, control=control))


@pytest.mark.parametrize(("chance", "n_turns"), [(0.05, 6), (0.01, 9), (LEAST_CHANCE, 12)])
def test_a_movement_that_never_fails_needs_hardly_more_turns_than_luck_allows(chance, n_turns):
    means_no = [(0, -3.0), (1, 3.0)] * 10
    assert ask(means_no, chance=chance, max_rounds=MIN_ROUNDS, control="movement") == ("no", n_turns)
    assert 2 * 0.5**n_turns <= chance


def test_one_missed_movement_does_not_end_the_question():
    means_yes = [(0, 3.0), (1, -3.0)] * 10
    assert ask([*means_yes[:2], (0, -3.0), *means_yes], control="movement")[0] == "yes"


@pytest.mark.parametrize(
    ("accuracy", "bias", "least_right", "most_wrong", "most_turns"),
    [(0.97, 0, 0.98, 0, 9.2), (0.8, 0, 0.85, 0.002, 14), (0.8, 0.7, 0.8, 0.002, 15), (0.5, 0, 0, 0.03, 12)],
)
def test_rates_for_gaussian_trials(accuracy, bias, least_right, most_wrong, most_turns):
    right, wrong, n_turns = gaussian_questions(accuracy, 1000, bias)
    assert right >= least_right and wrong <= most_wrong and n_turns <= most_turns


def test_clear_control_is_done_in_about_eight_turns():
    right, wrong, n_turns = gaussian_questions(0.95, 500, control="clear")
    assert right >= 0.98 and wrong == 0 and n_turns <= 8.2


def test_scores_that_hardly_move_end_the_question_unless_they_follow_the_cues():
    sides = [0, 1] * 20
    assert ask(zip(sides, [0.1, -0.1, -0.05, 0.05] * 10, strict=True)) == (None, 6)
    assert ask(zip(sides, [0.3, -0.3] * 20, strict=True))[0] == "yes"


def test_pairs_of_turns_keep_the_bound_and_can_answer():
    def answer_to(leads):
        evidence = Evidence(8)
        return next(filter(None, (evidence.add(lead, -lead) for lead in leads)), None)

    orders = [[2.0 if number >> i & 1 else -2.0 for i in range(8)] for number in range(256)]
    answers = Counter(map(answer_to, orders))
    assert 0 < answers["yes"] == answers["no"] <= 0.025 * 256
