"""``muswitch attach``."""

from pathlib import Path

import click

from edge.graphs.adopt import Gives, attach_onnx
from edge.model import load_model, replace_model
from edge.model.storage import check_model_target
from edge.terminal.console import json_option, note, print_json, say, warn
from edge.terminal.model_view import model_facts
from firmware_bridge.errors import InputError


@click.command()
@click.argument("model_file", metavar="MODEL")
@click.argument("graph_file", metavar="FILE.onnx")
@click.option("-o", "--output", required=True, metavar="MODEL", help="The new model file.")
@click.option(
    "--columns",
    metavar="imagery,rest",
    help="The class of each of the graph's columns. Default: its own names, or else the model's order.",
)
@click.option(
    "--gives",
    type=click.Choice(["probabilities", "scores"]),
    help="What the graph's numbers are. Default: found by trying it.",
)
@json_option
def attach(
    model_file: str, graph_file: str, output: str, columns: str | None, gives: Gives | None, as_json: bool
) -> None:
    """Copy a model with your own ONNX classifier, trained on the table from 'muswitch features'."""
    model = load_model(model_file)
    check_model_target(output)
    if Path(output).exists() and Path(output).samefile(model_file):
        raise InputError(f"{output} would lose its classifier and validation. Choose another name for -o.")
    model = attach_onnx(model, graph_file, columns.split(",") if columns else None, gives)
    replace_model(model, output, note)
    if as_json:
        print_json({"model": output, **model_facts(model)})
    else:
        say(f"Saved {output}")
    warn("The new model is not validated, so 'ask' refuses it. Score it on new recordings: muswitch evaluate")
