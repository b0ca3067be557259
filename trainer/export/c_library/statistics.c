static void statistics(const int32_t *window, int32_t n, const int32_t *arguments, int32_t *outputs)
{
    enum { MEAN_ABSOLUTE, RMS, DEVIATION, SKEWNESS, KURTOSIS, VARIANCE_TO_MEAN, VARIATION };
    const int64_t largest = arguments[0], max_z = 128 * Q20;
    const int64_t mean = divided(sum_of(window, n, 0) * 1024, n); /* Q10 */
    const int64_t deviation = root(variance_of(window, n, 0)); /* Q10 */
    int64_t third = 0, fourth = 0;
    for (int32_t i = 0; i < n; i++) {
        const int64_t score = ratio((int64_t)saturate(window[i] - shifted(mean, 10)) * 1024, deviation);
        const int64_t z = shifted(score > max_z ? max_z : score < -max_z ? -max_z : score, 4); /* Q16 */
        const int64_t z_squared = shifted(z * z, 16);
        third += shifted(z_squared * z, 12);
        fourth += shifted(z_squared * z_squared, 12);
    }
    if (size_of(mean) * largest >= deviation)
        outputs[VARIATION] = ratio(mean > 0 ? deviation : -deviation, size_of(mean));
    else /* near zero, 1 / mean gives way to a straight line */
        outputs[VARIATION] = ratio(mean * largest * largest, deviation);
    outputs[MEAN_ABSOLUTE] = (int32_t)divided(sum_of_sizes(window, n, 0), n);
    outputs[RMS] = saturate(shifted(root(mean_square(window, n, 0, 0)), 10));
    outputs[DEVIATION] = saturate(shifted(deviation, 10));
    outputs[SKEWNESS] = saturate(divided(third, n));
    outputs[KURTOSIS] = saturate(divided(fourth, n));
    outputs[VARIANCE_TO_MEAN] = saturate(shifted((int64_t)outputs[DEVIATION] * outputs[VARIATION], 20));
}
