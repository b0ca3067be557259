"""How often `ask` is right, wrong and silent, and how long it takes, in a closed loop.

The real Asker and Monitor question people made of held-out real trials. DATA_FOLDER holds any of bci4_2b,
openbci_mi, eegmmidb and blinks.
"""

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge.events import Event
from edge.model import Model
from edge.monitor import Monitor
from edge.questions import Asker, Reply, Turn
from edge.questions.evidence import CHANCE
from firmware_bridge.arrays import Floats
from firmware_bridge.recordings import Recording, read_recording
from tools.evaluation.spelling import person_of
from tools.evaluation.trial_player import TrialPlayer, cut_clips
from trainer.comparison import group_by_person
from trainer.data.preparation import prepare_trials
from trainer.training import train

OPENBCI = "rest=OVTK_GDF_Tongue,imagery=OVTK_GDF_Right", "F3,C3,P3,Cz,Pz,F4,C4,P4"
EEGMMIDB = "rest=T0,imagery=T1+T2", "FC3,C3,CP3,Cz,CPz,FC4,C4,CP4"
STRONG, HOPELESS = 0.9, 0.6  # validated accuracies
LATE_S = 3.0, 4.0, 5.0, 6.0, 7.0
STARTLE_S = 1.0
REACTION_S = 0.3


class Person(NamedTuple):
    """A model, and each class's trials that it never saw."""

    model: Model
    clips: dict[str, list[Floats]]

    @property
    def accuracy(self) -> float:
        assert self.model.validation
        return self.model.validation.accuracy


class Outcome(NamedTuple):
    meant: str | None
    reply: Reply


class Startled(TrialPlayer):
    """Means nothing, but does the task for a second after each first cue word, "yes" or "answer".

    What follows is the same part of a trial after either word, since a trial's start differs from its end.
    """

    delay_s = 0.0

    def hear(self, event: Event) -> None:
        if not isinstance(event, Turn):
            return
        self.do(None)
        if event.cue in ("yes", "answer"):
            n_before = round(self.delay_s * self.info.rate_hz)
            n_samples = round(STARTLE_S * self.info.rate_hz)
            calm = self._piece
            self.do(event.if_yes)
            response = self._piece[:n_samples] - self._piece[0] + calm[n_before]
            after = calm[n_before + n_samples :]
            self._piece = np.concatenate([calm[:n_before], response, after - after[0] + response[-1]])


def held_out(seen: Sequence[Recording], unseen: Sequence[Recording], classes: str | None) -> Person:
    model = train(seen, classes)
    return Person(model, cut_clips(model, prepare_trials(unseen, classes)[0]))


def later_sessions(folder: Path) -> Iterator[Person]:
    for files in group_by_person(sorted(folder.glob("bci4_2b/*-epo.fif")), r"B\d\d").values():
        sessions = [read_recording(file) for file in files]
        yield held_out(sessions[:3], sessions[3:], None)


def each_run_left_out(paths: list[Path], pattern: str, classes: str, electrodes: str) -> Iterator[Person]:
    for files in group_by_person(sorted(paths), pattern).values():
        runs = [read_recording(file).pick(electrodes.split(",")) for file in files]
        for left_out in runs:
            yield held_out([run for run in runs if run is not left_out], [left_out], classes)


def imagery_groups(folder: Path) -> dict[str, list[Person]]:
    fists = [path for run in ("04", "08", "12") for path in folder.glob(f"eegmmidb/*R{run}.edf")]
    groups = {
        "set 2b": later_sessions(folder),
        "openbci_mi": each_run_left_out(list(folder.glob("openbci_mi/*.edf")), r"P\d\d", *OPENBCI),
        "eegmmidb": each_run_left_out(fists, r"S\d\d\d", *EEGMMIDB),
    }
    return {name: found for name, people in groups.items() if (found := list(people))}


def question(
    model: Model, player: TrialPlayer, meanings: Sequence[str | None], seed: int, chance: float = CHANCE
) -> list[Outcome]:
    """One sitting, with a question for each of ``meanings``. Models that ``ask`` would refuse are forced."""
    asker = Asker(Monitor(model, player), chance=chance, force=True, seed=seed)
    outcomes = []
    for meant in meanings:
        player.means = meant
        outcomes.append(Outcome(meant, asker.ask("", player.hear)))
    return outcomes


