"""Finding the column names among the title lines, comments and units above a table."""

import re

from firmware_bridge.recordings.text.cells import NumberStyle, is_missing, is_number, time_of_day_s
from firmware_bridge.recordings.text.lines import clean
from firmware_bridge.recordings.units import parse_unit

INDEX = "index"
_COMMENT = re.compile(r"\s*(%|//|```|#(?![\w/]*[!?]|N/?[AV]|#))")
_OTHER_UNIT = re.compile(
    r"|-|[mu\xb5\u03bcn]?s|m?secs?|(milli|micro|nano)?seconds|g|hz|%|text|units?|a\.?u\.?", re.IGNORECASE
)
_UNIT_SUFFIX = re.compile(r"(?<=.)(?:[(\[]([^()\[\]]{1,12})[)\]]|[ _/]([^ _/(\[]{1,12}))$")


def is_comment(row: list[str]) -> bool:
    return bool(_COMMENT.match(row[0]))


def used_width(row: list[str]) -> int:
    """The number of cells up to the last that holds anything."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def find_header(rows: list[list[str]], columns: list[int], word: str | None) -> tuple[int, list[str]]:
    """The index of the first row of data, and the names above it."""

    def is_value(cell: str) -> bool:
        return is_number(cell) or (not is_missing(cell) and time_of_day_s(cell) is not None)

    def is_data(row: list[str]) -> bool:
        cells = [row[column] for column in columns if column < len(row) and not is_missing(row[column])]
        return not is_comment(row) and sum(map(is_value, cells)) > len(cells) / 2

    def is_wanted(row: list[str]) -> bool:
        is_names = used_width(row) > 1 and not any(map(is_number, row))
        return is_names and any(re.search(word or "", cell, re.IGNORECASE) for cell in row)

    if (
        word is not None
        and (at := next((i for i, row in enumerate(rows) if is_wanted(row)), None)) is not None
    ):
        has_units = at + 1 < len(rows) and _is_units(_names(rows[at + 1]))
        return (at + 2, _with_units(*rows[at : at + 2])) if has_units else (at + 1, _names(rows[at]))
    width = max(columns, default=0) + 1
    first = next((i for i, row in enumerate(rows) if is_data(row) and used_width(row) > width / 4), len(rows))
    if first < len(rows) and (names := _numbered_names(rows[first])) is not None:
        return first + 1, names
    # A row with little but a time is data below a header, and a title where there is no header.
    below = next((i + 1 for i in reversed(range(first)) if not is_data(rows[i])), 0)
    above = [_names(row) for row in rows[:below][-2:]]
    if len(above) == 2 and _is_units(above[1]):
        above = [_with_units(*rows[below - 2 : below])]
    if not above or sum(map(bool, above[-1])) < len(columns) / 2:
        return first, []
    remark = is_comment(rows[below - 1]) or len(above[-1]) == 1
    return (first, []) if remark and len(above[-1]) < width else (below, above[-1])


def _names(row: list[str]) -> list[str]:
    names = [clean(cell) for cell in row[: used_width(row)]]
    if is_comment(row):
        names[0] = names[0].lstrip("%#/` ")
        return names if names[0] else names[1:]
    return names


def _with_units(row: list[str], units_row: list[str]) -> list[str]:
    names = _names(row)
    units = [cell.strip("[]() ") for cell in _names(units_row)] + [""] * len(names)
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=False)]


def _numbered_names(row: list[str]) -> list[str] | None:
    """pandas calls the columns of a bare array 0, 1, 2, ..., after its nameless index and before any added."""
    cells = [clean(cell) for cell in row[: used_width(row)]]
    index = [] if cells[0] else [INDEX]
    cells = cells[len(index) :]
    count = next((i for i, cell in enumerate(cells) if NumberStyle().parse(cell) != i), len(cells))
    least = 3 if cells[:1] == ["0"] else 6  # a short row of samples might read 0.0, 1.0, 2.0
    if count < least or any(map(is_number, cells[count:])):
        return None
    return [*index, *[""] * count, *cells[count:]]


def _is_units(cells: list[str]) -> bool:
    return sum(_is_unit(cell.strip("[]() ")) for cell in cells) > 0.7 * len(cells)


def _is_unit(text: str) -> bool:
    return bool(parse_unit(text) or _OTHER_UNIT.fullmatch(text))


def split_unit(name: str) -> tuple[str, str]:
    """``C3 (uV)`` and ``C3_uV`` are the channel ``C3`` in ``uV``. ``CHANNEL 1`` is ``Channel 1``."""
    found = _UNIT_SUFFIX.search(name)
    unit = found[1] or found[2] if found else ""
    bare, unit = (name[: found.start()].rstrip(), unit) if found and _is_unit(unit) else (name, "")
    return re.sub(r"(?i)^channel ?(?=\d+$)", "Channel ", bare), unit
