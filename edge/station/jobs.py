"""What a carer can start. Each job runs one of the commands' own loops, and keeps its progress for the page."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from msgspec.structs import replace

from edge.calibration import Cue, CueEnd, FreeRest, Pause, Paused, Progress, Resumed, Run, Spoken, calibrate
from edge.events import Doubt, Event
from edge.model import load_model
from edge.practice import Feedback, RunScore, TrialScore, practise
from edge.questions import Question
from edge.recentring import Recentred, recentre_live
from edge.scanning import Choice, Item, Offer, Spelled, choose, parse_menu
from edge.scanning.scanner import press_doubt
from edge.speech import Prompts, Voice
from edge.station.folder import Folder, task_of
from edge.station.headset import Tap
from edge.station.journal import State
from edge.station.listening import Listening
from edge.station.plan import CALIBRATION, CHECKS, PRACTICE, QUESTION, Plan
from firmware_bridge.errors import MuswitchError, RunError

_MOST_CHECKS = 4  # in a row, since each is an effort
_BREATHER_S = 4.0  # between two of them


class Bench(NamedTuple):
    """What a job works with. ``tell`` gets the events that the asker does not pass on itself."""

    folder: Folder
    plan: Plan
    tap: Tap
    voice: Voice | None
    prompts: Prompts
    model_in_use: Listening | None
    tell: Callable[[Event], None]
    note: Callable[[str], None]

    @property
    def listening(self) -> Listening:
        if self.model_in_use is None:
            raise RunError(self.prompts.page["refused_model"])
        return self.model_in_use


@dataclass
class Job:
    """``work`` runs on the loop's thread, and the page reads ``facts`` on another, so they are replaced whole.

    ``ready`` is set once the loop has brought the equipment into line with the settings.
    """

    kind: str
    work: Callable[["Job", Bench], None] | None = None
    ready: threading.Event = field(default_factory=threading.Event)
    stop: threading.Event = field(default_factory=threading.Event)
    pause: threading.Event = field(default_factory=threading.Event)
    facts: dict[str, Any] = field(default_factory=dict)

    def update(self, **facts: object) -> None:
        self.facts = self.facts | facts

    def follow_course(self, event: Event) -> None:
        """Calibration, rest and practice all report in these events."""
        match event:
            case Progress():
                self.update(done=event.done, left_s=event.left_s, trials=event.trials, total=event.total)
            case Spoken():
                self.update(said=event.text)
            case Run():
                self.update(phase=None)
            case Cue():
                self.update(cue=event.label, said="", level=None)
            case CueEnd():
                self.update(cue=None, level=None)
            case Pause():
                self.update(phase="break")
            case FreeRest():
                self.update(phase="rest")
            case Paused() | Resumed():
                self.update(paused=isinstance(event, Paused), cue=None, level=None)


def record_calibration(job: Job, bench: Bench) -> None:
    schedule = bench.plan.schedule(bench.prompts)
    path = bench.folder.new_recording(CALIBRATION, bench.plan.settings.task)
    for event in calibrate(bench.tap, path, schedule, bench.voice, **_course_options(job, bench)):
        job.follow_course(event)
        bench.tell(event)


def rest(job: Job, bench: Bench) -> None:
    """Always from the model as it was trained, so that one bad morning leaves no trace in the next."""
    name = bench.plan.settings.model
    trained = load_model(bench.folder.model_path(name))
    for event in recentre_live(trained, bench.tap, bench.voice, **_course_options(job, bench)):
        if isinstance(event, Recentred):
            bench.folder.add_recentred(name, event.model)
        else:
            job.follow_course(event)
            bench.tell(event)


def run_practice(job: Job, bench: Bench) -> None:
    def show(feedback: Feedback) -> None:
        job.update(level=feedback.level, target=feedback.target)

    model = bench.listening.model
    path = bench.folder.new_recording(PRACTICE, task_of(model))
    job.update(classes=bench.listening.asker.plan.classes, marks=(), scores=())
    course = practise(model, bench.tap, path, None, bench.voice, show=show, **_course_options(job, bench))
    for event in course:
        job.follow_course(event)
        bench.tell(event)
        if isinstance(event, Run):
            job.update(marks=())
        elif isinstance(event, TrialScore):
            job.update(marks=(*job.facts["marks"], event.recognised))
        elif isinstance(event, RunScore):
            job.update(scores=(*job.facts["scores"], event))
            bench.folder.add_score(event.right, event.total)


def ask(question: Question, job: Job, bench: Bench) -> None:
    with _recorded(CHECKS if question.expected else QUESTION, bench):
        _ask(question, job, bench.listening)


def check(job: Job, bench: Bench) -> None:
    """Known-answer questions, until the day's reliability is good or one of them comes out wrong."""
    asker = bench.listening.asker
    with _recorded(CHECKS, bench):
        for number in range(1, _MOST_CHECKS + 1):
            job.update(number=number)
            went_well = _ask(asker.known_question(), job, bench.listening)
            if not went_well or asker.reliability().level == "good" or number == _MOST_CHECKS:
                return
            until_t = asker.monitor.t + _BREATHER_S
            while asker.monitor.t < until_t and bench.tap.streaming and not job.stop.is_set():
                if asker.replay and not bench.tap.info.paced:  # it is held still between questions
                    break
                asker.poll()
            if job.stop.is_set():
                return


