"""The integer arithmetic that every kernel shares. trainer/export/c_library/arithmetic.c is its twin.

Qn means that the integer is the real number times 2**n. Only numbers that are not negative are divided, since
C and Python round other quotients differently.
"""

from firmware_bridge.arrays import Ints
from firmware_bridge.jit import kernel

LIMIT = 2**30 - 1  # of signals and features, so that the difference of any two fits in 32 bits
Q20 = 2**20  # one, for logarithms and scores
Q30 = 2**30  # one, for probabilities and other fractions
LN2_Q30 = 744261118


@kernel
def saturate(value: int) -> int:
    return max(-LIMIT, min(value, LIMIT))


@kernel
def shifted(value: int, bits: int) -> int:
    """``value / 2**bits``, rounded to the nearest."""
    return (value + ((1 << bits) >> 1)) >> bits


@kernel
def share(value: int, fraction: int) -> int:
    """``value`` (below 2**62 in size) times a Q30 ``fraction`` of 0 to 1, rounded. No step passes 63 bits."""
    return (value >> 30) * fraction + shifted((value & (Q30 - 1)) * fraction, 30)


@kernel
def bit_length(value: int) -> int:
    length, bits = 0, 32
    while bits:
        if value >> bits:
            value >>= bits
            length += bits
        bits >>= 1
    return length + value


@kernel
def divided(value: int, divisor: int) -> int:
    """``value`` over a positive ``divisor``, rounded to the nearest."""
    size = (abs(value) + (divisor >> 1)) // divisor
    return size if value >= 0 else -size


@kernel
def ratio(value: int, divisor: int) -> int:
    """``value / divisor`` in Q20, saturated. It is 0 unless the divisor is positive."""
    if divisor <= 0:
        return 0
    drop = max(0, bit_length(abs(value)) - 42)
    return saturate(divided((value >> drop) * Q20, max(divisor >> drop, 1)))


@kernel
def root(value: int) -> int:
    """The square root of a whole number from 0 up, in Q10."""
    whole, bit = 0, Q30
    while bit:
        if (whole + bit) * (whole + bit) <= value:
            whole += bit
        bit >>= 1
    return (whole << 10) + ((value - whole * whole) << 10) // (2 * whole + 1)


@kernel
def ln(value: int) -> int:
    """The natural logarithm of a whole number from 1 up, in Q20."""
    exponent = bit_length(value) - 1
    mantissa = value >> (exponent - 30) if exponent > 30 else value << (30 - exponent)
    # ln m = 2 (z + z^3/3 + z^5/5 + ...), where z = (m - 1) / (m + 1) is below 1/3.
    z = ((mantissa - Q30) << 30) // (mantissa + Q30)
    z_squared, series = z * z >> 30, 0
    for odd in range(11, 0, -2):
        series = Q30 // odd + (series * z_squared >> 30)
    return shifted(exponent * LN2_Q30 + (z * series >> 29), 10)


@kernel
def exp_minus(value: int) -> int:
    """``exp(-value)`` in Q30, for a Q20 ``value`` from 0 up."""
    if value >= 21 * Q20:
        return 0
    halvings = (value << 10) // LN2_Q30
    rest, series = (value << 10) - halvings * LN2_Q30, Q30
    for n in range(9, 0, -1):
        series = Q30 - (rest * series >> 30) // n
    return series >> halvings


@kernel
def softmax(scores: Ints, probabilities: Ints) -> bool:
    """Q30 ``probabilities`` from Q20 ``scores``. True, since unlike floats they cannot overflow."""
    best, total = scores[0], 0
    for k in range(scores.size):
        best = max(best, scores[k])
    for k in range(scores.size):
        probabilities[k] = exp_minus(best - scores[k])
        total += probabilities[k]
    for k in range(scores.size):
        probabilities[k] = (probabilities[k] << 30) // total
    return True
