"""How long a calibration is, and in what order its trials come."""

from dataclasses import dataclass
from itertools import groupby
from random import Random

from edge.model.schema import IDLE_CLASS
from edge.speech import Prompts
from firmware_bridge.errors import InputError

FREE_REST = "free rest"  # a marker, but not a class: with no cue it is not comparable with the trials
PAUSE_S = 2.0, 3.0  # between trials, drawn at random so that the cue cannot be anticipated

_LONGEST_STREAK = 4
_LIMITS = {
    "runs": (1, 20),
    "trials": (1, 40),
    "trial_s": (3, 8),
    "break_s": (0, 600),
    "free_rest_s": (0, 1800),
}


@dataclass(frozen=True)
class Schedule:
    """Each of ``runs`` has ``trials`` of rest and as many of each task."""

    tasks: tuple[str, ...] = ("hand",)
    runs: int = 4
    trials: int = 10
    trial_s: float = 4.0
    break_s: float = 30.0
    free_rest_s: float = 120.0

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise InputError(f"--{name.replace('_', '-')} is {value:g}. Give {low} to {high}.")

    @property
    def duration_s(self) -> float:
        """Without the time that speaking and repeated trials take."""
        n_trials = self.runs * self.trials * (1 + len(self.tasks))
        return (
            n_trials * (self.trial_s + sum(PAUSE_S) / 2) + (self.runs - 1) * self.break_s + self.free_rest_s
        )

    def classes(self, prompts: Prompts) -> list[str]:
        """Rest, then the tasks as ``prompts`` spells them."""
        names = [name for task in self.tasks if (name := prompts.task_name(task))]
        if not names or len(set(names)) != len(self.tasks):
            raise InputError(
                f"Cannot record the tasks {','.join(self.tasks)!r}. Name one or more of {', '.join(prompts.tasks)}, "
                "each once, or add your own with --prompts. Rest is always recorded."
            )
        return [IDLE_CLASS, *names]

    def order(self, classes: list[str], coin: Random) -> list[str]:
        """One run's trials, shuffled until no class comes in a block that drift could be mistaken for."""
        labels = classes * self.trials
        while True:
            coin.shuffle(labels)
            if all(len(list(streak)) <= _LONGEST_STREAK for _, streak in groupby(labels)):
                return labels
