static int64_t product(const int32_t *segment, const int32_t *wave, int32_t length)
{
    int64_t total = 0;
    for (int32_t i = 0; i < length; i++)
        total += (int64_t)segment[i] * wave[i];
    return saturate(shifted(total, 28));
}

/* Welch's log density in Q20 at each stored wave, from segments that overlap by half. */
static void spectrum(const int32_t *window, int32_t n, const int32_t *arguments, int32_t *outputs)
{
    const int32_t length = arguments[3], *row = arguments + 5;
    for (int32_t bin = 0; bin < arguments[4]; bin++, row += 1 + 2 * length) {
        int64_t energy = 0;
        for (int32_t start = n - length; start >= 0; start -= length / 2) {
            const int64_t real = product(window + start, row + 1, length);
            const int64_t imaginary = product(window + start, row + 1 + length, length);
            energy += (real * real + imaginary * imaginary) >> arguments[0];
        }
        outputs[row[0]] = log_of_energy(energy, arguments[1], arguments[2]);
    }
}
