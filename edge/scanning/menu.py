"""Lists within lists, from text that a carer can edit: an item a line, and indented lines as a further list."""

from pathlib import Path
from typing import NamedTuple

from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath

MAX_ITEMS = 300
MAX_DEPTH = 4
MAX_CHARACTERS = 200

_MAX_BYTES = 1 << 18


class Item(NamedTuple):
    """What is said, and the further list that it opens, if any."""

    label: str
    items: tuple["Item", ...] = ()


class _Line(NamedTuple):
    number: int
    indent: int
    label: str


def parse_menu(text: str, name: str = "The menu") -> tuple[Item, ...]:
    """The items of ``text``. A mistake raises InputError, which names its line.

    Args:
        text: An item a line. Indented lines are a further list.
        name: What a message calls the text.
    """
    lines = [
        _Line(number, len(line) - len(line.lstrip()), " ".join(line.split()))
        for number, line in enumerate(text.encode(errors="replace").decode().expandtabs(4).splitlines(), 1)
        if line.strip()
    ]
    if not 0 < len(lines) <= MAX_ITEMS:
        raise InputError(f"{name} has {len(lines)} items. Write 1 to {MAX_ITEMS}, one on each line.")
    return _list_of(lines, name, 1)


def read_menu(path: StrPath) -> tuple[Item, ...]:
    try:
        with Path(path).open("rb") as file:
            content = file.read(_MAX_BYTES)
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"Cannot read the menu {path}: {error.strerror}. Check the name.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"The menu {path} is not plain text. Save it as UTF-8.") from error
    return parse_menu(text, f"The menu {path}")


def _list_of(lines: list[_Line], name: str, depth: int) -> tuple[Item, ...]:
    below: dict[_Line, list[_Line]] = {}
    head = lines[0]
    for line in lines:
        if line.indent > lines[0].indent:
            below[head].append(line)
        elif fault := _fault(line, lines[0], list(below), depth):
            raise InputError(f"{name}, line {line.number}: {fault}.")
        else:
            head = line
            below[head] = []
    return tuple(
        Item(line.label, _list_of(more, name, depth + 1) if more else ()) for line, more in below.items()
    )


def _fault(line: _Line, first: _Line, earlier: list[_Line], depth: int) -> str | None:
    if line.indent < first.indent:
        return f"it is not clear which list this belongs to. Indent it like line {first.number}"
    if depth > MAX_DEPTH:
        return f"lists go at most {MAX_DEPTH} deep. Indent it less"
    if len(line.label) > MAX_CHARACTERS:
        return f"it is too long to follow by ear. Use at most {MAX_CHARACTERS} characters"
    if any(other.label.casefold() == line.label.casefold() for other in earlier):
        return "the same item is in this list already. Remove one of them"
    return None
