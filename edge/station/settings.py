"""``settings.toml``: what the station has been told. A person may edit it, and their comments are kept."""

import difflib
import json
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from edge.outputs import find_kind
from edge.scanning import parse_menu
from firmware_bridge.electrodes import parse_names
from firmware_bridge.errors import InputError
from firmware_bridge.files import write_atomically
from firmware_bridge.headsets import find_headset
from firmware_bridge.protocols import is_protocol
from firmware_bridge.sources import source_forms

VERSION = 1

_MAX_BYTES = 1 << 17
_HEADING = "# muswitch station. The page changes this file; so may you, and the station follows.\n"

FileName = Annotated[str, Meta(pattern=r"\A[^/\\:\x00]*\Z")]
Text = Annotated[str, Meta(pattern=r"\A[^\x00]*\Z")]  # no file or port can have that character in its name
Question = Annotated[str, Meta(pattern=r"\S", max_length=200)]


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    """``NOTES`` explains each key."""

    version: Annotated[int, Meta(ge=1)] = VERSION
    source: Text = ""
    headset: str = ""
    wiring: tuple[str, ...] = ()
    baud: Annotated[int, Meta(ge=0)] = 0
    source_rate_hz: Annotated[float, Meta(ge=0)] = 0.0
    board_options: tuple[Annotated[str, Meta(pattern="=")], ...] = ()
    task: Annotated[str, Meta(pattern=r"\A[\w-]{0,24}\Z")] = ""
    speaker: str = ""
    prompts: Text = ""
    model: FileName = ""
    reviewed: FileName = ""
    recalibrating: bool = False
    retrained_after: FileName = ""
    outputs: tuple[Text, ...] = ()
    hold_ms: Annotated[int, Meta(ge=0, le=10_000)] = 100
    switch: bool = False
    sensitivity: Annotated[int, Meta(ge=1, le=9)] = 5
    dwell_s: Annotated[float, Meta(ge=0, le=10)] = 0.0
    call_presses: Annotated[int, Meta(ge=0, le=9)] = 0
    call_outputs: tuple[Text, ...] = ()
    everyday: Annotated[tuple[Question, ...], Meta(max_length=40)] = ()
    menu: Annotated[str, Meta(max_length=4000)] = ""


NOTES = {
    "version": "The format of this file.",
    "source": 'The headset, as for --source: "cyton:/dev/ttyUSB0".',
    "headset": 'Its kind, such as "cyton", for the wiring that the page shows. Empty goes by the source.',
    "wiring": 'The electrode on each input, in order. "-" is an unused input.',
    "baud": "As --baud, --source-rate and --board-option, for an unusual board. 0 is the usual value.",
    "task": "What the person does in a calibration: hand, feet, blink, look, jaw, brow, or one from the prompts.",
    "speaker": "The sound device, as 'muswitch doctor' lists it. Empty lets muswitch choose.",
    "prompts": "A translated copy of the prompts, for the voice and the page. Empty is English.",
    "model": "The file in models/ that is in use, without the folder's name.",
    "reviewed": "Where the carer has got to. The station keeps these three.",
    "outputs": 'Where answers go, as for --output: ["key:y,n"], and for how long a key stays down.',
    "switch": "Whether the self-paced switch presses those outputs too.",
    "sensitivity": "Of the switch, from 1 to 9; 5 is as trained. A dwell of 0 is the model's own.",
    "call_presses": "So many presses in a row call the carer, on the page, aloud and on call_outputs. 0 is off.",
    "everyday": "The questions that the page offers. Empty gives those of the prompts.",
    "menu": "What the person can choose from. Empty gives the menu of the prompts.",
}


def _check_source(spec: str) -> None:
    kind = spec.partition(":")[0].strip().lower()
    if spec and not is_protocol(kind) and not any(form.startswith(f"{kind}:") for form in source_forms()):
        raise InputError(f"{spec!r} is not a source. Write one of: {', '.join(source_forms())}.")


def _check_presses(count: int) -> None:
    if count == 1:
        raise InputError("One press happens by mistake too often. Give 0 for off, or 2 to 9.")


_CHECKS: dict[str, Callable[[Any], object]] = {
    "source": _check_source,
    "headset": lambda name: name and find_headset(name),
    "wiring": lambda names: names and parse_names(",".join(names)),
    "outputs": lambda specs: [find_kind(spec) for spec in specs],
    "call_outputs": lambda specs: [find_kind(spec) for spec in specs],
    "call_presses": _check_presses,
    "menu": lambda text: text.strip() and parse_menu(text),
}


