/* Sample i, or for an order of 1 or 2 the difference that starts there. */
static int64_t difference(const int32_t *window, int32_t i, int order)
{
    if (order == 0)
        return window[i];
    const int64_t first = window[i + 1] - window[i];
    return order == 1 ? first : window[i + 2] - window[i + 1] - first;
}

static int64_t sum_of(const int32_t *window, int32_t n, int order)
{
    int64_t total = 0;
    for (int32_t i = 0; i < n - order; i++)
        total += difference(window, i, order);
    return total;
}

static int64_t sum_of_sizes(const int32_t *window, int32_t n, int order)
{
    int64_t total = 0;
    for (int32_t i = 0; i < n - order; i++)
        total += size_of(difference(window, i, order));
    return total;
}

/* About centre. Each square is added up in two halves, so none of its bits are lost. */
static int64_t mean_square(const int32_t *window, int32_t n, int order, int64_t centre)
{
    const int32_t count = n - order;
    int64_t high = 0, low = 0;
    for (int32_t i = 0; i < count; i++) {
        const int64_t deviation = saturate(difference(window, i, order) - centre);
        high += deviation * deviation >> 30;
        low += deviation * deviation & (Q30 - 1);
    }
    return (high / count << 30) + ((high % count << 30) + low) / count;
}

static int64_t variance_of(const int32_t *window, int32_t n, int order)
{
    return n > order ? mean_square(window, n, order, divided(sum_of(window, n, order), n - order)) : 0;
}
