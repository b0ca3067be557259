"""Cross-validation. A fold is whole runs or a contiguous block, and all fitting is repeated inside it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from edge.model import Model
from firmware_bridge.arrays import Floats, Ints
from trainer.data.trials import MIN_TRAINING_TRIALS, Trials
from trainer.options import Progress, no_progress
from trainer.validation.significance import in_blocks
from trainer.validation.trial_scores import trial_scores

MAX_FOLDS = 5  # keeps the time in step with the number of trials
_LARGEST_FOLD = 0.65  # of the trials; a larger one would be scored by a model that learnt from too few


def assign_folds(trials: Trials) -> tuple[Ints, str]:
    """Each trial's fold, and the scheme in words: the first that leaves every class something to learn from."""
    if trials.in_one_class_run.all() and in_blocks(trials) and (folds := _files_by_class(trials)) is not None:
        return folds, f"{folds.max() + 1} folds of whole files of each class"
    _, starts, runs = np.unique(trials.runs, return_index=True, return_inverse=True)
    few = len(starts) <= MAX_FOLDS
    folds = runs if few else np.unique(starts * MAX_FOLDS // len(trials), return_inverse=True)[1][runs]
    if np.bincount(folds).max() <= _LARGEST_FOLD * len(trials) and _can_train(trials, folds):
        return folds, "leave one run out" if few else f"{folds.max() + 1} folds of whole runs"
    if _can_train(trials, folds := contiguous_folds(trials)):
        return folds, f"{folds.max() + 1} contiguous blocks"
    for label in range(len(trials.classes)):
        folds[trials.labels == label] = _blocks(np.sum(trials.labels == label))
    return folds, f"{MAX_FOLDS} contiguous blocks of each class"


def contiguous_folds(trials: Trials) -> Ints:
    """Blocks in time order, which part no cue."""
    cues = np.unique(trials.cues, return_inverse=True)[1]
    return _blocks(cues.max() + 1)[cues]


def _files_by_class(trials: Trials) -> Ints | None:
    """Folds that each take a share of every class's files. None if there are too few."""
    members = [trials.labels == label for label in np.unique(trials.labels)]
    files = [np.unique(trials.runs[member], return_inverse=True)[1] for member in members]
    n_folds = min(MAX_FOLDS, *(numbers.max() + 1 for numbers in files))
    folds = np.zeros(len(trials), dtype=np.int64)
    for member, numbers in zip(members, files, strict=True):
        folds[member] = numbers * n_folds // (numbers.max() + 1)
    return folds if _can_train(trials, folds) else None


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
    return fit_without(fit, trials, split(trials, folds), progress, stage)


def split(trials: Trials, folds: Ints) -> list[Trials]:
    return [trials.subset(folds == number) for number in np.unique(folds)]


def fit_without(
    fit: Callable[[Trials], Model], trials: Trials, tests: Sequence[Trials], progress: Progress, stage: str
) -> list[Fold]:
    """One model for each of ``tests``, fitted on the rest of ``trials``."""
    fitted = []
    for done, test in enumerate(tests):
        progress(stage, done, len(tests))
        fitted.append(Fold(fit(trials.subset(~np.isin(trials.rows, test.rows))), test))
    return fitted


def held_out_scores(folds: list[Fold]) -> Floats:
    """``(n_trials, n_classes)`` in time order, each trial scored by the model that never saw it."""
    scores = np.concatenate([trial_scores(fold.model, fold.trials) for fold in folds])
    return scores[np.argsort(np.concatenate([fold.trials.rows for fold in folds]))]