def read_settings(path: Path) -> Settings:
    """Raises ``InputError`` with the line of the first mistake."""
    return _parse(_read_text(path), path)


def change_settings(path: Path, changes: Mapping[str, object]) -> Settings:
    """Check ``changes`` and write them into the file, which is made if need be. Other lines stay as they are."""
    for key, value in changes.items():
        if fault := _fault(key, value):
            raise InputError(f"Cannot set {key}: {fault}")
    text = _read_text(path) if path.exists() else _new_text()
    _parse(text, path)  # a half-made edit must not be overwritten
    for key, value in changes.items():
        text = _with_value(text, key, value)
    settings = _parse(text, path)
    write_atomically(path, text.encode())
    return settings


def place_of(path: Path, key: str) -> str:
    """The file and line of ``key``, for a mistake that shows only when the value is used."""
    try:
        return _place(_read_text(path), path, key)
    except InputError:
        return key


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the folder.") from error
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path} is far too long for settings. Move it away, and a new one is made.")
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8. Save the file as UTF-8.") from error
    return text.replace("\r\n", "\n")


def _parse(text: str, path: Path) -> Settings:
    try:
        values = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", place)
        # A quote or a bracket that is never closed is only noticed at the end.
        line = int(found[1]) if found else max((stop for _, _, stop in _statements(text)), default=0) + 1
        raise InputError(f"{path}, line {line}: {cause}. Check its quotes, commas and brackets.") from error
    version = values.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this muswitch reads up to {VERSION}. Upgrade muswitch."
        )
    for key, value in values.items():
        if fault := _fault(key, value):
            raise InputError(f"{_place(text, path, key)}: {fault}")
    return msgspec.convert(values, Settings)


def _place(text: str, path: Path, key: str) -> str:
    line = next((start for name, start, _ in _statements(text) if name == key), 0) + 1
    return f"{path}, line {line}, {key}"


def _fault(key: str, value: object) -> str | None:
    if key not in Settings.__struct_fields__:
        close = difflib.get_close_matches(key, Settings.__struct_fields__, 1)
        return f"There is no such setting. Did you mean {close[0]}?" if close else "There is no such setting."
    try:
        checked = getattr(msgspec.convert({key: value}, Settings), key)
        _CHECKS.get(key, bool)(checked)
    except msgspec.ValidationError as error:
        if "matching regex" in str(error):
            return f"It cannot be {str(value)[:60]!r}. {NOTES.get(key, '')}".strip()
        return f"{str(error).partition(' - at ')[0].replace('`', '')}."
    except InputError as error:
        return str(error)
    return None


def _statements(text: str) -> Iterator[tuple[str, int, int]]:
    """Each key with the range of its lines, up to the first mistake. A comment or a blank line has no key."""
    lines = text.split("\n")
    start = 0
    for stop in range(1, len(lines) + 1):
        with suppress(tomllib.TOMLDecodeError, RecursionError):
            yield next(iter(tomllib.loads("\n".join(lines[start:stop]))), ""), start, stop
            start = stop


def _with_value(text: str, key: str, value: object) -> str:
    lines = text.rstrip("\n").split("\n")
    at_end = len(lines), len(lines)
    start, stop = next(((start, stop) for name, start, stop in _statements(text) if name == key), at_end)
    lines[start:stop] = [f"{key} = {_toml(value)}"]
    return "\n".join(lines) + "\n"


def _new_text() -> str:
    lines = [_HEADING.rstrip()]
    for key, value in msgspec.structs.asdict(Settings()).items():
        if key in NOTES:
            lines.append(f"\n# {NOTES[key]}")
        lines.append(f"{key} = {_toml(value)}")
    return "\n".join(lines) + "\n"


def _toml(value: object) -> str:
    if isinstance(value, list | tuple):
        items = [_toml(item) for item in value]
        row = f"[{', '.join(items)}]"
        return row if len(row) <= 90 else "[\n" + "".join(f"    {item},\n" for item in items) + "]"
    if isinstance(value, str) and "\n" in value:
        return '"""\n' + "\n".join(_toml(line)[1:-1] for line in value.split("\n")) + '"""'
    # JSON's strings, numbers and Booleans are TOML's too, but for one control character and lone surrogates.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f").encode(errors="replace").decode()
