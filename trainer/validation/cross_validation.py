"""One person's trials under one set of folds, on which any way of fitting can be tried."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from edge.model import Model, Validation
from trainer.classifiers.examples import decisions
from trainer.data.trials import Trials
from trainer.options import Progress, no_progress
from trainer.validation.folds import Fold, assign_folds, fit_folds, held_out_scores
from trainer.validation.significance import CROSS_VALIDATED_VARIANCE, accuracy_interval
from trainer.validation.verdict import balanced_accuracy, judge

Fit = Callable[[Trials], Model]


class CrossValidation:
    """Inferred trials are neither scored nor learnt from here.

    Their labels came from a model that had learnt from the other trials, so a fold that learnt from them would
    learn a little of its own test labels.
    """

    def __init__(self, trials: Trials) -> None:
        self.trials = trials.subset(~trials.inferred)
        self._assignment, self._scheme = assign_folds(self.trials)
        self._counted = ~np.isin(self.trials.runs, trials.wider_runs)
        self._judged = self.trials.subset(self._counted)
        if trials.wider_runs:
            self._scheme += ", counting only those recorded with these electrodes"

    def fit(self, fit: Fit, progress: Progress = no_progress, stage: str = "") -> list[Fold]:
        return fit_folds(fit, self.trials, self._assignment, progress, stage)

    def judge(self, folds: list[Fold]) -> Validation:
        scores = held_out_scores(folds)[self._counted]
        return judge(self._judged, scores, self._scheme, CROSS_VALIDATED_VARIANCE)

    def accuracy(self, folds: list[Fold]) -> float:
        return balanced_accuracy(self._judged.labels, decisions(held_out_scores(folds)[self._counted]))

    def accuracy_without_drift(self, folds: list[Fold]) -> float | None:
        if not any(fold.model.drift for fold in folds):
            return None
        return self.accuracy([Fold(replace(fold.model, drift=None), fold.trials) for fold in folds])

    def interval(self, accuracy: float) -> tuple[float, float]:
        return accuracy_interval(self._judged, accuracy, CROSS_VALIDATED_VARIANCE)
