"""Fisher's criterion, as Liu, Huang and Huang (2017) use it to rank channels."""

import numpy as np
from numpy.typing import ArrayLike

from firmware_bridge.arrays import Floats, Ints
from trainer.classifiers.examples import standardise
from trainer.selection.budget import Budget, FeatureSelector, Needs, class_indices

NO_SCATTER = 1e-12  # of a standardised feature: keeps a constant at 0 and a perfect separator finite


def fisher_scores(X: ArrayLike, y: ArrayLike) -> Floats:
    """Each column's scatter between the classes over its scatter within them. It also suits ``SelectKBest``."""
    standard, labels = standardise(np.asarray(X, dtype=np.float64))[0], class_indices(y)
    priors = np.bincount(labels) / len(labels)
    classes = [standard[labels == k] for k in range(len(priors))]
    between = priors @ np.array([members.mean(axis=0) for members in classes]) ** 2
    return between / (priors @ np.array([members.var(axis=0) for members in classes]) + NO_SCATTER)


class FisherSelector(FeatureSelector):
    """The features with the highest ``scores_`` that fit the budgets. ``needs`` gives each one's electrodes."""

    def __init__(
        self, max_features: int | None = None, max_electrodes: int | None = None, needs: Needs | None = None
    ) -> None:
        self.max_features = max_features
        self.max_electrodes = max_electrodes
        self.needs = needs

    def _choose(self, features: Floats, labels: Ints, budget: Budget, runs: ArrayLike | None) -> list[int]:
        self.scores_ = fisher_scores(features, labels)
        return budget.take_best(self.scores_)
