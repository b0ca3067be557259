"""What the history and the station's journals share: private files with one JSON record a line."""

import os
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO, TypeVar

import msgspec

Line = TypeVar("Line", bound=msgspec.Struct)

_TAIL_BYTES = 1 << 20


def last_lines(file: BinaryIO, kind: type[Line]) -> Iterator[Line]:
    """The last megabyte of them. A line that a power cut has damaged is skipped."""
    file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
    for line in file:
        with suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            yield msgspec.json.decode(line, type=kind)


def open_private(path: str, flags: int) -> int:
    """An opener for a file that only its owner may read."""
    return os.open(path, flags, 0o600)
