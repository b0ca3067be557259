"""What the flags of every command share: a type for numbers, common options, and handing flags on to a process."""

from collections.abc import Collection
from typing import Any

import click
from click.core import ParameterSource

_LARGEST = 1e9


class Positive(click.FloatRange):
    """A number above zero. click's own range lets ``nan`` and ``inf`` through."""

    name = "number"

    def __init__(self, most: float | None = None) -> None:
        super().__init__(min=0, max=most, min_open=True)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not number <= _LARGEST:
            self.fail(f"{value} is not a number up to {_LARGEST:g}.", param, ctx)
        return number


duration_option = click.option("--duration", "duration_s", type=Positive(), metavar="S", help="Then stop.")
fixed_point_option = click.option("--fixed-point", is_flag=True, help="Use integer arithmetic.")
token_option = click.option(
    "--token", envvar="MUSWITCH_TOKEN", show_envvar=True, help="The secret in the page's address."
)


def given_flags(context: click.Context, without: Collection[str] = ()) -> list[str]:
    """The options that were typed, with their values in ``context.params``, less those named in ``without``."""
    flags = []
    for option in context.command.params:
        name = option.name or ""
        typed = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if isinstance(option, click.Option) and typed and name not in without:
            flag, value = max(option.opts, key=len), context.params[name]
            values = value if option.multiple else [value]
            flags += [flag if option.is_flag else f"{flag}={each}" for each in values]
    return flags
