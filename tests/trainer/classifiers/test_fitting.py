import numpy as np
import pytest
from scipy.special import softmax
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from firmware_bridge.errors import InputError
from trainer.classifiers import CLASSIFIERS, fit_classifier
from trainer.classifiers.calibration import best_gain
from trainer.classifiers.examples import decisions, run_classifier, success_rate

every_classifier = pytest.mark.parametrize("name", CLASSIFIERS)


def blobs(n, n_classes=2, apart=3.0, seed=0):
    """Features of very different sizes, of which the last is constant."""
    labels = np.arange(n) % n_classes
    noise = np.random.default_rng(seed).normal(size=(n, 3))
    return np.column_stack(
        [(noise + apart * np.eye(3)[labels]) * [1e-6, 1, 1e4] + 5, np.full(n, 0.1)]
    ), labels


@every_classifier
@pytest.mark.parametrize("n_classes", [2, 3])
def test_learns_whatever_the_units(name, n_classes):
    features, labels = blobs(150, n_classes)
    classifier = fit_classifier(name, features[:90], labels[:90])
    classifier.check(4, n_classes)
    assert success_rate(labels[90:], decisions(run_classifier(classifier, features[90:], n_classes))) > 0.85


@every_classifier
@pytest.mark.parametrize("apart", [0.0, 1.0, 2.0])
def test_confidence_matches_accuracy_on_new_examples(name, apart):
    (seen, seen_labels), (new, labels) = blobs(400, apart=apart), blobs(2000, apart=apart, seed=1)
    scores = run_classifier(fit_classifier(name, seen, seen_labels), new, 2)
    assert softmax(scores, axis=1).max(axis=1).mean() == pytest.approx(
        np.mean(scores.argmax(1) == labels), abs=0.09
    )


@every_classifier
@pytest.mark.parametrize(
    "features", [np.arange(6.0)[:, None] % 2 + np.arange(6)[:, None] / 99, np.zeros((6, 1))]
)
def test_three_examples_a_class_or_flat_features_give_a_valid_classifier(name, features):
    classifier = fit_classifier(name, features, np.arange(6) % 2)
    classifier.check(1, 2)
    assert np.isfinite(run_classifier(classifier, features, 2)).all()


def test_calibration_leaves_the_svm_decisions_alone():
    features, labels = blobs(120, 3, apart=1.0)
    reference = make_pipeline(StandardScaler(), LinearSVC()).fit(features[:, :3], labels)
    scores = run_classifier(fit_classifier("svm", features, labels), features, 3)
    assert scores.argmax(axis=1).tolist() == reference.predict(features[:, :3]).tolist()


def test_gain_recovers_the_true_log_odds():
    random = np.random.default_rng(0)
    odds = random.normal(0, 2, 5000)
    labels = (random.logistic(size=5000) < odds).astype(int)
    assert best_gain(np.column_stack([0 * odds, odds / 4]), labels) == pytest.approx(4, rel=0.1)


def test_unknown_name_lists_the_choices():
    with pytest.raises(InputError, match="lda, svm, knn, sdfasart"):
        fit_classifier("forest", *blobs(10))
