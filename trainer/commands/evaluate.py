"""``muswitch evaluate``."""

import click
from msgspec.structs import asdict

from edge.model import Caution, load_model
from edge.model.validation import doubts_among
from edge.switch.summary import switch_rows
from edge.terminal.console import json_option, print_json, print_table, say, warn
from edge.terminal.file_flags import Reader, reading_options
from edge.terminal.model_view import show_figures
from firmware_bridge.headsets import HEADSETS
from trainer import evaluation
from trainer.commands.training_flags import class_from_option
from trainer.data.arguments import with_headset


@click.command()
@click.argument("model_file", metavar="MODEL")
@click.argument("recordings", nargs=-1, required=True)
@click.option("--classes", metavar="rest=T0,imagery=T1+T2", help="Markers to classes. Default: the model's.")
@class_from_option
@click.option("--no-drift", is_flag=True, help="Do not follow drift.")
@click.option("--fixed-point", is_flag=True, help="Use the integer path.")
@json_option
@reading_options(aliases=True)
def evaluate(
    model_file: str,
    recordings: tuple[str, ...],
    classes: str | None,
    class_from: str | None,
    no_drift: bool,
    fixed_point: bool,
    as_json: bool,
    read: Reader,
) -> None:
    """Score a model on new recordings, through the same pipeline as a live headset."""
    model = load_model(model_file)
    if model.headset in HEADSETS:
        read.options = with_headset(read.options, model.headset)
    engine = "integer" if fixed_point else None
    result = evaluation.evaluate(
        model, recordings, classes, class_from=class_from, follow_drift=not no_drift, engine=engine, read=read
    )
    earlier = [Caution(caution.code, f"In training: {caution.message}") for caution in model.warnings]
    warnings = result.warnings + earlier
    doubts = doubts_among(warnings)
    if as_json:
        figures = asdict(result.figures)
        for of_training in "curve", "accuracy_without_drift", "central", "enough_electrodes", "comparison":
            del figures[of_training]
        labels = [model.classes[k] for k in result.trials.labels]
        details = {"classes": model.classes, "predictions": result.predictions, "labels": labels}
        print_json(figures | details | {"switch": result.switch, "warnings": warnings, "doubts": doubts})
    else:
        show_figures(result.figures, model.classes, bool(doubts))
        say()
        print_table(switch_rows(model, result.switch))
    for caution in warnings:
        warn(caution.message)
