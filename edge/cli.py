"""The ``muswitch`` command: finds a subcommand, runs it, and turns failures into one message."""

import importlib
import os
import signal
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import click

from edge.commands import COMMANDS, Command
from edge.terminal.console import plain
from firmware_bridge.errors import MuswitchError
from firmware_bridge.extras import missing_extra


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
            os.dup2(
                os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno()
            )  # or Python complains again at exit
            return 0

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_all_commands())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        command = COMMANDS.get(cmd_name) or _all_commands().get(cmd_name)
        if command is None:
            return None
        try:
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


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    try:
        return _muswitch.main(arguments, prog_name="muswitch", standalone_mode=False) or 0
    except MuswitchError as error:
        click.echo(f"Error: {plain(str(error))}", err=True)
        return error.exit_code
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        click.echo("Stopped.", err=True)
        return 128 + signal.SIGINT
    except MemoryError:
        click.echo("Error: out of memory. Use shorter recordings or fewer electrodes.", err=True)
        return 1
    except OSError as error:
        cause = ": ".join(str(part) for part in (error.filename, error.strerror) if part) or str(error)
        click.echo(f"Error: {plain(cause)}. Check the disk, the cables and the permissions.", err=True)
        return 1
