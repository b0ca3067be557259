"""A few lines on a terminal that are redrawn in place."""

import os
import shutil
import sys
import textwrap
from collections.abc import Sequence

import click

from edge.commands.console import plain
from edge.commands.writing import Writer

Row = tuple[str, str, str | None]  # a heading, a text, and its colour
STATE_COLOURS = {"good": "green", "hum": "yellow"}

_HEADING_WIDTH = 12


def is_watched() -> bool:
    return sys.stdout.isatty() and os.environ.get("TERM") != "dumb"


class Panel:
    """The cursor rests above the rows, so that a warning lands there. A terminal on hold misses frames."""

    def __init__(self) -> None:
        self._out, self._height = Writer(sys.stdout), 0

    def draw(self, rows: Sequence[Row]) -> None:
        columns, height = shutil.get_terminal_size()
        lines = [line for row in rows for line in _lines(*row, columns - 1)][: max(1, height - 2)]
        frame = "".join(f"\x1b[K\n{line}" for line in lines)
        if self._write(f"\r{frame}\x1b[J\r\x1b[{len(lines)}A"):
            self._height = len(lines)

    def erase(self) -> None:
        self._write("\r\x1b[J")
        self._height = 0

    def close(self) -> None:
        """Leave the last frame on the screen."""
        self._write("\r\x1b[K" + "\n" * (self._height + 1) if self._height else "")
        self._out.close()

    def _write(self, text: str) -> bool:
        try:
            return self._out.write(text.encode(sys.stdout.encoding, "replace"))
        except OSError:  # the terminal has gone, which is no reason to stop a switch
            return False


def _lines(heading: str, text: str, colour: str | None, width: int) -> list[str]:
    heading = " ".join(plain(heading).split())[: _HEADING_WIDTH - 1]
    parts = textwrap.wrap(plain(text), max(1, width - _HEADING_WIDTH)) or [""]
    if colour and not os.environ.get("NO_COLOR"):
        parts = [click.style(part, fg=colour, bold=True) for part in parts]
    return [f"{'' if i else heading:{_HEADING_WIDTH}}{part}" for i, part in enumerate(parts)]
