"""What a model gains from recorded questions, and that a person who does nothing cannot teach it, on set 2b.

A person made of real trials answers the real Asker, and plays each trial once. After each day the model is trained
again on everything so far, as `train --no-worse-than` does it.

Usage: python -m tools.evaluation.learning_from_use DATA_FOLDER [REPEATS]
"""

import sys
import tempfile
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
from msgspec import structs

from edge.events import Event
from edge.model import Model
from edge.monitor import Monitor
from edge.questions import Asker, Question, Turn, TurnEnd
from edge.questions.evidence import Side
from firmware_bridge.arrays import Floats
from firmware_bridge.recordings import Recording, read_recording
from tools.evaluation.trial_player import TrialPlayer, cut_clips
from trainer import evaluate, train
from trainer.comparison import group_by_person
from trainer.data.preparation import prepare_trials
from trainer.data.trials import Trials

FIRST_TRIALS = 40
ASKED_SESSIONS = 3
KNOWN_EVERY = 1, 3  # one question in so many has a known answer
DAYS = 7
FADE_S = 0.2
GAIN = 10  # set 2b has no true scale, and its own would lie close to a BDF file's steps
SIDES: tuple[Side, Side] = "yes", "no"


class Day(NamedTuple):
    """The retrained model, and the one that is in use afterwards."""

    candidate: Model
    in_use: Model


class OnceEach(TrialPlayer):
    """Plays every trial once, on all of its electrodes, and fades each piece into the next.

    A kink at each splice would be the largest signal above 30 Hz in set 2b, and the trainer would learn it as
    what a pause looks like. The fade is over before a trial's epoch begins.
    """

    def __init__(self, model: Model, trials: Trials) -> None:
        wired = structs.replace(model, electrodes=trials.electrodes)
        clips = cut_clips(wired, trials)
        self.unplayed = {name: deque(pieces) for name, pieces in clips.items()}
        self._fade = np.hanning(2 * model.samples(FADE_S))[: model.samples(FADE_S), None]
        self._latest = np.zeros((len(self._fade) + 1, len(trials.electrodes)))
        super().__init__(wired, clips)

    def do(self, name: str | None) -> None:
        clip = (self.unplayed[name].popleft() if name else next(self._between)).copy()
        going_on = 2 * self._latest[-1] - self._latest[-2::-1]  # mirrored, so that level and slope carry on
        clip[: len(self._fade)] = self._fade * clip[: len(self._fade)] + (1 - self._fade) * going_on
        self._piece = clip

    def _play(self, n_samples: int) -> Floats:
        parts = [self._piece[:0]]
        while n_samples:  # piece by piece, since each fade starts from the samples before it
            parts.append(super()._play(min(n_samples, len(self._piece) or 1)))
            self._latest = np.concatenate([self._latest, parts[-1]])[-len(self._latest) :]
            n_samples -= len(parts[-1])
        return np.concatenate(parts)


def question(model: Model, trials: Trials, path: Path, known_every: int, heeds: bool, coin: Random) -> None:
    """Ask and record until a class has no trial left. Unless the person ``heeds`` the cues, a coin picks each."""
    player = OnceEach(model, trials)
    meant = SIDES[0]

    def hear(event: Event) -> None:
        if isinstance(event, Turn):
            due = event.if_yes if meant == "yes" else event.if_no
            player.do(due if heeds else coin.choice(trials.classes))
        elif isinstance(event, TurnEnd):
            player.do(None)
            if not all(player.unplayed.values()):
                asker.cancel()

    with Asker(Monitor(model, player), force=True, seed=coin.getrandbits(32), record=path) as asker:
        for number in count():
            meant = coin.choice(SIDES)
            asker.ask(Question(expected=None if number % known_every else meant), hear)
            if not all(player.unplayed.values()):
                return


def retrain(model: Model, recordings: list[Recording]) -> Day:
    candidate = train(recordings, no_worse_than=model)
    assert candidate.validation and candidate.validation.comparison
    return Day(candidate, candidate if candidate.validation.comparison.accepted else model)


def live(
    calibration: Recording, days: list[Trials], known_every: int, heeds: bool, seed: int
) -> Iterator[Day]:
    model = train(calibration)
    recordings = [calibration]
    coin = Random(seed)
    for trials in days:
        with tempfile.TemporaryDirectory() as folder:
            question(model, trials, path := Path(folder) / "questions.bdf", known_every, heeds, coin)
            recordings.append(read_recording(path))
        day = retrain(model, recordings)
        model = day.in_use
        yield day


