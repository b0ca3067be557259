"""``muswitch train``."""

from pathlib import Path
from typing import Any

import click

from edge.model import save_model
from edge.model.storage import check_model_target
from edge.terminal.console import json_option, print_json, progress_bar, say, warn
from edge.terminal.file_flags import Reader, reading_options
from edge.terminal.flags import Positive
from edge.terminal.model_view import model_facts, show_model
from firmware_bridge.errors import InputError
from trainer.commands.training_flags import training_options
from trainer.methods import METHODS
from trainer.switch.threshold import FALSE_PER_MIN, MOST_PER_MIN
from trainer.training import train as train_model


@click.command()
@click.argument("recordings", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="MODEL", help="The model file to write.")
@click.option("--method", type=click.Choice(list(METHODS)), default="auto", show_default=True)
@training_options
@click.option(
    "--false-per-min",
    type=Positive(MOST_PER_MIN),
    default=FALSE_PER_MIN,
    show_default=True,
    help="The rate of false presses for which the self-paced switch is set.",
)
@click.option("--no-validate", is_flag=True, help="Skip validation. 'ask' then refuses the model.")
@click.option("--report", metavar="FILE.html", help="Also write a page to print.")
@json_option
@reading_options(aliases=True)
def train(
    recordings: tuple[str, ...],
    output: str,
    method: str,
    training: dict[str, Any],
    false_per_min: float,
    no_validate: bool,
    report: str | None,
    as_json: bool,
    read: Reader,
) -> None:
    """Choose electrodes and features for one person, fit a model and validate it."""
    check_model_target(output)
    if report and Path(report).resolve() == Path(output).resolve():
        raise InputError("-o and --report name the same file. Give the report its own name.")
    runs = [read(path) for path in recordings]
    # The published methods are slow enough that their curve is drawn only for a report.
    curve = method == "auto" or report is not None
    with progress_bar() as progress:
        model = train_model(
            runs,
            method=method,
            false_per_min=false_per_min,
            validate=not no_validate,
            curve=curve,
            report=report,
            progress=progress,
            **training,
        )
    save_model(model, output)
    if as_json:
        print_json({"model": output, **model_facts(model)})
    else:
        show_model(model)
        say(f"\nSaved {output}" + (f" and {report}" if report else ""))
    for caution in model.warnings:
        warn(caution.message)
