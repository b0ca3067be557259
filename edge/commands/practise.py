"""``muswitch practise``: cued trials with live feedback."""

from contextlib import ExitStack

import click

from edge.calibration import CueEnd, Recorded
from edge.events import Event
from edge.model import load_model
from edge.practice import Feedback, RunScore, TrialScore, course, practice_schedule
from edge.speech import load_prompts
from edge.switch.suitability import training_doubts, unit_warning
from edge.terminal.calibration_view import describe, pause_on_enter
from edge.terminal.console import json_option
from edge.terminal.display import Panel, is_watched
from edge.terminal.flags import fixed_point_option
from edge.terminal.printer import EventPrinter
from edge.terminal.signals import stop_signals
from edge.terminal.source_flags import Connect, source_options
from edge.terminal.voice_flags import open_voice, prompts_option, seed_option, silent_option, speaker_option
from firmware_bridge.recordings.writer import check_new_recording

_BAR_WIDTH = 40
_RESULTS = {True: "recognised", False: "not recognised", None: "not scored, since the signal was poor"}


@click.command(context_settings={"show_default": True})
@click.argument("model_path", metavar="MODEL")
@source_options
@click.option(
    "--record", "path", metavar="FILE", help="Keep the trials in a new .bdf file, for 'muswitch train'."
)
@click.option("--tasks", metavar="NAME[,NAME]", help="The class to set against rest, or two classes.")
@click.option("--runs", type=click.IntRange(1, 20), default=course.RUNS, help="Runs, each with its score.")
@click.option("--trials", default=course.TRIALS, help="Trials of each class in a run.")
@fixed_point_option
@prompts_option
@silent_option
@speaker_option
@seed_option
@json_option
def practise(
    model_path: str,
    connect: Connect,
    path: str | None,
    tasks: str | None,
    runs: int,
    trials: int,
    fixed_point: bool,
    prompts_path: str | None,
    silent: bool,
    speaker: str | None,
    seed: int | None,
    as_json: bool,
) -> None:
    """Practise on spoken cues, while a tone follows the decoder. It works with the eyes closed.

    Enter pauses and goes on. Ctrl-C stops early.
    """
    model = load_model(model_path)
    prompts = load_prompts(prompts_path)
    schedule = practice_schedule(model, tasks.split(",") if tasks else None, runs, trials)
    if path:
        check_new_recording(path)
    with ExitStack() as stack:
        stop = stack.enter_context(stop_signals())
        tones = "low is rest, high is the task, rising is a second task, and a short one is 'stop'"
        voice = stack.enter_context(open_voice(prompts, silent, tones, speaker))
        source = stack.enter_context(connect(model))
        show = stack.enter_context(
            EventPrinter(as_json, _describe, lambda: not source.info.paced and not stop.is_set())
        )
        for warning in filter(None, (*training_doubts(model), unit_warning(model, source.info))):
            show.warn(warning)
        panel = Panel() if is_watched() and not as_json else None
        if panel:
            stack.callback(panel.close)
            stack.callback(panel.erase)
        for event in course.practise(
            model,
            source,
            path,
            schedule,
            voice,
            show=(lambda feedback: panel.draw([_bar(feedback)])) if panel else show,
            engine="integer" if fixed_point else None,
            prompts=prompts,
            seed=seed,
            stop=stop,
            pause=pause_on_enter(),
            note=show.warn,
        ):
            if panel and isinstance(event, CueEnd):
                panel.erase()
            show(event)


def _bar(feedback: Feedback) -> tuple[str, str, str]:
    """It is full when the decoder is sure of what the cue asked for."""
    share = feedback.level if feedback.target else 1 - feedback.level
    return (
        feedback.label,
        f"{'#' * round(_BAR_WIDTH * share):.<{_BAR_WIDTH}}",
        "green" if share > 0.5 else "yellow",
    )


def _describe(event: Event) -> str | None:
    match event:
        case TrialScore():
            return f"       {_RESULTS[event.recognised]}"
        case RunScore(total=0):
            return f"Run {event.number} could not be scored. Look at the contacts with 'muswitch check'."
        case RunScore():
            return f"Run {event.number}: {event.right} of {event.total} recognised. Half would be chance."
        case Recorded():
            kept = (
                f" {event.path} holds the trials; train on it with the calibration."
                if event.path and event.t
                else ""
            )
            return f"{'Finished' if event.complete else 'Stopped early'}.{kept}"
    return describe(event)
