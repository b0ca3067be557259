import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from firmware_bridge.errors import InputError
from trainer.classifiers.rule_learning import MAX_RULES_PER_CLASS, RuleSet, learn_rules
from trainer.classifiers.sdfasart import Learning, SDFasArt, three_sessions


def learn(values, labels, margin=2.0, vigilance=1.5):
    return learn_rules(np.array(values, dtype=float)[:, None], np.array(labels), margin, vigilance, 1.0)


def test_a_rule_takes_a_near_sample_at_the_stated_rates():
    rules = learn([0, 1], [0, 0])
    np.testing.assert_allclose(rules.corners.ravel(), [0 - 2, 0.05, 0.8 + 2])


@pytest.mark.parametrize(
    ("values", "labels", "settings"),
    [([0, 0.1], [0, 1], {}), ([0, 1.6], [0, 0], {}), ([0, 1], [0, 0], {"margin": 0.5})],
    ids=["another class", "too wide a box", "no match"],
)
def test_a_new_rule_starts(values, labels, settings):
    assert learn(values, labels, **settings).corners[:, 1, 0].tolist() == values


def test_the_number_of_rules_is_bounded():
    assert len(learn(np.arange(2000) * 10, [0] * 2000).labels) == MAX_RULES_PER_CLASS


def test_pruning_drops_the_rule_that_misleads_but_never_a_whole_class():
    corners = np.array([0.0, 10, 20, 30])[:, None, None] + np.array([-1.0, 0, 1])[:, None]
    rules, frames = RuleSet(np.array([0, 0, 1, 0]), corners), np.array([[0.0], [10], [20], [20]])
    assert rules.pruned(frames, np.array([0, 1, 1, 1]), 1.0).corners[:, 1, 0].tolist() == [0, 20, 30]
    assert 1 in rules.pruned(frames, np.array([0, 1, 0, 0]), 1.0).labels


def test_sessions_are_whole_runs_where_each_has_every_class():
    labels = np.array([0, 1, 0, 1, 0, 1, 0, 1])
    assert three_sessions(labels, [4, 4, 4, 4, 8, 8, 9, 9]).tolist() == [0, 0, 0, 0, 1, 1, 2, 2]
    assert three_sessions(labels, [4, 4, 4, 4, 8, 8, 8, 9]).tolist() == [0, 0, 0, 0, 1, 1, 2, 2]
    assert three_sessions(np.repeat([0, 1], 3), [1, 1, 1, 2, 2, 2]).tolist() == [0, 1, 2, 0, 1, 2]


def test_learns_what_no_line_can_separate_and_says_so_in_words():
    random = np.random.default_rng(0)
    corners = random.choice([-1, 1], (600, 2))
    points, names = corners + random.normal(0, 0.3, (600, 2)), np.where(corners.prod(1) > 0, "same", "other")
    fitted = SDFasArt().fit(points[:300], names[:300])
    assert fitted.score(points[300:], names[300:]) > 0.95
    assert len(fitted.rules_.voters) == 6
    assert any(
        "mu is low" in line and "beta is low" in line and line.endswith("then same.")
        for line in fitted.sentences(["mu", "beta"])
    )


def test_memory_and_voting_help_on_slow_noisy_frames():
    labels = np.tile(np.repeat([0, 1], 200), 8)
    frames = (labels + np.random.default_rng(0).normal(0, 1, len(labels)))[:, None]
    plain, slow = (
        SDFasArt(**settings).fit(frames[:2400], labels[:2400]).score(frames[2400:], labels[2400:])
        for settings in ({}, {"tau_s": 0.5, "frames": 8})
    )
    assert slow > plain + 0.1


@pytest.mark.parametrize("settings", [{"margin": 0}, {"vigilance": np.nan}, {"tau_s": -1}, {"frames": 0}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match="out of range"):
        SDFasArt(**settings).fit([[0], [1]], [0, 1])


def test_is_a_scikit_learn_estimator():
    check_estimator(SDFasArt(), on_skip=None)


def test_tuning_widens_a_margin_that_leaves_the_other_sessions_unmatched():
    labels = np.tile([0, 1], 30)
    sessions = np.repeat([0, 1, 2], 20)
    features = (10.0 * labels + 0.3 * sessions)[:, None]  # each session lies 0.3 beside the last
    plain, tuned = [
        Learning(margin=0.4, tuned=on).voters(features, labels, sessions)[0, 2] for on in (False, True)
    ]
    last = sessions == 2
    assert (plain.predict(features[last], 1.0) == -1).all()
    assert (tuned.predict(features[last], 1.0) == labels[last]).all()
