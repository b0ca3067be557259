"""Numbers, times and labels in the many ways that they are spelled."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.text.lines import clean

_MISSING = re.compile(r"|-+|n/?a|-?nan|null|none|ovf|[+-]?inf(inity)?|#[^\W\d][\w/]*[!?]|#n/?[av]|#+", re.I)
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


def find_number_style(path: Path, cells: Iterable[str], delimiter: str, given: str | None) -> NumberStyle:
    """Go by the numbers that can be read in only one way: ``1,234`` may be about one, or a thousand."""
    votes, doubtful, grouped = {".": 0, ",": 0}, "", False
    for cell in cells:
        marks = [mark for mark in votes if mark in cell]
        if len(marks) == 2:
            grouped = True
            votes[max(marks, key=cell.rindex)] += 1
        elif marks and not _GROUPED[marks[0]].fullmatch(_plain_number(cell)):
            votes[marks[0]] += 1
        elif marks == [","]:
            doubtful = cell
    if given or any(votes.values()):
        decimal = given or max(votes, key=votes.__getitem__)
        return NumberStyle(decimal, grouped or bool(given and not votes["," if decimal == "." else "."]))
    if doubtful and delimiter != ";":  # a spreadsheet uses semicolons because its decimal mark is the comma
        raise InputError(
            f"In {path}, the comma in {doubtful.strip()!r} may mark decimals or thousands. "
            "Give the decimal mark with --decimal , or --decimal ."
        )
    return NumberStyle("," if doubtful else ".")


def time_of_day_s(cell: str) -> float | None:
    """Seconds since midnight; NaN if missing, None if no time. The date, often ambiguous, is not needed."""
    found = _TIME.search(cell) or _COMPACT_TIME.search(cell)
    if not found:
        return math.nan if is_missing(cell) else None
    hours, minutes, seconds, fraction, half = found.groups()
    if seconds is None and fraction:  # a spreadsheet shows 56:05.4
        hours, minutes, seconds = "0", hours, minutes
    hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
    return hour * 3600 + int(minutes) * 60 + float(f"{seconds or 0}.{fraction or 0}")


def label_key(label: str) -> str:
    """Equal for two spellings of one label."""
    return unicodedata.normalize("NFKC", label).casefold().rstrip(".") or label
