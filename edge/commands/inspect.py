"""``muswitch inspect``."""

import click
from msgspec.structs import replace

from edge.model import Model, load_model
from edge.model.storage import looks_like_model, stored_version
from edge.terminal.console import json_option, print_json, print_table, say, warn
from edge.terminal.file_flags import Reader, reading_options
from edge.terminal.model_view import model_facts, show_model
from firmware_bridge.electrodes import describe_wiring
from firmware_bridge.recordings import Recording


@click.command()
@click.argument("file")
@json_option
@reading_options(aliases=True)
def inspect(file: str, as_json: bool, read: Reader) -> None:
    """Describe a recording or a model."""
    if looks_like_model(file):
        _model(replace(load_model(file), version=stored_version(file)), as_json)
    else:
        _recording(read(file), as_json)


def _model(model: Model, as_json: bool) -> None:
    rules = model.classifier.describe(model.feature_names(), model.classes)
    if as_json:
        print_json({"kind": "model", **model_facts(model), "rules": rules})
        return
    show_model(model)
    say("\n".join(["", *rules]))
    for caution in model.warnings:
        warn(caution.message)


def _recording(recording: Recording, as_json: bool) -> None:
    markers = recording.marker_counts()
    if as_json:
        print_json(
            {
                "kind": "recording",
                "rate_hz": recording.rate_hz,
                "channels": recording.channels,
                "inputs": recording.inputs,
                "wiring": recording.wiring,
                "duration_s": recording.duration_s,
                "n_samples": len(recording.samples),
                "markers": markers,
                "unit": recording.unit,
                "breaks": len(recording.breaks),
                "notes": recording.notes,
            }
        )
        return
    pieces = f", in {len(recording.breaks) + 1} pieces" if recording.breaks else ""
    print_table(
        [
            ("Length", f"{recording.duration_s:.1f} s at {recording.rate_hz:g} Hz{pieces}"),
            ("Channels", f"{len(recording.channels)}: {', '.join(recording.channels)}"),
            ("Wiring", describe_wiring(recording.wiring) or "not stated"),
            ("Unit", "microvolts" if recording.unit == "uV" else "counts (no microvolt scale is known)"),
            ("Markers", ", ".join(f"{name} × {count}" for name, count in markers.items()) or "none"),
        ]
    )
