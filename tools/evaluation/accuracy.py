"""The accuracy of the default method through ``train`` and ``evaluate``, beside the pyRiemann peers.

DATA_FOLDER holds eegmmidb/S001R04.edf, ... and bci4_2b/B0101T-epo.fif, ...; either may be missing.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from edge.terminal.console import print_table
from firmware_bridge.recordings import Recording, read_recording
from tools.evaluation import peers
from trainer.comparison import group_by_person
from trainer.data.preparation import prepare_trials
from trainer.evaluation import evaluate
from trainer.training import train
from trainer.validation.verdict import balanced_accuracy

CAP_TASKS = {"imagery / rest": "rest=T0,imagery=T1+T2", "left / right": "left=T1,right=T2"}
SESSIONS_TASK, N_TRAINING_SESSIONS = "2b, other days", 3
Scores = Iterator[tuple[str, float]]


def cap_files(folder: Path) -> dict[str, list[Path]]:
    """Each eegmmidb person's three runs of imagined left and right fist."""
    return group_by_person(
        sorted(p for run in ("04", "08", "12") for p in folder.glob(f"eegmmidb/*R{run}.edf"))
    )


def leave_one_run_out(runs: list[Recording], classes: str, with_peers: bool) -> Scores:
    for name, electrodes in ("auto", None), ("auto, central electrodes", "central"):
        validation = train(runs, classes, electrodes=electrodes).validation
        assert validation and validation.accuracy_without_drift is not None
        yield name, validation.accuracy
        yield f"{name}, drift not followed", validation.accuracy_without_drift
    if with_peers:
        trials = prepare_trials(runs, classes)[0]
        matrices = peers.covariances(trials)
        for name, make in peers.CAP_PEERS.items():
            predicted = cross_val_predict(
                make(), matrices, trials.labels, groups=trials.runs, cv=LeaveOneGroupOut()
            )
            yield name, balanced_accuracy(trials.labels, predicted)


def later_sessions(sessions: list[Recording], with_peers: bool) -> Scores:
    model = train(sessions[:N_TRAINING_SESSIONS], validate=False)
    for name, follow in ("auto", True), ("auto, drift not followed", False):
        yield name, evaluate(model, sessions[N_TRAINING_SESSIONS:], follow_drift=follow).figures.accuracy
    if with_peers:
        trials = prepare_trials(sessions)[0]
        matrices, seen = peers.covariances(trials, len(peers.BANDS_HZ)), trials.runs < N_TRAINING_SESSIONS
        for name, make in peers.BIPOLAR_PEERS.items():
            predicted = make().fit(matrices[seen], trials.labels[seen]).predict(matrices[~seen])
            yield name, balanced_accuracy(trials.labels[~seen], predicted)


def everyone(folder: Path, with_peers: bool) -> Iterator[tuple[str, str, Scores]]:
    for person, files in cap_files(folder).items():
        runs = [read_recording(file) for file in files]
        for task, classes in CAP_TASKS.items():
            yield person, task, leave_one_run_out(runs, classes, with_peers)
    for person, files in group_by_person(sorted(folder.glob("bci4_2b/*-epo.fif")), r"B\d\d").items():
        yield person, SESSIONS_TASK, later_sessions([read_recording(file) for file in files], with_peers)


def _mean_and_error(accuracies: list[float]) -> str:
    if len(accuracies) < 2:
        return "".join(f"{100 * accuracy:.1f}" for accuracy in accuracies)
    return (
        f"{100 * np.mean(accuracies):.1f} ± {100 * np.std(accuracies, ddof=1) / len(accuracies) ** 0.5:.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", metavar="DATA_FOLDER", type=Path)
    parser.add_argument("--no-peers", action="store_true", help="only our own rows, which is much quicker")
    arguments = parser.parse_args()
    table: dict[str, dict[str, list[float]]] = {}
    for person, task, scores in everyone(arguments.folder, not arguments.no_peers):
        for name, accuracy in scores:
            table.setdefault(name, {}).setdefault(task, []).append(accuracy)
        print(f"{person}, {task}: {100 * table['auto'][task][-1]:.1f} %", file=sys.stderr)
    if not table:
        parser.error(f"{arguments.folder} holds neither eegmmidb nor bci4_2b")
    tasks = list(table["auto"])
    print("Balanced accuracy in %: the mean over people, and its standard error")
    rows = [(name, *(_mean_and_error(row.get(task, [])) for task in tasks)) for name, row in table.items()]
    print_table([*rows, ("people", *(len(table["auto"][task]) for task in tasks))], ("", *tasks))


if __name__ == "__main__":
    main()
