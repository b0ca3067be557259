from itertools import combinations

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.feature_selection import f_classif
from sklearn.linear_model import LogisticRegression
from sklearn.utils.estimator_checks import check_estimator

from firmware_bridge.errors import InputError
from trainer.classifiers.rule_learning import RuleSet
from trainer.classifiers.sdfasart import Learning
from trainer.selection.budget import Budget
from trainer.selection.correlation import CorrelationSelector, correlation_subset
from trainer.selection.fisher import FisherSelector, fisher_scores
from trainer.selection.neurofuzzy import (
    NeurofuzzySelector,
    fuzzy_criterion,
    score_ratings,
    shortlist,
    statistical_criterion,
)

SELECTORS = [
    FisherSelector(),
    CorrelationSelector("lda"),
    CorrelationSelector(LogisticRegression()),
    CorrelationSelector(None),
    *(
        NeurofuzzySelector(rate, search)
        for rate in ("statistic", "fuzzy")
        for search in ("score", "order", "gmdh")
    ),
]


def planted():
    """Three classes, which columns 3 and 7 tell apart together. Column 9 is constant."""
    labels, features = np.arange(180) % 3, np.random.default_rng(0).normal(size=(180, 10))
    features[:, [3, 7]] += 4 * np.eye(3)[labels, :2]
    features[:, 9] = 0.1
    return features, labels


@pytest.mark.parametrize("selector", SELECTORS, ids=repr)
def test_finds_the_planted_features_and_keeps_to_budgets(selector):
    features, labels = planted()
    assert clone(selector).set_params(max_features=2).fit(features, labels).get_support(True).tolist() == [
        3,
        7,
    ]
    needs = [["A", "B", "C"] if i == 3 else ["A", "D"] if i == 7 else ["E"] for i in range(10)]
    assert clone(selector).set_params(max_electrodes=2, needs=needs).fit(features, labels).chosen_ == [7]
    with pytest.raises(InputError, match="No feature fits"):
        clone(selector).set_params(max_features=0).fit(features, labels)


@pytest.mark.parametrize(
    "selector",
    [FisherSelector(2), CorrelationSelector(None), NeurofuzzySelector("statistic", "order")],
    ids=repr,
)
def test_is_a_scikit_learn_estimator(selector):
    check_estimator(selector, on_skip=None)


def test_fisher_score_is_anovas_f_without_its_degrees_of_freedom():
    features, labels = (part[:100] for part in planted())
    scores = fisher_scores(features, labels)
    np.testing.assert_allclose(scores[:9] * 97 / 2, f_classif(features[:, :9], labels)[0])
    assert scores[9] < 1e-9


def test_correlation_subset_has_halls_best_merit_and_no_copy():
    labels, features = np.arange(200) % 2, np.random.default_rng(1).normal(size=(200, 6))
    features[:, :3] += labels[:, None]
    features[:, 5] = features[:, 0] + 0.2 * features[:, 5]
    r = np.abs(np.corrcoef(features.T, labels))

    def merit(subset):
        return r[subset, -1].sum() / np.sqrt(r[np.ix_(subset, subset)].sum())

    best = max((list(subset) for n in range(1, 7) for subset in combinations(range(6), n)), key=merit)
    assert sorted(correlation_subset(features, labels)) == best
    assert not {0, 5} <= set(best)


def test_forward_search_stops_when_nothing_improves():
    assert Budget().search_forward([0, 1, 2, 3], lambda subset: sum([1, 0, 5, -1][i] for i in subset)) == [
        2,
        0,
    ]


def test_statistical_criterion_by_hand():
    features = np.array([[-1, -3, 5], [1, -1, 5], [-1, 1, 5], [1, 3, 5]], dtype=float)
    np.testing.assert_allclose(
        statistical_criterion(features, np.array([0, 0, 1, 1])), [1 / 4, 1 / 100, 1 / 4]
    )


def test_fuzzy_criterion_by_hand():
    triangle = np.array([[-1.0], [0], [1]])
    rules = RuleSet(np.array([0, 1, 1]), triangle + np.array([[[0, 0, 0]], [[0, 0, 2]], [[0, 2, 4]]]))
    np.testing.assert_allclose(fuzzy_criterion(rules), [1, 1 / 7, 0], atol=1e-3)


def test_fuzzy_sets_too_narrow_for_the_grid_are_apart():
    spike = np.array([[-1e-6], [0], [1e-6]])
    rules = RuleSet(np.array([0, 1]), spike + np.array([[[0.0]], [[1.0]]]))
    assert fuzzy_criterion(rules).tolist() == [0]


def test_points_and_the_share_that_is_kept():
    scores = score_ratings(np.tile(np.arange(12.0), (3, 1)))
    assert scores.tolist() == [30, 27, 24, 21, 18, 15, 12, 9, 6, 3, 0, 0]
    assert shortlist(scores, 0.85) == list(range(7))  # six hold 82 %, and seven 89 %
    assert shortlist(scores, 1) == list(range(10))


def test_set_v_gives_the_features_that_the_paper_always_chose(shared_data):
    with np.load(shared_data / "bci3_v" / "subject2.npz") as data:
        frames, labels = ([data[f"{key}{session}"] for session in (1, 2, 3)] for key in "xy")
    selector = NeurofuzzySelector("statistic", "order", learning=Learning(tau_s=2), max_features=2)
    selector.fit(
        np.log(np.vstack(frames)), np.concatenate(labels), np.repeat([1, 2, 3], list(map(len, labels)))
    )
    assert [i + 1 for i in selector.chosen_] == [26, 2]
    assert selector.regularity_ == pytest.approx(0.7013, abs=0.05)  # Table 3
