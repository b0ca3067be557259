"""Numbers, times and labels in the many ways that they are spelled."""

import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.text.lines import clean

_MISSING = re.compile(
    r"|-+|\?|n/?a|-?nan|null|none|ovf|[+-]?inf(inity)?|#[^\W\d][\w/]*[!?]|#n/?[av]|#+", re.I
)
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,' ]{0,400}(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([.,]\d*)?") for mark in (",", ".", " '")
}
_TIME = re.compile(r"(?<![\d:])(\d{1,4}):(\d\d?)(?::(\d\d?))?(?:[.,:](\d{1,12}))?(?: ?([ap])\.?m\b)?", re.I)
_COMPACT_TIME = re.compile(r"\d{8}[T_-](\d\d)(\d\d)(\d\d)(?:[.,](\d{1,12}))?()")


class NumberStyle(NamedTuple):
    """``grouped`` says that the other mark separates thousands, as in ``1.234,5``."""

    decimal: str = "."
    grouped: bool = False

    def parse(self, cell: str) -> float | None:
        """NaN for a missing value, None for a cell that is not a number."""
        text = _plain_number(cell)
        if _MISSING.fullmatch(text):
            return math.nan
        other = "," if self.decimal == "." else "."
        if _GROUPED[" '"].fullmatch(text) or (self.grouped and _GROUPED[other].fullmatch(text)):
            text = re.sub(f"[ '{other}]", "", text) if self.grouped else re.sub("[ ']", "", text)
        try:
            return None if other in text or "_" in text else float(text.replace(",", "."))
        except ValueError:
            return None

    def parse_plain(self, cells: Sequence[str]) -> Floats | None:
        """A whole column at speed, or None if some cell needs ``parse``."""
        text = "\n".join(cell or "nan" for cell in cells)
        if "_" in text or (self.decimal == "," and "." in text):
            return None
        try:
            values = np.array(text.replace(self.decimal, ".").split("\n"), dtype=np.float64)
        except ValueError:
            return None
        return values if len(values) == len(cells) else None


def _plain_number(cell: str) -> str:
    return unicodedata.normalize("NFKC", clean(cell)).replace("\u2212", "-").replace("\u2019", "'")


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def is_number(cell: str) -> bool:
    """Whether the cell is a number in any style."""
    return bool(_NUMBER.fullmatch(cell.strip() if cell.isascii() else _plain_number(cell)))


def find_number_styles(
    path: Path, columns: Sequence[Sequence[str]], delimiter: str, given: str | None
) -> list[NumberStyle]:
    """The style of each column of cells. ``1,234`` may be about one, or a thousand, so other numbers decide.

    Columns can differ: a spreadsheet leaves alone what it took for text.
    """
    marked = [[c for c in cells if ("," in c or "." in c) and is_number(c)] for cells in columns]
    certain = [{mark for cell in cells if (mark := _decimal_mark(cell))} for cells in marked]
    with_commas = [cell for cells in marked for cell in cells if "," in cell]
    if both := next((cell for cell in with_commas if "." in cell), None):
        common = NumberStyle(_decimal_mark(both), grouped=True)
    elif given:
        common = NumberStyle(given, grouped=True)
    elif with_commas and delimiter != ";" and not any("," in marks for marks in certain):
        # With semicolons there is no doubt: a spreadsheet uses them because its decimal mark is the comma.
        raise InputError(
            f"In {path}, the comma in {with_commas[0].strip()!r} may mark decimals or thousands. "
            "Give the decimal mark: --decimal , or --decimal ."
        )
    else:
        common = NumberStyle("," if with_commas else ".")
    return [
        NumberStyle(min(marks)) if len(marks) == 1 and common.decimal not in marks else common
        for marks in certain
    ]


def _decimal_mark(number: str) -> str:
    """The decimal mark of a number that can be read in only one way, else nothing."""
    last = max(".,", key=number.rfind)
    alone = ("." if last == "," else ",") not in number
    return "" if alone and _GROUPED[last].fullmatch(_plain_number(number)) else last


def time_of_day_s(cell: str) -> float | None:
    """Seconds since midnight; NaN if missing, None if no time. The date, often ambiguous, is not needed."""
    found = _TIME.search(cell) or _COMPACT_TIME.search(cell)
    if not found:
        return math.nan if is_missing(cell) or cell.strip() in ("0", "0.0") else None
    hours, minutes, seconds, fraction, half = found.groups()
    if seconds is None and fraction:  # a spreadsheet shows 56:05.4
        return int(hours) * 60 + float(f"{minutes}.{fraction}")
    hour = int(hours)
    if half:
        hour = hour % 12 + (12 if half in "pP" else 0)
    return hour * 3600 + int(minutes) * 60 + float(f"{seconds or 0}.{fraction or 0}")


def label_key(label: str) -> str:
    """Equal for two spellings of one label."""
    return unicodedata.normalize("NFKC", label).casefold().rstrip(".") or label
