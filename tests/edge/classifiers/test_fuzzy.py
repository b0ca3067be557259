import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from edge.classifiers.fuzzy import FuzzyRules, Rule
from trainer.classifiers.examples import decisions, run_classifier

REST = Rule(0, (-2.0, -2.0), (0.0, 0.0), (1.0, 2.0))
IMAGERY = Rule(1, (0.0, -1.0), (3.0, 1.0), (4.0, 3.0))
PAIR = FuzzyRules(0.0, 0.01, 1, 1.0, ((REST, IMAGERY),))


def by_the_definition(rules, frames, n_classes, hop_s):
    votes = np.zeros((len(frames), n_classes))
    for voter in rules.voters:
        active = np.zeros(len(voter))
        for t, frame in enumerate(frames):
            match = [
                math.prod(
                    np.interp(x, corners, (0, 1, 0))
                    for x, *corners in zip(frame, rule.low, rule.centre, rule.high, strict=True)
                )
                for rule in voter
            ]
            active = match + math.exp(-hop_s / rules.tau_s) * (active - match)
            if active.max() > rules.floor:
                votes[t : t + rules.frames, voter[active.argmax()].label] += 1
    return rules.gain * votes / (rules.frames * len(rules.voters))


@given(st.integers(0, 999), st.integers(1, 5), st.integers(1, 9), st.floats(0.01, 2))
def test_kernel_follows_the_definition(seed, n_features, frames, tau_s):
    random = np.random.default_rng(seed)

    def rule():
        centre, (left, right) = random.normal(size=n_features), random.uniform(0.5, 3, (2, n_features))
        return Rule(int(random.integers(3)), tuple(centre - left), tuple(centre), tuple(centre + right))

    voters = tuple(tuple(rule() for _ in range(random.integers(1, 5))) for _ in range(3))
    rules, points = FuzzyRules(tau_s, 0.02, frames, 2.5, voters), random.normal(size=(20, n_features))
    rules.check(n_features, 3)
    np.testing.assert_allclose(
        run_classifier(rules, points, 3, 0.1), by_the_definition(rules, points, 3, 0.1)
    )


def test_no_active_rule_is_no_decision():
    points = [[0, 0], [3, 1], [9, 9], [np.nan, 0], [-np.inf, 0], [1e308, 0]]
    assert decisions(run_classifier(PAIR, points, 2)).tolist() == [0, 1, -1, -1, -1, -1]


def test_activation_fades_to_the_floor_when_the_closed_form_says():
    points = [[0, 0]] * 200 + [[9, 9]] * 100
    decided = decisions(run_classifier(replace(PAIR, tau_s=1.0), points, 2, hop_s=0.1))[200:] == 0
    assert decided.sum() == math.floor(math.log(100) / 0.1)


def test_rules_read_as_sentences():
    assert PAIR.describe(["mu at C3", "beta at C4"], ["rest", "imagery"])[2] == (
        "Rule 1.2: if mu at C3 is high (about 3, within 0 to 4) and beta at C4 is high "
        "(about 1, within -1 to 3), then imagery."
    )


@pytest.mark.parametrize(
    "damage",
    [
        {"tau_s": -1.0},
        {"floor": 0.0},
        {"floor": 1.0},
        {"frames": 0},
        {"frames": 10**9},
        {"gain": -1.0},
        {"voters": ()},
        {"voters": ((REST,),) * 257},
        {"voters": ((REST,), ())},
        {"voters": ((replace(REST, label=2),),)},
        {"voters": ((replace(REST, label=-1),),)},
        {"voters": ((replace(REST, high=(1.0,)),),)},
        {"voters": ((replace(REST, low=(-1e-320, -2.0)),),)},
        {"voters": ((replace(REST, centre=(5.0, 0.0)),),)},
    ],
)
def test_damage_is_refused(damage):
    PAIR.check(2, 2)
    with pytest.raises(ValueError):
        replace(PAIR, **damage).check(2, 2)
