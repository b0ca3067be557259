"""How often `ask` is right, wrong and silent, with held-out real trials as its turns.

Usage: python -m tools.evaluation.answers DATA_FOLDER [QUESTIONS_PER_PERSON]
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit
from scipy.stats import rankdata

from edge.questions.evidence import CHANCE, DEFAULT_ROUNDS, Evidence, Side
from edge.questions.plan import PAUSE_S, make_plan
from firmware_bridge.arrays import Floats
from trainer.comparison import group_by_person
from trainer.data.preparation import prepare_trials
from trainer.methods import find_method
from trainer.options import Options
from trainer.training import fit_screened
from trainer.validation.folds import Fold, assign_folds, fit_folds, held_out_scores

EEGMMIDB = {"imagery / rest": "rest=T0,imagery=T1+T2", "left / right": "left=T1,right=T2"}
AROUND_80 = 0.75, 0.85


class Person(NamedTuple):
    """The held-out log odds of one person's trials of each class, in time order."""

    task: str
    active: Floats
    other: Floats
    round_s: float

    @property
    def accuracy(self) -> float:
        return float(np.mean(self.active > 0) + np.mean(self.other <= 0)) / 2

    def moved_to(self, accuracy: float) -> "Person":
        """The same scatter, with the classes moved apart or together until that accuracy is first reached."""
        for shift in np.sort(np.concatenate([-self.active, self.other])) + 1e-9:
            if (
                moved := self._replace(active=self.active + shift, other=self.other - shift)
            ).accuracy >= accuracy:
                break
        return moved


# Each gives the scores ``(n_rounds, 2)`` of the yes turns and the no turns of one question.
Behaviour = Callable[[Person, np.random.Generator], Floats]
Rule = Callable[[], Evidence]


def means_yes(person: Person, random: np.random.Generator, n_rounds: int = DEFAULT_ROUNDS) -> Floats:
    """The rule treats yes and no alike, so one of them is enough."""
    return np.stack([random.choice(s, n_rounds, replace=False) for s in (person.active, person.other)], 1)


def does_nothing(person: Person, random: np.random.Generator) -> Floats:
    """Rest in both turns. With two imagery classes it is one of them throughout: the worst constant bias."""
    return random.choice(person.other, (DEFAULT_ROUNDS, 2), replace=False)


def drifts(person: Person, random: np.random.Generator) -> Floats:
    """Consecutive trials, plus a ramp that crosses six standard deviations and a random walk."""
    n_turns = 2 * DEFAULT_ROUNDS
    start = random.integers(len(person.other) - n_turns + 1)
    drift = np.linspace(-3, 3, n_turns) * random.choice([-1, 1]) + random.normal(0, 0.5, n_turns).cumsum()
    in_time = person.other[start : start + n_turns] + drift * person.other.std()
    return random.permuted(in_time.reshape(-1, 2), axis=1)


class NoNoiseBar(Evidence):
    def noise_bar(self) -> float:
        return 0.0


class Ranks(NoNoiseBar):
    def weigh(self, leads: Floats) -> Floats:
        return np.sign(leads) * rankdata(np.abs(leads))


class Votes(NoNoiseBar):
    def weigh(self, leads: Floats) -> Floats:
        return np.sign(leads)


class Martingale(Evidence):
    """Bets on each round by the model's own odds. Ville's inequality bounds the chance of an answer."""

    def add(self, yes_score: float, no_score: float) -> Side | None:
        self._leads.append(yes_score - no_score)
        yes, no = (np.prod(2 * expit(sign * np.array(self._leads))) for sign in (1, -1))
        return None if max(yes, no) < 2 / CHANCE else "yes" if yes > no else "no"


class Posterior(Evidence):
    """The usual rule: stop when the model's own odds reach 99 to 1. It trusts the model's calibration."""

    def add(self, yes_score: float, no_score: float) -> Side | None:
        self._leads.append(yes_score - no_score)
        total = sum(self._leads)
        return None if abs(total) < np.log(99) else "yes" if total > 0 else "no"


RULES = {
    "`ask`": Evidence,
    "without the noise bar": NoNoiseBar,
    "ranks of the leads": Ranks,
    "one vote a round": Votes,
    "test martingale": Martingale,
    "model's odds reach 99:1": Posterior,
}


def people(folder: Path) -> Iterator[Person]:
    paths = [path for run in ("04", "08", "12") for path in folder.glob(f"eegmmidb/*R{run}.edf")]
    for task, classes in EEGMMIDB.items():
        for files in group_by_person(paths).values():
            yield held_out(task, files, classes)
    for name in sorted({path.name[:3] for path in folder.glob("bci4_2b/*.fif")}):
        yield held_out("set 2b", sorted(folder.glob(f"bci4_2b/{name}*.fif")), None, n_training_runs=3)


