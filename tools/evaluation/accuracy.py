"""The accuracy of the default method under three budgets, beside the pyRiemann peers on the same trials.

DATA_FOLDER holds any of eegmmidb/S001R04.edf, openbci_mi/P01_R1.edf, bci4_2b/B0101T-epo.fif and
days/H1_day1_run1_raw.fif, each with the like. Every method gets the same folds, the same screening of bad
channels and trials, and is scored with and without following drift.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from firmware_bridge.arrays import Floats
from firmware_bridge.headsets import WIRINGS
from firmware_bridge.recordings import read_recording
from tools.evaluation import peers
from trainer.classifiers.examples import decisions, success_rate
from trainer.comparison import group_by_person
from trainer.data.preparation import prepare_trials
from trainer.data.screening import screen
from trainer.data.trials import Trials
from trainer.methods import auto
from trainer.options import Options
from trainer.training import fit_screened
from trainer.validation.trial_scores import trial_scores

CAP_TASKS = {"imagery / rest": "rest=T0,imagery=T1+T2", "left / right": "left=T1,right=T2"}
BUDGETS = {"auto": (None, None), "auto, 8 and 8": (8, 8), "auto, 15 and 16": (15, 16)}
MOTOR, ALL = "Motor electrodes", "All electrodes"
TABLES = {"motor": MOTOR, "all": ALL}
MOTOR_10_20 = "C3", "Cz", "C4", "F3", "F4", "P3", "P4", "Pz"  # for a cap without the FC and CP rows
N_TRAINING_SESSIONS = 3

Split = tuple[list[int], list[int]]  # the runs to learn from, and those to score
Scores = Iterator[tuple[str, float, float]]  # a method, and its accuracy without and with following drift


class Study(NamedTuple):
    """One task of one person. ``montages`` gives the electrodes on offer in each table; None is all."""

    task: str
    files: list[Path]
    classes: str | None
    splits: list[Split]
    montages: dict[str, Sequence[str] | None]


def cap_files(folder: Path) -> dict[str, list[Path]]:
    """Each eegmmidb person's three runs of imagined left and right fist."""
    return group_by_person(
        sorted(p for run in ("04", "08", "12") for p in folder.glob(f"eegmmidb/*R{run}.edf"))
    )


def studies(folder: Path) -> Iterator[Study]:
    def people(pattern: str, person: str) -> Iterator[list[Path]]:
        yield from group_by_person(sorted(folder.glob(pattern)), person).values()

    for files in people("openbci_mi/*.edf", r"P\d+"):
        classes = "rest=OVTK_GDF_Tongue,imagery=OVTK_GDF_Right"
        yield Study("openbci_mi", files, classes, _leave_one_out(files), {MOTOR: MOTOR_10_20, ALL: None})
    for files in people("bci4_2b/*-epo.fif", r"B\d\d"):
        runs = list(range(len(files)))
        split = runs[:N_TRAINING_SESSIONS], runs[N_TRAINING_SESSIONS:]
        yield Study("2b, later days", files, None, [split], {MOTOR: None})
    for files in people("days/*_raw.fif", r"H\d+"):
        yield Study("Cyton, later days", files, "rest=rest,hand=left+right", _day_by_day(files), {ALL: None})
    for files in cap_files(folder).values():
        for task, classes in CAP_TASKS.items():
            yield Study(task, files, classes, _leave_one_out(files), {MOTOR: WIRINGS["imagery"], ALL: None})


def _leave_one_out(files: list[Path]) -> list[Split]:
    runs = range(len(files))
    return [([run for run in runs if run != out], [out]) for out in runs]


def _day_by_day(files: list[Path]) -> list[Split]:
    """Each day after the first, from all earlier days."""
    days = np.array([int(file.name.split("_")[1].removeprefix("day")) for file in files])
    return [
        (np.flatnonzero(days < day).tolist(), np.flatnonzero(days == day).tolist())
        for day in np.unique(days)[1:]
    ]


def _parts(trials: Trials, splits: list[Split]) -> list[tuple[Trials, Trials]]:
    return [
        (trials.subset(np.isin(trials.runs, seen)), trials.subset(np.isin(trials.runs, unseen)))
        for seen, unseen in splits
    ]


