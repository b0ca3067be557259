"""``muswitch recentre``."""

import click

from edge import recentring
from edge.model import load_model, save_model
from edge.model.storage import check_model_target
from edge.terminal.console import json_option, print_json, print_table, say, warn
from edge.terminal.file_flags import Reader, reading_options


@click.command()
@click.argument("model_file", metavar="MODEL")
@click.argument("rest_recording")
@click.option(
    "-o", "--output", required=True, metavar="MODEL", help="The model file to write. It may be MODEL."
)
@json_option
@reading_options(aliases=True)
def recentre(model_file: str, rest_recording: str, output: str, as_json: bool, read: Reader) -> None:
    """Re-centre a model on about a minute of rest, recorded today with the headset in place."""
    check_model_target(output)
    model, rest_s, moved = recentring.recentre(load_model(model_file), read(rest_recording))
    save_model(model, output)
    if as_json:
        print_json({"model": output, "rest_s": rest_s, "features": model.feature_names(), "moved": moved})
    else:
        print_table(
            zip(model.feature_names(), (f"{by:+.2f}" for by in moved), strict=True), ("feature", "moved by")
        )
        say(f"\nRe-centred on {rest_s:.0f} s of rest. Saved {output}")
    if model.drift and model.drift.idle == model.drift.busy:
        warn("This model saw no rest in training, so rest was taken to lie midway between its classes.")
