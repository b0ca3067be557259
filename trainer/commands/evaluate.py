"""``muswitch evaluate``."""

import click
from msgspec.structs import asdict

from edge.model import load_model
from edge.switch.summary import switch_rows
from edge.terminal.console import json_option, print_json, print_table, say, warn
from edge.terminal.file_flags import Reader, reading_options
from edge.terminal.model_view import show_figures
from trainer import evaluation


@click.command()
@click.argument("model_file", metavar="MODEL")
@click.argument("recordings", nargs=-1, required=True)
@click.option("--classes", metavar="rest=T0,imagery=T1+T2", help="Markers to classes. Default: the model's.")
@click.option("--no-drift", is_flag=True, help="Do not follow drift.")
@click.option("--fixed-point", is_flag=True, help="Use the integer path.")
@json_option
@reading_options(aliases=True)
def evaluate(
    model_file: str,
    recordings: tuple[str, ...],
    classes: str | None,
    no_drift: bool,
    fixed_point: bool,
    as_json: bool,
    read: Reader,
) -> None:
    """Score a model on new recordings, through the same pipeline as a live headset."""
    model = load_model(model_file)
    runs = [read(path) for path in recordings]
    engine = "integer" if fixed_point else None
    result = evaluation.evaluate(model, runs, classes, follow_drift=not no_drift, engine=engine)
    if as_json:
        figures = asdict(result.figures)
        del figures["curve"], figures["accuracy_without_drift"]
        labels = [model.classes[k] for k in result.trials.labels]
        details = {"classes": model.classes, "predictions": result.predictions, "labels": labels}
        print_json(figures | details | {"switch": result.switch, "warnings": result.warnings})
    else:
        show_figures(result.figures, model.classes)
        say()
        print_table(switch_rows(model, result.switch))
    for caution in result.warnings:
        warn(caution.message)
