"""``muswitch features``."""

from pathlib import Path

import click

from edge.model import load_model
from edge.terminal.console import json_option, print_json, say
from edge.terminal.file_flags import Reader, reading_options
from firmware_bridge.errors import InputError
from firmware_bridge.files import check_writable, write_atomically
from trainer.commands.training_flags import class_from_option
from trainer.feature_table import feature_table


@click.command()
@click.argument("model_file", metavar="MODEL")
@click.argument("recordings", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="FILE.csv", help="A new file for the table.")
@click.option("--classes", metavar="rest=T0,imagery=T1+T2", help="Markers to classes. Default: the model's.")
@class_from_option
@json_option
@reading_options(aliases=True)
def features(
    model_file: str,
    recordings: tuple[str, ...],
    output: str,
    classes: str | None,
    class_from: str | None,
    as_json: bool,
    read: Reader,
) -> None:
    """Write a model's features for each hop of each trial, to train your own classifier on."""
    model = load_model(model_file)
    check_writable(output)
    if Path(output).is_file() and Path(output).stat().st_size:
        raise InputError(f"{output} exists, so it is left alone. Choose another name for -o.")
    table = feature_table(model, recordings, classes, class_from=class_from, read=read)
    write_atomically(output, table.as_csv().encode())
    if as_json:
        facts = {"table": output, "rows": len(table.labels)}
        print_json(facts | {"classes": model.classes, "features": model.feature_names()})
    else:
        say(f"Saved {len(table.labels)} rows to {output}")
        say("Labels: " + ", ".join(f"{k} is {name}" for k, name in enumerate(model.classes)))
