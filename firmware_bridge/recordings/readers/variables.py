"""The arrays in a NumPy or MATLAB file, by name. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.draft import damaged, reading_as
from firmware_bridge.recordings.limits import check_shape

Variables = dict[str, NDArray[Any]]

_MOST_VARIABLES = 10_000


def load_numpy(path: Path) -> Variables:
    """An array of Python objects stays unread, and is there only by name."""
    with reading_as(path, "a NumPy file"), path.open("rb") as file:
        is_archive = file.read(2) == b"PK"
        file.seek(0)
        if not is_archive:
            return {path.stem: _read_array(path, file, path.stat().st_size)}
        with zipfile.ZipFile(file) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            check_shape(path, sum(member.file_size for member in members) // 8, 1)
            return {
                member.filename.removesuffix(".npy"): _read_array(
                    path, archive.open(member), member.file_size
                )
                for member in members[:_MOST_VARIABLES]
            }


def _read_array(path: Path, file: IO[bytes], n_bytes: int) -> NDArray[Any]:
    formats = np.lib.format
    is_first_version = formats.read_magic(file) == (1, 0)
    read_header = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return np.empty(0, object)
    if min(shape, default=0) < 0:
        raise damaged(path, "an array has a negative size")
    check_shape(path, math.prod(shape), 1)
    if file.tell() + math.prod(shape) * dtype.itemsize > n_bytes:
        raise InputError(f"{path} is cut off: it ends inside an array. Copy or download it again.")
    file.seek(0)
    return np.squeeze(formats.read_array(file, allow_pickle=False))


def flatten(variables: dict[str, Any]) -> Variables:
    """MATLAB's structures and cells as arrays with names like ``data.X`` and ``runs{2}.y``."""
    return dict(pair for name, value in variables.items() for pair in _arrays_in(name, value))


def _arrays_in(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _arrays_in(f"{name}.{field}", inner)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        cells = list(value) if isinstance(value, list) else list(value.ravel())
        if _stack(cells):
            yield name, np.array(cells)
        else:
            for number, cell in enumerate(cells[:_MOST_VARIABLES], 1):
                yield from _arrays_in(f"{name}{{{number}}}", cell)
    elif isinstance(value, np.ndarray | str | int | float):
        yield name, np.asarray(value)


def _stack(cells: list[Any]) -> bool:
    """Whether the cells make one array: all text, or all numbers of one shape, as FieldTrip's trials are."""
    if all(isinstance(cell, str) for cell in cells):
        return sum(map(len, cells)) * 1000 > len(cells) * max(map(len, cells), default=0)  # little padding
    numeric = all(
        isinstance(c, int | float | np.ndarray) and np.asarray(c).dtype.kind in "iuf" for c in cells
    )
    return numeric and len({np.shape(cell) for cell in cells}) == 1
