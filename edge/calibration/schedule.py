"""How long a calibration is, and in what order its trials come."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from random import Random
from typing import Self

from edge.model.schema import IDLE_CLASS
from edge.speech import Prompts, load_prompts
from firmware_bridge.errors import InputError

FREE_REST = "free rest"  # a marker, but not a class: with no cue it is not comparable with the trials
PAUSE_S = 2.0, 3.0  # between trials, drawn at random so that the cue cannot be anticipated
REST_ALONE_S = 60.0

_LONGEST_STREAK = 4
_LIMITS = {
    "runs": (0, 20),
    "trials": (1, 40),
    "trial_s": (3, 8),
    "break_s": (0, 600),
    "free_rest_s": (0, 1800),
}


@dataclass(frozen=True)
class Schedule:
    """Each of ``runs`` has ``trials`` of rest and as many of each task. With no runs, it is rest alone.

    The defaults suit imagery; ``usual`` gives those of any task. ``pause_s`` bounds the time between trials.
    """

    tasks: tuple[str, ...] = ("hand",)
    runs: int = 4
    trials: int = 10
    trial_s: float = 4.0
    break_s: float = 30.0
    free_rest_s: float = 120.0
    pause_s: tuple[float, float] = PAUSE_S

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise InputError(f"--{name.replace('_', '-')} is {value:g}. Give {low} to {high}.")
        if not self.runs and self.free_rest_s < 1:
            raise InputError(
                "With no trials and no free rest there is nothing to record. Give --free-rest-s 60."
            )

    @classmethod
    def usual(cls, tasks: Sequence[str], prompts: Prompts | None = None) -> Self:
        """The schedule that suits these tasks: imagery, movements, or ``rest`` alone."""
        cued = tuple(task for task in tasks if task.strip().casefold() != IDLE_CLASS)
        if tasks and not cued:
            return cls.rest_alone()
        if cls(cued).is_movement(prompts or load_prompts()):
            return cls(cued, runs=3, trial_s=3.0, break_s=15.0, free_rest_s=60.0, pause_s=(1.0, 2.0))
        return cls(cued)

    @classmethod
    def rest_alone(cls, seconds: float = REST_ALONE_S) -> Self:
        return cls((), runs=0, free_rest_s=seconds)

    @property
    def n_trials(self) -> int:
        return self.runs * self.trials * (1 + len(self.tasks))

    @property
    def cue_to_cue_s(self) -> float:
        return self.trial_s + sum(self.pause_s) / 2

    @property
    def duration_s(self) -> float:
        """Without the time that speaking and repeated trials take."""
        return self.n_trials * self.cue_to_cue_s + max(0, self.runs - 1) * self.break_s + self.free_rest_s

    def is_movement(self, prompts: Prompts) -> bool:
        """Whether the tasks are really done. A name that ``prompts`` lists as both kinds is imagined."""
        return any(prompts.movement_name(task) and not prompts.task_name(task) for task in self.tasks)

    def classes(self, prompts: Prompts) -> list[str]:
        """Rest, then the tasks as ``prompts`` spells them. Rest alone has no trials, and so no classes."""
        if not self.runs:
            return []
        spelling = prompts.movement_name if self.is_movement(prompts) else prompts.task_name
        names = [name for task in self.tasks if (name := spelling(task))]
        if not names or len(set(names)) != len(self.tasks):
            raise InputError(
                f"Cannot record the tasks {','.join(self.tasks)!r}. Name one or more of {', '.join(prompts.tasks)} "
                f"(imagined), or else of {', '.join(prompts.movements)} (really done), each once. "
                "Add your own with --prompts. Rest is always recorded."
            )
        return [IDLE_CLASS, *names]

    def order(self, classes: list[str], coin: Random) -> list[str]:
        """One run's trials, shuffled until no class comes in a block that drift could be mistaken for."""
        labels = classes * self.trials
        while True:
            coin.shuffle(labels)
            if all(len(list(streak)) <= _LONGEST_STREAK for _, streak in groupby(labels)):
                return labels
