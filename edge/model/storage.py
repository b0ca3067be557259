"""Reading and writing the model file."""

import codecs
import re
import shlex
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import msgspec

from edge.model.checks import check_model
from edge.model.schema import FORMAT, VERSION, Model
from firmware_bridge.errors import InputError
from firmware_bridge.files import StrPath, check_writable, keep_copy, write_atomically
from firmware_bridge.recordings.formats import SUFFIXES

MAX_BYTES = 256 << 20
_OUR_OTHER_FILES = {
    ".html": "a report",
    ".jsonl": "a history or a log",
    ".toml": "a file of prompts or settings",
    ".onnx": "an ONNX graph",
    ".c": "exported C",
}
_NUMBER_LIST = re.compile(rb"\[\n[-+.\deE,\s]+\]")


class _Header(msgspec.Struct):
    format: str = ""
    version: int = 0


def load_model(path: StrPath) -> Model:
    """Read a model file and check it. Raises InputError if it is missing, damaged or too new.

    Args:
        path: A model file of this or any earlier release.
    """
    _refuse_other_kinds(Path(path))
    content = _read(Path(path))
    try:
        header = msgspec.json.decode(content, type=_Header)
        if header.format != FORMAT:
            raise InputError(f"{path} is not a muswitch model. Make one with: muswitch train")
        if header.version > VERSION:
            raise InputError(
                f"{path} has model format version {header.version}, and this muswitch reads up to "
                f"version {VERSION}. Upgrade muswitch on this machine."
            )
        if header.version < 1:
            raise ValueError("it has no valid format version")
        model = _migrated(msgspec.json.decode(content, type=Model))
        check_model(model)
    except InputError:
        raise
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is damaged or is not a model: {error}. Copy the model again, or train a new one."
        ) from error
    return model


def save_model(model: Model, path: StrPath) -> None:
    """Check a model and write its file.

    Args:
        model: The model to write.
        path: Where. A file already there is replaced whole or not at all.
    """
    write_atomically(path, _encoded(model))


def replace_model(
    model: Model, path: StrPath, note: Callable[[str], None] = lambda text: None
) -> Path | None:
    """``save_model``, after a different model at ``path`` has been kept beside it. Returns that copy's path.

    The copy is named after the time when that model was written. ``note`` is told where it is.
    """
    check_model_target(path)
    content = _encoded(model)
    kept = keep_copy(path) if Path(path).is_file() and _read(Path(path)) not in (b"", content) else None
    write_atomically(path, content)
    if kept:
        note(f"The model that was in {path} is kept as {kept}")
    return kept


def stored_version(path: StrPath) -> int:
    """The format version of a model's file, which ``load_model`` does not keep."""
    return msgspec.json.decode(_read(Path(path)), type=_Header).version


def looks_like_model(path: StrPath) -> bool:
    """Whether a file is meant as a model rather than a recording, even if it is damaged."""
    start = b""
    with suppress(OSError):
        if Path(path).is_file():  # opening a pipe would wait for ever
            with Path(path).open("rb") as file:
                start = file.read(256)
    return Path(path).suffix.lower() == ".json" or FORMAT.encode() in start


def check_model_target(path: StrPath) -> None:
    """Fail before long work if a model cannot be written to ``path``, or would replace a recording there."""
    check_writable(path)
    if Path(path).is_file() and Path(path).stat().st_size and not looks_like_model(path):
        raise InputError(
            f"{path} exists and is not a model, so it is left alone. Choose another name for -o."
        )


def _refuse_other_kinds(path: Path) -> None:
    """A whole file of another kind must not be called damaged."""
    if looks_like_model(path) or not path.exists():
        return
    train = f"muswitch train {shlex.quote(str(path))} -o model.json"
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a model. Give a model's .json file.")
    if path.name.lower().endswith(SUFFIXES):
        raise InputError(
            f"{path} is a recording, not a model. Give the model's .json file in its place, or make one: {train}"
        )
    if path.suffix.lower() in _OUR_OTHER_FILES:
        raise InputError(
            f"{path} is {_OUR_OTHER_FILES[path.suffix.lower()]}, not a model. Give a model's .json file."
        )


def _migrated(model: Model) -> Model:
    """Version 2 only added keys, and their defaults mean what their absence meant in version 1."""
    return msgspec.structs.replace(model, version=VERSION)


def _encoded(model: Model) -> bytes:
    try:
        check_model(model)
    except ValueError as error:
        raise InputError(f"The model was not saved, because {error}. Check how it was built.") from error
    text = msgspec.json.format(msgspec.json.encode(_migrated(model)), indent=2)
    # A row of numbers on one line keeps the file short and its diffs readable.
    return _NUMBER_LIST.sub(lambda row: b"[" + b" ".join(row[0][1:-1].split()) + b"]", text) + b"\n"


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(min(path.stat().st_size or 1 << 20, MAX_BYTES) + 1)
    except FileNotFoundError as error:
        raise InputError(
            f"There is no model file {path}. Check the path, or make one with: muswitch train"
        ) from error
    except OSError as error:
        raise InputError(f"Cannot read the model {path}: {error.strerror}. Check the path.") from error
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES >> 20} MB, too large for a model. Check the path.")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as Windows editors save
        return content.decode("utf-16", errors="replace").encode()
    return content.removeprefix(codecs.BOM_UTF8)
