"""The mean of a window, in the signal's step."""

from edge.features.family import Request
from edge.integer.arithmetic import divided
from edge.integer.features.moments import sum_of
from edge.integer.parts import Measure
from firmware_bridge.arrays import Ints
from firmware_bridge.jit import kernel


def convert(request: Request, step: float) -> Measure:
    return Measure(_mean, {"samples": (request.n_samples,)}, (step,), 1)


@kernel
def _mean(window: Ints, arguments: Ints, work: Ints) -> None:
    work[0] = divided(sum_of(window, 0), arguments[0])
