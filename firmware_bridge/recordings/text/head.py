"""The first rows of a table: its separator, its title lines, its header and how it spells numbers."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.channels import find_column
from firmware_bridge.recordings.draft import damaged
from firmware_bridge.recordings.limits import MAX_NAME_CHARACTERS, check_shape
from firmware_bridge.recordings.options import ReadOptions
from firmware_bridge.recordings.text.cells import (
    NumberStyle,
    find_number_styles,
    is_missing,
    is_number,
    time_of_day_s,
)
from firmware_bridge.recordings.text.commas import has_decimal_commas, with_points
from firmware_bridge.recordings.text.declared import declared_names
from firmware_bridge.recordings.text.header import find_header, is_comment, split_unit, used_width
from firmware_bridge.recordings.text.lines import (
    clean,
    find_encoding,
    is_legacy,
    last_lines,
    marked_encoding,
    read_lines,
)

_HEAD_ROWS = 400
_VOTING_ROWS = 60
_RATE = re.compile(
    r"(?:sampl\w{0,3}[ _]?(?:rate|freq\w{0,5})|\bsampling|\bs?rate|\bfs|\bsfreq)"
    r"(?:\W{0,3}hz)?\W{1,8}(?:eeg_)?(\d+(?:\.\d+)?)( ?k)?",
    re.IGNORECASE,
)


@dataclass
class Head:
    """``rows`` are the first rows of data, each as wide as ``names``. An unnamed column has ``""``.

    ``header`` is as in the file, and is split into ``names`` and ``units``. ``title`` is all the text
    above the rows. ``numeric`` and ``timed`` are the columns of numbers and of times of day. ``full_width``
    is how many cells a row must have: those after it may be left off when empty. With ``decimal_commas``, the
    lines go through ``with_points`` before they are split. ``numbered_header`` is the header's line, if it would
    pass for a sample.
    """

    path: Path
    encoding: str
    delimiter: str
    first_line: int
    title: str
    header: list[str]
    names: list[str]
    units: list[str]
    rows: list[list[str]]
    numeric: list[int]
    timed: list[int]
    styles: list[NumberStyle]
    full_width: int
    legacy: bool
    decimal_commas: bool = False
    numbered_header: str | None = None

    def numbers(self, column: int) -> Floats:
        return np.array([self.styles[column].parse(row[column]) for row in self.rows], dtype=np.float64)

    def keys(self) -> list[str]:
        """The names in lower case, without the spaces and underscores that get added and lost."""
        return [re.sub(r"[ _]", "", name).casefold() for name in self.names]

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def stated_rate_hz(self) -> float | None:
        found = _RATE.search(self.title)
        if not found or not float(found[1]):
            return None
        return float(found[1]) * (1000 if found[2] else 1)

    def find(self, wanted: str, flag: str) -> int:
        """The column with this name or number."""
        with_units = [name.casefold() for name in self.header]
        if (key := clean(wanted).casefold()) and key in with_units:
            return with_units.index(key)
        return find_column(self.path, self.names, key, flag)


def split_rows(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row, with the index of its first line."""
    ended = (f"{line.strip() if delimiter == ' ' else line}\n" for line in lines)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for row in reader:
            yield start, row
            start = reader.line_num
    except csv.Error as error:
        raise damaged(path, "a quotation mark is never closed") from error