def first_trials(session: Recording) -> Recording:
    end = session.markers[FIRST_TRIALS].sample
    breaks = tuple(sample for sample in session.breaks if sample < end)
    return replace(
        session, samples=session.samples[:end], markers=session.markers[:FIRST_TRIALS], breaks=breaks
    )


def retrained_unspliced(sessions: list[Recording]) -> Model:
    """With each session as it was recorded, and all of it cued: what the comparison alone costs."""
    calibration = first_trials(sessions[0])
    end = len(calibration.samples)
    remainder = replace(
        sessions[0],
        samples=sessions[0].samples[end:],
        markers=tuple(
            marker._replace(sample=marker.sample - end) for marker in sessions[0].markers[FIRST_TRIALS:]
        ),
        breaks=tuple(sample - end for sample in sessions[0].breaks if sample > end),
    )
    model = train(calibration)
    recordings = [calibration]
    for recording in remainder, *sessions[1:]:
        recordings.append(recording)
        model = retrain(model, recordings).in_use
    return model


def learning(sessions: list[Recording], repeats: int) -> dict[str, float]:
    """The accuracy on the later sessions, by how the model came about."""
    calibration = first_trials(sessions[0])
    trials = prepare_trials(sessions[:ASKED_SESSIONS])[0]
    days = [run for _, run in trials.subset(trials.rows >= FIRST_TRIALS).by_run()]
    models = {f"the first {FIRST_TRIALS} trials": [train(calibration, validate=False)]}
    for every in KNOWN_EVERY:
        lives = (list(live(calibration, days, every, True, seed)) for seed in range(repeats))
        models[f"then questions, 1 in {every} with a known answer"] = [life[-1].in_use for life in lives]
    models["then the sessions unspliced, as practice"] = [retrained_unspliced(sessions[:ASKED_SESSIONS])]
    models["all trials as calibration"] = [train(sessions[:ASKED_SESSIONS], validate=False)]
    later = sessions[ASKED_SESSIONS:]
    return {
        name: float(np.mean([100 * evaluate(model, later).figures.accuracy for model in group]))
        for name, group in models.items()
    }


def idle_week(sessions: list[Recording], seed: int) -> Counter[str]:
    """From a calibration without control, through a week of trials that have nothing to do with the cues."""
    calibration = first_trials(sessions[0])
    names = Random(seed).sample([marker.name for marker in calibration.markers], FIRST_TRIALS)
    markers = tuple(
        marker._replace(name=name) for marker, name in zip(calibration.markers, names, strict=True)
    )
    trials = prepare_trials(sessions)[0]
    days = [trials.subset(rows) for rows in np.array_split(trials.rows[FIRST_TRIALS:], DAYS)]
    found: Counter[str] = Counter()
    for day in live(replace(calibration, markers=markers), days, max(KNOWN_EVERY), False, seed):
        assert day.candidate.validation
        found.update({"retrainings": 1, day.candidate.validation.verdict: 1})
        found["accepted"] += day.in_use is day.candidate
    return found


def main(folder: Path, repeats: int) -> None:
    people = group_by_person(sorted(folder.glob("bci4_2b/*-epo.fif")), r"B\d\d")
    if not people:
        sys.exit(f"{folder} holds no bci4_2b/.")
    rows = []
    idle: Counter[str] = Counter()
    for seed, files in enumerate(people.values()):
        sessions = [replace(run, samples=GAIN * run.samples) for run in map(read_recording, files)]
        rows.append(learning(sessions, repeats))
        print(files[0].name[:3], rows[-1], file=sys.stderr, flush=True)
        idle += idle_week(sessions, seed)
    print(f"| Trained on | {' | '.join(people)} | Mean |\n" + "|---" * (len(people) + 2) + "|")
    for name in rows[0]:
        accuracies = [row[name] for row in rows]
        print(f"| {name} | {' | '.join(f'{each:.1f}' for each in accuracies)} | {np.mean(accuracies):.1f} |")
    counts = (f"{idle[key]} {key}" for key in ("retrainings", "none", "weak", "usable", "accepted"))
    print(f"\nA week of doing nothing: {', '.join(counts)}.")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 2)
