"""All the rows of a table, read a block at a time into arrays."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import numpy as np

from firmware_bridge.arrays import Flags, Floats
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.draft import shortened
from firmware_bridge.recordings.labels import number_name
from firmware_bridge.recordings.limits import check_marker_count, check_shape
from firmware_bridge.recordings.text.cells import NumberStyle, is_missing, is_number, label_key, time_of_day_s
from firmware_bridge.recordings.text.commas import with_points
from firmware_bridge.recordings.text.head import Head, split_rows
from firmware_bridge.recordings.text.header import is_comment, used_width
from firmware_bridge.recordings.text.lines import clean, is_legacy, read_lines

_SUMMARY = re.compile(r"\W*(totals?|sum|mean|average)\W*", re.IGNORECASE)
_TRADE_MARKS = str.maketrans(",.", ".,")


class _Codes(dict[str, int]):
    """A number for each different text in a column."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def __missing__(self, text: str) -> int:
        check_marker_count(self._path, len(self))
        self[text] = len(self)
        return self[text]


@dataclass
class Body:
    """``signals`` is ``(n_rows, len(signal_columns))``, and ``others`` holds the rest that was asked for.

    A text column holds indices into its ``labels``, where ``""`` is an empty cell.
    """

    signal_columns: list[int]
    other_columns: list[int]
    signals: Floats
    others: Floats
    labels: dict[int, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def column(self, column: int) -> Floats:
        if column in self.other_columns:
            return self.others[:, self.other_columns.index(column)]
        return self.signals[:, self.signal_columns.index(column)]

    def texts(self, column: int) -> list[str]:
        return [self.labels[column][code] for code in self.column(column).astype(np.int64).tolist()]

    def keep_rows(self, kept: Flags) -> None:
        if not kept.all():
            self.signals = self.signals[kept]
            self.others = self.others[kept]


def read_body(
    head: Head, signals: Sequence[int], numbers: Sequence[int] = (), texts: Sequence[int] = ()
) -> Body:
    """Read these columns. ``numbers`` may be times of day, which come back as seconds since midnight."""
    body = Body(
        list(signals),
        [*numbers, *texts],
        np.empty((0, len(signals))),
        np.empty((0, len(numbers) + len(texts))),
    )
    parser = _Parser(head, [*signals, *numbers], {column: _Codes(head.path) for column in texts})
    row_bytes = np.mean(
        [len(head.delimiter.join(row).encode(head.encoding, "replace")) + 2 for row in head.rows]
    )
    check_shape(head.path, int(head.path.stat().st_size / row_bytes / 2), len(signals))  # a low estimate
    n_lines = 0
    for lines in read_lines(head.path, head.encoding):
        skipped = max(0, head.first_line - n_lines)
        block = parser.parse(lines[skipped:], n_lines + skipped + 1)
        n_lines += len(lines)
        check_shape(head.path, len(body.signals) + len(block), len(signals))
        for whole, part in (body.signals, block[:, : len(signals)]), (body.others, block[:, len(signals) :]):
            # Growing in place moves no data on Linux, so the signal is held only once.
            whole.resize((len(whole) + len(part), part.shape[1]), refcheck=False)
            whole[len(whole) - len(part) :] = part
    for column, codes in parser.codes.items():
        body.labels[column] = _merge_spellings(head.styles[column], list(codes), body.column(column))
    body.notes = parser.notes
    if head.legacy or any(is_legacy(head.path, codes) for codes in parser.codes.values()):
        body.notes.append(
            "The text is not UTF-8, so it was read as cp1252. If names look wrong, give --encoding."
        )
    return body


def _merge_spellings(style: NumberStyle, texts: list[str], codes: Floats) -> list[str]:
    """Labels that differ only in case, spaces or number format become one, spelled as it mostly is."""
    labels = ["" if is_missing(text) and text.strip().casefold() != "none" else clean(text) for text in texts]
    numbers = [style.parse(label) for label in labels]
    labels = [
        number_name(x) if x is not None and x == x else label
        for x, label in zip(numbers, labels, strict=True)
    ]
    indices = codes.astype(np.int64)
    chosen: dict[str, int] = {}
    for i in np.argsort(-np.bincount(indices, minlength=len(labels)), kind="stable").tolist():
        chosen.setdefault(label_key(labels[i]), i)
    codes[:] = np.array([chosen[label_key(label)] for label in labels])[indices]
    return labels


class _Parser:
    """Turns lines into ``(n_rows, n_numbers + n_texts)``: by NumPy where regular, else cell by cell."""

    def __init__(self, head: Head, numbers: list[int], codes: dict[int, _Codes]) -> None:
        self._head = head
        self._numbers = numbers
        self.codes = codes
        self.notes: list[str] = []

    def parse(self, lines: list[str], first_line: int) -> Floats:
        lines = with_points(lines) if self._head.decimal_commas else lines
        if (header := self._head.numbered_header) in lines:  # files were joined here, so it becomes a break
            lines = ["nan" if line == header else line for line in lines]
            self.notes = self.notes or ["The header comes again among the rows, as if files were joined."]
        block = self._parse_regular(lines)
        return self._parse_cells(lines, first_line) if block is None else block

    def _parse_regular(self, lines: list[str]) -> Floats | None:
        head, text = self._head, "\n".join(lines)
        marks = {head.styles[column].decimal for column in self._numbers if column not in head.timed}
        if len(marks) > 1 or head.delimiter in (" ", *marks) or '"' in text:
            return None
        counts = {line.count(head.delimiter) for line in lines}
        if counts != {len(head.names) - 1} or not _is_sample(lines[-1].split(head.delimiter)):
            return None
        converters: dict[int | str, Callable[[str], float]]
        converters = {column: codes.__getitem__ for column, codes in self.codes.items()}
        if marks == {","}:  # NumPy knows only decimal points, so the marks trade places, and back in labels
            lines = text.translate(_TRADE_MARKS).split("\n")
            converters = {
                column: cache(partial(_code_of_traded, codes)) for column, codes in self.codes.items()
            }
        converters |= {column: _strict_time_s for column in self._numbers if column in head.timed}
        try:
            columns = [*self._numbers, *self.codes]
            return np.loadtxt(
                lines,
                delimiter=head.delimiter,
                usecols=columns,
                converters=converters,
                comments=None,
                ndmin=2,
            )
        except ValueError:
            return None

    def _parse_cells(self, lines: list[str], first_line: int) -> Floats:
        head, width = self._head, len(self._head.names)
        line_numbers, rows = [], []
        for start, row in split_rows(head.path, lines, head.delimiter):
            if not _is_sample(row):
                continue
            if len(row) > width and used_width(row) > width:
                raise InputError(
                    f"Line {first_line + start} of {head.path} has {used_width(row)} cells, and the table "
                    f"has {width} columns. Correct or remove that line."
                )
            if len(row) < head.full_width:  # there is no telling which cells are the missing ones
                row = []
                if not self.notes:
                    self.notes.append(f"Line {first_line + start} is the first with too few cells.")
            line_numbers.append(first_line + start)
            rows.append(row + [""] * (width - len(row)))
        block = np.empty((len(rows), len(self._numbers) + len(self.codes)))
        for i, column in enumerate(self._numbers):
            block[:, i] = self._parse_column(column, [row[column] for row in rows], line_numbers)
        for i, (column, codes) in enumerate(self.codes.items(), len(self._numbers)):
            block[:, i] = [codes[row[column]] for row in rows]
        return block

    def _parse_column(self, column: int, cells: list[str], line_numbers: list[int]) -> Floats:
        head, timed = self._head, column in self._head.timed
        if not timed and (plain := head.styles[column].parse_plain(cells)) is not None:
            return plain
        values = list(map(time_of_day_s if timed else head.styles[column].parse, cells))
        if None in values:
            bad = values.index(None)
            hint = ", or give --decimal" if is_number(cells[bad]) else ""
            raise InputError(
                f"Line {line_numbers[bad]} of {head.path} has {shortened(clean(cells[bad]))!r} under "
                f"{shortened(head.label(column))}, which is not a {'time' if timed else 'number'}. "
                f"Correct or remove that line{hint}."
            )
        return np.array(values, dtype=np.float64)


def _is_sample(row: list[str]) -> bool:
    """Not an empty row, a comment, or the sums that someone added below the data."""
    if row and row[0][:1].isdigit():
        return True
    return (
        bool(used_width(row)) and not is_comment(row) and not _SUMMARY.fullmatch(row[0]) and row != ["\x1a"]
    )


def _strict_time_s(cell: str) -> float:
    if (time_s := time_of_day_s(cell)) is None:
        raise ValueError(cell)
    return time_s


def _code_of_traded(codes: _Codes, cell: str) -> int:
    return codes[cell.translate(_TRADE_MARKS)]
