"""``muswitch recentre``."""

import click
from msgspec.structs import replace

from edge import recentring
from edge.calibration.schedule import REST_ALONE_S
from edge.model import Model, load_model, replace_model
from edge.model.storage import check_model_target
from edge.model.wiring import moved_wires
from edge.quality.signature import LEAST_S
from edge.recentring import LEAST_REST_S, Recentred
from edge.speech import Prompts, load_prompts
from edge.terminal.calibration_view import describe
from edge.terminal.console import json_option, note, print_json, print_table, say, warn
from edge.terminal.file_flags import Reader
from edge.terminal.flags import Positive
from edge.terminal.printer import EventPrinter
from edge.terminal.signals import stop_signals
from edge.terminal.source_flags import Connect, source_or_file_options
from edge.terminal.voice_flags import open_voice, prompts_option, silent_option, speaker_option
from firmware_bridge.errors import InputError

_LONGEST_S = 600.0
_SETTLING_S = 5.0  # of the rest go to the filters and the first window
_NEEDS_WIRING = "--rewired needs the new wiring. Give the headset with --source and --channels."


@click.command()
@click.argument("model_file", metavar="MODEL")
@click.argument("rest_recording", required=False)
@source_or_file_options
@click.option(
    "-o", "--output", metavar="MODEL", help="The model file to write.  [default: MODEL, after keeping a copy]"
)
@click.option(
    "--duration",
    "duration_s",
    type=Positive(_LONGEST_S),
    default=REST_ALONE_S,
    show_default=True,
    metavar="S",
    help="Seconds of rest from --source.",
)
@click.option(
    "--rewired",
    is_flag=True,
    help="Wires were moved to other inputs for good: keep the new wiring in the model.",
)
@prompts_option
@silent_option
@speaker_option
@json_option
def recentre(
    model_file: str,
    rest_recording: str | None,
    connect: Connect | None,
    read: Reader,
    output: str | None,
    duration_s: float,
    rewired: bool,
    prompts_path: str | None,
    silent: bool,
    speaker: str | None,
    as_json: bool,
) -> None:
    """Re-centre a model on a minute of today's rest, live from --source or from a recording.

    It warns if wires seem swapped, or if the rest does not look like that of the calibration.
    """
    model = load_model(model_file)
    recentring.resting_levels(model)
    if rewired:
        if connect and click.get_current_context().params["source_channels"] is None:
            raise InputError(_NEEDS_WIRING)
        model = replace(model, inputs=())
    output = output or model_file
    check_model_target(output)
    if connect and rest_recording is None:
        found = _live(model, connect, duration_s, load_prompts(prompts_path), silent, speaker, as_json)
    elif rest_recording is not None and not connect:
        rest = read(rest_recording)
        found = recentring.recentre(model, rest)
        if moved := moved_wires(model, rest.wiring):
            warn(
                f"{rest.name} has {moved}. The model keeps its old wiring, so its decisions will be wrong "
                "until the wires go back. If they stay as they are, repeat this with --rewired."
            )
    else:
        raise InputError("Give the rest in one way: a headset with --source, or a recording after MODEL.")
    if rewired and not found.model.inputs:
        raise InputError(_NEEDS_WIRING)
    kept = replace_model(found.model, output, note)
    names = model.feature_names()
    if as_json:
        facts = {"model": output, "rest_s": found.rest_s, "features": names, "moved": found.moved}
        print_json(facts | {"previous": kept and str(kept), "doubts": found.doubts})
    else:
        print_table(zip(names, (f"{by:+.2f}" for by in found.moved), strict=True), ("feature", "moved by"))
        say(f"\nRe-centred on {found.rest_s:.0f} s of rest. Saved {output}")
    for doubt in found.doubts:
        warn(f"{doubt.message} If you change anything, re-centre again.")
    if not model.signature:
        note("This model cannot notice swapped wires or another person's rest. Check both yourself.")
    elif found.rest_s < LEAST_S:
        note(
            f"Noticing swapped wires or another person takes {LEAST_S} s of clean rest. Check both yourself."
        )
    if model.drift and model.drift.idle == model.drift.busy:
        warn("This model saw no rest in training, so rest was taken to lie midway between its classes.")


def _live(
    model: Model,
    connect: Connect,
    seconds: float,
    prompts: Prompts,
    silent: bool,
    speaker: str | None,
    as_json: bool,
) -> Recentred:
    if seconds < LEAST_REST_S + _SETTLING_S:
        raise InputError(
            f"--duration {seconds:g} is too short. Give {LEAST_REST_S + _SETTLING_S:g} s or more."
        )
    with (
        stop_signals() as stop,
        open_voice(prompts, silent, "rest from the first until the second", speaker) as voice,
        connect(model) as source,
        EventPrinter(False, describe) as show,
    ):
        for item in recentring.recentre_live(
            model, source, voice, seconds=seconds, prompts=prompts, stop=stop, note=show.warn
        ):
            if isinstance(item, Recentred):
                return item
            if not as_json:
                show(item)
            elif line := describe(item):  # standard output is for the one result
                show.note(line)
    note("The model is unchanged.")
    raise click.Abort
