"""Splits for validation. A fold is whole runs, or a contiguous block of time."""

import numpy as np

from firmware_bridge.arrays import Ints
from trainer.trials import Trials

MAX_FOLDS = 5  # keeps the time in step with the number of trials
MIN_TRAINING_TRIALS = 3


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
