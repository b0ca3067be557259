"""What the station's page shows, and the one step that it leads to next."""

import math
import shlex
import shutil
import time
from datetime import date, datetime
from typing import Any

from edge.bedside.view import (
    ANSWER_SHOWN_S,
    SHOWN_ENTRIES,
    STALLED_S,
    signal_state,
    sound_notices,
    standing_doubts,
)
from edge.calibration import Schedule
from edge.quality.signature import SWAPPED, UNLIKE
from edge.questions.reliability import rate
from edge.speech import list_speakers
from edge.station import setting_up
from edge.station.controls import Controls, training_flags
from edge.station.folder import Dated
from edge.station.journal import Message
from edge.station.loop import READING_DIRECTLY, Loop
from edge.station.plan import LEAST_TRIALS, Plan
from edge.station.processes import has_trainer
from edge.station.records import days, model_summary
from edge.switch.suitability import switch_warning
from firmware_bridge.sources.discovery import FoundHeadset

_LITTLE_SPACE_BYTES = 50 << 20  # about ten calibrations
_SHOWN_FILES = 30


class StationView:
    """``state`` has every key of the page that only asks, and ``station`` besides. It is for any thread."""

    def __init__(self, loop: Loop, controls: Controls, banner: str = "") -> None:
        self._loop = loop
        self._controls = controls
        self._banner = banner
        self._has_trainer = has_trainer()
        self._started = time.time_ns()

    def state(self) -> dict[str, Any]:
        loop = self._loop
        plan = self._loop.plan
        job = loop.job
        listening = loop.listening.value
        asking = listening.view.question() if listening else {"progress": None, "result": None}
        reliability = listening.asker.reliability() if listening else rate([])
        return {
            "notices": self._notices(),
            "signal": self._signal(plan),
            "busy": job is not None,
            **asking,
            "reliability": reliability,
            "everyday": plan.settings.everyday or loop.prompts.questions.everyday,
            "history": [*loop.history.entries.copy()][::-1][:SHOWN_ENTRIES],
            "station": {
                "revision": self._revision(plan),
                "next": self._next_step(plan, reliability.level),
                "job": job and {"kind": job.kind, **job.facts},
                "outcome": loop.outcome and loop.outcome._asdict(),
                "call": call.time if (call := loop.folder.messages.open_call()) else None,
                "message": self._fresh_choice(),
                **self._fitting(plan),
                **self._model(plan),
                **self._switch(plan),
            },
        }

    def choices(self) -> dict[str, Any]:
        """What set-up and the settings offer."""
        plan = self._loop.plan
        prompts = self._loop.prompts
        found = self._controls.found
        settings = plan.settings
        title = plan.headset.title if plan.headset else settings.source
        if found is None and settings.source:
            found = [FoundHeadset(settings.source, settings.headset or None, title)]
        return {
            "settings": settings,
            "headset": title,
            "found": None if found is None else [each._asdict() for each in found],
            "others": [each._asdict() for each in setting_up.OTHER_HEADSETS],
            "tasks": setting_up.task_choices(plan, prompts, self._channels),
            "wiring": setting_up.wiring_choice(plan, prompts, self._channels),
            "speakers": [speaker._asdict() for speaker in list_speakers()],
            "menu": settings.menu.strip() or prompts.choose.menu.strip(),
        }

    def records(self) -> dict[str, Any]:
        loop = self._loop
        plan = self._loop.plan
        return {
            "days": days(loop.history.entries.copy(), loop.folder.scores(), date.today()),
            "messages": loop.folder.messages.latest(),
            "models": [model_summary(each) for each in reversed(plan.models)],
            "recordings": _names(plan.recordings[-_SHOWN_FILES:])[::-1],
        }

    def traces(self) -> dict[str, object]:
        tap = self._loop.headset.tap
        return tap.traces() if tap else {"traces": {}}

    @property
    def _channels(self) -> tuple[str, ...]:
        tap = self._loop.headset.tap
        return tap.info.channels if tap else ()

    def _revision(self, plan: Plan) -> str:
        """Tells the page when to fetch ``choices`` and ``records`` again, as after a restart."""
        counts = len(self._loop.history.entries), self._loop.folder.messages.n_changes
        return str((self._started, *plan.revision, *counts, *self._channels))

    def _fresh_choice(self) -> Message | None:
        last = self._loop.folder.messages.last_choice()
        return last if last and abs(time.time() - last.time.timestamp()) < ANSWER_SHOWN_S else None

    def _next_step(self, plan: Plan, reliability: str) -> str:
        settings = plan.settings
        controls = self._controls
        if not settings.source:
            return "headset"
        if controls.training and controls.training.running and not controls.from_use:
            return "train"
        if plan.review:
            return "verdict"
        if plan.recalibrating and not settings.task:
            return "task"
        if setting_up.needs_wiring(plan, self._channels):
            return "wiring"
        if plan.recalibrating:
            return "train" if plan.new_trials >= LEAST_TRIALS else "calibrate"
        if plan.model and plan.model.drift and not plan.is_rested(datetime.now()):
            return "rest"
        return "ask" if reliability == "good" else "check"

    def _notices(self) -> list[str]:
        loop = self._loop
        words = self._loop.prompts.page
        tap = loop.headset.tap
        listening = loop.listening.value
        notices = [self._banner, *loop.troubles()]
        if listening:
            notices += [*standing_doubts(listening.asker), listening.asker.unsaved]
        if loop.voice.trouble:
            notices.append(loop.why_no_sound)
        elif not loop.preparing:
            notices += sound_notices(loop.voice.value, bool(tap and tap.replayed), self._banner, words)
        if shutil.disk_usage(loop.folder.path).free < _LITTLE_SPACE_BYTES:
            notices.append(words["notice_disk"])
        return [*dict.fromkeys(filter(None, notices))]

    def _signal(self, plan: Plan) -> dict[str, Any]:
        loop = self._loop
        tap = loop.headset.tap
        job = loop.job
        listening = loop.listening.value
        if not plan.settings.source:
            return signal_state("unset")
        if loop.preparing:
            return signal_state("waiting")
        if time.monotonic() - loop.alive_s > STALLED_S:
            return signal_state("stalled")
        if tap is None:
            return (
                signal_state("lost", loop.headset.trouble)
                if loop.headset.trouble
                else signal_state("waiting")
            )
        if tap.status and not tap.streaming:
            return signal_state("lost", tap.status.message)
        if listening and not (job and job.kind in READING_DIRECTLY):
            return listening.view.signal()
        if not (contact := tap.contact) or not contact.electrodes:
            return signal_state("waiting")
        return signal_state("good" if contact.ok else "bad", contact.message, self._contacts())

    def _contacts(self) -> dict[str, str]:
        tap = self._loop.headset.tap
        contact = tap.contact if tap else None
        return {name: each.state for name, each in contact.electrodes.items()} if contact else {}

    def _fitting(self, plan: Plan) -> dict[str, Any]:
        prompts = self._loop.prompts
        sites = setting_up.sites(
            setting_up.worn(plan, self._channels), plan.headset, prompts, self._contacts()
        )
        if plan.model and not plan.recalibrating:
            sites = [site for site in sites if site["name"] in plan.model.electrodes]
        return {
            "sites": sites,
            "clips": setting_up.clips(plan.headset, prompts),
            "task": plan.settings.task,
            "moving": setting_up.is_moving(plan.settings.task, prompts),
        }

    def _model(self, plan: Plan) -> dict[str, Any]:
        model = plan.model
        training = self._controls.training
        in_use = next((each for each in plan.models if each.path.name == plan.settings.model), None)
        is_usable = model is not None and not plan.recalibrating
        return {
            "model": in_use and model_summary(in_use),
            "review": plan.review and model_summary(plan.review),
            "ready": is_usable,
            "recalibrating": plan.recalibrating,
            "calibration": self._calibration(plan) if plan.recalibrating else None,
            "has_trainer": self._has_trainer,
            "training": bool(training and training.running),
            "retrain": self._has_trainer and self._loop.job is None and plan.can_retrain,
            "rests": is_usable and bool(model and model.drift),
            "rested": plan.is_rested(datetime.now()),
            "rest_is_doubtful": bool(
                model and any(each.code in (SWAPPED, UNLIKE) for each in model.warnings)
            ),
        }

    def _calibration(self, plan: Plan) -> dict[str, Any]:
        task = plan.settings.task
        prompts = self._loop.prompts
        files = _names(plan.calibrations)
        return {
            "trials": plan.new_trials,
            "total": Schedule.usual([task], prompts).n_trials,
            "minutes": math.ceil(
                plan.schedule(prompts).duration_s / 60 + 1
            ),  # the speech takes about one more
            "files": files,
            "command": shlex.join(
                ["muswitch", "train", *files, *training_flags(task, self._loop), "-o", "model.json"]
            ),
        }

    def _switch(self, plan: Plan) -> dict[str, Any]:
        listening = self._loop.listening.value
        if listening is None or listening.monitor.switch is None or plan.model is None:
            return {"switch": None}
        switch = {
            "presses": listening.n_presses,
            "pressed": listening.is_pressed,
            "is_doubtful": switch_warning(plan.model) is not None,
            "is_adjusted": plan.adjusted != plan.model,
            "call_warning": listening.caller and listening.caller.warning(),
        }
        return {"switch": switch}


def _names(files: list[Dated]) -> list[str]:
    return [each.path.name for each in files]
