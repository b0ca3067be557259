"""The three steps of Martinez-Leon et al. (2015): rate the features, score the best, choose with S-dFasArt."""

from itertools import combinations
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError
from trainer.classifiers.examples import standardise
from trainer.classifiers.rule_learning import RuleSet
from trainer.classifiers.sdfasart import Learning, three_sessions
from trainer.selection.budget import Budget, FeatureSelector, Needs
from trainer.selection.fisher import NO_SCATTER

Criterion = Literal["statistic", "fuzzy"]
Search = Literal["score", "order", "gmdh"]

N_SCORED = 10
_GRID = np.linspace(0, 1, 513)[:, None]  # on which the area of a fuzzy set is summed


def statistical_criterion(features: Floats, labels: Ints) -> Floats:
    """Equation 3: the product of each class's share of a feature's variance. Lower is better."""
    standard = standardise(features)[0]
    shares = [
        np.mean(labels == k) * (standard[labels == k].var(axis=0) + NO_SCATTER) for k in np.unique(labels)
    ]
    return np.prod(shares / (standard.var(axis=0) + NO_SCATTER), axis=0)


def fuzzy_criterion(rules: RuleSet) -> Floats:
    """Equation 5: intersection over union of the classes' mean fuzzy sets, averaged over pairs. Lower is better."""
    means = np.array([rules.corners[rules.labels == k].mean(axis=0) for k in np.unique(rules.labels)])
    left, right = means[:, 0].min(axis=0), means[:, 2].max(axis=0)
    x = left + _GRID * (right - left)
    sets = [
        np.minimum((x - low) / (top - low), (high - x) / (high - top)).clip(0) for low, top, high in means
    ]
    # Two sets that are narrower than the grid's step have no area on it, and count as apart.
    overlaps = [
        np.minimum(a, b).sum(axis=0) / np.maximum(a, b).sum(axis=0).clip(np.finfo(float).tiny)
        for a, b in combinations(sets, 2)
    ]
    return np.mean(overlaps, axis=0)


def score_ratings(ratings: Floats) -> Floats:
    """In each row of ``(n_ratings, n_features)`` the ten lowest get 10 to 1 points. Returns each feature's sum."""
    ranks = ratings.argsort(axis=1, kind="stable").argsort(axis=1)
    return (N_SCORED - ranks).clip(0).sum(axis=0).astype(np.float64)


def shortlist(scores: Floats, share: float) -> list[int]:
    """Equation 6: the fewest features, best first, that hold more than ``share`` of all points."""
    order = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores)]
    return order[: np.count_nonzero(np.cumsum(scores[order]) <= share * scores.sum()) + 1].tolist()


class NeurofuzzySelector(FeatureSelector):
    """Rates features on three sessions by ``criterion``, and keeps in ``pool_`` the ``share`` of the ``scores_``.

    ``search`` then takes the whole pool (``score``), its best beginning (``order``), or adds one feature at a
    time (``gmdh``), by the regularity criterion of S-dFasArt under ``learning``. ``regularity_`` is that of
    the result. ``needs`` gives each feature's electrodes.
    """

    def __init__(
        self,
        criterion: Criterion = "fuzzy",
        search: Search = "gmdh",
        share: float = 0.85,
        learning: Learning | None = None,
        max_features: int | None = None,
        max_electrodes: int | None = None,
        needs: Needs | None = None,
    ) -> None:
        self.criterion = criterion
        self.search = search
        self.share = share
        self.learning = learning
        self.max_features = max_features
        self.max_electrodes = max_electrodes
        self.needs = needs

    def _choose(self, features: Floats, labels: Ints, budget: Budget, runs: ArrayLike | None) -> list[int]:
        if self.criterion not in get_args(Criterion) or self.search not in get_args(Search):
            raise InputError(
                f"Cannot run {self!r}. Choose from {get_args(Criterion)} and {get_args(Search)}."
            )
        learning, sessions = self.learning or Learning(), three_sessions(labels, runs)
        ratings = self._rate(features, labels, sessions, learning)
        affordable = np.array([budget.allows([i]) for i in range(features.shape[1])])
        self.scores_ = score_ratings(np.where(affordable, ratings, np.inf)) * affordable
        self.pool_ = shortlist(self.scores_, self.share)

        def regularity(subset: list[int]) -> float:
            return learning.regularity(features[:, subset], labels, sessions)

        chosen = budget.take(self.pool_)
        if self.search == "order":
            chosen = max((chosen[: n + 1] for n in range(len(chosen))), key=regularity)
        elif self.search == "gmdh":
            chosen = budget.search_forward(self.pool_, regularity)
        self.regularity_ = regularity(chosen)
        return chosen

    def _rate(self, features: Floats, labels: Ints, sessions: Ints, learning: Learning) -> Floats:
        if np.bincount(labels).min() < 3:
            raise InputError("Three sessions need at least 3 examples of each class. Give more.")
        if self.criterion == "fuzzy":
            voters = learning.voters(standardise(features)[0], labels, sessions)
            return np.array([fuzzy_criterion(rules) for rules in voters.values()])
        parts = [sessions == session for session in np.unique(sessions)]
        return np.array([statistical_criterion(features[part], labels[part]) for part in parts])