def _accuracy(parts: list[tuple[Trials, Trials]], scores: list[Floats]) -> float:
    labels = np.concatenate([unseen.labels for _, unseen in parts])
    return success_rate(labels, decisions(np.concatenate(scores)))


def our_scores(trials: Trials, splits: list[Split]) -> Scores:
    """Held-out runs are played through the runtime, as in the validation of ``muswitch train``."""
    parts = _parts(trials, splits)
    for name, budgets in BUDGETS.items():
        fixed = []
        following = []
        for seen, unseen in parts:
            model = fit_screened(auto.fit, Options(trials.electrodes, *budgets), seen)
            fixed.append(trial_scores(replace(model, drift=None), unseen))
            following.append(trial_scores(model, unseen))
        yield name, _accuracy(parts, fixed), _accuracy(parts, following)


def peer_scores(trials: Trials, splits: list[Split]) -> Scores:
    parts = _parts(trials, splits)
    matrices = peers.covariances(trials, len(peers.BANDS_HZ))
    for name, make in peers.PEERS.items():
        fixed = []
        following = []
        for seen, unseen in parts:
            screening = screen(seen, trials.electrodes)
            clean = seen.subset(~screening.artifacts)
            columns = np.array(trials.columns(screening.electrodes))
            usable = matrices[..., columns[:, None], columns]
            if make is peers.electrode_selection and len(columns) <= 5:
                make = peers.tangent_space  # there is nothing to select
            examples = usable[np.isin(trials.rows, clean.rows)]
            peer = make()
            features = peer[:-1].fit_transform(examples, clean.labels)
            trained_mean = peer[-1].fit(features, clean.labels).decision_function(features).mean()
            scores = peer.decision_function(usable[np.isin(trials.rows, unseen.rows)])
            fixed.append(np.outer(scores, [-1, 1]))
            following.append(np.outer(peers.followed(scores, unseen.runs, trained_mean), [-1, 1]))
        yield name, _accuracy(parts, fixed), _accuracy(parts, following)


def _cell(accuracies: list[tuple[float, float]]) -> str:
    fixed, following = 100 * np.array(accuracies).T
    error = f" ± {following.std(ddof=1) / len(following) ** 0.5:.1f}" if len(following) > 1 else ""
    return f"{following.mean():.1f}{error} ({fixed.mean():.1f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", metavar="DATA_FOLDER", type=Path)
    parser.add_argument("--no-peers", action="store_true", help="only our own rows, which is much quicker")
    parser.add_argument("--only", choices=TABLES, help="one of the two tables. The first is much quicker")
    arguments = parser.parse_args()
    tables = [TABLES[arguments.only]] if arguments.only else list(TABLES.values())
    scorers = [our_scores] if arguments.no_peers else [our_scores, peer_scores]
    results: dict[tuple[str, str, str], list[tuple[float, float]]] = defaultdict(list)
    for study in studies(arguments.folder):
        runs = [read_recording(file) for file in study.files]
        for table in (table for table in tables if table in study.montages):
            trials = prepare_trials(runs, study.classes, study.montages[table])[0]
            for scorer in scorers:
                for method, fixed, following in scorer(trials, study.splits):
                    results[table, method, study.task].append((fixed, following))
                    where = f"{study.files[0].stem}, {study.task}, {table}, {method}"
                    print(f"{where}: {100 * following:.1f} ({100 * fixed:.1f})", file=sys.stderr)
    if not results:
        parser.error(f"{arguments.folder} holds none of the data sets. See --help.")
    print("Balanced accuracy in %: the mean over people ± its standard error (and with drift not followed)")
    for table in tables:
        tasks = [task for name, method, task in results if (name, method) == (table, "auto")]
        print("\n|", " | ".join([table, *tasks]), "|\n" + "|---" * (1 + len(tasks)) + "|")
        for method in dict.fromkeys(method for name, method, _ in results if name == table):
            print("|", " | ".join([method, *(_cell(results[table, method, task]) for task in tasks)]), "|")


if __name__ == "__main__":
    main()
