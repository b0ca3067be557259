"""Samples that stay in their file until they are asked for, so that a long replay takes little memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.recordings.limits import check_shape

_BLOCK_VALUES = 1 << 16
_LEAST_VALUES = 1 << 20  # fewer are not worth leaving on the disk


def on_demand(
    path: Path, read: Callable[[int, int], Floats], n_records: int, record_shape: tuple[int, int]
) -> Floats:
    """Stands in for ``read(0, n_records)``, where ``read(start, stop)`` gives the samples of those records."""
    n_rows, n_columns = record_shape
    if n_records * n_rows * n_columns < _LEAST_VALUES:
        return read(0, n_records)
    step = max(1, _BLOCK_VALUES // (n_rows * n_columns))

    @lru_cache(maxsize=2)
    def block(number: int) -> Floats:
        return read(number * step, min(n_records, (number + 1) * step))

    return cast(
        Floats, _Samples(path, block, step * n_rows, range(n_records * n_rows), tuple(range(n_columns)))
    )


@dataclass(frozen=True)
class _Samples:
    """Choosing a stretch or columns, and scaling, read nothing. Any other use gives an ordinary array."""

    path: Path
    block: Callable[[int], Floats]
    block_rows: int
    rows: range
    columns: tuple[int, ...]
    scale: float = 1.0

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)

    def __len__(self) -> int:
        return len(self.rows)

    def __imul__(self, factor: float) -> "_Samples":
        return replace(self, scale=self.scale * factor)

    def take(self, columns: Sequence[int], axis: int) -> "_Samples":
        assert axis == 1
        return replace(self, columns=tuple(self.columns[column] for column in columns))

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            rows = self.rows[key]
            return replace(self, rows=rows) if rows.step == 1 else self._scattered(rows)
        if isinstance(key, np.ndarray) and key.dtype.kind == "i":
            return self._scattered([self.rows[index] for index in key])
        return np.asarray(self)[key]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        if len(self.rows) > self.block_rows:
            check_shape(self.path, len(self.rows), len(self.columns))
        found, done = np.empty((len(self.rows), len(self.columns))), 0
        while done < len(found):
            number, at = divmod(self.rows[done], self.block_rows)
            part = self.block(number)[at : at + len(found) - done].take(self.columns, axis=1)
            np.multiply(part, self.scale, out=found[done : done + len(part)])
            done += len(part)
        return found

    def _scattered(self, rows: Sequence[int]) -> Floats:
        return np.concatenate([replace(self, rows=range(row, row + 1)) for row in rows])
