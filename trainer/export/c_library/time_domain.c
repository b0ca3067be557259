/* In Q20, from each sample's energy r as a share of the largest: (ln sum r^order - order ln sum r) / (1 - order).
 * A factor of 0 stands for order 1, which is Shannon's entropy. */
static int32_t renyi_entropy(const int32_t *window, int32_t n, int64_t order, int64_t factor)
{
    int64_t peak = 0, energy = 0, total = 0;
    for (int32_t i = 0; i < n; i++)
        peak = size_of(window[i]) > peak ? size_of(window[i]) : peak;
    if (peak == 0)
        return (int32_t)ln(n);
    const int64_t ln_peak = ln(peak);
    for (int32_t i = 0; i < n; i++) {
        const int64_t size = (size_of(window[i]) << 30) / peak, r = size * size >> 30;
        energy += r;
        if (order == 2 * Q20) {
            total += r * r >> 30;
        } else if (size) {
            const int64_t below = ln_peak - ln(size_of(window[i])), surprise = below > 0 ? 2 * below : 0;
            total += factor ? exp_minus(shifted(order * surprise, 20)) : shifted(r * surprise, 20);
        }
    }
    const int64_t ln_energy = ln(energy) - ln(Q30);
    if (!factor)
        return (int32_t)(ln_energy + ratio(total, energy));
    return saturate(shifted((ln(total) - ln(Q30) - shifted(order * ln_energy, 20)) * factor, 20));
}

static void time_domain(const int32_t *window, int32_t n, const int32_t *arguments, int32_t *outputs)
{
    enum { RMS, ENTROPY, ACTIVITY, MOBILITY, COMPLEXITY, LENGTH, MEAN_ABSOLUTE };
    const int64_t variance = variance_of(window, n, 0);
    outputs[RMS] = saturate(shifted(root(mean_square(window, n, 0, 0)), 10));
    outputs[ACTIVITY] = saturate(shifted(variance, 16));
    outputs[LENGTH] = saturate(shifted(sum_of_sizes(window, n, 1), (int)arguments[4]));
    outputs[MEAN_ABSOLUTE] = (int32_t)divided(sum_of_sizes(window, n, 0), n);
    if (arguments[0])
        outputs[ENTROPY] = renyi_entropy(window, n, arguments[2], arguments[3]);
    if (arguments[1]) {
        const int64_t steps = root(variance_of(window, n, 1));
        outputs[MOBILITY] = ratio(steps, root(variance));
        outputs[COMPLEXITY] = ratio(ratio(root(variance_of(window, n, 2)), steps), outputs[MOBILITY]);
    }
}