def read_head(path: Path, options: ReadOptions, header_word: str | None = None) -> Head:
    """``header_word`` is a pattern that finds the header of a table that need not be mostly numbers."""
    encoding = marked_encoding(path) or find_encoding(path, options.encoding)
    lines = next(read_lines(path, encoding), [])
    lines = lines[: _HEAD_ROWS + next((i for i, line in enumerate(lines) if re.search(r"\d", line)), 0)]
    decimal_commas = header_word is None and has_decimal_commas(path, _last_rows(lines)[1:-1], options)
    lines = with_points(lines) if decimal_commas else lines
    decimal = "." if decimal_commas else options.decimal
    delimiter = _find_delimiter(lines, decimal)
    starts, rows = _filled_rows(path, lines, delimiter)
    voters = [row for row in rows if not is_comment(row)]
    numeric, timed = _column_kinds(voters[len(voters) // 2 :: 1 + len(voters) // 2 // _VOTING_ROWS])
    first, names = find_header(rows, numeric + timed, header_word)
    numbered = rows[first - 1] if names and any(map(is_number, rows[first - 1])) else None
    data = [row for row in rows[first:] if not is_comment(row) and row != numbered]
    if not data or not numeric:
        raise InputError(f"{path} holds no rows of numbers. Give a recording with one row for each sample.")
    full_width = Counter(map(used_width, data)).most_common(1)[0][0]
    if len(declared := declared_names(lines[: starts[first]])) == full_width:
        names = declared
    width = max(len(names), *(() if any(names) else map(used_width, data)), 1)
    full_width = min(full_width, width)
    if any(names) and not decimal_commas and _has_nameless_labels(last_lines(path), delimiter, width):
        width += 1
    _check_header(path, names, fits=max(numeric + timed) < width)
    data = [(row + [""] * width)[:width] for row in data]
    header = names + [""] * (width - len(names))
    return Head(
        path=path,
        encoding=encoding,
        delimiter=delimiter,
        first_line=starts[first],
        title="\n".join(clean(" ".join(row)) for row in rows[:first]),
        header=header,
        names=[split_unit(name)[0] for name in header],
        units=[split_unit(name)[1] for name in header],
        rows=data,
        numeric=numeric,
        timed=timed,
        styles=find_number_styles(path, list(zip(*data, strict=True)), delimiter, decimal),
        full_width=full_width,
        legacy=any(names) and is_legacy(path, rows[first - 1]),
        decimal_commas=decimal_commas,
        numbered_header=lines[starts[first - 1]] if numbered else None,
    )


def _last_rows(lines: list[str]) -> list[str]:
    filled = (line for line in reversed(lines) if line.strip() and not is_comment([line]))
    return list(islice(filled, _VOTING_ROWS))[::-1]


def _has_nameless_labels(lines: list[str], delimiter: str, width: int) -> bool:
    """muse-lsl adds a column at its first marker, when the header is already written."""
    rows = [line.split(delimiter) for line in _last_rows(lines)]
    extra = [row[width] for row in rows if used_width(row) == width + 1]
    # R leaves out the name of the first column instead, which numbers the rows.
    numbered = all(row[0].strip('" ').isdecimal() for row in rows)
    return len(extra) > len(rows) / 2 and len(set(extra)) < len(extra) / 4 and not numbered


def _filled_rows(path: Path, lines: list[str], delimiter: str) -> tuple[list[int], list[list[str]]]:
    """The rows that hold anything, and the index of the line on which each starts."""
    if re.match(r"\s*(\{|<[!?a-z])", "".join(lines[:9])):
        raise InputError(f"{path} is JSON or a web page, not a recording. Give an EDF, BDF or CSV file.")
    filled = [(start, row) for start, row in split_rows(path, lines, delimiter) if used_width(row)]
    check_shape(path, 0, max((used_width(row) for _, row in filled), default=0))
    return [start for start, _ in filled], [row for _, row in filled]


def _check_header(path: Path, names: list[str], fits: bool) -> None:
    if not fits:
        raise InputError(
            f"The rows of {path} have more cells than its header has names. Name every column, or if the "
            "commas mark decimals, save it with semicolons between the cells."
        )
    if max(map(len, names), default=0) > MAX_NAME_CHARACTERS:
        raise InputError(f"A column's name in {path} has over {MAX_NAME_CHARACTERS} characters. Shorten it.")


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    voters = _last_rows(lines)
    bare = [re.sub(r'"[^"]*"', "", line) for line in voters]
    quoted = bare != voters
    pointed = all("." in line for line in bare)  # then the commas cannot all be decimal marks
    for delimiter in "\t;," if decimal != "," or quoted or pointed else "\t;":
        if sum(delimiter in line for line in bare) > len(bare) / 2:
            return delimiter
    spaced = sum(len(line.split()) > 1 for line in bare) > len(bare) / 2
    return " " if spaced else ";"  # a single column, whose name may hold a space


def _column_kinds(rows: list[list[str]]) -> tuple[list[int], list[int]]:
    """The columns in which most of the cells that hold anything are numbers, and times of day."""
    numeric, timed = [], []
    for column in range(max(map(used_width, rows), default=0)):
        cells = [row[column] for row in rows if column < len(row) and not is_missing(row[column])]
        if cells and sum(map(is_number, cells)) >= len(cells) / 2:
            numeric.append(column)
        elif sum(time_of_day_s(cell) is not None for cell in cells) > len(cells) / 2:
            timed.append(column)
    return numeric, timed
