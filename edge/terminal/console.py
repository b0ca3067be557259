"""What every command prints with. rich is imported only when a person is watching."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click
import msgspec

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")

json_option = click.option("--json", "as_json", is_flag=True, help="Print only JSON on standard output.")


def plain(text: str) -> str:
    """``text`` without the control characters by which a name in a file could drive the terminal."""
    return _CONTROL.sub("?", text)


def say(text: str = "") -> None:
    _echo(plain(text))


def _echo(line: str) -> None:
    try:
        click.echo(line)
    except UnicodeEncodeError:  # a legacy code page, as in a pipe on Windows
        click.echo(line.encode(sys.stdout.encoding, "replace"))


def note(text: str) -> None:
    click.echo(plain(text), err=True)


def warn(text: str) -> None:
    note(f"Warning: {text}")


def print_json(value: Any) -> None:
    """One JSON value on one line of ASCII, flushed. NumPy values are converted; NaN becomes null."""
    builtins = msgspec.to_builtins(value, enc_hook=lambda item: item.tolist())
    try:
        line = msgspec.json.encode(builtins).decode()
    except UnicodeEncodeError:  # a file name that is not UTF-8
        line = json.dumps(builtins)
    click.echo(_NOT_ASCII.sub(lambda found: json.dumps(found[0])[1:-1], line))


def print_table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> None:
    """Aligned columns, in which every cell is plain text."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, show_header=bool(header), pad_edge=False)
    rows = list(rows)
    for title in header or [""] * max(map(len, rows), default=0):
        table.add_column(Text(plain(title)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(str(cell))) for cell in row))
    console = Console(highlight=False, width=None if sys.stdout and sys.stdout.isatty() else 110)
    with console.capture() as captured:
        console.print(table)
    for line in captured.get().splitlines():
        _echo(line.rstrip())


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yields ``report(stage, done, total)``: a bar on a terminal, otherwise one line for each stage."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    with Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=None)
        announced = set()

        def report(stage: str, done: int, total: int) -> None:
            bar.update(task, description=plain(stage), completed=done, total=total)
            if not console.is_terminal and stage not in announced:
                announced.add(stage)
                note(f"{stage}...")

        yield report