def willing(person: Person, n_questions: int, seed: int, chance: float = CHANCE) -> list[Outcome]:
    return question(person.model, TrialPlayer(*person), _yes_and_no(n_questions), seed, chance)


def idle(person: Person, n_questions: int, seed: int) -> list[Outcome]:
    return question(person.model, TrialPlayer(*person), [None] * n_questions, seed)


def startled(person: Person, n_questions: int, seed: int, delay_s: float = 0.0) -> list[Outcome]:
    player = Startled(*person)
    player.delay_s = delay_s
    return question(person.model, player, [None] * n_questions, seed)


def late(person: Person, n_questions: int, seed: int) -> list[Outcome]:
    meanings = _yes_and_no(max(1, n_questions // len(LATE_S)))
    return [
        outcome
        for k, late_s in enumerate(LATE_S)
        for outcome in question(person.model, TrialPlayer(*person, late_s), meanings, seed * len(LATE_S) + k)
    ]


def _yes_and_no(n_questions: int) -> list[str]:
    return list(islice(cycle(["no", "yes"]), n_questions))


CONDITIONS: dict[str, Callable[[Person, int, int], list[Outcome]]] = {
    "answers": willing,
    "answers, chance 0.01": partial(willing, chance=0.01),
    "does nothing": idle,
    "1 s response to one cue word": startled,
    "the same, 0.3 s after it": partial(startled, delay_s=REACTION_S),
    "answers, signal 3-7 s late": late,
}


def print_row(people: str, condition: str, outcomes: list[Outcome]) -> None:
    """Any answer of a person who meant none is wrong. Spoilt turns count in both turns and seconds."""
    n_right = sum(reply.answer == meant for meant, reply in outcomes)
    n_wrong = sum(reply.answer not in (meant, "none") for meant, reply in outcomes)
    costs = np.sum([(reply.turns + reply.discarded, reply.seconds) for _, reply in outcomes], axis=0)
    n = len(outcomes)
    each = [f"{cost:.1f}" for cost in costs / n]
    each_right = [f"{cost:.1f}" for cost in costs / n_right] if n_right else ["", ""]
    cells = people, condition, n, f"{100 * n_right / n:.1f}", f"{100 * n_wrong / n:.2f}", *each, *each_right
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_imagery(groups: dict[str, list[Person]], n_questions: int) -> None:
    for condition, sit in CONDITIONS.items():
        sittings: list[tuple[Person, list[Outcome]]] = []
        for name, people in groups.items():
            n_each = max(1, n_questions // len(people))
            found = [(person, sit(person, n_each, len(sittings) + k)) for k, person in enumerate(people)]
            print_row(name, condition, [outcome for _, outcomes in found for outcome in outcomes])
            sittings += found
        if sit is willing:
            for name, low, high in ("strong", STRONG, 1.0), ("hopeless", 0.0, HOPELESS):
                if chosen := [outcomes for person, outcomes in sittings if low <= person.accuracy <= high]:
                    label = f"{len(chosen)} {name} models"
                    print_row(label, condition, [outcome for outcomes in chosen for outcome in outcomes])


def print_blinks(people: list[tuple[Model, TrialPlayer]], n_questions: int) -> None:
    n_each = max(1, n_questions // len(people))
    for condition, meanings in ("answers", _yes_and_no(n_each)), ("does nothing", [None] * n_each):
        sittings = [question(model, player, meanings, seed) for seed, (model, player) in enumerate(people)]
        print_row("long blinks", condition, [outcome for outcomes in sittings for outcome in outcomes])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", metavar="DATA_FOLDER", type=Path)
    parser.add_argument("--questions", type=int, default=1000, help="for each row (default: 1000)")
    arguments = parser.parse_args()
    print("Training...", file=sys.stderr)
    groups = imagery_groups(arguments.folder)
    blinkers = [person_of(path) for path in sorted(arguments.folder.glob("blinks/*-1_raw.fif"))]
    if not groups and not blinkers:
        parser.error(f"{arguments.folder} holds none of bci4_2b, openbci_mi, eegmmidb and blinks")
    print(
        "| People | The person | n | Right, % | Wrong, % | Turns | s | Turns a right answer | s a right answer |"
    )
    print("|---" * 9 + "|")
    print_imagery(groups, arguments.questions)
    if blinkers:
        print_blinks(blinkers, arguments.questions)


if __name__ == "__main__":
    main()
