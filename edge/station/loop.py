"""The station's live loop: it keeps the equipment as the settings say, and runs one job at a time."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

from edge.bedside.site import NotNow
from edge.calibration.protocol import CutShort
from edge.deploy.watchdog import Watchdog
from edge.events import Event, Press, Release
from edge.monitor import POLL_S
from edge.outputs import Dispatcher, find_kind, open_outputs
from edge.questions import History, may_act
from edge.scanning import call
from edge.speech import Prompts, Voice, load_prompts
from edge.speech.script import call_words
from edge.speech.sounds import NO_PLAYER
from edge.station.folder import Folder
from edge.station.headset import Connect, Headset, connect
from edge.station.jobs import Bench, Job
from edge.station.listening import Equipment, Listening
from edge.station.part import Part
from edge.station.plan import Plan
from edge.station.processes import Compiler
from firmware_bridge.errors import MuswitchError

_UPKEEP_EVERY_S = 0.5
_NOTE_SHOWN_S = 120.0
_READ_SAMPLES = 32
READING_DIRECTLY = "calibrate", "rest", "practise"


class Outcome(NamedTuple):
    """How the last job ended. ``tone`` is ``info`` or ``bad``, and ``facts`` are the job's last."""

    kind: str
    tone: str = "info"
    message: str = ""
    facts: dict[str, Any] | None = None


