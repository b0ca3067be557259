"""``muswitch choose``: pick from a spoken list, spell, or call the carer."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack

import click

from edge import scanning
from edge.events import Decision, Event, Quality, SourceEvent
from edge.model import load_model
from edge.monitor import Monitor
from edge.outputs import find_kind
from edge.scanning import Call, Caller, Choice, Item, Offer, Pick, Spelled, call, parse_menu, read_menu
from edge.scanning.scanner import STEP_LIMITS_S, check_switch
from edge.speech import Prompts, load_prompts
from edge.speech.script import call_words
from edge.switch.self_paced import Switch, adjust_switch
from edge.switch.suitability import AmplitudeCheck, switch_warning, training_doubts, unit_warning
from edge.terminal.console import json_option
from edge.terminal.flags import duration_option, fixed_point_option
from edge.terminal.output_flags import ChosenOutputs, output_options
from edge.terminal.printer import EventPrinter
from edge.terminal.signals import stop_signals
from edge.terminal.source_flags import Connect, source_options
from edge.terminal.voice_flags import open_voice, prompts_option, silent_option, speaker_option
from firmware_bridge.errors import InputError

_WHY_NOT = {
    "idle": "no press came",
    "cancelled": "it was stopped",
    "signal": "the signal was poor or missing",
    "sound": "the sound failed",
    "ended": "the signal ended",
}


@click.command()
@click.argument("model_path", metavar="MODEL")
@source_options
@click.option("--item", "items", metavar="TEXT", multiple=True, help="Offer this. Repeatable.")
@click.option(
    "--menu", "menu_path", metavar="FILE", help="An item a line; indented lines are a further list."
)
@click.option("--spell", is_flag=True, help="Offer the alphabet, by rows.")
@click.option(
    "--call",
    "on_call",
    is_flag=True,
    help="Wait for a run of presses, call the carer, offer the list, and repeat.",
)
@click.option("--presses", default=call.PRESSES, show_default=True, help="How many presses make a call.")
@click.option(
    "--step", "step_s", type=click.FloatRange(*STEP_LIMITS_S), metavar="S", help="[default: from the model]"
)
@click.option("--confirm/--no-confirm", default=None, help="Ask for a second press.  [default: with imagery]")
@click.option("--sensitivity", type=float, metavar="1-9", help="As for 'muswitch run'.")
@click.option("--dwell", "dwell_s", type=float, metavar="S", help="As for 'muswitch run'.")
@click.option("--force", is_flag=True, help="Use a model without shown control, and mark its choices.")
@duration_option
@fixed_point_option
@output_options
@prompts_option
@silent_option
@speaker_option
@json_option
def choose(
    model_path: str,
    connect: Connect,
    items: tuple[str, ...],
    menu_path: str | None,
    spell: bool,
    on_call: bool,
    presses: int,
    step_s: float | None,
    confirm: bool | None,
    sensitivity: float | None,
    dwell_s: float | None,
    force: bool,
    duration_s: float | None,
    fixed_point: bool,
    outputs: ChosenOutputs,
    prompts_path: str | None,
    silent: bool,
    speaker: str | None,
    as_json: bool,
) -> None:
    """The voice steps through a list, and a press picks the item.

    Without --item, --menu or --spell it offers everyday needs. Only a call presses an --output; it must never
    be the only alarm.
    """
    model = adjust_switch(load_model(model_path), sensitivity, dwell_s)
    prompts = load_prompts(prompts_path)
    menu = _menu(items, menu_path, spell, prompts)
    check_switch(model, force)
    caller = Caller(model, presses)
    if outputs.acting and not on_call:
        raise InputError(f"Only a call presses {outputs.acting[0]}. Add --call, or use 'muswitch run'.")
    specs = tuple(spec for spec in outputs.specs if silent or find_kind(spec).module != "speech")

    with ExitStack() as stack:
        stop = stack.enter_context(stop_signals())
        voice = stack.enter_context(open_voice(prompts, silent, "a high one starts each item", speaker))
        source = stack.enter_context(connect(model))
        show = stack.enter_context(
            EventPrinter(as_json, _describe, lambda: not source.info.paced and not stop.is_set())
        )
        dispatcher = stack.enter_context(
            ChosenOutputs(specs, outputs.hold_s or call.HOLD_S).open(note=show.warn)
        )
        engine = "integer" if fixed_point else None
        monitor = Monitor(model, source, engine, switch=Switch(model), duration_s=duration_s)
        monitor.wires.warn = show.warn
        amplitudes = AmplitudeCheck(model, monitor.watch, show.warn)
        warnings = switch_warning(model), *training_doubts(model), unit_warning(model, source.info)
        for warning in filter(None, (*warnings, caller.warning() if on_call else None)):
            show.warn(warning)

        def offer() -> Iterator[Event]:
            return scanning.choose(
                monitor,
                menu,
                voice,
                prompts=prompts,
                step_s=step_s,
                confirm=confirm,
                force=force,
                stop=stop,
                note=show.warn,
            )

        if on_call:
            show.note(f"{presses} presses within {caller.window_s:.0f} s call the carer. Stop with Ctrl-C.")
        for event in _calls(monitor, caller, offer, stop) if on_call else offer():
            amplitudes.follow(monitor.t)
            if isinstance(event, Call | Choice):
                dispatcher.send(event)
            if voice and isinstance(event, Call):
                voice.say(*call_words(prompts))
            if not isinstance(event, Decision):
                show(event)


def _menu(items: tuple[str, ...], path: str | None, spell: bool, prompts: Prompts) -> tuple[Item, ...] | None:
    lines = "\n".join(" ".join(item.split()) for item in items)
    menu = (*(read_menu(path) if path else ()), *(parse_menu(lines, "--item") if items else ()))
    return (*menu, Item(prompts.choose.spell)) if spell else menu or None


def _calls(
    monitor: Monitor, caller: Caller, offer: Callable[[], Iterator[Event]], stop: threading.Event
) -> Iterator[Event]:
    while not monitor.ended and not stop.is_set():
        events = monitor.poll()
        yield from events
        for heard in filter(None, map(caller.hear, events)):
            yield heard
            yield from offer()


def _describe(event: Event) -> str | None:
    match event:
        case Call():
            return "CALL: the person wants you."
        case Offer(confirming=True):
            return f"  {event.item}? A second press confirms it."
        case Offer():
            return f"  {event.item}"
        case Pick():
            return f"> {event.item}"
        case Spelled():
            return f"So far: {event.text}"
        case Choice():
            return "\n".join(
                [_outcome(event), *(f"  {doubt.message}" for doubt in event.doubts if event.text)]
            )
        case Quality() | SourceEvent():
            return event.message or None
    return None


def _outcome(choice: Choice) -> str:
    if choice.reason == "chosen":
        return f"CHOSEN: {choice.text}"
    unfinished = f" Unfinished: {choice.text}" if choice.text else ""
    return f"Nothing was chosen, since {_WHY_NOT[choice.reason]}.{unfinished}"
