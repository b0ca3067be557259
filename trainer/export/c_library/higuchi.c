/* The mean step of each of the k curves at that lag, added up, in Q10.
 * The first curves may have one step more than the others. */
static int64_t mean_steps(const int32_t *window, int32_t n, int32_t k)
{
    const int32_t n_steps = (n - 1) / k, last_longer = (n - 1) % k;
    int64_t longer = 0, shorter = 0;
    for (int32_t start = 0; start < k; start++) {
        int64_t *length = start <= last_longer ? &longer : &shorter;
        for (int32_t i = start + k; i < n; i += k)
            *length += size_of(window[i] - window[i - k]);
    }
    return divided(longer << 10, n_steps) + divided(shorter << 10, n_steps > 1 ? n_steps - 1 : 1);
}

/* Higuchi's dimension in Q20: 3 less the slope of the mean steps over the lag, on logarithmic axes. */
static void higuchi(const int32_t *window, int32_t n, const int32_t *arguments, int32_t *outputs)
{
    int64_t n_points = 0, first_x = 0, first_y = 0, sum_x = 0, sum_y = 0, sum_xx = 0, sum_xy = 0;
    for (int32_t k = 1; k <= arguments[0]; k++) {
        const int64_t steps = mean_steps(window, n, k);
        if (steps == 0)
            continue;
        if (n_points++ == 0) {
            first_x = ln(k);
            first_y = ln(steps);
        }
        const int64_t x = ln(k) - first_x, y = ln(steps) - first_y;
        sum_x += x;
        sum_y += y;
        sum_xx += x * x;
        sum_xy += x * y;
    }
    if (n_points < 2) {
        outputs[0] = (int32_t)Q20;
        return;
    }
    const int64_t mean_x = divided(sum_x, n_points);
    outputs[0] = saturate(3 * Q20 - ratio(sum_xy - mean_x * sum_y, sum_xx - mean_x * sum_x));
}
