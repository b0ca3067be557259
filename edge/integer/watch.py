"""The quality check in integers, which is the one that exported C repeats bit for bit.

Samples have the pipeline's step, fractions are Q30 and coefficients Q28. The rules are in ``edge.quality.rules``.
"""

import math
from collections.abc import Sequence

import numpy as np

from edge.integer.arithmetic import LIMIT, divided, saturate, share
from edge.integer.filters import COEFFICIENT_BITS
from edge.integer.formats import InputFormat, fixed
from edge.quality.rules import DELAYS, LAST, LAST_NOTCHED, ORIGIN, Arithmetic
from edge.quality.watch import Allowance, Watch
from firmware_bridge.arrays import Ints
from firmware_bridge.jit import inlined
from firmware_bridge.sources.source import StreamInfo

_SQUARE_SHIFT = 4  # leaves room to add powers up, and a quiet electrode's level enough bits to move by
_ORIGIN_SHIFT = 8  # the origin follows the offset, which over hours could drift out of 30 bits
_FRACTION = 2**COEFFICIENT_BITS - 1
_LARGEST = 2.0**60


class IntegerWatch(Watch):
    """A ``Watch`` for samples that enter the integer pipeline as ``entry`` says."""

    def __init__(
        self,
        info: StreamInfo,
        columns: Sequence[int],
        expected: Sequence[float],
        allowance: Allowance | None,
        entry: InputFormat,
    ) -> None:
        self._steps_per_unit = 1 / entry.step
        self._steps_per_power = math.ldexp(self._steps_per_unit * self._steps_per_unit, -_SQUARE_SHIFT)
        super().__init__(info, columns, expected, allowance)

    def _number(self, value: float) -> int:
        return math.ceil(min(value, _LARGEST))

    def _fraction(self, value: float) -> int:
        return fixed(value, 30)

    def _coefficient(self, value: float) -> int:
        """C libraries differ in the last bit of a cosine, which is 24 bits below this rounding."""
        return fixed(value, COEFFICIENT_BITS)

    def _arithmetic(self) -> Arithmetic:
        return Arithmetic(_read, _measure, _square, share, divided)


@inlined
def _read(value: float, steps_per_unit: float, last: int) -> int:
    if not math.isfinite(value):
        return last
    return int(np.rint(max(-_LARGEST, min(value * steps_per_unit, _LARGEST))))


@inlined
def _square(x: int) -> int:
    size = min(abs(x), LIMIT)
    return size * size >> _SQUARE_SHIFT


@inlined
def _filter(x: int, sections: Ints, filters: Ints, first: int) -> int:
    """Through two sections, as in ``run_filters``."""
    for section in range(first, first + 2):
        k, d = 5 * section, DELAYS + 2 * section
        exact = sections[k] * x + filters[d]
        y = saturate(exact >> COEFFICIENT_BITS)
        filters[d] = sections[k + 1] * x - sections[k + 3] * y + filters[d + 1] + (exact & _FRACTION)
        filters[d + 1] = sections[k + 2] * x - sections[k + 4] * y
        x = y
    return x


@inlined
def _measure(x: int, sections: Ints, filters: Ints) -> tuple[int, int, int, bool]:
    distance = x - filters[ORIGIN]
    filters[ORIGIN] += distance >> _ORIGIN_SHIFT
    hummed = _filter(saturate(distance), sections, filters, 0)
    notched = _filter(hummed, sections, filters, 2)
    slope = _square(notched - filters[LAST_NOTCHED])
    filters[LAST_NOTCHED] = notched
    return (
        _square(_filter(notched, sections, filters, 4)),
        slope,
        _square(hummed - notched),
        x == filters[LAST],
    )
