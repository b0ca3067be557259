"""``muswitch train``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from edge.terminal.console import json_option, note, print_json, progress_bar, say, warn
from edge.terminal.file_flags import Reader, reading_options
from edge.terminal.flags import Positive
from firmware_bridge.errors import InputError
from firmware_bridge.extras import check_installed
from firmware_bridge.files import check_writable
from trainer.commands.training_flags import check_recordings, training_options
from trainer.data.arguments import with_headset
from trainer.methods import ALL_METHODS
from trainer.options import FALSE_PER_MIN, MOST_PER_MIN

if TYPE_CHECKING:
    from edge.model import Model

_NEEDED = "scipy", "sklearn"


@click.command()
@click.argument("recordings", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="MODEL", help="The model file. An older one is kept.")
@click.option("--method", type=click.Choice(list(ALL_METHODS)), help="Default: auto.")
@training_options
@click.option(
    "--false-per-min",
    type=Positive(MOST_PER_MIN),
    help=f"The rate of false presses for which the self-paced switch is set. Default: {FALSE_PER_MIN:g}.",
)
@click.option("--no-validate", is_flag=True, help="Skip validation. 'ask' then refuses the model.")
@click.option(
    "--no-worse-than",
    "old_file",
    metavar="MODEL",
    help="Write the new model only if it does as well as this one on trials that this one never saw. "
    "Its options become the defaults.",
)
@click.option("--report", metavar="FILE.html", help="Also write a page to print.")
@json_option
@reading_options(aliases=True)
def train(
    recordings: tuple[str, ...],
    output: str,
    method: str | None,
    training: dict[str, Any],
    false_per_min: float | None,
    no_validate: bool,
    old_file: str | None,
    report: str | None,
    as_json: bool,
    read: Reader,
) -> None:
    """Choose electrodes and features for one person, fit a model and validate it.

    RECORDINGS are files or folders, oldest first: calibrations, practice and recorded questions.
    """
    for module in _NEEDED:
        check_installed(module, "train", "muswitch train")
    _check_files(recordings, output, report, old_file)
    # The imports take seconds, so each waits until whatever can be checked without it has been.
    from edge.model import load_model, replace_model
    from edge.model.storage import check_model_target

    check_model_target(output)
    old = load_model(old_file) if old_file else None
    read.options = with_headset(read.options, training["headset"] or (old.headset if old else None))
    from trainer.training import train as train_model

    with progress_bar() as progress:
        model = train_model(
            recordings,
            method=method,
            false_per_min=false_per_min,
            validate=not no_validate,
            # The published methods are slow enough that their curve is drawn only for a report.
            curve=(method or (old.method if old else "auto")) == "auto" or report is not None,
            no_worse_than=old,
            report=report,
            read=read,
            progress=progress,
            **training,
        )
    comparison = model.validation.comparison if model.validation else None
    accepted = comparison is None or comparison.accepted
    if accepted:
        replace_model(model, output, note)
    _show(model, output if accepted else None, report, as_json)


def _check_files(recordings: tuple[str, ...], output: str, report: str | None, old_file: str | None) -> None:
    check_writable(output)
    if report:
        check_writable(report)
        if Path(report).resolve() == Path(output).resolve():
            raise InputError("-o and --report name the same file. Give the report its own name.")
    if old_file and not Path(old_file).exists():
        raise InputError(f"There is no model file {old_file}. Check the path, or leave out --no-worse-than.")
    check_recordings(recordings)


def _show(model: "Model", saved: str | None, report: str | None, as_json: bool) -> None:
    from edge.terminal.model_view import model_facts, show_model

    comparison = model.validation.comparison if model.validation else None
    if as_json:
        facts = {"model": saved, **model_facts(model)}
        if comparison:
            facts |= {"accepted": comparison.accepted, "reason": comparison.reason, "comparison": comparison}
        print_json(facts)
    elif saved:
        show_model(model)
        say(f"\nSaved {saved}" + (f" and {report}" if report else ""))
    elif comparison:
        say(f"{comparison.reason}\nKeep the old model. Nothing was saved.")
    for caution in model.warnings:
        warn(caution.message)
