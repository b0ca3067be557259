"""Finds a subcommand, runs it, and turns failures into one message."""

import importlib
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import click

from edge.cli import INTERRUPTED, importing
from edge.cli.slips import meant_command, split_list, unsplit_flags
from edge.commands import COMMANDS, Command
from edge.terminal.console import plain
from firmware_bridge.errors import InputError, MuswitchError
from firmware_bridge.extras import missing_extra
from firmware_bridge.files import fix_for


def _all_commands() -> Mapping[str, Command]:
    from importlib.metadata import entry_points

    commands = dict(COMMANDS)
    for entry in entry_points(group="muswitch.commands"):
        commands |= entry.load()
    return commands


class _LazyGroup(click.Group):
    """Imports only the command that is run, which keeps the start short on a Pi."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # the reader has seen enough, as head does; click would call that a failure
            _drop_output()
            return 0

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name = args[0]
        if name not in COMMANDS and name not in (commands := _all_commands()) and not ctx.resilient_parsing:
            meant = meant_command(name, commands)
            ctx.fail(
                f"No such command {plain(name)!r}." + (f" Did you mean 'muswitch {meant}'?" if meant else "")
            )
        if slip := split_list(args):
            raise InputError(slip)
        return super().resolve_command(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_all_commands())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        command = COMMANDS.get(cmd_name) or _all_commands().get(cmd_name)
        if command is None:
            return None
        try:
            with importing():
                return getattr(importlib.import_module(command.module), cmd_name)
        except ModuleNotFoundError as error:
            if command.extra is None:
                raise
            raise missing_extra(command.extra, f"muswitch {cmd_name}") from error

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, command.summary) for name, command in sorted(_all_commands().items())])


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="muswitch")
def _muswitch() -> None:
    """A yes/no switch from a cheap EEG headset. Not a medical device. Start with: muswitch demo"""


def dispatch(arguments: Sequence[str] | None) -> int:
    """The exit code of that command line."""
    try:
        return _muswitch.main(arguments, prog_name="muswitch", standalone_mode=False) or 0
    except MuswitchError as error:
        click.echo(f"Error: {plain(str(error))}", err=True)
        return error.exit_code
    except click.ClickException as error:
        if isinstance(error, click.NoSuchOption) and (slip := unsplit_flags(error.option_name)):
            error = click.UsageError(slip, error.ctx)
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        click.echo("Stopped.", err=True)
        return INTERRUPTED
    except MemoryError:
        click.echo("Error: out of memory. Use shorter recordings or fewer electrodes.", err=True)
        return 1
    except OSError as error:
        cause = ": ".join(str(part) for part in (error.filename, error.strerror) if part) or str(error)
        fix = fix_for(error, "Check the disk, the cables and the permissions.")
        click.echo(f"Error: {plain(cause)}. {fix}", err=True)
        try:
            sys.stdout.flush()
        except OSError:
            _drop_output()
        return 1


def _drop_output() -> None:
    """Standard output takes nothing more, and Python would complain of that again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
