"""The flags that ``train`` and ``compare`` share."""

import functools
from collections.abc import Callable
from typing import Any

import click

from edge.profiling.costs import Costs, load_costs
from edge.terminal.flags import Positive
from firmware_bridge.errors import InputError
from trainer.classifiers import CLASSIFIERS


def _span(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        start_s, stop_s = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"Cannot read --trial {text}. Give two times in seconds, like --trial 0.5,4"
        ) from None
    return start_s, stop_s


def _settings(context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    if malformed := [pair for pair in pairs if "=" not in pair]:
        raise InputError(f"Cannot read --set {malformed[0]}. Write it as NAME=VALUE.")
    return dict(pair.split("=", 1) for pair in pairs)


def _costs(context: click.Context, parameter: click.Parameter, path: str | None) -> Costs | None:
    return None if path is None else load_costs(path)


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
        {"metavar": "FILE", "callback": _costs},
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
        command(training={name: flags.pop(name) for name in _FLAGS}, **flags)

    decorated: Callable[..., None] = gathered
    for name, (flag, text, settings) in reversed(_FLAGS.items()):
        decorated = click.option(flag, name, help=text, **settings)(decorated)
    return decorated
