"""How often the whole validated training claims control when the labels mean nothing.

Usage: python -m tools.evaluation.shuffled_labels DATA_FOLDER [SHUFFLES_PER_PERSON]
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

from trainer.comparison import group_by_person
from trainer.data.preparation import prepare_trials
from trainer.options import Options
from trainer.training import train_on

TASKS = {"imagery / rest": "rest=T0,imagery=T1+T2", "left / right": "left=T1,right=T2"}


def main(folder: Path, n_shuffles: int) -> None:
    paths = [path for run in ("04", "08", "12") for path in folder.glob(f"eegmmidb/*R{run}.edf")]
    random = np.random.default_rng(0)
    for task, classes in TASKS.items():
        found = []
        for files in group_by_person(paths).values():
            trials, _ = prepare_trials(files, classes)
            for _ in range(n_shuffles):
                labels = np.concatenate([random.permutation(run.labels) for _, run in trials.by_run()])
                model = train_on(trials.relabelled(labels), "auto", Options(trials.electrodes))
                found += [model.validation] if model.validation else []
        verdicts = Counter(validation.verdict for validation in found)
        print(
            f"{task}: {len(found)} trainings, mean accuracy {np.mean([v.accuracy for v in found]):.1%}, "
            f"weak {verdicts['weak'] / len(found):.1%}, usable {verdicts['usable'] / len(found):.1%}, "
            f"interval holds chance {np.mean([v.interval[0] <= v.chance <= v.interval[1] for v in found]):.1%}"
        )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 20)
