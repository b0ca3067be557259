"""``muswitch check``."""

import threading
import time
from contextlib import closing

import click
from msgspec.structs import asdict

from edge.events import Answer
from edge.model import Caution, Model, load_model
from edge.quality.advice import FINDINGS
from edge.quality.contact import LEAST_S, Contact, Report, Survey
from edge.terminal.console import json_option, note, print_json, print_table, say, warn
from edge.terminal.display import STATE_COLOURS, Panel, Row, is_watched
from edge.terminal.flags import Positive
from edge.terminal.output_flags import ChosenOutputs, output_options
from edge.terminal.signals import stop_signals
from edge.terminal.source_flags import Connect, optional_source_options
from firmware_bridge.electrodes import UNUSED
from firmware_bridge.errors import InputError, RunError

_USUAL_S = 5.0
_RECENT_S = 3.0
_FOR_WIRES_S = 30.0
_FRAME_S = 0.25
_BETWEEN_COMPARISONS_S = 5.0
BETWEEN_TAPS_S = 1.0


@click.command()
@click.argument("model_file", metavar="[MODEL]", required=False)
@optional_source_options
@click.option(
    "--duration",
    "duration_s",
    type=Positive(),
    metavar="S",
    help="How long to look. Default: until Ctrl-C on a terminal, otherwise 5 s.",
)
@output_options
@json_option
def check(
    model_file: str | None,
    connect: Connect | None,
    duration_s: float | None,
    outputs: ChosenOutputs,
    as_json: bool,
) -> None:
    """Show each electrode's contact with --source. Test an --output by sending it "yes" and then "no".

    With a MODEL it takes that wiring, and after half a minute of rest it also looks for swapped wires.
    """
    model = None if model_file is None else load_model(model_file)
    if model and connect is None:
        raise InputError("A model is checked against a headset. Give that with --source.")
    if connect is None and not outputs.specs:
        raise InputError("Nothing to check. Give a headset with --source, or an output with --output.")
    if duration_s is not None and duration_s < LEAST_S:
        raise InputError(
            f"--duration {duration_s:g} is too short to judge a contact. Give {LEAST_S:g} s or more."
        )
    facts: dict[str, object] = {"ok": True}
    with stop_signals() as stop:
        if outputs.specs:
            _test_outputs(outputs, stop)
            facts["outputs"] = outputs.specs
        if connect:
            facts |= _survey(connect, model, duration_s, as_json, stop)
    if as_json:
        print_json(facts)


def _test_outputs(outputs: ChosenOutputs, stop: threading.Event) -> None:
    with outputs.open() as sender:
        for answer in "yes", "no":
            if not stop.is_set():
                note(f'Sending a test "{answer}".')
                sender.send(Answer(0.0, answer, 0))
                stop.wait(outputs.hold_s + BETWEEN_TAPS_S)
    if sender.failed:
        raise RunError(f"The test failed on {', '.join(sender.failed)}. The warning above says why.")
    note('The outputs took the test. Check that the device reacted; with one key or pin, only to "yes".')


def _survey(
    connect: Connect, model: Model | None, duration_s: float | None, as_json: bool, stop: threading.Event
) -> dict[str, object]:
    live = is_watched() and not as_json
    with connect(model) as source:
        survey = Survey(source, duration_s or (None if live else _USUAL_S), model)
        if live:
            _show_live(survey, stop)
        while not survey.ended and not stop.is_set():
            survey.poll()
    report = survey.report() if duration_s else survey.report(_USUAL_S)
    if not report.electrodes and not stop.is_set():
        raise RunError(
            f"Too little signal came from {source.info.name} to judge it. "
            + (report.message or "Check the headset, or look for longer with --duration.")
        )
    inputs = dict(zip(source.info.channels, source.info.inputs, strict=False))
    inputs.pop(UNUSED, None)
    doubts = survey.recent.doubts() if survey.recent else []
    if not as_json and report.electrodes:
        _print_report(report, inputs)
        if model and model.signature and survey.t < _FOR_WIRES_S:
            say(f"To look for swapped wires too, let the person rest and check for {_FOR_WIRES_S:g} s.")
    for doubt in doubts:
        warn(doubt.message)
    return asdict(report) | {"inputs": inputs, "doubts": doubts}


def _print_report(report: Report, inputs: dict[str, int]) -> None:
    rows = [
        (name, FINDINGS[contact.state], *_sizes(contact, report.unit), inputs.get(name, ""))
        for name, contact in report.electrodes.items()
    ]
    print_table(rows, ("Electrode", "Contact", "8-30 Hz", "Hum", "Input" if inputs else ""))
    say(f"\n{_conclusion(report)}")


def _show_live(survey: Survey, stop: threading.Event) -> None:
    with closing(Panel()) as panel:
        next_frame_s = 0.0
        next_comparison_t = 0.0
        doubts: list[Caution] = []
        while not survey.ended and not stop.is_set():
            survey.poll()
            if survey.recent and survey.t >= next_comparison_t:
                next_comparison_t = survey.t + _BETWEEN_COMPARISONS_S
                doubts = survey.recent.doubts()
            if time.perf_counter() >= next_frame_s:
                next_frame_s = time.perf_counter() + _FRAME_S
                panel.draw(_rows(survey.report(_RECENT_S), doubts))
        panel.erase()


def _rows(report: Report, doubts: list[Caution]) -> list[Row]:
    """The advice comes first, since a full cap has more electrodes than a terminal has lines."""
    rows: list[Row] = [("Signal", _conclusion(report), None)]
    rows += [("Warning", doubt.message, "yellow") for doubt in doubts]
    rows += [("", "Ctrl-C stops.", None), ("", "", None)]
    for name, contact in report.electrodes.items():
        size, hum = _sizes(contact, report.unit)
        text = f"{FINDINGS[contact.state]:12}" + (f"{size:>12}, hum {hum}" if size else "")
        rows.append((name, text, STATE_COLOURS.get(contact.state, "red")))
    return rows


def _sizes(contact: Contact, unit: str) -> tuple[str, str]:
    if contact.state in ("flat", "railed"):
        return "", ""
    return f"{contact.amplitude:.1f} {unit}", f"{contact.hum:.1f} {unit}"


def _conclusion(report: Report) -> str:
    return report.message or ("Every contact is good, and no sample was lost." if report.ok else "Measuring.")
