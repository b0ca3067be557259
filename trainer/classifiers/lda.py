"""Linear discriminant analysis with Ledoit-Wolf shrinkage."""

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from edge.classifiers.linear import Linear
from firmware_bridge.arrays import Floats, Ints
from trainer.classifiers.examples import standardise


def fit_lda(features: Floats, labels: Ints) -> Linear:
    """Fit to ``(n_examples, n_features)`` with equal priors, so that a rare class is not voted down."""
    n_classes = len(np.unique(labels))
    lda = LinearDiscriminantAnalysis("lsqr", shrinkage="auto", priors=np.full(n_classes, 1 / n_classes))
    standard, mean, spread = standardise(features)  # the solver loses features that are small beside others
    lda.fit(standard, labels)
    weights = lda.coef_ / spread
    return linear_from(weights, lda.intercept_ - weights @ mean)


def linear_from(weights: Floats, bias: Floats) -> Linear:
    """From scikit-learn's ``coef_`` and ``intercept_``, which for two classes hold the second alone."""
    if len(weights) == 1:
        weights, bias = np.vstack([np.zeros_like(weights), weights]), np.append(0.0, bias)
    return Linear(tuple(map(tuple, weights.tolist())), tuple(bias.tolist()))
