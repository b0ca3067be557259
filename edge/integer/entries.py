"""The two ways into the integer step: ADC counts, and samples in the model's unit.

Both fill ``levels`` (counts with their fraction bits) a block at a time, and call the same compiled step.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.integer.arithmetic import softmax
from edge.integer.filters import run_filters
from edge.pipeline import layout as at
from edge.pipeline.fused import WRONG_SHAPE, fuse
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.jit import compose

Counts = NDArray[np.int32]
Kernel = Callable[..., None]

step: Any = None  # bound by compose()


class Entries(NamedTuple):
    from_counts: Callable[..., int]
    from_samples: Callable[..., int]


@cache
def compile_entries(families: tuple[Kernel, ...], classifier: Kernel, follow: Kernel) -> Entries:
    fused = fuse(families, classifier, run_filters, softmax, follow)
    return Entries(compose(_from_counts, step=fused), compose(_from_samples, step=fused))


def _from_counts(counts: Counts, bits: int, levels: Ints, plan: Ints, memory: Ints, rows: Ints) -> int:
    if counts.shape[1] != levels.shape[1]:
        return WRONG_SHAPE
    n_rows = 0
    for start in range(0, len(counts), len(levels)):
        n = min(len(levels), len(counts) - start)
        for t in range(n):
            for e in range(levels.shape[1]):
                levels[t, e] = counts[start + t, e] << bits
        n_rows += step(levels[:n], plan, memory, rows[n_rows:])
    return n_rows


def _from_samples(
    samples: Floats, scales: Floats, levels: Ints, plan: Ints, memory: Ints, rows: Ints, real_rows: Floats
) -> int:
    """``scales`` holds the step of each column of ``rows``, then the levels in one unit, then the largest level."""
    if samples.shape[1] != levels.shape[1]:
        return WRONG_SHAPE
    per_unit, largest = scales[-2], scales[-1]
    n_rows = n = 0
    for t in range(len(samples)):
        total = 0.0
        for e in range(levels.shape[1]):
            total += samples[t, e]
        finite = math.isfinite(total)
        if finite:
            for e in range(levels.shape[1]):
                levels[n, e] = np.rint(max(-largest, min(samples[t, e] * per_unit, largest)))
            n += 1
        if not finite or n == len(levels) or t == len(samples) - 1:
            n_rows += step(levels[:n], plan, memory, rows[n_rows:])
            n = 0
        if not finite:
            plan[at.CLOCK] += 1
            plan[at.FILLED] = 0
    for i in range(n_rows):
        for j in range(rows.shape[1]):
            real_rows[i, j] = rows[i, j] * scales[j]
    return n_rows
