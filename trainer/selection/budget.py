"""What the feature selectors share: budgets of features and physical electrodes, and searches within them."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from firmware_bridge.arrays import Flags, Floats, Ints
from firmware_bridge.errors import InputError

Needs = Sequence[Collection[str]]


class Budget(NamedTuple):
    """``needs`` gives each feature's electrodes; without it each feature has one of its own."""

    max_features: int | None = None
    max_electrodes: int | None = None
    needs: Needs | None = None

    def allows(self, chosen: Sequence[int]) -> bool:
        if self.max_features is not None and len(chosen) > self.max_features:
            return False
        if self.max_electrodes is None:
            return True
        used = chosen if self.needs is None else {name for i in chosen for name in self.needs[i]}
        return len(used) <= self.max_electrodes

    def take(self, ranked: Iterable[int]) -> list[int]:
        """Each feature in turn that still fits."""
        chosen: list[int] = []
        for feature in ranked:
            if self.allows([*chosen, feature]):
                chosen.append(int(feature))
        return chosen

    def take_best(self, scores: Floats) -> list[int]:
        return self.take(np.argsort(-scores, kind="stable").tolist())

    def search_forward(self, pool: Sequence[int], merit: Callable[[list[int]], float]) -> list[int]:
        """Add the feature that raises ``merit`` most, until none does. The earliest in ``pool`` wins a tie."""
        chosen: list[int] = []
        best = -np.inf
        while larger := [[*chosen, i] for i in pool if i not in chosen and self.allows([*chosen, i])]:
            merits = np.round([merit(subset) for subset in larger], 12)
            if merits.max() <= best:
                break
            chosen, best = larger[merits.argmax()], merits.max()
        return chosen


class FeatureSelector(SelectorMixin, BaseEstimator):
    """Selects columns of ``(n_examples, n_features)`` within a ``Budget``. ``chosen_`` lists them, best first."""

    max_features: int | None
    max_electrodes: int | None
    needs: Needs | None

    def _choose(self, features: Floats, labels: Ints, budget: Budget, runs: ArrayLike | None) -> list[int]:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: ArrayLike, runs: ArrayLike | None = None) -> Self:
        """Rows are in time order. ``runs`` says which recording each came from, for a selector that asks."""
        features, names = validate_data(self, X, y, dtype=np.float64)
        if self.needs is not None and len(self.needs) != features.shape[1]:
            raise InputError(f"There are {features.shape[1]} features. Give needs one entry for each.")
        budget = Budget(self.max_features, self.max_electrodes, self.needs)
        if not any(budget.allows([i]) for i in range(features.shape[1])):
            raise InputError("No feature fits the budget. Raise max_features or max_electrodes.")
        self.chosen_ = self._choose(features, class_indices(names), budget, runs)
        return self

    def _get_support_mask(self) -> Flags:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.chosen_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def class_indices(names: ArrayLike) -> Ints:
    check_classification_targets(names)
    labels = np.unique(names, return_inverse=True)[1]
    if not labels.any():
        raise InputError("The labels hold only one class. Give examples of two or more.")
    return labels
