"""Correlation-based selection (Hall 1999) and then a forward wrapper, as in Attallah et al. (2020)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import PredefinedSplit, cross_val_predict

from firmware_bridge.arrays import Floats, Ints
from trainer.classifiers import find_fit
from trainer.classifiers.examples import class_blocks, decisions, held_out, standardise, success_rate
from trainer.selection.budget import Budget, FeatureSelector, Needs
from trainer.selection.fisher import fisher_scores

MAX_POOL = 40  # bounds the wrapper's time
N_FOLDS = 5


def correlation_subset(features: Floats, labels: Ints) -> list[int]:
    """Grow a subset while its merit rises: its summed correlation with the class, over the root of the sum of
    its absolute correlations with itself.

    Correlation with the class is the correlation ratio, which for two classes is Pearson's.
    """
    standard, fisher = standardise(features)[0], fisher_scores(features, labels)
    relevance = np.sqrt(fisher / (1 + fisher))
    overlap = np.zeros(len(relevance))  # of each feature with the subset
    chosen: list[int] = []
    best, redundancy = -np.inf, 0.0
    while len(chosen) < MAX_POOL:
        merits = (relevance[chosen].sum() + relevance) / np.sqrt(redundancy + 1 + 2 * overlap)
        merits[chosen] = -np.inf
        if merits[new := int(merits.argmax())] <= best + 1e-9:
            break
        chosen.append(new)
        best, redundancy = merits[new], redundancy + 1 + 2 * overlap[new]
        overlap += np.abs(standard[:, new] @ standard) / len(standard)
    return chosen


class CorrelationSelector(FeatureSelector):
    """Correlation-based selection gives ``pool_``. From it, features are added while accuracy rises.

    Accuracy is cross-validated on contiguous blocks with ``classifier``: a name as for ``--classifier``, a
    scikit-learn classifier, or a function from ``find_fit``. With None there is no wrapper.
    ``needs`` gives each feature's electrodes.
    """

    def __init__(
        self,
        classifier: Any = "svm",
        max_features: int | None = None,
        max_electrodes: int | None = None,
        needs: Needs | None = None,
    ) -> None:
        self.classifier = classifier
        self.max_features = max_features
        self.max_electrodes = max_electrodes
        self.needs = needs

    def _choose(self, features: Floats, labels: Ints, budget: Budget, runs: ArrayLike | None) -> list[int]:
        affordable = [i for i in range(features.shape[1]) if budget.allows([i])]
        self.pool_ = [affordable[i] for i in correlation_subset(features[:, affordable], labels)]
        if self.classifier is None or np.bincount(labels).min() < 2:
            return budget.take(self.pool_)
        return budget.search_forward(self.pool_, lambda subset: self._accuracy(features[:, subset], labels))

    def _accuracy(self, features: Floats, labels: Ints) -> float:
        folds = class_blocks(labels, N_FOLDS)
        if hasattr(self.classifier, "fit"):
            return success_rate(
                labels, cross_val_predict(self.classifier, features, labels, cv=PredefinedSplit(folds))
            )
        fit = self.classifier if callable(self.classifier) else find_fit(self.classifier)
        return success_rate(labels, decisions(held_out(fit, features, labels, folds)))
