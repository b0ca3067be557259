"""Log power, in Q20."""

import numpy as np

from edge.features.family import Request
from edge.features.power import POWER_FLOOR
from edge.integer.arithmetic import Q20, ln, saturate
from edge.integer.formats import exact_ln, fixed
from edge.integer.parts import Measure, Table
from firmware_bridge.arrays import Ints
from firmware_bridge.jit import kernel


def square_shift(n_samples: int) -> int:
    """The bits to drop from each square of a signal, so that ``n_samples`` of them add up within 62 bits."""
    return max(0, (n_samples - 1).bit_length() - 2)


def log_arguments(n_squares: int, unit: float) -> Table:
    """For the logarithm of ``unit`` times a sum of squares. All scaling ends up in one offset."""
    shift = square_shift(n_squares)
    offset, floor = exact_ln(unit * (1 << shift)), exact_ln(POWER_FLOOR)
    return {"shift, Q20 offset, Q20 floor": (shift, fixed(offset, 20), fixed(floor, 20))}


def convert(request: Request, step: float) -> Measure:
    return Measure(
        _log_power, log_arguments(request.n_samples, step * step / request.n_samples), (1 / Q20,), 1
    )


@kernel
def log_of_energy(energy: int, offset: int, floor: int) -> int:
    return saturate(max(ln(energy) + offset, floor)) if energy else floor


@kernel
def _log_power(window: Ints, arguments: Ints, work: Ints) -> None:
    shift, energy = arguments[0], 0
    for i in range(window.size):
        x = np.int64(np.int32(window[i]))  # tells the compiler that it may multiply 32-bit lanes
        energy += x * x >> shift
    work[0] = log_of_energy(energy, arguments[1], arguments[2])
