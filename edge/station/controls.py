"""What the page's buttons do. They run on the server's threads, and hand whatever needs the signal to the loop."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from msgspec import Struct

from edge.bedside.site import NotNow, Wish
from edge.calibration import Schedule
from edge.model import load_model
from edge.model.wiring import how_to_wire
from edge.speech import Utterance
from edge.speech.speakers import find_speaker
from edge.station import jobs
from edge.station.folder import task_of
from edge.station.jobs import Bench, Job
from edge.station.listening import Listening
from edge.station.loop import Loop, Outcome
from edge.station.plan import LEAST_TRIALS, fits, is_proven
from edge.station.processes import Training
from edge.station.setting_up import OTHER_HEADSETS, check_library, is_moving, wiring_for
from edge.station.settings import Settings
from firmware_bridge.electrodes import parse_names
from firmware_bridge.errors import InputError
from firmware_bridge.sources.discovery import FoundHeadset
from firmware_bridge.sources.request import name_inputs

Search = Callable[[], Sequence[FoundHeadset]]

# The rest name files, ports and pins of the machine, and so are only for whoever can edit the settings.
_PAGE_SETTINGS = "everyday", "menu", "speaker", "sensitivity", "dwell_s", "switch", "call_presses"
_LONGEST_SOUND_S = 20.0
_READY_S = 15.0  # for the loop to let go of a port, or to open the sound


class _Body(Struct, forbid_unknown_fields=True):
    pass


class Toggle(_Body):
    on: bool


class HeadsetChoice(_Body):
    source: str
    headset: str | None = None


class TaskChoice(_Body):
    task: str


class WiringChoice(_Body):
    wiring: str


class ModelChoice(_Body):
    name: str
    use: bool = True


class TrainingChoice(_Body):
    from_use: bool = False


class ScanChoice(_Body):
    spell: bool = False


class Controls:
    """``found`` is None until headsets have been looked for. ``training`` is the last one that was started."""

    def __init__(self, loop: Loop, search: Search) -> None:
        self.found: Sequence[FoundHeadset] | None = None
        self.training: Training | None = None
        self.from_use = False
        self._loop = loop
        self._folder = loop.folder
        self._search = search
        self._lock = threading.Lock()

    def search(self) -> None:
        """The loop first lets go of its own headset, whose port would otherwise be reported as busy."""
        loop = self._loop
        loop.start(job := Job("search"))
        try:
            job.ready.wait(_READY_S)
            self.found = self._search()
        finally:
            loop.finish(Outcome("search"))

    def choose_headset(self, choice: HeadsetChoice) -> None:
        settings = self._idle_settings()
        if (choice.source, choice.headset or "") == (settings.source, settings.headset):
            return
        offers = {(each.source, each.headset) for each in (*(self.found or ()), *OTHER_HEADSETS)}
        if (choice.source, choice.headset) not in offers:
            raise InputError(self._words["refused_headset"])
        check_library(choice.source)
        changes: dict[str, object] = {"source": choice.source, "headset": choice.headset or ""}
        before = self._loop.plan.headset
        # The same kind on another port keeps its wires and its model.
        if settings.source and (before and before.name) != choice.headset:
            changes |= {"wiring": (), "baud": 0, "source_rate_hz": 0.0, "board_options": ()}
            changes |= {"recalibrating": bool(settings.model)}
        self._folder.change(changes)

    def choose_task(self, choice: TaskChoice) -> None:
        settings = self._idle_settings()
        prompts = self._loop.prompts
        _, task = Schedule((choice.task,)).classes(prompts)
        if task != settings.task:
            wiring = wiring_for(self._loop.plan, is_moving(task, prompts))
            self._folder.change({"task": task, "wiring": wiring, "recalibrating": bool(settings.model)})

    def choose_wiring(self, choice: WiringChoice) -> None:
        self._idle_settings()
        plan = self._loop.plan
        wiring = parse_names(choice.wiring)
        if plan.headset:
            name_inputs(wiring, plan.headset.n_inputs, plan.headset.title)
        needs_model = plan.model is not None and not fits(plan.model, wiring)
        self._folder.change({"wiring": wiring, "recalibrating": plan.settings.recalibrating or needs_model})

    def change_settings(self, changes: dict[str, Any]) -> None:
        if others := [key for key in changes if key not in _PAGE_SETTINGS]:
            raise InputError(f"The page cannot set {others[0][:40]}. It can set {', '.join(_PAGE_SETTINGS)}.")
        if isinstance(speaker := changes.get("speaker"), str) and speaker:
            find_speaker(speaker)
        self._folder.change(changes)

    def test_sound(self) -> None:
        loop = self._loop
        loop.start(job := Job("sound"))
        outcome = Outcome("sound", "bad", self._words["refused_sound"])
        try:
            job.ready.wait(_READY_S)
            if voice := loop.voice.value:
                voice.take_failure()
                voice.say(Utterance(self._words["sound_test"], "attention"))
                voice.wait(_LONGEST_SOUND_S)
                outcome = Outcome("sound", "info", self._words["sound_played"])
                if failure := voice.take_failure():
                    outcome = Outcome("sound", "bad", failure)
            else:
                outcome = Outcome(
                    "sound", "bad", self._words["notice_silent"] if loop.silent else loop.why_no_sound
                )
        finally:
            loop.finish(outcome)

    def recalibrate(self, toggle: Toggle) -> None:
        settings = self._idle_settings()
        if toggle.on:
            self._folder.change({"recalibrating": True})
        else:
            self.choose_model(ModelChoice(settings.model))

    def calibrate(self) -> None:
        Schedule((self._folder.settings.task,)).classes(self._loop.prompts)
        self._start("calibrate", jobs.record_calibration, first={"recalibrating": True})

    def train(self, choice: TrainingChoice) -> None:
        with self._lock:
            if self.training and self.training.running:
                raise NotNow(self._words["refused_busy"])
            plan = self._loop.plan
            if choice.from_use and plan.model and plan.from_use:
                files = plan.from_use
                task = task_of(plan.model)
                flags = ["--no-worse-than", str(self._folder.model_path(plan.settings.model))]
            elif not choice.from_use and plan.new_trials >= LEAST_TRIALS:
                self._idle_settings()
                files = plan.calibrations
                task = plan.settings.task
                flags = training_flags(task, self._loop)
            else:
                raise NotNow(self._words["refused_training"])
            self.from_use = choice.from_use
            self._loop.outcome = None
            paths = [each.path for each in files]
            ended = partial(self._trained, paths[-1].name)
            self.training = Training(paths, self._folder.new_model(task), flags, ended)

    def stop_training(self) -> None:
        if self.training:
            self.training.stop()

    def upload(self, content: bytes) -> None:
        self._folder.add_model(content)
        self._folder.touch()

    def choose_model(self, choice: ModelChoice) -> None:
        """Either way, the newest model's verdict counts as seen."""
        self._idle_settings()
        plan = self._loop.plan
        if choice.name not in (each.path.name for each in plan.models):
            raise InputError(self._words["refused_model"])
        changes: dict[str, object] = {"reviewed": plan.models[-1].path.name}
        name = choice.name if choice.use else plan.settings.model
        if name and (choice.use or plan.model):
            changes |= self._to_use(name)
        self._folder.change(changes)

    def rest(self) -> None:
        self._listening()
        self._start("rest", jobs.rest)

    def check(self) -> None:
        self._listening()
        self._start("check", jobs.check)

    def ask(self, wish: Wish) -> None:
        self._start("ask", partial(jobs.ask, wish.question(self._listening().asker)))

    def practise(self) -> None:
        self._listening()
        self._start("practise", jobs.run_practice)

    def scan(self, choice: ScanChoice) -> None:
        self._listening()
        self._start("choose", partial(jobs.scan, choice.spell))

    def pause(self, toggle: Toggle) -> None:
        if (job := self._loop.job) and toggle.on:
            job.pause.set()
        elif job:
            job.pause.clear()

    def stop(self) -> None:
        if job := self._loop.job:
            job.stop.set()

    def attend(self) -> None:
        self._folder.messages.attend()

    @property
    def _words(self) -> dict[str, str]:
        return self._loop.prompts.page

    def _idle_settings(self) -> Settings:
        """The settings, which must not change under a job."""
        if self._loop.job:
            raise NotNow(self._words["refused_busy"])
        return self._folder.settings

    def _listening(self) -> Listening:
        if listening := self._loop.listening.value:
            return listening
        raise NotNow(self._words["refused_model" if self._loop.plan.recalibrating else "refused_signal"])

    def _start(
        self, kind: str, work: Callable[[Job, Bench], None], first: dict[str, object] | None = None
    ) -> None:
        """``first`` are settings that the job needs."""
        self._idle_settings()
        if not ((tap := self._loop.headset.tap) and tap.streaming):
            raise NotNow(self._words["refused_signal"])
        if first:
            self._folder.change(first)
        self._loop.start(Job(kind, work))

    def _to_use(self, name: str) -> dict[str, object]:
        """The settings that put a model in use, with the task and, if need be, the wiring that it was made with."""
        model = load_model(self._folder.model_path(name))
        plan = self._loop.plan
        prompts = self._loop.prompts
        if not is_proven(model):
            raise InputError(self._words["verdict_none" if model.validation else "verdict_untested_advice"])
        if (tap := self._loop.headset.tap) and not tap.replayed and tap.info.rate_hz != model.rate_hz:
            raise InputError(self._words["refused_rate"])
        changes: dict[str, object] = {"model": name, "recalibrating": False}
        if task := prompts.task_name(task_of(model)) or prompts.movement_name(task_of(model)):
            changes["task"] = task
        if plan.wiring and not fits(model, plan.wiring):
            if not model.wiring:
                raise InputError(f"This model needs {', '.join(model.electrodes)}. {how_to_wire(model)}")
            changes["wiring"] = model.wiring
        return changes

    def _trained(self, last_recording: str, training: Training) -> None:
        if training.declined:
            with suppress(InputError):  # then it is only offered again
                self._folder.change({"retrained_after": last_recording})
            self._loop.outcome = Outcome("train", "info", training.declined)
        elif training.error:
            self._loop.outcome = Outcome("train", "bad", training.error)
        self._folder.touch()


def training_flags(task: str, loop: Loop) -> list[str]:
    return ["--method", "movement"] if is_moving(task, loop.prompts) else []
