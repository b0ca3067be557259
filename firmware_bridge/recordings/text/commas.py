"""Tables in which the comma marks decimals and also parts the cells, as some programs write in some countries."""

import re
from collections.abc import Sequence
from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.options import ReadOptions

_PAIR = re.compile(r"(\d),(\d+(?:[eE][-+]?\d+)?(?:,|$))")
_BETWEEN_DIGITS = re.compile(r"(?<=\d),(?=\d)")
_TWO_COMMAS = re.compile(r",-?\d+,\S")
_PAIRS_ONLY = re.compile(r"(-?\d+,\d+([eE][-+]?\d+)?(,|$))+")
_WITH_POINT = re.compile(r"(^|,) *-?\d+\.\d")
_LEADING_ZERO = re.compile(r"0\d+")


def has_decimal_commas(path: Path, lines: Sequence[str], options: ReadOptions) -> bool:
    """Whether these rows need ``with_points``. Only a fraction starts with a zero, which gives them away."""
    if not lines or any(re.search(r'[;\t"]', line) or _WITH_POINT.search(line) for line in lines):
        return False
    if all(", " in line and _BETWEEN_DIGITS.search(line) and not _TWO_COMMAS.search(line) for line in lines):
        return options.decimal != "."
    cells = (enumerate(line.split(",")) for line in lines)
    fractions = {i for row in cells for i, cell in row if i and _LEADING_ZERO.fullmatch(cell)}
    evident = len(fractions) > 1 and not any(i + 1 in fractions for i in fractions)
    paired = all(_PAIRS_ONLY.fullmatch(line.strip()) and line.count(",") > 1 for line in lines)
    if not (evident or paired) or options.decimal == ".":
        return False
    if evident and not paired:
        raise InputError(
            f"{path} seems to have decimal commas as well as commas between its cells, and they cannot be told "
            "apart. Save it with semicolons between the cells, or if all are whole numbers give --decimal ."
        )
    return evident or options.decimal == ","


def with_points(lines: Sequence[str]) -> list[str]:
    """A comma with a space after it parts two cells. Without such spaces, every second comma does."""
    return [_BETWEEN_DIGITS.sub(".", line) if ", " in line else _PAIR.sub(r"\1.\2", line) for line in lines]
