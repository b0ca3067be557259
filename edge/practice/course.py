"""The course of a practice. Cues, pauses and the recording are a calibration's; the scores are its own."""

import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from edge.calibration import Cue, CueEnd, Recorded, Run, Schedule, calibrate
from edge.events import Event
from edge.model import Model
from edge.model.schema import IDLE_CLASS
from edge.practice.feedback import Feedback, FeedbackSource, RunScore, TrialScore
from edge.questions.plan import make_plan
from edge.speech import Prompts, Utterance, Voice, load_prompts
from edge.speech.prompts import Task, fill
from firmware_bridge.files import StrPath
from firmware_bridge.sources import Source

RUNS = 2
TRIALS = 8  # of each class in a run: about two minutes, since imagery tires


@dataclass(frozen=True)
class _TwoClasses(Schedule):
    """The two classes that the person answers with, of which rest need not be one."""

    @property
    def n_trials(self) -> int:
        return self.runs * self.trials * 2

    def classes(self, prompts: Prompts) -> list[str]:
        return super().classes(prompts)[-2:]


def practice_schedule(
    model: Model, tasks: Sequence[str] | None = None, runs: int = RUNS, trials: int = TRIALS
) -> Schedule:
    """``runs`` with ``trials`` of each of the two classes that ``ask`` would use with these ``tasks``."""
    cued = tuple(name for name in make_plan(model, tasks).classes if name.casefold() != IDLE_CLASS)
    trial_s = min(max(model.trial_s[1], 3.0), 8.0)
    return _TwoClasses(cued, runs, trials, trial_s, break_s=15.0, free_rest_s=0.0)


def practise(
    model: Model,
    source: Source,
    path: StrPath | None = None,
    schedule: Schedule | None = None,
    voice: Voice | None = None,
    *,
    show: Callable[[Feedback], None] = lambda feedback: None,
    engine: str | None = None,
    prompts: Prompts | None = None,
    seed: int | None = None,
    stop: threading.Event | None = None,
    pause: threading.Event | None = None,
    note: Callable[[str], None] = lambda text: None,
) -> Iterator[Event]:
    """Cued trials with feedback. Iterate over the events of a calibration, and each trial's and run's score.

    Args:
        model: The model whose decisions the person hears.
        source: An open source with the model's rate and electrodes.
        path: A new BDF or EDF file that keeps the trials for training. By default they are not kept.
        schedule: From ``practice_schedule``.
        voice: Speaks the cues, and its loudspeaker plays the tone. Without one there is no sound.
        show: Called at once with each decision in a trial, for a bar.
        engine: ``float``, ``integer`` or ``onnx``. By default the one that the model needs.
        prompts: The words to use. By default the voice's, or the English ones.
        seed: Makes the order of trials predictable, which is only for tests.
        stop: Setting it ends the practice early.
        pause: While it is set, no trial is given.
        note: Called with whatever went wrong.
    """
    schedule = schedule or practice_schedule(model)
    plan = make_plan(model, schedule.tasks)
    prompts = _as_calibration(prompts or (voice.prompts if voice else load_prompts()), model, schedule.tasks)
    with ExitStack() as stack:
        target = path or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="muswitch-")), "x.bdf")
        fed_back = stack.enter_context(
            closing(FeedbackSource(model, source, plan, voice, engine, show, note))
        )
        course = calibrate(
            fed_back, target, schedule, voice, prompts=prompts, seed=seed, stop=stop, pause=pause, note=note
        )
        run = 0
        results: list[bool | None] = []
        for event in stack.enter_context(closing(course)):
            yield replace(event, path="") if isinstance(event, Recorded) and not path else event
            if isinstance(event, Run):
                run = event.number
                results = []
            elif isinstance(event, Cue):
                fed_back.begin(event)
            elif isinstance(event, CueEnd):
                recognised = fed_back.end()
                if event.kept:
                    results.append(recognised)
                    yield TrialScore(event.t, event.label, recognised)
                if len(results) == 2 * schedule.trials:
                    score = RunScore(event.t, run, results.count(True), len(results) - results.count(None))
                    if voice:
                        voice.say(Utterance(_in_words(score, prompts), "end", read_out=True))
                    yield score


def _in_words(score: RunScore, prompts: Prompts) -> str:
    words = prompts.practice
    return fill(words.score, right=score.right, total=score.total) if score.total else words.no_score


def _as_calibration(prompts: Prompts, model: Model, names: Sequence[str]) -> Prompts:
    """The words with which a calibration of these classes is a practice, whatever the model calls them."""
    welcome = prompts.practice.welcome
    if len(names) == 2:
        high, low = map(prompts.imagine, names)
        welcome = fill(prompts.practice.two_tasks, high=high, low=low)
    record = replace(prompts.record, welcome=welcome, welcome_movement=welcome)
    if model.method == "movement":
        return replace(prompts, record=record, tasks={}, movements={names[0]: prompts.movement(names[0])})
    tasks = {
        name: prompts.tasks[known]
        if (known := prompts.task_name(name))
        else Task(f"{name}.", prompts.imagine(name))
        for name in names
    }
    return replace(prompts, record=record, tasks=tasks)
