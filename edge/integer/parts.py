"""What a feature family, a classifier and drift become in integers."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

# Rows of constants. A kernel gets them joined into one array; the C export prints each row with its name.
Table = Mapping[str, Sequence[int]]


class Measure(NamedTuple):
    """``kernel(window, arguments, work)`` leaves output ``i`` in ``work[i]``, within ``LIMIT``.

    The lowest bit of that output stands for ``steps[i]``. The tail of ``work`` is scratch.
    """

    kernel: Callable[..., None]
    arguments: Table
    steps: tuple[float, ...]
    n_work: int


class Stage(NamedTuple):
    """A classifier or drift: a kernel that is called as its floating-point form is, and its first ``state``."""

    kernel: Callable[..., None]
    parameters: Table
    state: tuple[int, ...] = ()


def joined(table: Table) -> list[int]:
    return [number for row in table.values() for number in row]