def scan(only_spelling: bool, job: Job, bench: Bench) -> None:
    words = bench.prompts.choose
    listening = bench.listening
    messages = bench.folder.messages
    menu = (
        (Item(words.spell),) if only_spelling else parse_menu(bench.plan.settings.menu.strip() or words.menu)
    )
    message = None
    for event in choose(
        listening.monitor, menu, bench.voice, prompts=bench.prompts, stop=job.stop, note=bench.note
    ):
        if isinstance(event, Offer):
            job.update(offer=event)
        elif isinstance(event, Spelled):  # kept letter by letter, since each can take a minute
            message = messages.keep("unfinished", event.text.strip(), _choice_doubts(bench), message)
            job.update(text=event.text)
        elif isinstance(event, Choice):
            event = replace(event, doubts=_choice_doubts(bench))
            if event.text:
                state: State = "chosen" if event.reason == "chosen" else "unfinished"
                messages.keep(state, event.text, event.doubts, message)
            job.update(choice=event)
        listening.follow(event)
        bench.tell(event)


def _choice_doubts(bench: Bench) -> tuple[Doubt, ...]:
    """Those that an answer would carry, and that of a switch which misses or presses by itself."""
    doubts = bench.listening.asker.doubts()
    if bench.plan.adjusted and (unreliable := press_doubt(bench.plan.adjusted)):
        return Doubt("switch", unreliable), *doubts
    return doubts


def _course_options(job: Job, bench: Bench) -> dict[str, Any]:
    return {"prompts": bench.prompts, "stop": job.stop, "pause": job.pause, "note": bench.note}


def _ask(question: Question, job: Job, listening: Listening) -> bool:
    """Whether it ran its course without a wrong answer."""
    asker = listening.asker
    asker.submit(question)
    while asker.busy:
        if job.stop.is_set():
            asker.cancel()
        asker.poll()
    entry = asker.entries()[-1]
    return entry.reason in (None, "unclear") and entry.answer in (entry.expected, "none")


@contextmanager
def _recorded(kind: str, bench: Bench) -> Iterator[None]:
    """The signal is kept with its turns if it can be, but a question matters more than its recording."""
    asker = bench.listening.asker
    try:
        if not asker.replay:
            asker.record_to(bench.folder.new_recording(kind, task_of(bench.listening.model)))
    except MuswitchError as error:
        bench.note(str(error))
    try:
        yield
    finally:
        asker.record_to(None)
