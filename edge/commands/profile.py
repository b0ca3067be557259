"""``muswitch profile``: the latency of ``run`` on this device."""

import click

from edge.commands.run import choose_engine
from edge.model import load_model
from edge.pipeline import ENGINES
from edge.profiling.costing import measure_costs, measure_loop_ms
from edge.profiling.costs import Costs, check_costs_target, save_costs
from edge.profiling.report import profile_model
from edge.terminal.console import json_option, note, print_json, say, warn
from edge.terminal.flags import Positive, given_flags
from edge.terminal.profile_view import show_costs, show_profile
from edge.terminal.source_flags import Connect, optional_source_options
from firmware_bridge.errors import BudgetError, InputError

_OWN_FLAGS = "duration_s", "budget_ms", "fixed_point", "engine", "quick", "costs_file", "as_json"


@click.command()
@click.argument("model_file", metavar="MODEL", required=False)
@click.option("--duration", "duration_s", type=Positive(86_400), default=10.0, metavar="S", show_default=True)
@click.option("--budget-ms", type=Positive(), help="Exit 3 if p99 is over it. Default: one hop.")
@click.option("--fixed-point", is_flag=True, help="Hold the integer path against the budget.")
@click.option("--engine", type=click.Choice(list(ENGINES)), help="Default: the one that the model needs.")
@click.option("--quick", is_flag=True, help="Leave out the cold start and the other engines.")
@click.option(
    "--save-costs", "costs_file", metavar="FILE", help="Save this device's costs for 'train'. Needs no MODEL."
)
@json_option
@optional_source_options
def profile(
    model_file: str | None,
    connect: Connect | None,
    duration_s: float,
    budget_ms: float | None,
    fixed_point: bool,
    engine: str | None,
    quick: bool,
    costs_file: str | None,
    as_json: bool,
) -> None:
    """Time 'muswitch run' from each hop's last byte to its output, at the real pace.

    Without --source, an emulated headset sends simulated signal through a serial port.
    """
    source_flags = given_flags(click.get_current_context(), without=_OWN_FLAGS)
    _check_flags(source_flags, connect is not None, model_file)
    if costs_file:
        check_costs_target(costs_file)
    if model_file is None:
        if costs_file is None:
            raise InputError("There is nothing to measure. Name a MODEL, or give --save-costs FILE.")
        costs = _save_costs(costs_file, duration_s)
        (print_json if as_json else show_costs)(costs)
        return

    model = load_model(model_file)
    engine = choose_engine(fixed_point, engine) or model.classifier.engine
    budget_ms = budget_ms or 1000 * model.hop_s
    found = profile_model(model, engine, duration_s, budget_ms, source_flags, quick=quick, note=note)
    costs_saved = _save_costs(costs_file, duration_s) if costs_file else None
    for warning in found.warnings:
        warn(warning)
    (print_json if as_json else show_profile)(found)
    if costs_saved and not as_json:
        say()
        show_costs(costs_saved)
    if not found.within_budget:
        raise BudgetError(
            f"p99 is {found.latency_ms.p99:.3g} ms, over the budget of {budget_ms:g} ms. Close other programs, "
            "or use --save-costs here and train again with --costs and --budget-ms."
        )


def _check_flags(source_flags: list[str], has_source: bool, model_file: str | None) -> None:
    if source_flags and not (has_source and model_file):
        flag = source_flags[0].partition("=")[0]
        raise InputError(
            f"{flag} needs {'a MODEL' if has_source else '--source'}. Add that, or leave it out."
        )
    if "--fast" in source_flags:
        warn("With --fast the caches stay warm, so these times are shorter than at the real pace.")


def _save_costs(path: str, duration_s: float) -> Costs:
    note("Measuring the loop, each feature and each classifier. The first time, that compiles them all...")
    costs = measure_costs(measure_loop_ms(duration_s))
    save_costs(costs, path)
    note(f"Saved {path}. Give it to 'muswitch train' as --costs, with --budget-ms.")
    return costs
