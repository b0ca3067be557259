static void clear(void *memory, size_t n_bytes)
{
    for (size_t i = 0; i < n_bytes; i++)
        ((unsigned char *)memory)[i] = 0;
}

/* Takes an electrode's slowly moving offset off its count. */
static int32_t level(int32_t count, int64_t *baseline)
{
    const int64_t distance = count * LEVELS_PER_COUNT - *baseline;
    *baseline += share(distance, OFFSET_GAIN);
    return saturate(distance);
}

/* The spatial filter, with Q26 weights. */
static int32_t mix(const int32_t *levelled, const int32_t *weights)
{
    int64_t total = 0;
    for (int e = 0; e < N_ELECTRODES; e++)
        total += (int64_t)weights[e] * levelled[e];
    return saturate(shifted(total, 26));
}

/* Second-order sections in transposed direct form II: five Q28 coefficients and two delays each.
 * The fraction that an output loses goes into the next, which keeps rounding noise out of low bands. */
static int32_t filter(int32_t x, const int32_t *c, int64_t *delays, int n_sections)
{
    for (; n_sections > 0; n_sections--, c += 5, delays += 2) {
        const int64_t exact = (int64_t)c[0] * x + delays[0];
        const int32_t y = saturate(exact >> 28);
        delays[0] = (int64_t)c[1] * x - (int64_t)c[3] * y + delays[1] + (exact & 0xFFFFFFF);
        delays[1] = (int64_t)c[2] * x - (int64_t)c[4] * y;
        x = y;
    }
    return x;
}

/* Makes room for the next hop at the end of a signal's history. */
static void slide_history(int32_t *history, int32_t n)
{
    for (int32_t i = HOP; i < n; i++)
        history[i - HOP] = history[i];
}
