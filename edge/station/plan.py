"""What a person's folder calls for: the model to run, how to hook the headset up, and what is left to train on."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property

from edge.calibration import Schedule
from edge.model import Model, load_model
from edge.model.schema import IDLE_CLASS
from edge.model.wiring import how_to_wire
from edge.speech import Prompts
from edge.station.folder import Dated, Folder, electrodes_in, markers_in, task_of
from edge.station.headset import Hookup
from edge.station.settings import Settings
from edge.switch.self_paced import adjust_switch
from firmware_bridge.electrodes import UNUSED, find_electrodes, match_key, parse_names
from firmware_bridge.errors import InputError
from firmware_bridge.headsets import HEADSETS, Headset, usual_name

CALIBRATION = "calibration"
CHECKS = "checks"
PRACTICE = "practice"
QUESTION = "question"
LEAST_TRIALS = 20  # half of them rest
RETRAINING_TRIALS = 40

_REST_LASTS = timedelta(hours=8)
_POOLED_FOR = timedelta(days=7)  # an older calibration tells of another state of the person
_MOST_POOLED = 4
_MOST_FROM_USE = 15  # files of each kind. Each holds minutes of signal, and a Pi must fit them all in memory


class Plan:
    """The folder as it was at ``revision``. What is read from recordings is read only when it is asked for.

    ``model`` is the one in use, at its latest re-centring. ``trouble`` says why the settings name one in vain.
    """

    def __init__(self, folder: Folder) -> None:
        self.revision = folder.revision()
        self.settings = folder.settings
        self.headset = headset_of(self.settings)
        self.wiring = parse_names(",".join(self.settings.wiring)) if self.settings.wiring else ()
        self.model: Model | None = None
        self.trouble = ""
        self._folder = folder
        self._recentred = folder.recentred(self.settings.model)
        if self.settings.model:
            try:
                trained = load_model(folder.model_path(self.settings.model))
                if not is_proven(trained):
                    raise InputError(f"{self.settings.model} has not shown that it works, so it is not used.")
                self.model = trained
                self.model = load_model(self._recentred.path) if self._recentred else trained
            except InputError as error:
                self.trouble = str(error)
        if self.model and self.wiring and not fits(self.model, self.wiring):
            self.trouble = (
                "" if self.settings.recalibrating else f"The wiring does not suit. {how_to_wire(self.model)}"
            )
            self.model = None

    @property
    def recalibrating(self) -> bool:
        return self.settings.recalibrating or self.model is None

    @cached_property
    def adjusted(self) -> Model | None:
        """The model with the carer's sensitivity and dwell."""
        if self.model is None or self.model.idle is None:
            return self.model
        return adjust_switch(self.model, self.settings.sensitivity, self.settings.dwell_s or None)

    @cached_property
    def hookup(self) -> Hookup | None:
        """From day to day the carer fits only the model's electrodes, so the other inputs are switched off."""
        settings = self.settings
        if not settings.source:
            return None
        board = settings.baud, settings.source_rate_hz, settings.board_options
        if self.model is None or self.recalibrating:
            return Hookup(settings.source, self.wiring, (), None, *board)
        needed = set(map(match_key, self.model.electrodes))
        wiring = tuple(name if match_key(name) in needed else UNUSED for name in self.wiring)
        return Hookup(settings.source, wiring, self.model.wiring, self.model.rate_hz, *board)

    @cached_property
    def models(self) -> list[Dated]:
        return self._folder.models()

    @cached_property
    def recordings(self) -> list[Dated]:
        return self._folder.recordings()

    @property
    def review(self) -> Dated | None:
        """The newest model, until a carer has seen its verdict."""
        newest = self.models[-1] if self.models else None
        return (
            newest
            if newest and newest.path.name not in (self.settings.reviewed, self.settings.model)
            else None
        )

    def is_rested(self, now: datetime) -> bool:
        """Whether the model has met today's signal: in a minute of rest, or in its own calibration."""
        files = [self._recentred] if self._recentred else []
        if self.models and self.models[-1].path.name == self.settings.model:
            files += self._of_task(CALIBRATION, self.settings.task)[-1:]
        return any(each.is_within(_REST_LASTS, now) for each in files)

    @cached_property
    def calibrations(self) -> list[Dated]:
        """What a new model is trained on: the last calibration, and others of that week with its electrodes."""
        usable = [
            each for each in self._of_task(CALIBRATION, self.settings.task)[-20:] if self._holds_wiring(each)
        ]
        recent = [each for each in usable if usable[-1].time - each.time < _POOLED_FOR]
        return [each for each in recent if _trials_in(each, [self.settings.task])][-_MOST_POOLED:]

    @cached_property
    def new_trials(self) -> int:
        """The calibration trials since the last model was made. A calibration that was cut short counts too."""
        since = self.models[-1].time if self.models else datetime.min
        return sum(_trials_in(each, [self.settings.task]) for each in self.calibrations if each.time > since)

    def schedule(self, prompts: Prompts) -> Schedule:
        """The usual calibration, less the runs that an interrupted one already holds."""
        usual = Schedule.usual([self.settings.task], prompts)
        missing = usual.n_trials - self.new_trials
        return replace(usual, runs=math.ceil(usual.runs * missing / usual.n_trials)) if missing > 0 else usual

    @cached_property
    def from_use(self) -> list[Dated]:
        """Everything that the model in use could learn from, oldest first."""
        if self.model is None:
            return []
        task = task_of(self.model)
        electrodes = set(self.model.electrodes)
        most = {CALIBRATION: _MOST_POOLED} | dict.fromkeys((CHECKS, PRACTICE, QUESTION), _MOST_FROM_USE)
        latest = sorted(each for kind, n in most.items() for each in self._of_task(kind, task)[-n:])
        return [each for each in latest if electrodes <= electrodes_in(each.path)]

    @cached_property
    def can_retrain(self) -> bool:
        """Whether enough trials with known labels have come since the last model, and since the last attempt."""
        if self.model is None or self.recalibrating or not self.models:
            return False
        task = task_of(self.model)
        since = self.models[-1].time
        n_trials = 0
        for each in sorted([*self._of_task(CHECKS, task), *self._of_task(PRACTICE, task)], reverse=True):
            if each.time <= since or each.path.name <= self.settings.retrained_after:
                break
            if (n_trials := n_trials + _trials_in(each, self.model.classes)) >= RETRAINING_TRIALS:
                return True
        return False

    def _of_task(self, kind: str, task: str) -> list[Dated]:
        return [each for each in self.recordings if each.label == f"{kind}-{task}"]

    def _holds_wiring(self, recording: Dated) -> bool:
        return not self.wiring or electrodes_in(recording.path) == set(self.wiring) - {UNUSED}


def is_proven(model: Model) -> bool:
    """The station never forces an answer: a carer cannot weigh what that means."""
    return model.validation is not None and model.validation.verdict != "none"


def fits(model: Model, wiring: Sequence[str]) -> bool:
    try:
        find_electrodes(model.electrodes, wiring, "", "")
    except InputError:
        return False
    return True


def headset_of(settings: Settings) -> Headset | None:
    """None for a source whose kind of headset is not known, such as a stream or a replay."""
    kind, _, address = settings.source.lower().partition(":")
    name = settings.headset or (address.partition(":")[0] if kind == "brainflow" else kind)
    return HEADSETS.get(usual_name(name))


def _trials_in(recording: Dated, classes: Sequence[str]) -> int:
    names = {name.casefold() for name in (IDLE_CLASS, *classes)}
    return sum(n for name, n in markers_in(recording.path).items() if name.casefold() in names)
