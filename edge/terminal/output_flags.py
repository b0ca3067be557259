"""The flags that say where presses and answers go, shared by ``run``, ``ask`` and ``check``."""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import click

from edge.outputs import HOLD_S, Dispatcher, Output, find_kind, open_outputs, output_forms
from edge.terminal.console import warn

_Command = Callable[..., Any]


class ChosenOutputs(NamedTuple):
    specs: tuple[str, ...]
    hold_s: float

    @property
    def acting(self) -> list[str]:
        """The outputs that do more than record."""
        return [spec for spec in self.specs if not find_kind(spec).only_records]

    def open(self, *more: Output, note: Callable[[str], None] = warn) -> AbstractContextManager[Dispatcher]:
        return open_outputs([*self.specs, *more], self.hold_s, note)


def output_options(command: _Command) -> _Command:
    """Adds ``--output`` and ``--hold-ms``. The command gets one argument for both: ``outputs``."""

    @click.option(
        "--output", "output_specs", metavar="SPEC", multiple=True, help=f"Repeatable: {output_forms()}."
    )
    @click.option(
        "--hold-ms",
        type=click.IntRange(0, 10_000),
        default=round(1000 * HOLD_S),
        show_default=True,
        help="How long a key or pin stays down; 0 is for as long as the switch is closed.",
    )
    @functools.wraps(command)
    def with_outputs(*arguments: Any, output_specs: tuple[str, ...], hold_ms: int, **flags: Any) -> Any:
        for spec in output_specs:
            find_kind(spec)
        return command(*arguments, outputs=ChosenOutputs(output_specs, hold_ms / 1000), **flags)

    return with_outputs
