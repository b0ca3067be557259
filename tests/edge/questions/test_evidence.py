from itertools import product

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats import norm, permutation_test

from edge.questions.evidence import Evidence


def answer_to(rounds, max_rounds=8):
    evidence = Evidence(max_rounds)
    return next(filter(None, (evidence.add(*turns) for turns in rounds)), None), evidence.rounds


def answers_under_every_order(signal):
    """``signal`` holds the first and second turn of each round, of a person who ignores the cues."""
    return [
        answer_to([turns[::way] for turns, way in zip(signal, ways, strict=True)], len(signal))[0]
        for ways in product([1, -1], repeat=len(signal))
    ]


score = st.floats(-30, 30) | st.sampled_from([0.0, 1.0, -1.0, 1e6])


@settings(max_examples=15)
@given(st.lists(st.tuples(score, score), min_size=6, max_size=8))
@example([(2.0 * i, 2.0 * i + 1) for i in range(8)])  # a ramp
@example([(5.0, 5.0)] * 8)  # a constant bias
@example(
    [(1 + i / 100, -1 - i / 100) for i in range(10)]
)  # the first turn always wins, and it can stop early
def test_no_signal_gives_an_answer_under_more_than_5_percent_of_the_orders(signal):
    answers = answers_under_every_order(signal)
    assert answers.count("yes") == answers.count("no") <= 0.025 * len(answers)


def test_the_bound_is_used_in_full():
    answers = answers_under_every_order([(1.37**i, -(1.37**i)) for i in range(8)])
    assert answers.count("yes") == 6  # 7 of 256 would be over 2.5 %


def test_the_last_round_is_the_exact_permutation_test():
    random, compared = np.random.default_rng(0), set()
    for leads in random.normal(0.9, 1, (60, 8)):
        answer, rounds = answer_to([(lead / 2, -lead / 2) for lead in leads])
        plain = max(abs(leads)) < 3 * np.median(abs(leads))
        could_stop = any(abs(leads[:n]).sum() > 2.2 * np.linalg.norm(leads[:n]) for n in (6, 7))
        if plain and rounds == 8 and (answer or not could_stop):
            p = permutation_test((leads,), np.sum, permutation_type="samples").pvalue
            assert (answer is not None) == (p <= 0.05)
            compared.add(answer)
    assert compared == {"yes", None}


@pytest.mark.parametrize(("accuracy", "least_right", "most_wrong"), [(0.8, 0.75, 0.001), (0.6, 0.05, 0.01)])
def test_rates_for_gaussian_trials(accuracy, least_right, most_wrong):
    scores = np.random.default_rng(1).normal(size=(2000, 8, 2)) + norm.ppf(accuracy) * np.array([1, -1])
    answers = [answer_to(rounds)[0] for rounds in (scores + 40).tolist()]  # and a bias changes nothing
    assert answers.count("yes") >= least_right * len(answers)
    assert answers.count("no") <= most_wrong * len(answers)


def test_clear_rounds_stop_early_but_never_before_the_sixth():
    assert answer_to([(-9, 9)] * 8) == ("no", 6)


def test_one_huge_round_neither_makes_an_answer_nor_outweighs_many():
    mixed = [(0.5, -0.5), (-0.6, 0.6)] * 3 + [(0.4, -0.4)]
    assert answer_to([(500, -500), *mixed]) == (None, 8)
    assert answer_to([(-500, 500)] + [(1, -1)] * 15, max_rounds=16)[0] == "yes"


def test_rounds_that_agree_but_are_lost_in_the_noise_give_no_answer():
    levels = [3, -4, 5, -2, 4, -5, 1, -3]
    assert answer_to([(level + 0.01, level) for level in levels]) == (None, 8)
    assert answer_to([(0.01, 0) for _ in levels])[0] == "yes"
