"""The linear support vector machine."""

from sklearn.svm import LinearSVC

from edge.classifiers.linear import Linear
from firmware_bridge.arrays import Floats, Ints
from trainer.classifiers.examples import standardise
from trainer.classifiers.lda import linear_from


def fit_svm(features: Floats, labels: Ints, cost: float = 1.0) -> Linear:
    """Squared hinge loss on standardised features, each class against the rest, all classes weighing alike."""
    standard, mean, spread = standardise(features)
    svm = LinearSVC(C=cost, dual=False, class_weight="balanced").fit(standard, labels)
    weights = svm.coef_ / spread
    return linear_from(weights, svm.intercept_ - weights @ mean)
