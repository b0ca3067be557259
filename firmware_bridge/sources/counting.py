"""Finding gaps in samples that a library has already decoded, from their packet numbers."""

from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.protocols.packets import split_at_gaps
from firmware_bridge.protocols.protocol import Run

_EXACT = 2**24  # a counter that went through a 32-bit float no longer steps by one above this


class Counting(NamedTuple):
    """Packet numbers rise by ``step`` modulo ``modulus``, and each stands on ``n_rows`` samples.

    ``unchecked`` is for a driver that can take a damaged packet for a good one, which shows only in the
    number of the next. A ``modulus`` of 0 means that the numbers say nothing about loss.
    """

    modulus: int = 0
    step: int = 1
    n_rows: int = 1
    unchecked: bool = False

    @property
    def wrap(self) -> int:
        return self.modulus // self.step * self.n_rows


class Tally:
    """Collects samples, and splits them where some are missing or not finite."""

    def __init__(self, counting: Counting) -> None:
        self.n_ready = 0
        self._counting = counting
        self._runs: list[Run] = []
        self._last_number: int | None = None
        self._unconfirmed: tuple[Floats, Ints] | None = None
        self._n_dropped = 0
        self._begun = False

    def add_numbered(self, samples: Floats, numbers: Floats) -> None:
        """``samples`` ``(n_samples, n_inputs)`` with the packet number of each."""
        modulus, step, n_rows, unchecked = self._counting
        if not modulus or not np.abs(numbers).max() < _EXACT:
            self.add(samples, np.zeros(len(samples), np.int64))
            return
        counts = numbers.astype(np.int64)
        if unchecked:
            samples, counts = self._confirmed(samples, counts)
            if not len(counts):
                return
        before = counts[0] - step if self._last_number is None else self._last_number
        steps = np.diff(counts, prepend=before) % modulus // step
        self._last_number = int(counts[-1])
        fresh = (steps > 0) | (n_rows > 1)
        self.add(samples[fresh], np.maximum(steps[fresh] - 1, 0) * n_rows)

    def _confirmed(self, samples: Floats, counts: Ints) -> tuple[Floats, Ints]:
        """Only the samples whose successor has the next number, or the same one again."""
        if self._unconfirmed is not None:
            samples = np.concatenate([self._unconfirmed[0], samples])
            counts = np.concatenate([self._unconfirmed[1], counts])
        self._unconfirmed = samples[-1:], counts[-1:]
        vouched = np.isin(np.diff(counts) % self._counting.modulus, (0, self._counting.step))
        return samples[:-1][vouched], counts[:-1][vouched]

    def add(self, samples: Floats, lost: Ints) -> None:
        """``lost`` is the number of samples known to be missing before each one."""
        good = np.isfinite(samples).all(axis=1)
        missing = self._n_dropped + np.cumsum(lost + ~good)
        if not good.any():
            self._n_dropped = int(missing[-1]) if len(missing) else self._n_dropped
            return
        before_good = missing[good]
        self._n_dropped = int(missing[-1] - before_good[-1])
        gaps = np.diff(before_good, prepend=0 if self._begun else before_good[0])
        self._begun = True
        for run in split_at_gaps(np.ascontiguousarray(samples[good], np.float64), gaps):
            self.n_ready += len(run.samples)
            if self._runs and not run.broken:
                earlier = self._runs.pop()
                run = earlier._replace(samples=np.concatenate([earlier.samples, run.samples]))
            self._runs.append(run)

    def take(self) -> list[Run]:
        runs = self._runs
        self._runs = []
        self.n_ready = 0
        return runs
