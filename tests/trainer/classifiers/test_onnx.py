"""Users' own scikit-learn classifiers."""

import numpy as np
import pytest
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC

from firmware_bridge.errors import InputError
from trainer.classifiers.onnx import own_fit


def blobs(n_classes, seed=0):
    labels = np.arange(90) % n_classes
    return np.random.default_rng(seed).normal(size=(90, 4)) + 1.5 * np.eye(4)[labels], labels


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize(
    "estimator",
    [
        make_pipeline(StandardScaler(), LogisticRegression()),
        RandomForestClassifier(9, random_state=0),
        GradientBoostingClassifier(n_estimators=5, random_state=0),
        GaussianNB(),
        KNeighborsClassifier(),
        MLPClassifier(4, solver="lbfgs", alpha=3, tol=0.01, random_state=0),
        QuadraticDiscriminantAnalysis(),
        LinearSVC(),
        RidgeClassifier(),
        SVC(),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_the_graph_decides_as_the_estimator_on_new_examples(estimator, n_classes):
    new, _ = blobs(n_classes, seed=1)
    scores, expected = (
        own_fit(estimator)(*blobs(n_classes)).scores(new),
        clone(estimator).fit(*blobs(n_classes)),
    )
    if hasattr(expected, "predict_proba"):
        np.testing.assert_allclose(softmax(scores, axis=1), expected.predict_proba(new), atol=1e-4)
    else:
        np.testing.assert_array_equal(scores.argmax(axis=1), expected.predict(new))


def test_a_named_class_takes_settings_works_in_any_unit_and_is_repeatable():
    features, labels = blobs(2)
    fit = own_fit("sklearn:sklearn.ensemble.RandomForestClassifier(n_estimators=7, criterion='entropy')")
    expected = RandomForestClassifier(7, criterion="entropy", random_state=0).fit(features, labels)
    scores = fit(1e-12 * features, labels).scores(1e-12 * features)
    assert np.mean(abs(softmax(scores, axis=1) - expected.predict_proba(features)) < 1e-4) > 0.95


class Unconvertible(ClassifierMixin, BaseEstimator):
    def fit(self, features, labels):
        self.inner_ = DummyClassifier().fit(features, labels)
        return self

    def predict(self, features):
        return self.inner_.predict(features)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ("sklearn:sklearn.ensemble.Forest", "Cannot make"),
        ("sklearn:pathlib.Path", "not a scikit-learn estimator"),
        ("sklearn:sklearn.linear_model.Ridge", "not a scikit-learn classifier"),
        ("sklearn:sklearn.svm.SVC(3)", "needs a name"),
        ("sklearn:sklearn.svm.SVC(C=len('ab'))", "Cannot make"),
        ("sklearn:sklearn.svm.SVC(C=-1)", "could not be fitted"),
        ("onnx:mine.onnx", "muswitch attach MODEL mine.onnx"),
        (42, "not a scikit-learn classifier"),
        (Unconvertible(), "cannot be converted"),
    ],
)
def test_refusals_name_the_cause(choice, message):
    with pytest.raises(InputError, match=message):
        own_fit(choice)(*blobs(2))
