"""What is lost on a new run by taking the fewer electrodes that `train` chooses or recommends.

Each run of each person is held out in turn, and takes no part in the choice.

Usage: python -m tools.evaluation.fewer_electrodes DATA_FOLDER
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from firmware_bridge.recordings import Recording, read_recording
from trainer import evaluate, train
from trainer.comparison import group_by_person

CAP = "FC3,C3,CP3,Cz,CPz,FC4,C4,CP4"
# Files, person, classes, and the eight electrodes that a Cyton could wire.
DATA = {
    "eegmmidb imagery / rest": ("eegmmidb/*R*.edf", r"S\d+", "rest=T0,imagery=T1+T2", CAP),
    "eegmmidb left / right": ("eegmmidb/*R*.edf", r"S\d+", "left=T1,right=T2", CAP),
    "openbci_mi": ("openbci_mi/*.edf", r"P\d+", None, "F3,C3,P3,Cz,Pz,F4,C4,P4"),
}
OTHER_TASKS = "R01", "R06", "R10", "R14"


def outcomes(runs: list[Recording], classes: str | None) -> Iterator[tuple[float, ...]]:
    """For each training that ends with fewer: both numbers of electrodes, and both accuracies."""
    for held_out in runs:
        others = [run for run in runs if run is not held_out]
        full = train(others, classes, validate=False)
        fewer = train(others, classes, curve=True)
        if fewer.validation and (enough := fewer.validation.enough_electrodes):
            fewer = train(others, classes, max_electrodes=len(enough), validate=False)
        if len(fewer.electrodes) < len(full.electrodes):
            accuracies = (100 * evaluate(model, held_out).figures.accuracy for model in (full, fewer))
            yield len(full.electrodes), len(fewer.electrodes), *accuracies


def main(folder: Path) -> None:
    print(
        "| Data | Trainings with fewer | Electrodes | Accuracy on the new run | Change |\n" + "|---" * 5 + "|"
    )
    everything = []
    for name, (pattern, person, classes, electrodes) in DATA.items():
        paths = [path for path in sorted(folder.glob(pattern)) if not path.stem.endswith(OTHER_TASKS)]
        found: list[tuple[float, ...]] = []
        for files in group_by_person(paths, person).values():
            found += outcomes([read_recording(file).pick(electrodes.split(",")) for file in files], classes)
        print_row(name, found, f"{len(found)} of {len(paths)}")
        everything += found
    print_row("all", everything, str(len(everything)))


def print_row(name: str, found: list[tuple[float, ...]], count: str) -> None:
    if len(found) < 2:
        print(f"| {name} | {count} | | | |")
        return
    n_full, n_fewer, full, fewer = np.transpose(found)
    error = np.std(fewer - full, ddof=1) / len(found) ** 0.5
    print(
        f"| {name} | {count} | {n_full.mean():.1f} to {n_fewer.mean():.1f} | {full.mean():.1f} to "
        f"{fewer.mean():.1f} | {np.mean(fewer - full):+.1f} ± {error:.1f} |",
        flush=True,
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
