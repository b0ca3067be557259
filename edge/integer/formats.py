"""Choosing the formats for a model, and turning its numbers into integers.

Every platform must arrive at the same integers. So conversion uses only what IEEE 754 rounds exactly (the four
operations and the square root), and never the C library's logarithms, exponentials or sines.
"""

import math
from decimal import Context, Decimal
from typing import NamedTuple

import numpy as np

from edge.model import Model
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError
from firmware_bridge.headsets import HEADSETS, usual_name

TYPICAL_BITS = 17  # an electrode's usual amplitude is near 2**17, which leaves 13 bits of room above it
_ASSUMED_AMPLITUDE = {"uV": 10.0, "counts": 50.0}
_PLAUSIBLE_COUNTS = 1 / 16, 2.0**20
_DECIMALS = Context(prec=30)


class NoIntegerForm(InputError):
    def __init__(self, reason: str) -> None:
        super().__init__(
            f"This model has no integer form: {reason}. Run it in floating point (without --fixed-point, or "
            "exported as ONNX), or train one with the default method."
        )


class InputFormat(NamedTuple):
    """One ADC count is ``resolution`` in the model's unit. It enters the filters with ``fraction_bits`` added."""

    resolution: float
    fraction_bits: int

    @property
    def step(self) -> float:
        """What the lowest bit stands for, in the model's unit."""
        return math.ldexp(self.resolution, -self.fraction_bits)


def choose_input_format(model: Model, resolution: float | None) -> InputFormat:
    amplitude = max(model.amplitudes, default=0.0) or _ASSUMED_AMPLITUDE[model.unit]
    if not 1e-12 <= amplitude <= 1e18:
        raise NoIntegerForm(f"its amplitude of {amplitude:.3g} {model.unit} is out of range")
    low, high = _PLAUSIBLE_COUNTS
    if resolution is None:
        resolution = usual_resolution(model)
        if not low <= amplitude / resolution <= high:  # recordings on a scale of their own
            resolution = math.ldexp(1.0, nearest_exponent(amplitude) - 9)
    elif not (resolution > 0 and low <= amplitude / resolution <= high):
        raise InputError(
            f"A resolution of {resolution:g} does not fit this model, whose EEG is about {amplitude:.3g} "
            f"{model.unit}. Give the size of one ADC count in {model.unit}; a Cyton's is 0.02235 uV."
        )
    return InputFormat(resolution, max(0, TYPICAL_BITS - nearest_exponent(amplitude / resolution)))


def usual_resolution(model: Model) -> float:
    """One count of the model's headset where that is known, else of a Cyton, or 1 for a model in counts."""
    headset = HEADSETS.get(usual_name(model.headset or ""))
    if headset and headset.resolution and headset.unit == model.unit:
        return headset.resolution
    return (model.unit == "uV" and HEADSETS["cyton"].resolution) or 1.0


def nearest_exponent(value: float) -> int:
    """The power of two that is nearest to a positive ``value``."""
    return math.frexp(value * math.sqrt(2))[1] - 1


def fixed(value: float, bits: int) -> int:
    """``value`` in the format Q ``bits``."""
    return round(math.ldexp(value, bits))


def in_steps(value: float, step: float, limit: int) -> int:
    return round(max(-limit, min(value / step, limit)))


def weight_shift(total_weight: float) -> int:
    """Weights whose sizes add up to so much are held in Q(20 + shift), where they add up to 2**30 at most.

    Their products with features then add up within 62 bits, and the shift brings that sum to Q20.
    """
    return min(30 - 20 - math.frexp(total_weight)[1], 60)


def exact_ln(value: float) -> float:
    return float(_DECIMALS.ln(Decimal(value)))


def follow_rate(share_of_tau: float) -> int:
    """``1 - exp(-share_of_tau)`` in Q30: how far a first-order lag moves in that share of its time constant."""
    return fixed(1 - float(_DECIMALS.exp(Decimal(-share_of_tau))), 30)


def exact_wave(turns: Floats) -> tuple[Floats, Floats]:
    """The cosine and the sine of angles in whole turns, from their series."""
    angle = 2 * math.pi * (turns - np.rint(turns))
    cosine = sine = np.ones_like(angle)
    for n in range(28, 0, -2):
        cosine = 1 - cosine * angle * angle / (n * (n - 1))
        sine = 1 - sine * angle * angle / (n * (n + 1))
    return cosine, sine * angle
