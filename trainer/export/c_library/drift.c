static int64_t clamp(int64_t value, int64_t low, int64_t high)
{
    return value < low ? low : value > high ? high : value;
}

/* Each feature's running mean may lie anywhere between its values for an idle and a busy person; what is left
 * over is drift. The state is the offsets, then with 16 more bits: the means, the smoothed distance from them
 * along the axis from idle to busy (Q20), and the swing, which is that distance's mean size. */
static void follow_drift(const int32_t *features, const int64_t *parameters, int64_t *offsets)
{
    enum { GAIN, SMOOTHING_GAIN, CAP_AT_NO_SWING, CAP_PER_SWING, HEADER };
    enum { IDLE, TOWARDS_BUSY, AXIS, LONGEST_STEP, SHIFT, ROW };
    const int64_t fine = 65536, *row = parameters + HEADER;
    int64_t *means = offsets + N_FEATURES, *smoothed = means + N_FEATURES, *swing = smoothed + 1;
    int64_t distance = 0, position = 0;
    for (int i = 0; i < N_FEATURES; i++, row += ROW) {
        const int64_t longest = row[LONGEST_STEP] * fine;
        const int64_t step = clamp(features[i] * fine - means[i], -longest, longest);
        means[i] += share(step, parameters[GAIN]);
        distance += row[AXIS] * shifted(step, 16);
        position += row[AXIS] * (shifted(means[i], 16) - row[SHIFT] - row[IDLE]);
    }
    const int shift = (int)row[0];
    *smoothed += share(saturate(shifted(distance, shift)) * fine - *smoothed, parameters[SMOOTHING_GAIN]);
    *swing += share(size_of(*smoothed) - *swing, parameters[GAIN]);

    /* Wherever their mean lies, features that do not swing come from an idle person, and those that swing
     * fully from one who is at least partly busy. */
    const int64_t cap = parameters[CAP_AT_NO_SWING] + shifted(parameters[CAP_PER_SWING] * shifted(*swing, 16), 20);
    const int64_t busy = clamp(shifted(position, shift), clamp(cap - Q20, 0, row[1]), clamp(cap, 0, Q20));
    row = parameters + HEADER;
    for (int i = 0; i < N_FEATURES; i++, row += ROW)
        offsets[i] = saturate(shifted(means[i], 16) - row[IDLE] - shifted(busy * row[TOWARDS_BUSY], 20));
}
