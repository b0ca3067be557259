"""The flags that the training commands share. A mistake in one is reported before the slow imports."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from edge.terminal.flags import Positive
from firmware_bridge.electrodes import parse_names
from firmware_bridge.errors import InputError
from firmware_bridge.headsets import find_headset
from trainer.classifiers import CLASSIFIERS, find_fit
from trainer.data.arguments import CLASS_SOURCES, check_rate, check_span, list_folder, read_classes

class_from_option = click.option(
    "--class-from",
    type=click.Choice(CLASS_SOURCES),
    help="Each recording is of one class, which is in this name.",
)


def _span(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        start_s, stop_s = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"Cannot read --trial {text}. Give two times in seconds, like --trial 0.5,4"
        ) from None
    check_span((start_s, stop_s))
    return start_s, stop_s


def _settings(context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    if malformed := [pair for pair in pairs if "=" not in pair]:
        raise InputError(f"Cannot read --set {malformed[0]}. Write it as NAME=VALUE.")
    return dict(pair.split("=", 1) for pair in pairs)


_COUNT: dict[str, Any] = {"type": click.IntRange(min=1), "metavar": "N"}

# Argument of trainer.training.train: its flag, its help, and click's settings for it.
_FLAGS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "classes": ("--classes", "Markers to classes. Default: one each.", {"metavar": "rest=T0,imagery=T1+T2"}),
    "max_electrodes": ("--max-electrodes", "Default: 5 for the method auto.", _COUNT),
    "max_features": ("--max-features", "Default: 4 for the method auto.", _COUNT),
    "electrodes": ("--electrodes", "The electrodes that may be chosen.", {"metavar": "C3,Cz|central"}),
    "headset": ("--headset", "Train for this headset's positions, inputs and rate.", {"metavar": "NAME"}),
    "rate_hz": ("--rate", "The rate of the headset that will run it.", {"type": float, "metavar": "HZ"}),
    "budget_ms": ("--budget-ms", "The time that a hop may take on the device.", {"type": Positive()}),
    "costs": (
        "--costs",
        "From 'profile --save-costs' on that device. Default: measure this machine.",
        {"metavar": "FILE"},
    ),
    "trial_s": (
        "--trial",
        "The seconds after a marker that make a trial.",
        {"metavar": "0.5,4", "callback": _span},
    ),
    "classifier": (
        "--classifier",
        f"{', '.join(CLASSIFIERS)}. Default: the method's own.",
        {"metavar": "NAME"},
    ),
    "settings": (
        "--set",
        "A setting of the method.",
        {"multiple": True, "metavar": "NAME=VALUE", "callback": _settings},
    ),
}


def training_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the flags to a command, which gets them as ``training``: keyword arguments for ``train``."""

    @functools.wraps(command)
    def gathered(**flags: Any) -> None:
        training = {name: flags.pop(name) for name in (*_FLAGS, "class_from")}
        _check(training)
        command(training=training, **flags)

    decorated: Callable[..., None] = class_from_option(gathered)
    for name, (flag, text, settings) in reversed(_FLAGS.items()):
        decorated = click.option(flag, name, help=text, **settings)(decorated)
    return decorated


def check_recordings(paths: Sequence[str]) -> None:
    for path in map(Path, paths):
        if path.is_dir():
            list_folder(path)
        elif not path.exists():
            raise InputError(f"{path} does not exist. Check the name and the folder.")


def _check(training: dict[str, Any]) -> None:
    check_rate(training["rate_hz"], find_headset(training["headset"]) if training["headset"] else None)
    for name, check in ("classes", read_classes), ("electrodes", parse_names), ("classifier", find_fit):
        if training[name] is not None:
            check(training[name])
    if training["costs"] is not None and not Path(training["costs"]).is_file():
        raise InputError(
            f"There is no file {training['costs']}. Make it with 'muswitch profile --save-costs'."
        )
