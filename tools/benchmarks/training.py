"""The speed of the default method beside pyRiemann's ElectrodeSelection, and its growth with the trials.

Usage: python -m tools.benchmarks.training DATA_FOLDER

Times are CPU seconds on one thread, the best of interleaved rounds. Memory is the peak that Python allocates.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import mne
import numpy as np
from pyriemann.channelselection import ElectrodeSelection
from pyriemann.estimation import Covariances
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from threadpoolctl import threadpool_limits

from firmware_bridge.emulation.person import SimulatedPerson
from tools.benchmarks.timing import machine
from tools.evaluation import peers
from tools.evaluation.accuracy import CAP_TASKS, cap_files
from trainer.data.preparation import prepare_trials
from trainer.selection.auto import ElectrodeSelector
from trainer.training import train

CLASSES = CAP_TASKS["imagery / rest"]


def best_seconds(rivals: Mapping[str, Callable[[], object]], rounds: int = 3) -> list[float]:
    best = dict.fromkeys(rivals, float("inf"))
    for _ in range(rounds):
        for name, call in rivals.items():
            start = time.process_time()
            call()
            best[name] = min(best[name], time.process_time() - start)
    return list(best.values())


def selection(files: list[Path]) -> None:
    trials = prepare_trials(files, CLASSES)[0]
    data = peers.covariances(trials)[:, 0], trials.labels
    selector = ElectrodeSelector(5, names=trials.electrodes, covariances=True)
    ours, theirs = best_seconds(
        {"ours": partial(selector.fit, *data), "peer": partial(ElectrodeSelection(5).fit, *data)}
    )
    print(
        f"5 of {len(trials.electrodes)} from the same covariances: {ours:.3f} s, peer {theirs:.2f} s, ",
        end="",
    )
    print(f"{theirs / ours:.0f} times as fast (target 5)")


def peer_validation(files: list[Path]) -> object:
    """From the files to a leave-one-run-out score, as a user of MNE and pyRiemann would write it."""
    epochs = []
    labels = []
    runs = []
    for run, file in enumerate(files):
        raw = mne.io.read_raw_edf(file, preload=True, verbose="error")
        raw.filter(8, 30, method="iir", phase="forward", verbose="error")
        events = mne.events_from_annotations(raw, {"T0": 1, "T1": 2, "T2": 2}, verbose="error")[0]
        cut = mne.Epochs(raw, events, tmin=0.5, tmax=4, baseline=None, preload=True, verbose="error")
        epochs.append(cut.get_data(units="uV"))
        labels += cut.events[:, 2].tolist()
        runs += [run] * len(cut)
    matrices = Covariances("oas").transform(np.concatenate(epochs))[:, None]
    return cross_val_score(peers.electrode_selection(), matrices, labels, groups=runs, cv=LeaveOneGroupOut())


def whole_training(files: list[Path]) -> None:
    ours, plain, theirs = best_seconds(
        {
            "ours": partial(train, files, CLASSES, curve=True),
            "without the curve": partial(train, files, CLASSES),
            "peer": partial(peer_validation, files),
        }
    )
    print(f"validated training from the files: {ours:.2f} s ({plain:.2f} s without the curve), ", end="")
    print(f"peer {theirs:.2f} s, {ours / theirs:.2f} of its time (target 1)")


def growth(files: list[Path]) -> None:
    """On a simulated person with the same cap, since no real one has thirty runs."""
    trials = prepare_trials(files, CLASSES)[0]
    person = SimulatedPerson(trials.electrodes, rate_hz=trials.rate_hz)
    runs = [person.record(15, pause_s=0.1) for _ in range(30)]
    calls = {f"{n} runs": partial(train, runs[:n], curve=True) for n in (3, 30)}
    (short, long), peaks = best_seconds(calls, rounds=2), []
    for call in calls.values():
        tracemalloc.start()
        call()
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    print(f"900 trials against 90: {long:.1f} s against {short:.2f} s, {long / short:.1f} times; ", end="")
    print(f"{peaks[1]:.0f} MB against {peaks[0]:.0f} MB, {peaks[1] / peaks[0]:.1f} times (target 10)")


if __name__ == "__main__":
    if len(sys.argv) != 2 or not (people := cap_files(Path(sys.argv[1]))):
        sys.exit(__doc__)
    print(machine())
    with threadpool_limits(1):
        for measure in selection, whole_training, growth:
            measure(next(iter(people.values())))
