"""``muswitch ask``: yes/no questions from the terminal, a program or the bedside page."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path

import click

from edge.bedside import DEFAULT_ADDRESS, parse_address, serve_page
from edge.events import Event
from edge.model import load_model
from edge.monitor import Monitor
from edge.outputs import Dispatcher, find_kind
from edge.questions import Asker, History, Question, describe, may_act
from edge.questions.evidence import CHANCE, DEFAULT_ROUNDS, MAX_ROUNDS, MIN_ROUNDS
from edge.questions.plan import make_plan, must_force
from edge.questions.replay import has_questions, replay_events
from edge.questions.wording import FORCED
from edge.speech import load_prompts
from edge.switch.suitability import training_doubts, unit_warning
from edge.terminal.agenda import Agenda, work_through
from edge.terminal.console import json_option, warn
from edge.terminal.flags import duration_option, fixed_point_option, token_option
from edge.terminal.output_flags import ChosenOutputs, output_options
from edge.terminal.printer import EventPrinter
from edge.terminal.signals import stop_signals
from edge.terminal.source_flags import Connect, source_options
from edge.terminal.voice_flags import open_voice, prompts_option, seed_option, silent_option, speaker_option
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.writer import check_new_recording
from firmware_bridge.sources.replay import ReplaySource


@click.command()
@click.argument("model_path", metavar="MODEL")
@source_options
@click.option("-q", "--question", "texts", metavar="TEXT", multiple=True, help="Ask this. Repeatable.")
@click.option(
    "--count", type=click.IntRange(1), metavar="N", help="Ask N questions without a prompt, then stop."
)
@click.option("--known", type=click.IntRange(0), default=0, metavar="N", help="First, N with known answers.")
@click.option("--page", is_flag=True, help="Take the questions from the bedside page.")
@click.option(
    "--listen", metavar="ADDRESS:PORT", help=f"Where the page is served.  [default: {DEFAULT_ADDRESS}]"
)
@token_option
@click.option("--history", "history_path", metavar="FILE", help="[default: beside the model]")
@click.option("--tasks", metavar="YES[,NO]", help="The class to set against rest, or those for yes and no.")
@click.option(
    "--max-rounds", default=DEFAULT_ROUNDS, show_default=True, help=f"From {MIN_ROUNDS} to {MAX_ROUNDS}."
)
@click.option(
    "--chance",
    default=CHANCE,
    show_default=True,
    help="The most often that a person who does nothing gets an answer. Use 0.01 for questions that matter.",
)
@click.option("--record", "record_path", metavar="FILE.bdf", help="Keep the signal and its turns.")
@click.option(
    "--force",
    is_flag=True,
    help="Use a model without shown control, and mark its answers. Press keys despite poor reliability.",
)
@duration_option
@fixed_point_option
@output_options
@prompts_option
@speaker_option
@silent_option
@seed_option
@json_option
def ask(
    model_path: str,
    connect: Connect,
    texts: tuple[str, ...],
    count: int | None,
    known: int,
    page: bool,
    listen: str | None,
    token: str | None,
    history_path: str | None,
    tasks: str | None,
    max_rounds: int,
    chance: float,
    record_path: str | None,
    force: bool,
    duration_s: float | None,
    fixed_point: bool,
    outputs: ChosenOutputs,
    prompts_path: str | None,
    speaker: str | None,
    silent: bool,
    seed: int | None,
    as_json: bool,
) -> None:
    """Ask yes/no questions. The answer is yes, no or none, and none never means no.

    Without --question, --count, --known or --page, it asks each line that you type.
    With --source replay:FILE, a file made by --record has its own questions answered again.
    """
    model = load_model(model_path)
    prompts = load_prompts(prompts_path)
    if must_force(model, force):
        warn(f"{FORCED} A key or a pin cannot show that it is forced." if outputs.acting else FORCED)
    plan = make_plan(model, tasks.split(",") if tasks else None, max_rounds, chance)
    if record_path is not None:
        check_new_recording(record_path)
    engine = "integer" if fixed_point else None
    address = parse_address(listen or DEFAULT_ADDRESS) if page or listen else None
    agenda = Agenda([Question(text) for text in texts], count, known, from_page=address is not None)
    if not silent:  # the answer is spoken anyway
        outputs = outputs._replace(specs=tuple(s for s in outputs.specs if find_kind(s).module != "speech"))

    with ExitStack() as stack:
        stop = stack.enter_context(stop_signals())
        source = stack.enter_context(connect(model))
        # A source that does not wait has nothing to fall behind, so it waits for its reader and loses no line.
        printer = stack.enter_context(
            EventPrinter(as_json, describe, lambda: not source.info.paced and not stop.is_set())
        )
        if isinstance(source, ReplaySource) and has_questions(source.recording):
            printer.note(
                "This recording holds questions, so they are replayed. Nothing is spoken or pressed."
            )
            for event in replay_events(model, source.recording, engine):
                printer(event)
            return
        tones = f"high is '{plan.cues[0]}', low is '{plan.cues[1]}', and a short one is 'stop'"
        voice = stack.enter_context(open_voice(prompts, silent, tones, speaker))
        dispatcher = stack.enter_context(outputs.open(note=printer.warn))
        monitor = Monitor(model, source, engine, duration_s=duration_s)
        for warning in filter(None, (*training_doubts(model), unit_warning(model, source.info))):
            warn(warning)
        lasting = address is not None or not source.replayed
        history = History(history_path) if history_path or not lasting else _history_beside(model_path)
        asker = Asker(
            monitor,
            voice,
            prompts=prompts,
            history=history,
            tasks=plan.classes,
            max_rounds=max_rounds,
            chance=chance,
            record=record_path,
            force=force,
            seed=seed,
            note=printer.warn,
        )
        stack.enter_context(asker)
        asker.listeners += [partial(_pass_on, dispatcher), printer]
        if address:
            url = stack.enter_context(serve_page(asker, *address, token=token))
            printer.note(f"The bedside page is at {url}\nStop with Ctrl-C.")
            if as_json:
                printer({"event": "page", "t": monitor.t, "url": url})
        work_through(agenda, asker, stop, printer.note)


def _history_beside(model_path: str) -> History:
    try:
        return History(Path(model_path).with_suffix(".history.jsonl"))
    except InputError as error:  # questions matter more than their record
        warn(f"{error} Until then, answers are not saved.")
        return History()


def _pass_on(dispatcher: Dispatcher, event: Event) -> None:
    if may_act(event):
        dispatcher.send(event)
