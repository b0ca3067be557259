"""Fitting of the classifiers that the runtime can run."""

import pkgutil

from edge.classifiers import Classifier
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError

CLASSIFIERS = {
    "lda": "trainer.classifiers.lda:fit_lda",
}


def fit_classifier(name: str, features: Floats, labels: Ints) -> Classifier:
    """Fit to ``(n_examples, n_features)`` in time order. Every class index occurs in ``labels``."""
    if name not in CLASSIFIERS:
        raise InputError(f"There is no classifier {name!r}. Choose from: {', '.join(CLASSIFIERS)}.")
    return pkgutil.resolve_name(CLASSIFIERS[name])(features, labels)
