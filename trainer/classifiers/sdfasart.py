"""S-dFasArt with pruning and voting (Martinez-Leon, Cano-Izquierdo and Ibarrola 2015), as reconstructed."""

from collections.abc import Sequence
from functools import partial
from itertools import permutations
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from edge.classifiers import Classifier
from edge.classifiers.fuzzy import MAX_FRAMES, FuzzyRules, Rule, leak_for
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError
from trainer.classifiers.calibration import calibrate
from trainer.classifiers.examples import HOP_S, class_blocks, run_classifier, standardise, success_rate
from trainer.classifiers.rule_learning import RuleSet, floor_for, learn_rules

N_SESSIONS = 3
MARGIN, VIGILANCE = 4.0, 1.5  # for up to four features
MARGIN_FACTORS = 1.0, 0.5, 2.0  # that tuning tries. The first wins a tie


class Learning(NamedTuple):
    """How rules are learnt. ``margin`` and ``vigilance`` are in standard deviations of the features.

    Both default to values that grow slowly with the number of features, since one miss is enough to silence a
    rule. With a ``tau_s`` above 0, examples are consecutive frames ``hop_s`` apart. With ``tuned``, the session
    that prunes a rule set also adjusts its margin, as in the paper's section 3.1.2.
    """

    margin: float | None = None
    vigilance: float | None = None
    tau_s: float = 0.0
    hop_s: float = HOP_S
    tuned: bool = False

    @property
    def leak(self) -> float:
        return leak_for(self.tau_s, self.hop_s)

    def voters(self, standard: Floats, labels: Ints, sessions: Ints) -> dict[tuple[int, int], RuleSet]:
        """A rule set for each ordered pair of sessions: learnt on the first and pruned on the second."""
        growth = max(1.0, standard.shape[1] / 4) ** 0.25
        margin, vigilance = self.margin or MARGIN * growth, self.vigilance or VIGILANCE * growth
        parts = {s: (standard[sessions == s], labels[sessions == s]) for s in np.unique(sessions).tolist()}
        learnt = {s: learn_rules(*part, margin, vigilance, self.leak) for s, part in parts.items()}
        pruned = {(i, j): self._adjusted(learnt[i], margin, *parts[j]) for i, j in permutations(parts, 2)}
        return pruned or {(s, s): rules for s, rules in learnt.items()}

    def _adjusted(self, rules: RuleSet, margin: float, features: Floats, labels: Ints) -> RuleSet:
        if not self.tuned:
            return rules.pruned(features, labels, self.leak)
        tried = [rules.widened((f - 1) * margin).pruned(features, labels, self.leak) for f in MARGIN_FACTORS]
        return max(tried, key=lambda each: success_rate(labels, each.predict(features, self.leak)))

    def regularity(self, features: Floats, labels: Ints, sessions: Ints) -> float:
        """The paper's criterion: each rule set's success rate on the sessions it never met, averaged."""
        standard, rates = standardise(features)[0], []
        for pair, rules in self.voters(standard, labels, sessions).items():
            if (unseen := ~np.isin(sessions, pair)).any():
                rates.append(success_rate(labels[unseen], rules.predict(standard[unseen], self.leak)))
        if not rates:
            raise InputError(
                "Choosing features needs three sessions. Give at least 3 examples of each class."
            )
        return float(np.mean(rates))


def three_sessions(labels: Ints, runs: ArrayLike | None = None) -> Ints:
    """Each example's session: whole ``runs`` if each session then has every class, or else thirds of each class."""
    if runs is not None:
        index = np.unique(runs, return_inverse=True)[1]
        sessions = index * N_SESSIONS // (index.max() + 1)
        if len(set(zip(sessions, labels, strict=True))) == N_SESSIONS * len(set(labels)):
            return sessions
    return class_blocks(labels, N_SESSIONS)


def fit_sdfasart(
    features: Floats,
    labels: Ints,
    learning: Learning | None = None,
    frames: int = 1,
    runs: ArrayLike | None = None,
) -> FuzzyRules:
    """Six rule sets, from three sessions, that vote over ``frames`` hops."""
    learning = learning or Learning()
    standard, mean, spread = standardise(features)
    voters = tuple(
        tuple(
            Rule(label, *map(tuple, corners))
            for label, corners in zip(
                rules.labels.tolist(), (mean + spread * rules.corners).tolist(), strict=True
            )
        )
        for rules in learning.voters(standard, labels, three_sessions(labels, runs)).values()
    )
    return FuzzyRules(learning.tau_s, floor_for(features.shape[1]), frames, 1.0, voters)


def fit_calibrated(
    features: Floats, labels: Ints, learning: Learning, frames: int, runs: ArrayLike | None = None
) -> Classifier:
    """As ``fit_classifier`` would give it, for examples whose ``runs`` are known."""
    refit = partial(fit_sdfasart, learning=learning, frames=frames)
    return calibrate(refit(features, labels, runs=runs), refit, features, labels, learning.hop_s)


class SDFasArt(ClassifierMixin, BaseEstimator):
    """S-dFasArt as a scikit-learn classifier. It predicts with the runtime's kernel.

    By default rows are independent. With ``tau_s`` above 0 or ``frames`` above 1 they are consecutive frames,
    ``hop_s`` apart, and a prediction also draws on the rows before it. Where no rule is active all classes
    are equally probable, and ``predict`` gives the first. ``rules_`` can be a model's ``classifier``.
    """

    def __init__(
        self,
        margin: float | None = None,
        vigilance: float | None = None,
        tau_s: float = 0.0,
        hop_s: float = HOP_S,
        frames: int = 1,
    ) -> None:
        self.margin = margin
        self.vigilance = vigilance
        self.tau_s = tau_s
        self.hop_s = hop_s
        self.frames = frames

    def fit(self, X: ArrayLike, y: ArrayLike, runs: ArrayLike | None = None) -> Self:
        """``runs`` says which recording each row came from."""
        sizes = [size for size in (self.margin, self.vigilance, self.hop_s) if size is not None]
        if not (all(size > 0 for size in sizes) and self.tau_s >= 0 and 1 <= self.frames <= MAX_FRAMES):
            raise InputError(
                f"{self!r} is out of range. Give a positive margin, vigilance and hop_s, a tau_s of 0 or more, "
                f"and 1 to {MAX_FRAMES} frames."
            )
        features, names = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(names)
        self.classes_, labels = np.unique(names, return_inverse=True)
        learning = Learning(self.margin, self.vigilance, self.tau_s, self.hop_s)
        self.rules_ = fit_calibrated(features, labels, learning, self.frames, runs)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        features = validate_data(self, X, dtype=np.float64, reset=False)
        return softmax(run_classifier(self.rules_, features, len(self.classes_), self.hop_s), axis=1)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def sentences(self, feature_names: Sequence[str] | None = None) -> list[str]:
        """The rules in words."""
        check_is_fitted(self)
        if feature_names is None:
            feature_names = getattr(self, "feature_names_in_", [f"x{i}" for i in range(self.n_features_in_)])
        return self.rules_.describe(feature_names, [str(name) for name in self.classes_])
