"""Handing a parsed command line on to another process."""

from collections.abc import Collection

import click
from click.core import ParameterSource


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
