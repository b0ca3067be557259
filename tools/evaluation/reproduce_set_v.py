"""Table 8 of Martinez-Leon et al. (2015) on BCI Competition III set V, subjects 2 and 3.

Features are chosen and classifiers fitted on sessions 1-3. Session 4 is only scored, once every 8 frames.
The folder holds subject2.npz and subject3.npz, with the frames x1..x4, their labels y1..y3, and y4_2hz.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from firmware_bridge.arrays import Floats, Ints
from trainer.classifiers.examples import decisions, run_classifier
from trainer.classifiers.lda import fit_lda
from trainer.classifiers.sdfasart import Learning, fit_sdfasart
from trainer.methods.neurofuzzy import FRAMES
from trainer.selection.neurofuzzy import Criterion, NeurofuzzySelector, Search

SUBJECTS = (2, 3)
CLASSES = (2, 3, 7)
MAX_FEATURES = 4
LEARNING = Learning(tau_s=2.0, hop_s=1 / 16)
# For each subject: the paper's success rate, and its features, numbered from 1.
TABLE_8: dict[tuple[Criterion, Search] | None, list[tuple[float, list[int]]]] = {
    None: [(82.26, list(range(1, 97))), (58.72, list(range(1, 97)))],
    ("statistic", "order"): [(81.80, [26, 2, 1]), (57.57, [39, 3, 1, 2, 4, 31])],
    ("statistic", "gmdh"): [(81.57, [2, 26, 5]), (59.40, [4, 3, 30])],
    ("fuzzy", "order"): [(81.80, [26, 2, 1]), (52.52, [3, 74, 39, 4, 73])],
    ("fuzzy", "gmdh"): [(82.49, [2, 26, 27, 61]), (57.80, [4, 3, 49])],
}


class Subject(NamedTuple):
    frames: Floats
    labels: Ints
    sessions: Ints
    test_frames: Floats
    test_labels: Ints


def load(path: Path) -> Subject:
    with np.load(path) as data:
        frames = [np.log(data[f"x{session}"].astype(np.float64)) for session in (1, 2, 3, 4)]
        labels = [np.searchsorted(CLASSES, data[key]) for key in ("y1", "y2", "y3", "y4_2hz")]
    sessions = np.repeat([1, 2, 3], [len(part) for part in labels[:3]])
    return Subject(np.vstack(frames[:3]), np.concatenate(labels[:3]), sessions, frames[3], labels[3])


def choose(subject: Subject, criterion: Criterion, search: Search) -> list[int]:
    selector = NeurofuzzySelector(criterion, search, learning=LEARNING, max_features=MAX_FEATURES)
    return selector.fit(subject.frames, subject.labels, subject.sessions).chosen_


def success_rates(subject: Subject, columns: list[int]) -> list[float]:
    """Of S-dFasArt untuned and tuned, and of LDA behind the same time constant and vote. Ties are wrong."""
    seen, unseen = subject.frames[:, columns], subject.test_frames[:, columns]
    votes = []
    for learning in LEARNING, LEARNING._replace(tuned=True):
        rules = fit_sdfasart(seen, subject.labels, learning, FRAMES, subject.sessions)
        votes.append(run_classifier(rules, unseen, len(CLASSES))[FRAMES - 1 :: FRAMES])
    scores = run_classifier(fit_lda(seen, subject.labels), unseen, len(CLASSES))
    winners = lfilter([LEARNING.leak], [1, LEARNING.leak - 1], scores, axis=0).argmax(axis=1)
    votes.append(np.eye(len(CLASSES))[winners].reshape(-1, FRAMES, len(CLASSES)).sum(axis=1))
    return [100 * float(np.mean(decisions(each) == subject.test_labels)) for each in votes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    subjects = [load(folder / f"subject{number}.npz") for number in SUBJECTS]

    def cell(rates: Floats) -> str:
        return " / ".join(f"{rate:.1f}" for rate in rates) + f" = {rates.mean():.1f}"

    rows = []
    for selection, printed in TABLE_8.items():
        theirs = [[number - 1 for number in numbers] for _, numbers in printed]
        on_theirs = np.array(list(map(success_rates, subjects, theirs))).T
        ours = [choose(subject, *selection) for subject in subjects] if selection else theirs
        on_ours = np.array(list(map(success_rates, subjects, ours))).T if selection else on_theirs
        named = (
            " / ".join(",".join(str(i + 1) for i in columns) for columns in ours) if selection else "all 96"
        )
        paper = cell(np.array([rate for rate, _ in printed]))
        rows.append((" + ".join(selection or ["none"]), paper, named, *map(cell, (*on_ours, *on_theirs))))
    print("Success rate on session 4 in %, as subject 2 / subject 3 = mean")
    classifiers = "S-dFasArt", "tuned", "LDA"
    headings = (
        "selection",
        "paper",
        "our features",
        *classifiers,
        *(f"{name}, paper's" for name in classifiers),
    )
    for row in headings, ("---",) * len(headings), *rows:
        print("|", " | ".join(row), "|")


if __name__ == "__main__":
    main()
