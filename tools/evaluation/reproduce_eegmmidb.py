"""The five published methods and auto on PhysioNet's eegmmidb, and narrow-window under its paper's split.

Every method gets runs 4, 8 and 12 of each person in the folder, and is validated by leaving one run out with
all selection inside each fold.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sklearn.model_selection import StratifiedKFold

from firmware_bridge.arrays import Floats, Ints
from trainer.classifiers.examples import decisions, held_out, success_rate
from trainer.classifiers.knn import fit_knn
from trainer.comparison import Protocol, Result, compare, group_by_person
from trainer.data.preparation import prepare_trials
from trainer.methods import METHODS
from trainer.methods.narrow_window import SITES, measure_windows

TASKS = {"imagery / rest": "rest=T0,imagery=T1+T2", "left / right": "left=T1,right=T2"}
RUNS = ("R04", "R08", "R12")
N_FOLDS = 10
KS = (1, 5)


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def summary(results: Sequence[Result]) -> list[str]:
    if failed := [f"{result.person}: {result.error}" for result in results if result.error]:
        sys.exit("\n".join(failed))
    validations = [result.validation for result in results if result.validation]
    accuracies = 100 * np.array([validation.accuracy for validation in validations])
    return [
        f"{accuracies.mean():.1f} ± {accuracies.std() / np.sqrt(max(len(accuracies) - 1, 1)):.1f}",
        f"{np.mean([validation.kappa for validation in validations]):.2f}",
        f"{sum(validation.verdict == 'usable' for validation in validations)}",
        f"{np.mean([len(result.electrodes) for result in results]):.1f}",
        f"{np.mean([result.n_features for result in results]):.1f}",
    ]


def voted_accuracy(instances: Floats, labels: Ints, k: int, by_trial: bool) -> float:
    """Ten random folds over ``(n_trials, n_channels, width)``, drawn by trial or by instance; then channels vote."""
    n_trials, n_channels, _ = instances.shape
    own_labels = np.repeat(labels, n_channels)
    units = labels if by_trial else own_labels
    folds = np.zeros(len(units), dtype=np.int64)
    for fold, (_, held) in enumerate(
        StratifiedKFold(N_FOLDS, shuffle=True, random_state=0).split(units, units)
    ):
        folds[held] = fold
    scores = held_out(
        lambda features, known: fit_knn(features, known, k, "canberra"),
        instances.reshape(len(own_labels), -1),
        own_labels,
        np.repeat(folds, n_channels) if by_trial else folds,
    )
    votes = decisions(scores).reshape(n_trials, n_channels, 1) == np.unique(labels)
    return success_rate(labels, decisions(votes.sum(axis=1)))


def splits(paths: Sequence[Path], classes: str) -> list[list[float]]:
    """For each k: by trial, by instance, and by instance with the trials' labels shuffled."""
    trials = prepare_trials(paths, classes, SITES)[0]
    instances = measure_windows(trials, SITES)[1].reshape(len(trials), len(SITES), -1)
    shuffled = np.random.default_rng(0).permutation(trials.labels)
    cases = (trials.labels, True), (trials.labels, False), (shuffled, False)
    return [[voted_accuracy(instances, labels, k, by_trial) for labels, by_trial in cases] for k in KS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", choices=list(METHODS), default=list(METHODS))
    parser.add_argument("--keep", type=Path, help="a folder for finished results, to resume from")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    people = group_by_person(
        [path for path in sorted(arguments.folder.glob("S*.edf")) if path.stem[-3:] in RUNS]
    )
    if not people:
        parser.error(f"{arguments.folder} has no file like S001R04.edf")

    print(f"Balanced accuracy in %, as the mean of {len(people)} people ± its standard error\n")
    print_row("task", "method", "accuracy", "kappa", "people usable", "electrodes", "features")
    print_row(*["---"] * 7)
    for task, classes in TASKS.items():
        for method in arguments.methods:
            protocol = Protocol({"classes": classes})
            print_row(
                task,
                method,
                *summary(compare(people, [method], protocol, folder=arguments.keep, jobs=arguments.jobs)),
            )
    if "narrow-window" in arguments.methods:
        print()
        print_row("task", "k", "folds of trials", "folds of instances", "folds of instances, labels shuffled")
        print_row(*["---"] * 5)
        for task, classes in TASKS.items():
            means = 100 * np.mean([splits(paths, classes) for paths in people.values()], axis=0)
            for k, row in zip(KS, means, strict=True):
                print_row(task, k, *(f"{accuracy:.1f}" for accuracy in row))


if __name__ == "__main__":
    main()
