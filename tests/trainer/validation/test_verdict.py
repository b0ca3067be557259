import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import binomtest, fisher_exact
from sklearn import metrics

from firmware_bridge.recordings import Recording
from trainer.data.trials import TRIAL, Trials
from trainer.validation.significance import CROSS_VALIDATED_VARIANCE, accuracy_interval, in_blocks, p_value
from trainer.validation.verdict import judge


def trials_of(labels, runs=0, classes=("rest", "imagery")):
    table = np.zeros(len(labels), TRIAL)
    table["label"], table["run"], table["cue"] = labels, runs, np.arange(len(labels))
    empty = Recording(np.zeros((1, 1)), 250.0, ("C3",))
    return Trials(
        (empty, empty), {name: (name,) for name in classes}, (0.5, 4.0), table, np.arange(len(labels))
    )


def with_hits(labels, share):
    predictions = labels.copy()
    for label in 0, 1:
        members = np.flatnonzero(labels == label)
        predictions[members[round(share * len(members)) :]] = 1 - label
    return predictions


@pytest.mark.parametrize(
    ("classes", "average"), [(("rest", "imagery"), "binary"), (("a", "b", "c"), "macro")]
)
def test_figures_equal_scikit_learns(classes, average):
    random = np.random.default_rng(1)
    labels = np.minimum(random.integers(len(classes) + 1, size=90), len(classes) - 1)
    scores = np.eye(len(classes))[labels] + random.normal(size=(90, len(classes)))
    predictions, probabilities = scores.argmax(axis=1), softmax(scores, axis=1)
    found = judge(trials_of(labels, classes=classes), scores, "")
    assert found.accuracy == pytest.approx(metrics.balanced_accuracy_score(labels, predictions))
    assert found.kappa == pytest.approx(metrics.cohen_kappa_score(labels, predictions))
    assert np.array_equal(found.confusion, metrics.confusion_matrix(labels, predictions))
    expected = metrics.precision_recall_fscore_support(labels, predictions, average=average)[:3]
    assert (found.precision, found.sensitivity, found.f1) == pytest.approx(expected)
    tables = metrics.multilabel_confusion_matrix(labels, predictions)[1 if average == "binary" else 0 :]
    assert found.specificity == pytest.approx(np.mean(tables[:, 0, 0] / tables[:, 0].sum(axis=1)))
    ranked = probabilities[:, 1] if average == "binary" else probabilities
    assert found.auc == pytest.approx(metrics.roc_auc_score(labels, ranked, multi_class="ovr"))


def test_one_interleaved_run_gives_fishers_exact_test_and_wilsons_interval():
    labels = np.tile([0, 1], 20)
    trials, predictions = trials_of(labels), with_hits(labels, 0.65)
    assert p_value(trials, predictions) == pytest.approx(
        fisher_exact([[13, 7], [7, 13]], "greater")[1], abs=0.008
    )
    better = with_hits(labels, 0.75)
    assert p_value(trials, better, CROSS_VALIDATED_VARIANCE) > 3 * p_value(trials, better)
    assert accuracy_interval(trials, 0.65) == pytest.approx(
        tuple(binomtest(26, 40).proportion_ci(method="wilson"))
    )


@pytest.mark.parametrize(
    ("share", "n", "verdict"),
    [(0.5, 100, "none"), (0.8, 5, "none"), (0.64, 100, "weak"), (0.8, 30, "usable")],
)
def test_the_verdict_needs_both_size_and_evidence(share, n, verdict):
    labels = np.tile([0, 1], n)
    assert judge(trials_of(labels), np.eye(2)[with_hits(labels, share)], "", 2.0).verdict == verdict


def test_always_saying_the_common_class_is_chance():
    labels = np.tile([0, 0, 0, 1], 25)
    found = judge(trials_of(labels), np.tile([1.0, 0.0], (100, 1)), "")
    assert (found.accuracy, found.kappa, found.p_value, found.verdict) == (0.5, 0, 1, "none")


@pytest.mark.parametrize("runs", [0, np.repeat([0, 1], 30)])
def test_two_blocks_prove_nothing_however_well_they_are_told_apart(runs):
    labels = np.repeat([0, 1], 30)
    found = judge(trials_of(labels, runs), np.eye(2)[labels], "")
    assert (found.accuracy, found.verdict) == (1, "none")
    assert "not interleaved" in found.advice


def test_random_orders_are_hardly_ever_taken_for_blocks():
    orders = np.random.default_rng(2).permuted(np.tile([0, 1], (500, 15)), axis=1)
    assert np.mean([in_blocks(trials_of(order)) for order in orders]) < 0.01


def test_cross_validated_noise_claims_control_in_at_most_5_percent():
    """Two folds of a nearest-mean rule on one noise feature are the worst case for the dependence."""
    random, runs, claims = np.random.default_rng(3), np.repeat([0, 1], 30), []
    for _ in range(300):
        labels = random.permuted(np.tile([0, 1], (2, 15)), axis=1)
        x = random.normal(size=(2, 30))
        direction = np.sign(np.mean(x * (2 * labels - 1), axis=1))[::-1, None]
        predictions = (x * direction > 0).ravel().astype(int)
        claims.append(p_value(trials_of(labels.ravel(), runs), predictions, CROSS_VALIDATED_VARIANCE) <= 0.05)
    assert 0 < np.mean(claims) <= 0.05


def test_a_file_for_each_trial_is_tested_as_one_run_is():
    labels = np.random.default_rng(4).permutation([0, 1] * 20)
    files, predictions = trials_of(labels, runs=np.arange(40)), with_hits(labels, 0.65)
    assert not in_blocks(files)
    assert p_value(files, predictions) == pytest.approx(
        fisher_exact([[13, 7], [7, 13]], "greater")[1], abs=0.008
    )


@pytest.mark.parametrize("tied", [0, 1])
def test_a_tie_is_a_miss_whichever_class_comes_first(tied):
    labels = np.arange(40) % 2
    scores = np.eye(2)[labels]
    scores[labels == tied] = 0
    figures = judge(trials_of(labels), scores, "")
    assert (figures.accuracy, figures.verdict) == (0.5, "none")
    assert np.sum(figures.confusion) == figures.confusion[1 - tied][1 - tied] == 20
    assert figures.sensitivity == 1 - tied
