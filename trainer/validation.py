"""Cross-validation, with screening, selection and fitting all repeated inside each fold."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edge.model import Model
from firmware_bridge.arrays import Floats, Ints
from trainer.options import Progress, no_progress
from trainer.scoring import trial_scores
from trainer.trials import Trials


class Fold(NamedTuple):
    """A model and the trials that it never saw."""

    model: Model
    trials: Trials


def fit_folds(
    fit: Callable[[Trials], Model],
    trials: Trials,
    folds: Ints,
    progress: Progress = no_progress,
    stage: str = "",
) -> list[Fold]:
    """One model for each fold number in ``folds``, fitted on the other trials."""
    numbers = np.unique(folds)
    fitted = []
    for done, number in enumerate(numbers):
        progress(stage, done, len(numbers))
        fitted.append(Fold(fit(trials.subset(folds != number)), trials.subset(folds == number)))
    return fitted


def held_out_scores(folds: list[Fold]) -> Floats:
    """``(n_trials, n_classes)`` in time order, each trial scored by the model that never saw it."""
    scores = np.concatenate([trial_scores(fold.model, fold.trials) for fold in folds])
    return scores[np.argsort(np.concatenate([fold.trials.rows for fold in folds]))]
