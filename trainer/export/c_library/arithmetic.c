/* Holds a value within +-LIMIT. */
static int32_t saturate(int64_t value)
{
    return (int32_t)(value > LIMIT ? LIMIT : value < -LIMIT ? -LIMIT : value);
}

/* value / 2^bits, rounded to the nearest. */
static int64_t shifted(int64_t value, int bits)
{
    return (value + (((int64_t)1 << bits) >> 1)) >> bits;
}

/* value (below 2^62 in size) times a Q30 fraction of 0 to 1, rounded. No step passes 63 bits. */
static int64_t share(int64_t value, int64_t fraction)
{
    return (value >> 30) * fraction + shifted((value & (Q30 - 1)) * fraction, 30);
}

static int bit_length(int64_t value)
{
    int length = 0;
    for (int bits = 32; bits; bits >>= 1) {
        if (value >> bits) {
            value >>= bits;
            length += bits;
        }
    }
    return length + (int)value;
}

static int64_t size_of(int64_t value)
{
    return value < 0 ? -value : value;
}

/* value over a positive divisor, rounded to the nearest. */
static int64_t divided(int64_t value, int64_t divisor)
{
    const int64_t size = (size_of(value) + (divisor >> 1)) / divisor;
    return value < 0 ? -size : size;
}

/* value / divisor in Q20, saturated. It is 0 unless the divisor is positive. */
static int32_t ratio(int64_t value, int64_t divisor)
{
    if (divisor <= 0)
        return 0;
    const int length = bit_length(size_of(value)), drop = length > 42 ? length - 42 : 0;
    return saturate(divided((value >> drop) * Q20, divisor >> drop ? divisor >> drop : 1));
}

/* The square root of a whole number from 0 up, in Q10. */
static int64_t root(int64_t value)
{
    int64_t whole = 0;
    for (int64_t bit = Q30; bit; bit >>= 1) {
        if ((whole + bit) * (whole + bit) <= value)
            whole += bit;
    }
    return (whole << 10) + ((value - whole * whole) << 10) / (2 * whole + 1);
}

/* The natural logarithm of a whole number from 1 up, in Q20.
 * ln m = 2 (z + z^3/3 + z^5/5 + ...), where z = (m - 1) / (m + 1) is below 1/3. */
static int64_t ln(int64_t value)
{
    const int exponent = bit_length(value) - 1;
    const int64_t mantissa = exponent > 30 ? value >> (exponent - 30) : value << (30 - exponent);
    const int64_t z = ((mantissa - Q30) << 30) / (mantissa + Q30), z_squared = z * z >> 30;
    int64_t series = 0;
    for (int odd = 11; odd > 0; odd -= 2)
        series = Q30 / odd + (series * z_squared >> 30);
    return shifted(exponent * LN2_Q30 + (z * series >> 29), 10);
}

/* exp(-value) in Q30, for a Q20 value from 0 up. */
static int64_t exp_minus(int64_t value)
{
    if (value >= 21 * Q20)
        return 0;
    const int64_t halvings = (value << 10) / LN2_Q30, rest = (value << 10) - halvings * LN2_Q30;
    int64_t series = Q30;
    for (int n = 9; n > 0; n--)
        series = Q30 - (rest * series >> 30) / n;
    return series >> halvings;
}

/* Q30 probabilities from Q20 scores. Returns the likeliest class, or -1 if first place is shared. */
static int softmax(const int64_t *scores, int32_t *probabilities)
{
    int best = 0, n_best = 0;
    int64_t total = 0;
    for (int k = 0; k < N_CLASSES; k++)
        best = scores[k] > scores[best] ? k : best;
    for (int k = 0; k < N_CLASSES; k++) {
        probabilities[k] = (int32_t)exp_minus(scores[best] - scores[k]);
        total += probabilities[k];
        n_best += scores[k] == scores[best];
    }
    for (int k = 0; k < N_CLASSES; k++)
        probabilities[k] = (int32_t)(probabilities[k] * Q30 / total);
    return n_best == 1 ? best : -1;
}
