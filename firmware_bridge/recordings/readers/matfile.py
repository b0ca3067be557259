"""MATLAB 5 files. Each is checked before SciPy, which allocates whatever an array claims, is given it."""

import math
import mmap
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from firmware_bridge.errors import InputError
from firmware_bridge.extras import require
from firmware_bridge.recordings.draft import damaged, reading_as
from firmware_bridge.recordings.limits import check_shape

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_ELEMENT_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, _MATRIX, _COMPRESSED, 16, 17, 18}
_CELL = 1
_CHAR = 4
_SPARSE = 5
_LAST_NUMERIC = 15
_COMPLEX = 0x800
_DEEPEST = 32
_MOST_INFLATION = 1032  # what deflate can reach
_MOST_EMPTY = 1 << 16  # elements in an array that needs no bytes for them

_Bytes = bytes | mmap.mmap


def load_matfile(path: Path) -> dict[str, Any]:
    """The variables, with structures as dictionaries and without axes of length 1."""
    matlab = require("scipy.io", "train", "Reading MATLAB and EEGLAB files")
    with reading_as(path, "a MATLAB file"):
        check_shape(path, path.stat().st_size // 8, 1)
        check_matfile(path)
        variables = matlab.loadmat(path, appendmat=False, simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def check_matfile(path: Path) -> None:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if data[124:_HEADER_BYTES] != b"\0\1IM":
            raise InputError(
                f"{path} is not in MATLAB's version 6 or 7 format, and version 7.3 cannot be read. Save it "
                "again with save -v7 (in EEGLAB, switch off that option), or export it as EDF."
            )
        for kind, start, stop in _elements(path, data, _HEADER_BYTES, len(data)):
            if kind == _COMPRESSED:
                inflated = _inflate(path, data[start:stop])
                for _, first, last in _elements(path, inflated, 0, len(inflated)):
                    _check_matrix(path, inflated, first, last, 0)
            else:
                _check_matrix(path, data, start, stop, 0)


def _inflate(path: Path, packed: bytes) -> bytes:
    _, n_bytes = struct.unpack("<II", zlib.decompressobj().decompress(packed, 8))
    if n_bytes > _MOST_INFLATION * len(packed):
        raise damaged(path, "an array claims more than the file holds")
    check_shape(path, n_bytes // 4, 1)
    return zlib.decompressobj().decompress(packed, 8 + n_bytes)


def _elements(path: Path, data: _Bytes, start: int, end: int) -> Iterator[tuple[int, int, int]]:
    """The type, start and stop of each element's content."""
    while start < end:
        kind, n_bytes = struct.unpack("<II", data[start : start + 8].ljust(8, b"\xff"))
        if 0 < kind >> 16 <= 4:  # a small element shares its 8 bytes with the tag
            n_bytes, kind = divmod(kind, 1 << 16)
            first = start + 4
            last = first + n_bytes
            start += 8
        else:
            first, last = start + 8, start + 8 + n_bytes
            start = last if kind == _COMPRESSED else last + -n_bytes % 8
        if last > end:
            raise InputError(f"{path} is cut off: it ends inside an array. Copy or download it again.")
        if kind not in _ELEMENT_TYPES:
            raise damaged(path, "it holds something that is not a MATLAB array")
        yield kind, first, last


def _check_matrix(path: Path, data: _Bytes, start: int, stop: int, depth: int) -> None:
    if start == stop:
        return
    flags, shape, _, *content = _elements(path, data, start, stop)
    (bits,) = struct.unpack_from("<I", data, flags[1])
    kind = bits & 0xFF
    n_values = math.prod(struct.unpack_from(f"<{min(32, (shape[2] - shape[1]) // 4)}I", data, shape[1]))
    if kind <= _LAST_NUMERIC and kind != _SPARSE and n_values > max(stop - start, _MOST_EMPTY):
        raise damaged(path, "an array claims more than the file holds")
    inner = [element for element in content if element[0] == _MATRIX]
    if _CHAR <= kind <= _LAST_NUMERIC:
        n_parts = (3 if kind == _SPARSE else 1) + bool(bits & _COMPLEX)
        sound = len(content) == n_parts and all(part[0] not in (_MATRIX, _COMPRESSED) for part in content)
    else:
        sound = kind != _CELL or len(inner) == n_values
    if not sound or depth > _DEEPEST or flags[2] - flags[1] != 8:
        raise damaged(path, "an array does not hold what its header says")
    for _, first, last in inner:
        _check_matrix(path, data, first, last, depth + 1)
