"""An array of numbers as a table, so that its columns are told apart by the same rules and flags."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.recordings.labels import number_name
from firmware_bridge.recordings.limits import check_marker_count
from firmware_bridge.recordings.text.body import Body
from firmware_bridge.recordings.text.cells import NumberStyle
from firmware_bridge.recordings.text.head import Head

_HEAD_ROWS = 400


def head_of(path: Path, values: Floats, names: list[str], rate_hz: float | None) -> Head:
    """``values`` is ``(n_rows, len(names))``."""
    width = len(names)
    return Head(
        path=path,
        encoding="utf-8",
        delimiter=",",
        first_line=0,
        title="" if rate_hz is None else f"Sample rate: {rate_hz:.9f}",
        header=names,
        names=names,
        units=[""] * width,
        rows=[list(map(repr, row)) for row in values[:_HEAD_ROWS].tolist()],
        numeric=list(range(width)),
        timed=[],
        styles=[NumberStyle()] * width,
        full_width=width,
        legacy=False,
    )


def body_of(
    path: Path, values: Floats, signals: Sequence[int], numbers: Sequence[int], texts: Sequence[int]
) -> Body:
    others = [*numbers, *texts]
    body = Body(list(signals), others, values.take(signals, axis=1), values.take(others, axis=1))
    for column in texts:
        codes, body.column(column)[:] = np.unique(values[:, column], return_inverse=True)
        check_marker_count(path, len(codes))
        body.labels[column] = ["" if np.isnan(code) else number_name(code) for code in codes.tolist()]
    return body
