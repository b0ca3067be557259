"""``muswitch train``."""

import click

from edge.commands.console import json_option, print_json, progress_bar, say, warn
from edge.commands.reading import Reader, reading_options
from edge.commands.summary import model_facts, show_model
from edge.model import save_model
from edge.model.storage import check_model_target
from firmware_bridge.errors import InputError
from trainer.classifiers import CLASSIFIERS
from trainer.methods import METHODS
from trainer.options import Options
from trainer.preparation import prepare_trials
from trainer.training import train_on


@click.command()
@click.argument("recordings", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="MODEL", help="The model file to write.")
@click.option("--classes", metavar="rest=T0,imagery=T1+T2", help="Markers to classes. Default: one each.")
@click.option("--max-electrodes", type=click.IntRange(min=1), help="Default: 5 for the method auto.")
@click.option("--max-features", type=click.IntRange(min=1), help="Default: 4 for the method auto.")
@click.option("--electrodes", metavar="C3,Cz|central", help="The electrodes that may be chosen.")
@click.option("--rate", "rate_hz", type=float, metavar="HZ", help="The rate of the headset that will run it.")
@click.option("--trial", metavar="0.5,4", help="The seconds after each marker that make a trial.")
@click.option("--method", type=click.Choice(list(METHODS)), default="auto", show_default=True)
@click.option("--classifier", type=click.Choice(list(CLASSIFIERS)), help="Default: the method's own.")
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="A setting of the method.")
@click.option("--no-validate", is_flag=True, help="Skip validation. 'ask' then refuses the model.")
@json_option
@reading_options(aliases=True)
def train(
    recordings: tuple[str, ...],
    output: str,
    classes: str | None,
    max_electrodes: int | None,
    max_features: int | None,
    electrodes: str | None,
    rate_hz: float | None,
    trial: str | None,
    method: str,
    classifier: str | None,
    settings: tuple[str, ...],
    no_validate: bool,
    as_json: bool,
    read: Reader,
) -> None:
    """Choose electrodes and features for one person, fit a model and validate it."""
    check_model_target(output)
    runs = [read(path) for path in recordings]
    with progress_bar() as progress:
        trials, cautions = prepare_trials(runs, classes, electrodes, rate_hz, _span(trial))
        options = Options(trials.electrodes, max_electrodes, max_features, classifier, _settings(settings))
        model = train_on(
            trials,
            method,
            options,
            cautions,
            validate=not no_validate,
            curve=method == "auto",
            progress=progress,
        )
    save_model(model, output)
    if as_json:
        print_json({"model": output, **model_facts(model)})
    else:
        show_model(model)
        say(f"\nSaved {output}")
    for caution in model.warnings:
        warn(caution.message)


def _span(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        start_s, stop_s = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"Cannot read --trial {text}. Give two times in seconds, like --trial 0.5,4"
        ) from None
    return start_s, stop_s


def _settings(pairs: tuple[str, ...]) -> dict[str, str]:
    if malformed := [pair for pair in pairs if "=" not in pair]:
        raise InputError(f"Cannot read --set {malformed[0]}. Write it as NAME=VALUE.")
    return dict(pair.split("=", 1) for pair in pairs)
