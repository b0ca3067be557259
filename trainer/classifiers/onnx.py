"""A user's own scikit-learn classifier, fitted like ours and stored as an ONNX graph."""

import ast
import pkgutil
import warnings
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from edge.classifiers.onnx import OnnxClassifier
from edge.classifiers.onnx.session import OPSET, explaining
from edge.graphs.adopt import Gives, adopt
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError
from firmware_bridge.extras import require
from trainer.classifiers.examples import Fit

EXAMPLE = "sklearn:sklearn.ensemble.RandomForestClassifier(max_depth=4)"
LEAST_AGREEMENT = 0.95  # a graph works in 32 bits, so a near tie may fall the other way


def own_fit(choice: Any) -> Fit:
    """The fitting of an estimator, or of one that is named as in ``EXAMPLE``."""
    if isinstance(choice, str) and choice.startswith("onnx:"):
        raise InputError(
            "A finished ONNX classifier fits only the features that it was trained on, and training chooses "
            f"new ones. Put it into the model that gave them: muswitch attach MODEL {choice[5:]} -o NEW"
        )
    estimator = _named(choice) if isinstance(choice, str) else choice
    if not isinstance(estimator, BaseEstimator) or not is_classifier(estimator):
        raise InputError(f"{choice} is not a scikit-learn classifier. Name one, such as {EXAMPLE}")
    return partial(_fit, estimator)


def _named(text: str) -> Any:
    """Standardisation, then the class with its literal settings and a fixed seed."""
    with explaining(f"Cannot make the classifier {text}", f"Write it like {EXAMPLE}"):
        if not text.startswith("sklearn:"):
            raise ValueError("it does not start with sklearn:")
        name, bracket, rest = text.removeprefix("sklearn:").partition("(")
        call = ast.parse(f"f({rest}" if bracket else "f()", mode="eval").body
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name) or call.args:
            raise ValueError("each setting needs a name")
        kind = pkgutil.resolve_name(name.strip())
        if not isinstance(kind, type) or not issubclass(kind, BaseEstimator):
            raise ValueError("it is not a scikit-learn estimator")
        estimator = kind(**{str(keyword.arg): ast.literal_eval(keyword.value) for keyword in call.keywords})
        if estimator.get_params().get("random_state", 0) is None:
            estimator.set_params(random_state=0)
        return make_pipeline(StandardScaler(), estimator)


def _fit(estimator: Any, features: Floats, labels: Ints) -> OnnxClassifier:
    name = type(estimator[-1] if isinstance(estimator, Pipeline) else estimator).__name__
    with explaining(f"{name} could not be fitted", "Check its settings."):
        fitted = clone(estimator).fit(features, labels)
        gives: Gives = "probabilities" if hasattr(fitted, "predict_proba") else "scores"
        expected = fitted.predict(features) if gives == "scores" else fitted.predict_proba(features).argmax(1)
    content = _converted(fitted, name, features)
    classes = [str(k) for k in range(labels.max() + 1)]
    for columns in classes, classes[::-1]:  # a two-class SVC's graph has its columns the other way round
        classifier = adopt(content, f"scikit-learn's {name}", features.shape[1], classes, columns, gives)
        scores = classifier.scores(features)
        agrees = scores[np.arange(len(scores)), expected] >= scores.max(axis=1) - 1e-5
        if agrees.mean() >= LEAST_AGREEMENT:
            return classifier
    raise InputError(f"{name} decides differently once it is converted to ONNX. Choose another.")


def _converted(fitted: Any, name: str, features: Floats) -> bytes:
    converter = require("skl2onnx", "train", "A scikit-learn classifier")
    with explaining(f"{name} cannot be converted to ONNX", "Choose another."), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the converter reads deprecated attributes
        opsets = {"": OPSET, "ai.onnx.ml": 3}
        return converter.to_onnx(
            fitted, features[:1].astype(np.float32), target_opset=opsets
        ).SerializeToString()
