"""``muswitch export``."""

from pathlib import Path

import click

from edge.integer.formats import choose_input_format
from edge.model import Model, load_model
from edge.switch.self_paced import adjust_switch
from edge.terminal.console import json_option, note, print_json, say, warn
from firmware_bridge.errors import InputError
from firmware_bridge.extras import require
from firmware_bridge.files import check_writable, write_atomically
from firmware_bridge.headsets import HEADSETS, usual_name

_FORMATS_BY_SUFFIX = {".onnx": "onnx", ".c": "c", ".h": "c"}


@click.command()
@click.argument("model_file", metavar="MODEL")
@click.option(
    "--format",
    "kind",
    type=click.Choice(["onnx", "c"], case_sensitive=False),
    help="Default: by the ending of -o.",
)
@click.option("-o", "--output", metavar="PATH", help="Default: the model's name, ending in .onnx or .c.")
@click.option(
    "--resolution",
    metavar="SIZE|HEADSET",
    help="For C: one ADC count in the model's unit, or a headset's name. Default: the model's headset, or cyton.",
)
@click.option("--prefix", metavar="NAME", help="For C: the start of every public name. Default: muswitch.")
@click.option("--sensitivity", type=float, metavar="1-9", help="For C: as for 'muswitch run'.")
@click.option("--dwell", "dwell_s", type=float, metavar="S", help="For C: as for 'muswitch run'.")
@json_option
def export(
    model_file: str,
    kind: str | None,
    output: str | None,
    resolution: str | None,
    prefix: str | None,
    sensitivity: float | None,
    dwell_s: float | None,
    as_json: bool,
) -> None:
    """Write a model for another runtime: ONNX, or C for a microcontroller."""
    kind = _choose_format(kind, output)
    model = load_model(model_file)
    target = Path(output) if output else Path(model_file).with_suffix(f".{kind}")
    _check_target(target, Path(model_file), kind)
    details: dict[str, object] = {}
    adjusted = sensitivity is not None or dwell_s is not None
    if kind == "c":
        if adjusted:
            model = adjust_switch(model, sensitivity, dwell_s)
        size = choose_input_format(model, _resolution(model, resolution)).resolution
        source = require("trainer.export.c", "train", "Exporting C").to_c(model, size, prefix or "muswitch")
        content, details = source.encode(), {"resolution": size, "unit": model.unit}
        note(f"It expects {model.rate_hz:g} Hz, in counts of {size:.5g} {model.unit} (see --resolution).")
        if model.idle is None:
            note("The model has no class 'rest', so the file gives decisions and holds no switch.")
    elif resolution or prefix or adjusted:
        raise InputError(
            "--resolution, --prefix, --sensitivity and --dwell belong to --format c. Leave them out for ONNX."
        )
    else:
        content = require("trainer.export.onnx", "train", "Exporting ONNX").to_onnx(model)
    write_atomically(target, content)

    if not model.validation or model.validation.verdict == "none":
        warn("No validation has shown that this model works. Do not rely on its decisions.")
    if as_json:
        names = {"electrodes": model.electrodes, "classes": model.classes, "rate_hz": model.rate_hz}
        print_json({"format": kind, "path": str(target), "bytes": len(content)} | names | details)
    elif kind == "c":
        say(f"Wrote {target}. Its inputs are {', '.join(model.electrodes)}, in that order.")
    else:
        say(
            f"Wrote {target}. It takes the model's {len(model.features)} features, not samples; "
            "see docs/reference/onnx.md."
        )


def _choose_format(kind: str | None, output: str | None) -> str:
    implied = _FORMATS_BY_SUFFIX.get(Path(output or "").suffix.lower())
    if kind and implied and kind != implied:
        raise InputError(f"{output} is not a name for --format {kind}. Let it end in .{kind}.")
    if chosen := kind or implied:
        return chosen
    raise InputError("No format was given. Add --format onnx or --format c.")


def _resolution(model: Model, given: str | None) -> float | None:
    if given is None:
        return None
    try:
        return float(given)
    except ValueError:
        headset = HEADSETS.get(usual_name(given))
    if headset is None:
        raise InputError(
            f"--resolution {given} is neither a number like 0.02235 nor a headset. Choose from: {', '.join(HEADSETS)}."
        )
    if headset.resolution is None or headset.unit != model.unit:
        raise InputError(
            f"The size of a count of the {headset.name} is not known in {model.unit}, the model's unit. "
            "Give --resolution as a number."
        )
    return headset.resolution


def _check_target(target: Path, model_file: Path, kind: str) -> None:
    """Only an earlier export in the same format may be replaced."""
    check_writable(target)
    if not target.is_file() or not target.stat().st_size:
        return
    if target.samefile(model_file):
        raise InputError(f"{target} is the model itself, so it is left alone. Choose another name with -o.")
    try:
        with target.open("rb") as file:
            start = file.read(64)
    except OSError:
        start = b""
    # An ONNX file opens with its version (field 1), then the name of its producer (field 2).
    ours = start.startswith(b"/* Exported by muswitch") if kind == "c" else start[2:12] == b"\x12\x08muswitch"
    if not ours:
        raise InputError(
            f"{target} exists and is not an earlier export, so it is left alone. Choose another name with -o."
        )
