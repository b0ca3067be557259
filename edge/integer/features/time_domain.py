"""RMS, Renyi entropy, Hjorth parameters, waveform length and mean absolute value."""

from edge.features.family import Request
from edge.features.time_domain import ACTIVITY, COMPLEXITY, ENTROPY, LENGTH, MEAN_ABSOLUTE, MOBILITY, RMS
from edge.integer.arithmetic import Q20, Q30, divided, exp_minus, ln, ratio, root, saturate, shifted
from edge.integer.features.moments import mean_square, sum_of_sizes, variance_of
from edge.integer.formats import NoIntegerForm, fixed
from edge.integer.parts import Measure
from firmware_bridge.arrays import Ints
from firmware_bridge.jit import kernel

_ACTIVITY_SHIFT = 16  # room for 64 times the usual amplitude


def convert(request: Request, step: float) -> Measure:
    """Amplitudes keep the signal's step, and what has no unit is Q20."""
    order, wanted = request.settings["renyi_order"], request.wanted
    if ENTROPY in wanted and 1e-6 <= abs(order - 1) < 0.01:
        raise NoIntegerForm("the order of a Renyi entropy is within 0.01 of 1 without being 1")
    factor = fixed(1 / (1 - order), 20) if abs(order - 1) >= 0.01 else 0
    length_shift = request.n_samples.bit_length() - 1
    arguments = {
        "whether entropy, mobility or complexity is wanted": (
            int(ENTROPY in wanted),
            int(MOBILITY in wanted or COMPLEXITY in wanted),
        ),
        "Q20 order of the entropy, Q20 1 / (1 - order) or 0": (fixed(order, 20), factor),
        "shift of the waveform length": (length_shift,),
    }
    steps = {
        RMS: step,
        ACTIVITY: step * step * (1 << _ACTIVITY_SHIFT),
        LENGTH: step * (1 << length_shift),
        MEAN_ABSOLUTE: step,
    }
    return Measure(_time_domain, arguments, tuple(steps.get(i, 1 / Q20) for i in range(7)), 7)


@kernel
def _renyi_entropy(window: Ints, order: int, factor: int) -> int:
    """From each sample's energy r as a share of the largest: (ln sum r^order - order ln sum r) / (1 - order)."""
    peak = 0
    for i in range(window.size):
        peak = max(peak, abs(window[i]))
    if peak == 0:
        return ln(window.size)
    ln_peak = ln(peak)
    energy = 0
    total = 0
    for i in range(window.size):
        size = (abs(window[i]) << 30) // peak
        r = size * size >> 30
        energy += r
        if order == 2 * Q20:  # the default needs no logarithms
            total += r * r >> 30
        elif size:
            surprise = 2 * max(0, ln_peak - ln(abs(window[i])))
            total += exp_minus(shifted(order * surprise, 20)) if factor else shifted(r * surprise, 20)
    ln_energy = ln(energy) - ln(Q30)
    if not factor:  # Shannon's entropy, the limit at order 1
        return ln_energy + ratio(total, energy)
    return saturate(shifted((ln(total) - ln(Q30) - shifted(order * ln_energy, 20)) * factor, 20))


@kernel
def _time_domain(window: Ints, arguments: Ints, work: Ints) -> None:
    variance = variance_of(window, 0)
    work[RMS] = saturate(shifted(root(mean_square(window, 0, 0)), 10))
    work[ACTIVITY] = saturate(shifted(variance, _ACTIVITY_SHIFT))
    work[LENGTH] = saturate(shifted(sum_of_sizes(window, 1), arguments[4]))
    work[MEAN_ABSOLUTE] = divided(sum_of_sizes(window, 0), window.size)
    if arguments[0]:
        work[ENTROPY] = _renyi_entropy(window, arguments[2], arguments[3])
    if arguments[1]:
        steps = root(variance_of(window, 1))
        work[MOBILITY] = ratio(steps, root(variance))
        work[COMPLEXITY] = ratio(ratio(root(variance_of(window, 2)), steps), work[MOBILITY])
