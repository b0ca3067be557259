"""``muswitch run``."""

import math
import threading
import time
from contextlib import AbstractContextManager, closing, nullcontext
from typing import Protocol

import click

from edge.deploy.watchdog import Watchdog
from edge.events import Decision, Event
from edge.model import Model, load_model
from edge.monitor import Monitor
from edge.outputs import Dispatcher
from edge.pipeline import ENGINES
from edge.profiling.budget import Budget
from edge.switch.self_paced import Switch, adjust_switch
from edge.switch.suitability import AmplitudeCheck, distrust, switch_warning, training_doubts, unit_warning
from edge.terminal.console import json_option, warn
from edge.terminal.display import is_watched
from edge.terminal.flags import Positive
from edge.terminal.output_flags import ChosenOutputs, output_options
from edge.terminal.run_view import JsonView, PlainView
from edge.terminal.signals import stop_signals
from edge.terminal.source_flags import Connect, source_options
from firmware_bridge.errors import InputError, RunError


class View(Protocol):
    def show(self, events: list[Event]) -> None: ...
    def warn(self, text: str) -> None: ...
    def close(self) -> None: ...


@click.command()
@click.argument("model_file", metavar="MODEL")
@source_options
@output_options
@click.option("--duration", "duration_s", type=Positive(), metavar="S", help="Stop after this much signal.")
@click.option(
    "--sensitivity", type=float, metavar="1-9", help="Higher presses more easily. Default: 5, as trained."
)
@click.option(
    "--dwell",
    "dwell_s",
    type=float,
    metavar="S",
    help="How long to imagine or hold. Default: as trained.",
)
@click.option("--fixed-point", is_flag=True, help="Use the integer path.")
@click.option("--engine", type=click.Choice(list(ENGINES)), help="Default: the one that the model needs.")
@click.option("--budget-ms", type=Positive(), help="From a hop's last byte to its output. Default: one hop.")
@click.option(
    "--force", is_flag=True, help="Let a model that has shown no control drive keys, pins and speech."
)
@click.option("--quiet", is_flag=True, help="Print only presses and changes, not the decisions.")
@click.option("--stamps", "stamps_file", hidden=True)  # where 'profile' gets its times from
@json_option
def run(
    model_file: str,
    connect: Connect,
    outputs: ChosenOutputs,
    duration_s: float | None,
    sensitivity: float | None,
    dwell_s: float | None,
    fixed_point: bool,
    engine: str | None,
    budget_ms: float | None,
    force: bool,
    quiet: bool,
    stamps_file: str | None,
    as_json: bool,
) -> None:
    """Stream a model's decisions, and press a switch whenever the person imagines or moves."""
    engine = choose_engine(fixed_point, engine)
    with stop_signals() as stop:
        model = load_model(model_file)
        check_outputs(model, outputs, force)
        if sensitivity is not None or dwell_s is not None:
            model = adjust_switch(model, sensitivity, dwell_s)
        with connect(model) as source:
            switch = None if model.idle is None else Switch(model)
            monitor = Monitor(model, source, engine, switch=switch, duration_s=duration_s)
            for warning in filter(
                None, (switch_warning(model), *training_doubts(model), unit_warning(model, source.info))
            ):
                warn(warning)
            budget = Budget(budget_ms or 1000 * model.hop_s)
            with (
                closing(_view(monitor, budget, as_json, quiet, stop)) as view,
                outputs.open(note=view.warn) as sender,
                _stamping(stamps_file, monitor, view),
            ):
                _stream(monitor, sender, view, budget, stop)
        if monitor.arrived_s == -math.inf and not stop.is_set():
            raise RunError(f"No signal came from {source.info.name}. Check that the headset is switched on.")


def choose_engine(fixed_point: bool, engine: str | None) -> str | None:
    if fixed_point and engine not in (None, "integer"):
        raise InputError(f"--fixed-point and --engine {engine} contradict each other. Give one of them.")
    return "integer" if fixed_point else engine


def check_outputs(model: Model, outputs: ChosenOutputs, force: bool) -> None:
    if outputs.acting and (reason := distrust(model)):
        if model.idle is None:
            raise InputError(reason)
        if not force:
            raise InputError(f"{reason} To let it drive {outputs.acting[0]} all the same, add --force.")


def _view(monitor: Monitor, budget: Budget, as_json: bool, quiet: bool, stop: threading.Event) -> View:
    if not (as_json or quiet) and is_watched():
        from edge.terminal.run_view import LiveView

        return LiveView(monitor, budget)
    # A replay that does not wait has nothing to fall behind, so it waits for its reader and loses no line.
    paced = monitor.source.info.paced
    return (JsonView if as_json else PlainView)(lambda: not paced and not stop.is_set(), quiet)


def _stamping(path: str | None, monitor: Monitor, view: View) -> AbstractContextManager[None]:
    if path is None:
        return nullcontext()
    from edge.profiling.stamps import stamping

    return stamping(path, monitor, view)


def _stream(monitor: Monitor, sender: Dispatcher, view: View, budget: Budget, stop: threading.Event) -> None:
    """Everything is compiled and open on entry, and a turn of the loop takes about 0.1 s at most."""
    amplitudes, watchdog = AmplitudeCheck(monitor.model, monitor.watch, view.warn), Watchdog()
    monitor.wires.warn = view.warn
    try:
        while not monitor.ended and not stop.is_set():
            events = monitor.poll()
            sender.send(*events)
            view.show(events)
            decided = events and isinstance(events[-1], Decision)
            if decided and (slow := budget.spend(monitor.arrived_s, time.perf_counter())):
                view.warn(slow)
            watchdog.beat()
            amplitudes.follow(monitor.t)
    finally:
        events = monitor.finish()
        sender.send(*events)
        view.show(events)