class Loop:
    """``run`` takes the calling thread. Any other may use ``start`` and read the attributes.

    Args:
        folder: The person's folder.
        silent: Make no sound.
        connect: Opens the headset that the settings name.
        compile_apart: Keep the compiler's memory out of this process, at the cost of a slower start.
        note: Called with each warning, which the page shows too.
    """

    def __init__(
        self,
        folder: Folder,
        *,
        silent: bool = False,
        connect: Connect = connect,
        compile_apart: bool = False,
        note: Callable[[str], None] = lambda text: None,
    ) -> None:
        self.folder = folder
        self.silent = silent
        self.history = History(folder.history_path)
        self.listeners: list[Callable[[Event], None]] = []
        self.headset = Headset(connect, self._beat)
        self.voice = Part[tuple[Prompts, str], Voice](lambda recipe: Voice(recipe[0], recipe[1] or None))
        self.listening = Part[Equipment, Listening](self._listen)
        self.job: Job | None = None
        self.outcome: Outcome | None = None
        self.alive_s = time.monotonic()
        self.preparing = True
        self._english = load_prompts()
        self._prompts = Part[Path, Prompts](lambda path: nullcontext(load_prompts(path)))
        self._outputs = Part[tuple[tuple[str, ...], float], Dispatcher](self._open_outputs)
        self._call_outputs = Part[tuple[tuple[str, ...], float], Dispatcher](self._open_outputs)
        self._compiler = Compiler() if compile_apart else None
        self._plan = Plan(folder)
        self._held: Press | None = None
        self._warn = note
        self._notes = deque[tuple[float, str]](maxlen=3)
        self._lock = threading.Lock()
        self._watchdog = Watchdog()
        self._stop = threading.Event()
        self._follow_prompts()

    @property
    def plan(self) -> Plan:
        with self._lock:
            if self._plan.revision != self.folder.revision():
                self._plan = Plan(self.folder)
            return self._plan

    @property
    def prompts(self) -> Prompts:
        return self._prompts.value or self._english

    @property
    def why_no_sound(self) -> str:
        return self.prompts.page["refused_player" if NO_PLAYER in self.voice.trouble else "refused_sound"]

    def troubles(self) -> list[str]:
        """What is out of order, apart from the headset and the sound, and the latest warnings."""
        plan = self.plan
        task = plan.settings.task
        is_task_known = not task or self.prompts.task_name(task) or self.prompts.movement_name(task)
        tasks = ", ".join([*self.prompts.tasks, *self.prompts.movements])
        by_setting = {
            "task": "" if is_task_known else f"There is no such task. Write one of: {tasks}.",
            "model": plan.trouble,
            "prompts": self._prompts.trouble,
            "outputs": self._outputs.trouble,
            "call_outputs": self._call_outputs.trouble,
        }
        placed = [f"{self.folder.place_of(key)}: {text}" for key, text in by_setting.items() if text]
        recent = [text for time_s, text in self._notes.copy() if time.monotonic() - time_s < _NOTE_SHOWN_S]
        return [self.folder.mistake, *placed, self.folder.messages.trouble, self.listening.trouble, *recent]

    def note(self, text: str) -> None:
        self._notes.append((time.monotonic(), text))
        self._warn(text)

    def start(self, job: Job) -> None:
        """A job with no ``work`` only holds the station while its caller works, and ends with ``finish``."""
        with self._lock:
            if self.job:
                raise NotNow(self.prompts.page["refused_busy"])
            self.job = job
            self.outcome = None

    def finish(self, outcome: Outcome) -> None:
        self.folder.touch()
        self.outcome = outcome
        self.job = None

    def run(self, stop: threading.Event) -> None:
        """Until ``stop`` is set. No fault of the headset, the sound, an output or the disk ends it."""
        self._stop = stop
        upkeep_due_s = 0.0
        try:
            while not stop.is_set():
                self._beat()
                job = self.job
                if (job and not job.ready.is_set()) or time.monotonic() >= upkeep_due_s:
                    self._keep_up(job)
                    upkeep_due_s = time.monotonic() + _UPKEEP_EVERY_S
                if job and job.work and job.ready.is_set():
                    self._do(job, job.work)
                else:
                    self._idle()
        finally:
            for part in self.listening, self._outputs, self._call_outputs, self.voice:
                part.follow(None)
            self.headset.close()
            if self._compiler:
                self._compiler.close()

    def _beat(self) -> None:
        self.alive_s = time.monotonic()
        self._watchdog.beat()
        if self._stop.is_set() and (job := self.job):
            job.stop.set()

    def _keep_up(self, job: Job | None) -> None:
        self.folder.follow_edits()
        plan = self.plan
        settings = plan.settings
        is_new = job is not None and not job.ready.is_set()
        self._follow_prompts()
        self.voice.follow(None if self.silent else (self.prompts, settings.speaker), retry_now=is_new)
        self._outputs.follow((settings.outputs, settings.hold_ms / 1000))
        self._call_outputs.follow((settings.call_outputs, call.HOLD_S))
        model_path = self.folder.model_path(settings.model)
        is_compiled = not self._compiler or self._compiler.is_ready(plan.model, model_path)
        is_searching = job is not None and job.kind == "search"
        self.headset.follow(plan.hookup if is_compiled and not is_searching else None)
        tap = self.headset.tap
        if tap and plan.model and plan.adjusted and not plan.recalibrating:
            # A change to the switch alone leaves answers as they were, and so must not cost the day's checks.
            model = replace(plan.adjusted, switch=plan.model.switch)
            self.listening.follow(Equipment(model, tap, self.voice.value, self.prompts))
        else:
            self.listening.follow(None)
        if (listening := self.listening.value) and plan.adjusted:
            listening.tune(plan.adjusted, settings.call_presses)
            listening.notice_refit()
        if job or not (listening and listening.is_pressed):
            self._let_go()
        self._beat()
        self.preparing = False
        if job and not self.headset.connecting:
            job.ready.set()

    def _follow_prompts(self) -> None:
        name = self.folder.settings.prompts
        self._prompts.follow(self.folder.path / name if name else None)

    def _listen(self, equipment: Equipment) -> Listening:
        self.preparing = True  # opening a model can take longer than a stall
        listening = Listening(equipment, self.history, self.note)
        listening.asker.listeners += [listening.follow, self._tell]
        return listening

    def _open_outputs(self, recipe: tuple[tuple[str, ...], float]) -> AbstractContextManager[Dispatcher]:
        specs, hold_s = recipe  # the station's own voice says the answers and the call
        return open_outputs([spec for spec in specs if find_kind(spec).module != "speech"], hold_s, self.note)

    def _idle(self) -> None:
        """Only here do presses reach an output or call. In a job they are part of an answer or a pick."""
        tap = self.headset.tap
        if listening := self.listening.value:
            for event in listening.asker.poll():
                if isinstance(event, Press | Release):
                    self._pass_press(event, listening)
                if listening.caller and (called := listening.caller.hear(event)):
                    self._call(called)
        elif tap and not (tap.status and tap.status.state == "ended") and not tap.held:
            tap.read(_READ_SAMPLES, POLL_S)
        else:
            time.sleep(POLL_S)

    def _do(self, job: Job, work: Callable[[Job, Bench], None]) -> None:
        tap = self.headset.tap
        voice = self.voice.value
        listening = self.listening.value
        outcome = Outcome(job.kind)
        try:
            if tap is None:
                raise NotNow(self.prompts.page["refused_signal"])
            if voice is None and not self.silent:
                raise NotNow(self.why_no_sound)
            bench = Bench(self.folder, self.plan, tap, voice, self.prompts, listening, self._tell, self.note)
            work(job, bench)
        except CutShort as error:  # the station itself takes care of the file
            outcome = Outcome(job.kind, "bad", error.cause_and_fix)
        except MuswitchError as error:
            outcome = Outcome(job.kind, "bad", str(error))
        except OSError as error:
            outcome = Outcome(job.kind, "bad", f"The disk failed: {error.strerror}. Check its space.")
        if tap and job.kind in READING_DIRECTLY:
            tap.rejoin()
        if listening and listening.caller:
            listening.caller.forget()
        self.folder.touch()
        self._keep_up(None)  # so that the page never shows the job as over and its result as missing
        self.finish(outcome._replace(facts=job.facts))

    def _tell(self, event: Event) -> None:
        if (outputs := self._outputs.value) and may_act(event) and not isinstance(event, Press | Release):
            outputs.send(event)
        for listener in self.listeners:
            listener(event)

    def _pass_press(self, event: Press | Release, listening: Listening) -> None:
        """After a wrong known answer, a press means nothing."""
        if not (outputs := self._outputs.value):
            return
        if isinstance(event, Release):
            if self._held:
                outputs.send(event)
            self._held = None
        elif self.folder.settings.switch and listening.asker.reliability().level != "poor":
            outputs.send(event)
            self._held = event

    def _let_go(self) -> None:
        """A key that follows the switch must not stay down when nothing will see the switch open."""
        if (press := self._held) and (outputs := self._outputs.value):
            outputs.send(Release(press.t, press.label, press.button, "exit"))
        self._held = None

    def _call(self, called: call.Call) -> None:
        if outputs := self._call_outputs.value:
            outputs.send(called)
        if voice := self.voice.value:
            voice.say(*call_words(self.prompts))
        self.folder.messages.call()
        for listener in self.listeners:
            listener(called)
