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
from edge.questions import Asker, History, Question, Reply, describe
from edge.questions.evidence import DEFAULT_ROUNDS, MAX_ROUNDS, MIN_ROUNDS
from edge.questions.plan import make_plan, must_force
from edge.questions.wording import FORCED
from edge.speech import load_prompts
from edge.switch.suitability import training_doubts, unit_warning
from edge.terminal.agenda import Agenda, work_through
from edge.terminal.console import json_option, note, print_json, say, warn
from edge.terminal.flags import Positive
from edge.terminal.output_flags import ChosenOutputs, output_options
from edge.terminal.signals import stop_signals
from edge.terminal.source_flags import Connect, source_options
from edge.terminal.voice_flags import open_voice, prompts_option, seed_option, silent_option
from firmware_bridge.errors import InputError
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
@click.option("--token", envvar="MUSWITCH_TOKEN", show_envvar=True, help="The secret in the page's address.")
@click.option("--history", "history_path", metavar="FILE", help="[default: beside the model]")
@click.option("--tasks", metavar="YES[,NO]", help="The class to set against rest, or those for yes and no.")
@click.option(
    "--max-rounds", default=DEFAULT_ROUNDS, show_default=True, help=f"From {MIN_ROUNDS} to {MAX_ROUNDS}."
)
@click.option("--force", is_flag=True, help="Use a model without shown control, and mark its answers.")
@click.option("--duration", "duration_s", type=Positive(), metavar="S", help="Then stop.")
@click.option("--fixed-point", is_flag=True, help="Use integer arithmetic.")
@output_options
@prompts_option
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
    force: bool,
    duration_s: float | None,
    fixed_point: bool,
    outputs: ChosenOutputs,
    prompts_path: str | None,
    silent: bool,
    seed: int | None,
    as_json: bool,
) -> None:
    """Ask yes/no questions. The answer is yes, no or none, and none never means no.

    Without --question, --count, --known or --page, it asks each line that you type.
    """
    model, prompts = load_model(model_path), load_prompts(prompts_path)
    if must_force(model, force):
        warn(f"{FORCED} A key or a pin cannot show that it is forced." if outputs.acting else FORCED)
    plan = make_plan(model, tasks.split(",") if tasks else None, max_rounds)
    address = parse_address(listen or DEFAULT_ADDRESS) if page or listen else None
    agenda = Agenda([Question(text) for text in texts], count, known, from_page=address is not None)
    if not silent:  # the answer is spoken anyway
        outputs = outputs._replace(specs=tuple(s for s in outputs.specs if find_kind(s).module != "speech"))

    with ExitStack() as stack:
        stop = stack.enter_context(stop_signals())
        tones = f"high is '{plan.cues[0]}', low is '{plan.cues[1]}', and a short one is 'stop'"
        voice = stack.enter_context(open_voice(prompts, silent, tones))
        dispatcher = stack.enter_context(outputs.open())
        source = stack.enter_context(connect(model.rate_hz))
        monitor = Monitor(model, source, "integer" if fixed_point else None, duration_s=duration_s)
        for warning in filter(None, (*training_doubts(model), unit_warning(model, source.info))):
            warn(warning)
        lasting = address is not None or not isinstance(source, ReplaySource)
        history = History(history_path) if history_path or not lasting else _history_beside(model_path)
        asker = Asker(
            monitor,
            voice,
            prompts=prompts,
            history=history,
            tasks=plan.classes,
            max_rounds=max_rounds,
            force=force,
            seed=seed,
            note=warn,
        )
        asker.listeners += [partial(_pass_on, dispatcher), print_json if as_json else _print]
        if address:
            url = stack.enter_context(serve_page(asker, *address, token=token))
            note(f"The bedside page is at {url}\nStop with Ctrl-C.")
            if as_json:
                print_json({"event": "page", "t": monitor.t, "url": url})
        work_through(agenda, asker, stop)


def _history_beside(model_path: str) -> History:
    try:
        return History(Path(model_path).with_suffix(".history.jsonl"))
    except InputError as error:  # questions matter more than their record
        warn(f"{error} Until then, answers are not saved.")
        return History()


def _pass_on(dispatcher: Dispatcher, event: Event) -> None:
    """The answer to a known question is a test, and must not press anything."""
    if not (isinstance(event, Reply) and event.expected):
        dispatcher.send(event)


def _print(event: Event) -> None:
    if line := describe(event):
        say(line)
