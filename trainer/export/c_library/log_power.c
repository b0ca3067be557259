/* A square, less enough low bits for a window of them to add up within 62 bits. */
static int64_t square(int32_t x, int32_t shift)
{
    return (int64_t)x * x >> shift;
}

/* Q20 log power from a sum of squares. */
static int32_t log_of_energy(int64_t energy, int64_t offset, int64_t lowest)
{
    const int64_t value = energy ? ln(energy) + offset : lowest;
    return saturate(value > lowest ? value : lowest);
}

static void log_power(const int32_t *window, int32_t n, const int32_t *arguments, int32_t *outputs)
{
    int64_t energy = 0;
    for (int32_t i = 0; i < n; i++)
        energy += square(window[i], arguments[0]);
    outputs[0] = log_of_energy(energy, arguments[1], arguments[2]);
}

/* A window of whole hops needs one sum of squares for each hop, and none of its samples. */
static int32_t log_power_of_hops(const int64_t *energies, int32_t n_hops, const int32_t *arguments)
{
    int64_t energy = 0;
    for (int32_t i = 0; i < n_hops; i++)
        energy += energies[i];
    return log_of_energy(energy, arguments[1], arguments[2]);
}

static void slide_energies(int64_t *energies, int32_t n_hops)
{
    for (int32_t i = 1; i < n_hops; i++)
        energies[i - 1] = energies[i];
    energies[n_hops - 1] = 0;
}
