"""Cross-validation. A fold is whole runs or a contiguous block, and all fitting is repeated inside it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edge.model import Model
from firmware_bridge.arrays import Floats, Ints
from trainer.data.trials import MIN_TRAINING_TRIALS, Trials
from trainer.options import Progress, no_progress
from trainer.validation.trial_scores import trial_scores

MAX_FOLDS = 5  # keeps the time in step with the number of trials


def assign_folds(trials: Trials) -> tuple[Ints, str]:
    """Each trial's fold, and the scheme in words: the first that leaves every class something to learn from."""
    runs = np.unique(trials.runs, return_inverse=True)[1]
    n_runs = runs.max() + 1
    if n_runs > 1 and _can_train(trials, folds := _blocks(n_runs)[runs]):
        return folds, "leave one run out" if n_runs <= MAX_FOLDS else f"{MAX_FOLDS} folds of whole runs"
    cues = np.unique(trials.cues, return_inverse=True)[1]
    if _can_train(trials, folds := _blocks(cues.max() + 1)[cues]):
        return folds, f"{folds.max() + 1} contiguous blocks"
    for label in range(len(trials.classes)):
        folds[trials.labels == label] = _blocks(np.sum(trials.labels == label))
    return folds, f"{MAX_FOLDS} contiguous blocks of each class"


def _blocks(n_items: int) -> Ints:
    return np.arange(n_items) * min(MAX_FOLDS, n_items) // n_items


def _can_train(trials: Trials, folds: Ints) -> bool:
    return all(
        trials.subset(folds != fold).counts().min() >= MIN_TRAINING_TRIALS for fold in np.unique(folds)
    )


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