def held_out(task: str, files: list[Path], classes: str | None, n_training_runs: int = 0) -> Person:
    trials, _ = prepare_trials(files, classes)
    fit = partial(fit_screened, find_method("auto"), Options(trials.electrodes))
    if n_training_runs:
        later = trials.subset(trials.runs >= n_training_runs)
        folds, labels = [Fold(fit(trials.subset(trials.runs < n_training_runs)), later)], later.labels
    else:
        folds, labels = fit_folds(fit, trials, assign_folds(trials)[0]), trials.labels
    odds = np.diff(held_out_scores(folds), axis=1)[:, 0]
    return Person(task, odds[labels == 1], odds[labels == 0], make_plan(folds[0].model).round_s)


def rates(person: Person, behaviour: Behaviour, rule: Rule, n_questions: int, seed: int) -> Floats:
    """The shares of yes, no and none, and the mean seconds that a question takes."""
    random, totals = np.random.default_rng(seed), np.zeros(4)
    for _ in range(n_questions):
        evidence, scores = rule(), behaviour(person, random).tolist()
        answer = next(filter(None, (evidence.add(*turns) for turns in scores)), None)
        totals += answer == "yes", answer == "no", answer is None, evidence.rounds * person.round_s
    return totals / n_questions


def measure(group: list[Person], rule: Rule, n_questions: int) -> Floats:
    """``(n_people, 3, 4)``: the ``rates`` when meaning yes, doing nothing, and doing nothing under drift."""
    behaviours = means_yes, does_nothing, drifts
    return np.array([[rates(p, b, rule, n_questions, i) for b in behaviours] for i, p in enumerate(group)])


def print_groups(everyone: list[Person], found: Floats, at_80: Floats) -> None:
    accuracy, tasks = np.array([p.accuracy for p in everyone]), np.array([p.task for p in everyone])
    groups = {task: tasks == task for task in dict.fromkeys(tasks.tolist())} | {
        "all": accuracy >= 0,
        "accuracy under 65 %": accuracy < 0.65,
        "accuracy 65-75 %": (accuracy >= 0.65) & (accuracy < AROUND_80[0]),
        "accuracy 75-85 %": (accuracy >= AROUND_80[0]) & (accuracy <= AROUND_80[1]),
        "accuracy over 85 %": accuracy > AROUND_80[1],
    }
    rows = [(name, accuracy[chosen].mean(), found[chosen]) for name, chosen in groups.items() if chosen.any()]
    print(
        "| Models | n | Accuracy | Right | Wrong | None at rest | None with drift | s a question | s an answer |"
    )
    print("|---" * 9 + "|")
    for name, mean_accuracy, group in [*rows, ("all, moved to 80 %", 0.8, at_80)]:
        (right, wrong, _, seconds), idle, drifting = group.mean(axis=0)
        print(
            f"| {name} | {len(group)} | {100 * mean_accuracy:.1f} | {100 * right:.1f} | {100 * wrong:.2f} | "
            f"{100 * idle[2]:.1f} | {100 * drifting[2]:.1f} | {seconds:.0f} | {seconds / (right + wrong):.0f} |"
        )
    worst = found[:, 0, 1].argmax()
    print(f"\nMost wrong answers: {found[worst, 0, 1]:.1%}, at an accuracy of {accuracy[worst]:.0%}.")
    near = found[groups["accuracy 75-85 %"], 0, 0]
    print(f"Right at 75-85 %, for each: {', '.join(f'{share:.0%}' for share in sorted(near))}.\n")


def print_higher_limit(everyone: list[Person], n_questions: int, limit: int = 10) -> None:
    near = [person for person in everyone if AROUND_80[0] <= person.accuracy <= AROUND_80[1]]
    behaviour, rule = partial(means_yes, n_rounds=limit), partial(Evidence, limit)
    right = np.mean([rates(person, behaviour, rule, n_questions, i)[0] for i, person in enumerate(near)])
    print(f"Right at 75-85 % with a limit of {limit} rounds: {right:.1%}.\n")


def main(folder: Path, n_questions: int) -> None:
    everyone = list(people(folder))
    if not everyone:
        sys.exit(f"{folder} holds neither eegmmidb/ nor bci4_2b/.")
    at_80 = [person.moved_to(0.8) for person in everyone]
    print(f"{n_questions} questions for each model, with {PAUSE_S:g} s between turns. Shares are in %.\n")
    print_groups(everyone, measure(everyone, Evidence, n_questions), measure(at_80, Evidence, n_questions))
    print_higher_limit(everyone, n_questions)
    n_questions = max(n_questions // 4, 1)
    print(f"{n_questions} questions for each model, the same for each rule.\n")
    print(
        "| Rule | Right, moved to 80 % | Wrong, all | None at rest | None with drift |\n" + "|---" * 5 + "|"
    )
    for name, rule in RULES.items():
        right = np.mean([rates(p, means_yes, rule, n_questions, i)[0] for i, p in enumerate(at_80)])
        meant, idle, drifting = 100 * measure(everyone, rule, n_questions).mean(axis=0)
        print(f"| {name} | {100 * right:.1f} | {meant[1]:.2f} | {idle[2]:.1f} | {drifting[2]:.1f} |")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1000)
