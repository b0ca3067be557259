"""Offset removal, spatial filter and second-order sections in integers."""

import math
from typing import NamedTuple

import numpy as np

from edge.integer.arithmetic import saturate, share, shifted
from edge.integer.formats import NoIntegerForm, fixed
from edge.model import Signal
from edge.model.schema import Section
from edge.pipeline import layout as at
from edge.pipeline.fused import region_of, start_afresh
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.jit import kernel

WEIGHT_BITS = 26
COEFFICIENT_BITS = 28
_FRACTION = 2**COEFFICIENT_BITS - 1
MAX_ELECTRODES = 4096  # weights of length 1 then add up to 64 at most, which keeps a mix within 62 bits
_MAX_NUMERATOR = 4.0  # three of them and the two of a stable denominator keep a section within 62 bits
_MIN_NUMERATOR = 16  # in Q28. Fewer steps than this cannot hold the filter's shape
_GRID = np.linspace(-1, 1, 257)  # cosines of frequencies


class IntegerSignal(NamedTuple):
    """Q26 ``weights`` and Q28 ``sections`` (b0, b1, b2, a1, a2). The output's lowest bit stands for ``step``."""

    weights: tuple[int, ...]
    sections: tuple[tuple[int, ...], ...]
    step: float


def convert_signal(signal: Signal, input_step: float) -> IntegerSignal:
    """Scale the weights to length 1, and each section so that the filter up to it has a peak gain of 1.

    Filter design leaves all the gain in the first section, where it would round the signal away.
    """
    if len(signal.weights) > MAX_ELECTRODES:
        raise NoIntegerForm(f"it has more than {MAX_ELECTRODES} electrodes")
    length = math.sqrt(math.fsum(weight * weight for weight in signal.weights)) or 1.0
    weights = tuple(fixed(weight / length, WEIGHT_BITS) for weight in signal.weights)
    step, sections = input_step * length, []
    cosines = np.concatenate([_GRID, [_resonance(section) for section in signal.sos]])
    response = np.ones_like(cosines)
    for section in signal.sos:
        b0, b1, b2, _, a1, a2 = section
        denominator = fixed(a1, COEFFICIENT_BITS), fixed(a2, COEFFICIENT_BITS)
        if not abs(denominator[0]) - (1 << COEFFICIENT_BITS) < denominator[1] < 1 << COEFFICIENT_BITS:
            raise NoIntegerForm("a filter is too close to unstable for 32-bit coefficients")
        response = response * _magnitude(b0, b1, b2, cosines) / _magnitude(1.0, a1, a2, cosines)
        gain = _section_gain(section, float(response.max()))
        sections.append((*(fixed(b * gain, COEFFICIENT_BITS) for b in (b0, b1, b2)), *denominator))
        response, step = response * gain, step / gain
    if not 1e-100 < step < 1e100:
        raise NoIntegerForm("a filter's gain is out of range")
    return IntegerSignal(weights, tuple(sections), step)


def _section_gain(section: Section, peak: float) -> float:
    """Near ``1 / peak``, such that the largest of b0, b1 and b2 is even in Q28: 1, 2, 1 then stays exact."""
    largest = max(map(abs, section[:3]))
    if not peak:
        raise NoIntegerForm("a filter passes nothing")
    steps = 2 * fixed(min(largest / peak, _MAX_NUMERATOR), COEFFICIENT_BITS - 1)
    if steps < _MIN_NUMERATOR:
        raise NoIntegerForm("a filter is too narrow for 32-bit coefficients")
    return math.ldexp(steps, -COEFFICIENT_BITS) / largest


def _resonance(section: Section) -> float:
    """The cosine of the frequency at which the poles lift the most, which a grid could miss."""
    a1, a2 = section[4:]
    return max(-1.0, min(-a1 * (1 + a2) / (4 * a2), 1.0)) if a2 else 1.0


def _magnitude(c0: float, c1: float, c2: float, cosines: Floats) -> Floats:
    """``|c0 + c1 z + c2 z**2|`` on the unit circle."""
    real = (c0 + c2) * cosines + c1
    return np.sqrt(real * real + (c0 - c2) * (c0 - c2) * (1 - cosines * cosines))


@kernel
def run_filters(levels: Ints, plan: Ints, memory: Ints) -> None:
    """Carry each sample, in counts with their fraction bits, as far as the rings.

    The baselines and each section's two delays have 64 bits, so an offset of any size is taken off exactly.
    The fraction that a section's output loses goes into its next output. That moves the rounding noise away from
    low frequencies, where the poles of a narrow band would amplify it.
    """
    baselines, levelled = region_of(plan, memory, at.BASELINES), region_of(plan, memory, at.LEVELLED)
    weights, sections = region_of(plan, memory, at.WEIGHTS), region_of(plan, memory, at.SECTIONS)
    rings, n_sections = region_of(plan, memory, at.RINGS), plan[plan[at.SECTION_TABLE] :]
    gain = memory[plan[at.OFFSET_GAIN]]
    ring = plan[at.RING]
    head = plan[at.HEAD]
    if plan[at.FILLED] == 0:
        start_afresh(levels[0], plan, memory)
    u = np.uint64  # spares numba its test for negative indices
    for t in range(len(levels)):
        for e in range(baselines.size):
            distance = levels[t, e] - baselines[e]
            baselines[e] += share(distance, gain)
            levelled[e] = saturate(distance)
        w = k = 0
        for s in range(plan[at.N_SIGNALS]):
            mix = 0
            for e in range(baselines.size):
                mix += weights[u(w + e)] * levelled[e]
            w += baselines.size
            x = saturate(shifted(mix, WEIGHT_BITS))
            for _ in range(n_sections[s]):
                # All loads come before the stores, which the compiler would otherwise take to change them.
                b0 = sections[u(k)]
                b1 = sections[u(k + 1)]
                b2 = sections[u(k + 2)]
                a1, a2 = sections[u(k + 3)], sections[u(k + 4)]
                exact, second_delay = b0 * x + sections[u(k + 5)], sections[u(k + 6)]
                y = saturate(exact >> COEFFICIENT_BITS)
                sections[u(k + 5)] = b1 * x - a1 * y + second_delay + (exact & _FRACTION)
                sections[u(k + 6)] = b2 * x - a2 * y
                x = y
                k += at.SECTION_SIZE
            rings[u(2 * s * ring + head)] = rings[u((2 * s + 1) * ring + head)] = x
        head = head + 1 if head + 1 < ring else 0
    plan[at.CLOCK] += len(levels)
    plan[at.FILLED] += len(levels)
    plan[at.HEAD] = head
