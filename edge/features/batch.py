"""A family's kernel over many windows at once, for the trainer and for use from Python."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge.features.family import Family, Request
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import InputError
from firmware_bridge.jit import compose

MAX_MAGNITUDE = 1e60  # so that no fourth power overflows
MAX_COPIED_VALUES = 1 << 21

family_kernel: Any = None  # bound by compose()


class _Plan(NamedTuple):
    run: Callable[[Floats, Floats, Floats, Ints, Floats], bool]
    arguments: Floats
    n_work: int
    wanted: Ints


def measure_windows(
    family: Family,
    windows: ArrayLike,
    rate_hz: float = 1.0,
    wanted: Sequence[int] | None = None,
    /,
    **settings: float,
) -> Floats:
    """``(..., n_times)`` to ``(..., n_outputs)``."""
    values = np.asarray(windows)
    if values.ndim == 0 or values.dtype.kind not in "fiub":
        raise InputError("A feature needs real numbers with time on the last axis. Pass (..., n_times).")
    picks = None if wanted is None else tuple(wanted)
    return _apply(_plan(family, values.shape[-1], rate_hz, picks, tuple(settings.items())), values)


def measure_one(family: Family, windows: ArrayLike, rate_hz: float = 1.0, /, **settings: float) -> Floats:
    """``(..., n_times)`` to ``(...)`` for a family with one output. One window gives a float."""
    return measure_windows(family, windows, rate_hz, **settings)[..., 0][()]


def by_name(names: Sequence[str], outputs: Floats) -> dict[str, Floats]:
    """The last axis of ``outputs`` as a dictionary."""
    return {name: outputs[..., i][()] for i, name in enumerate(names)}


@contextmanager
def refusing() -> Iterator[None]:
    """Turns a family's ValueError into the message for a caller who chose the settings."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"Cannot measure this feature: {error}. See docs/reference/features.md.") from error


def _apply(plan: _Plan, values: Floats) -> Floats:
    if values.size > MAX_COPIED_VALUES and values.ndim > 1:
        # A sliding view of a recording takes no memory until it is copied, so copy a part at a time.
        if len(values) == 1:
            return _apply(plan, values[0])[np.newaxis]
        return np.concatenate([_apply(plan, half) for half in np.array_split(values, 2)])
    rows = np.ascontiguousarray(values, np.float64)
    if not rows.flags.writeable:  # numba would compile everything again for a read-only array
        rows = rows.copy()
    outputs = np.empty(values.shape[:-1] + plan.wanted.shape)
    if not plan.run(rows.ravel(), plan.arguments, np.empty(plan.n_work), plan.wanted, outputs.ravel()):
        raise InputError("A window holds NaN, infinity or a value over 1e60. Leave such windows out.")
    return outputs


@lru_cache(maxsize=16)
def _plan(
    family: Family,
    n_samples: int,
    rate_hz: float,
    wanted: tuple[int, ...] | None,
    given: tuple[tuple[str, float], ...],
) -> _Plan:
    with refusing():
        if not 0 < rate_hz < 1e9:
            raise ValueError("rate_hz is not a positive rate")
        settings = family.settle(dict(given))
        every = range(len(family.outputs(settings)))
        wanted = tuple(every) if wanted is None else wanted
        if not wanted or any(index not in every for index in wanted):
            raise ValueError(f"the wanted outputs are not among 0 to {every[-1]}")
        arguments, n_work = family.prepare(Request(settings, rate_hz, n_samples, tuple(map(int, wanted))))
    return _Plan(_compiled(family), arguments, n_work, np.array(wanted, dtype=np.int64))


@cache
def _compiled(family: Family) -> Callable[[Floats, Floats, Floats, Ints, Floats], bool]:
    return compose(_each_window, family_kernel=family.kernel)


def _each_window(rows: Floats, arguments: Floats, work: Floats, wanted: Ints, outputs: Floats) -> bool:
    """``rows`` and ``outputs`` are flattened. False if a value is out of range."""
    n_rows = outputs.size // wanted.size
    n_samples = rows.size // max(n_rows, 1)
    for r in range(n_rows):
        window, picked = rows[r * n_samples : (r + 1) * n_samples], outputs[r * wanted.size :]
        n_in_range = 0
        for i in range(window.size):
            n_in_range += abs(window[i]) <= MAX_MAGNITUDE
        if n_in_range < window.size:
            return False
        family_kernel(window, arguments, work)
        for i in range(wanted.size):
            picked[i] = work[wanted[i]]
    return True
