"""Fitting of the classifiers that the runtime can run."""

from __future__ import annotations

import pkgutil
from functools import partial
from typing import TYPE_CHECKING, Any

from firmware_bridge.errors import InputError

if TYPE_CHECKING:  # the table is read before the slow imports, to check a command's flags
    from edge.classifiers import Classifier
    from firmware_bridge.arrays import Floats, Ints
    from trainer.classifiers.examples import Fit

CLASSIFIERS = {
    "lda": "trainer.classifiers.lda:fit_lda",
    "svm": "trainer.classifiers.svm:fit_svm",
    "knn": "trainer.classifiers.knn:fit_knn",
    "sdfasart": "trainer.classifiers.sdfasart:fit_sdfasart",
}
_GIVE_LOG_PROBABILITIES = {"lda"}


def find_fit(name: Any, **settings: Any) -> Fit:
    """A classifier's fitting without calibration, which is enough to predict and so to search with.

    Besides our names, ``name`` may be a scikit-learn classifier or ``sklearn:MODULE.CLASS``.
    """
    if not isinstance(name, str) or ":" in name:
        return pkgutil.resolve_name("trainer.classifiers.onnx:own_fit")(name)
    if name not in CLASSIFIERS:
        raise InputError(
            f"There is no classifier {name!r}. Choose from: {', '.join(CLASSIFIERS)}, or sklearn:MODULE.CLASS."
        )
    return partial(pkgutil.resolve_name(CLASSIFIERS[name]), **settings)


def fit_classifier(name: Any, features: Floats, labels: Ints, **settings: Any) -> Classifier:
    """Fit to ``(n_examples, n_features)`` in time order. Every class index occurs in ``labels``.

    The scores of the result are log probabilities. ``settings`` go to the classifier's own fitting function.
    """
    from trainer.classifiers.calibration import calibrate

    fit = find_fit(name, **settings)
    classifier = fit(features, labels)
    return classifier if name in _GIVE_LOG_PROBABILITIES else calibrate(classifier, fit, features, labels)
