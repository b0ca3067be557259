"""``muswitch record``: a spoken, cued calibration."""

import shlex

import click

from edge.calibration import Cue, CueEnd, FreeRest, Pause, Recorded, Schedule, Spoken, calibrate
from edge.calibration.protocol import TASK_TONES
from edge.events import Event, Quality, SourceEvent
from edge.speech import load_prompts
from edge.terminal.console import json_option, note, print_json, say, warn
from edge.terminal.signals import stop_signals
from edge.terminal.source_flags import Connect, source_options
from edge.terminal.voice_flags import open_voice, prompts_option, seed_option, silent_option
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.writer import check_new_recording

_USUAL = Schedule()


@click.command(context_settings={"show_default": True})
@source_options
@click.option("-o", "--output", "path", metavar="FILE", required=True, help="A new .bdf or .edf file.")
@click.option(
    "--task",
    "--tasks",
    "tasks",
    metavar="NAME[,NAME]",
    multiple=True,
    default=_USUAL.tasks,
    help="What to imagine: hand, feet, left, right, tongue, or one from --prompts.",
)
@click.option("--runs", default=_USUAL.runs, help="Runs, with a break between them.")
@click.option("--trials", default=_USUAL.trials, help="Trials of rest, and of each task, in a run.")
@click.option("--trial-s", default=_USUAL.trial_s, help="Seconds in a trial.")
@click.option("--break-s", default=_USUAL.break_s, help="Seconds between runs.")
@click.option("--free-rest-s", default=_USUAL.free_rest_s, help="Seconds of rest without cues at the end.")
@prompts_option
@silent_option
@seed_option
@json_option
def record(
    connect: Connect,
    path: str,
    tasks: tuple[str, ...],
    runs: int,
    trials: int,
    trial_s: float,
    break_s: float,
    free_rest_s: float,
    prompts_path: str | None,
    silent: bool,
    seed: int | None,
    as_json: bool,
) -> None:
    """Record rest and imagined movement on spoken cues, for 'muswitch train'.

    Ctrl-C stops early and keeps what was recorded.
    """
    prompts = load_prompts(prompts_path)
    schedule = Schedule(tuple(",".join(tasks).split(",")), runs, trials, trial_s, break_s, free_rest_s)
    classes = schedule.classes(prompts)
    check_new_recording(path)
    tones = ", ".join(
        f"{tone} is '{name}'" for tone, name in zip(("low", *TASK_TONES), classes, strict=False)
    )
    with stop_signals() as stop, open_voice(prompts, silent, f"{tones}, and a short one is 'stop'") as voice:
        if voice and voice.no_speech and len(schedule.tasks) > len(TASK_TONES):
            raise InputError(
                f"Tones tell only {len(TASK_TONES)} tasks apart. Install espeak-ng, or name fewer."
            )
        with connect(None) as source:
            note(f"This takes about {schedule.duration_s / 60 + 1:.0f} min. Ctrl-C stops and keeps the file.")
            for event in calibrate(
                source, path, schedule, voice, prompts=prompts, seed=seed, stop=stop, note=warn
            ):
                if as_json:
                    print_json(event)
                elif line := _describe(event):
                    say(line)
                if isinstance(event, Recorded) and event.clipped:
                    warn(
                        f"{event.clipped} values lay beyond the file's range and were clipped. "
                        "A .bdf file holds far more than an .edf file; check the contacts too."
                    )


def _describe(event: Event) -> str | None:
    match event:
        case Spoken():
            return f'"{event.text}"'
        case Cue():
            return f"  {event.number}/{event.total}  {event.label}"
        case CueEnd(kept=False):
            return "  That trial was disturbed, and will come again."
        case Pause():
            return f"A break of {event.seconds:g} s."
        case FreeRest():
            return f"Free rest for {event.seconds:g} s. Keep the room quiet."
        case Recorded():
            return _summary(event)
        case Quality() | SourceEvent():
            return event.message or None
    return None


def _summary(recorded: Recorded) -> str:
    if not recorded.t:
        return "No sample came in, so no file was written."
    counts = ", ".join(f"{n} {name}" for name, n in recorded.trials.items())
    return (
        f"{'Finished' if recorded.complete else 'Stopped early'}. {recorded.path} holds {recorded.t:.0f} s: "
        f"{counts}, and {recorded.free_rest_s:.0f} s of free rest.\n"
        f"Next: muswitch train {shlex.quote(recorded.path)} -o model.json"
    )
