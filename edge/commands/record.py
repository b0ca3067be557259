"""``muswitch record``: a spoken, cued calibration."""

import shlex
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from edge.calibration import Recorded, Schedule, calibrate
from edge.calibration.script import TASK_TONES, Script
from edge.calibration.tasks import CHOOSING, placement_warning
from edge.events import Event
from edge.model.schema import IDLE_CLASS
from edge.recentring import LEAST_REST_S
from edge.speech import load_prompts
from edge.terminal.calibration_view import describe, pause_on_enter
from edge.terminal.console import json_option, note, warn
from edge.terminal.printer import EventPrinter
from edge.terminal.signals import stop_signals
from edge.terminal.source_flags import Connect, source_options
from edge.terminal.voice_flags import open_voice, prompts_option, seed_option, silent_option, speaker_option
from firmware_bridge.errors import InputError
from firmware_bridge.files import fresh_path
from firmware_bridge.recordings.writer import check_new_recording

FEWEST_TRIALS = 5  # of each class, for the trainer


@click.command(epilog=CHOOSING)
@source_options
@click.option(
    "-o", "--output", "path", metavar="FILE", help="A new .bdf or .edf file.  [default: a dated name]"
)
@click.option(
    "--task",
    "--tasks",
    "tasks",
    metavar="NAME[,NAME]",
    multiple=True,
    default=Schedule().tasks,
    show_default=True,
    help="To imagine: hand, feet, left, right, tongue. To do: blink, look, jaw, brow. Or rest alone.",
)
@click.option("--runs", type=int, help="Runs, with a break between them.  [default: 4; movement 3]")
@click.option("--trials", type=int, help="Trials of rest, and of each task, in a run.  [default: 10]")
@click.option("--trial-s", type=float, help="Seconds in a trial.  [default: 4; movement 3]")
@click.option("--break-s", type=float, help="Seconds between runs.  [default: 30; movement 15]")
@click.option(
    "--free-rest-s", type=float, help="Seconds of rest at the end.  [default: 120; movement or rest 60]"
)
@prompts_option
@silent_option
@speaker_option
@seed_option
@json_option
def record(
    connect: Connect,
    path: str | None,
    tasks: tuple[str, ...],
    prompts_path: str | None,
    silent: bool,
    speaker: str | None,
    seed: int | None,
    as_json: bool,
    **lengths: Any,
) -> None:
    """Record rest and a task on spoken cues, for 'muswitch train'. The file keeps the wiring.

    Enter pauses and goes on. Ctrl-C stops early and keeps what was recorded.
    """
    prompts = load_prompts(prompts_path)
    given = {name: value for name, value in lengths.items() if value is not None}
    schedule = replace(Schedule.usual(",".join(tasks).split(","), prompts), **given)
    script = Script(schedule, prompts)
    path = path or _dated_name("calibration" if schedule.runs else "rest")
    check_new_recording(path)
    with stop_signals() as stop, open_voice(prompts, silent, script.tones_mean(), speaker) as voice:
        if voice and voice.no_speech and len(schedule.tasks) > len(TASK_TONES):
            raise InputError(
                f"Tones tell only {len(TASK_TONES)} tasks apart. Install espeak-ng, or name fewer."
            )
        with connect(None) as source:
            if schedule.runs and (warning := placement_warning(source.info.channels, script.moving)):
                warn(warning)
            pause = pause_on_enter()
            keys = "Enter pauses. Ctrl-C" if pause else "Ctrl-C"
            minutes = max(1, round(schedule.duration_s / 60 + schedule.runs / 4))
            note(f"This takes about {minutes} min. {keys} stops and keeps the file.")
            words = partial(_describe, moving=script.moving)
            with EventPrinter(as_json, words, lambda: not source.info.paced and not stop.is_set()) as show:
                for event in calibrate(
                    source,
                    path,
                    schedule,
                    voice,
                    prompts=prompts,
                    seed=seed,
                    stop=stop,
                    pause=pause,
                    note=show.warn,
                ):
                    show(event)
                    if isinstance(event, Recorded) and event.clipped:
                        show.warn(
                            f"{event.clipped} values lay beyond the file's range and were clipped. "
                            "A .bdf file holds far more than an .edf file; check the contacts too."
                        )


def _dated_name(kind: str) -> str:
    return str(fresh_path(time.strftime(f"{kind}-%Y%m%d-%H%M.bdf")))


def _describe(event: Event, moving: bool) -> str | None:
    if not isinstance(event, Recorded):
        return describe(event)
    if not event.t:
        return "No sample came in, so no file was written."
    parts = [*(f"{n} {name}" for name, n in event.trials.items()), f"{event.free_rest_s:.0f} s of free rest"]
    return (
        f"{'Finished' if event.complete else 'Stopped early'}. {event.path} holds {event.t:.0f} s: "
        f"{', '.join(parts)}.\n{_next_step(event, moving)}"
    )


def _next_step(recorded: Recorded, moving: bool) -> str:
    """Only a command that can work, and never one that would replace a model."""
    if not recorded.trials:
        if recorded.free_rest_s < LEAST_REST_S:
            return "That is too little to re-centre on. Record again."
        return f"Next: muswitch recentre MODEL {shlex.quote(recorded.path)}"
    if min(recorded.trials.values()) < FEWEST_TRIALS:
        return (
            f"That is too little to train on: each class needs at least {FEWEST_TRIALS} trials. Record again."
        )
    file = Path(recorded.path)
    train = ["muswitch", "train", recorded.path]
    if not moving:
        return f"Next: {shlex.join([*train, '-o', str(fresh_path(file.with_suffix('.json')))])}"
    names = [name for name in recorded.trials if name != IDLE_CLASS]
    lines = []
    for name in names:  # a model learns one movement
        classes = ["--classes", f"{IDLE_CLASS},{name}"] if len(names) > 1 else []
        model = fresh_path(file.with_name(f"{file.stem}-{name}.json"))
        lines.append(f"Next: {shlex.join([*train, '--method', 'movement', *classes, '-o', str(model)])}")
    return "\n".join(lines)
