/* A square, less 4 bits. */
static int64_t power_of(int64_t x)
{
    const int32_t size = saturate(x);
    return (int64_t)size * size >> 4;
}

/* How many samples in a row a condition has held. The count stops short of overflow. */
static void count_while(int32_t *count, int condition)
{
    *count = condition ? *count + (*count < LIMIT) : 0;
}

static int is_disturbed(const contact *own, int64_t usual)
{
    return share(own->slope, CHECK_SLOPE) > own->slope_level || share(own->power, CHECK_DISTURBED) > usual;
}

/* A running median: a level moves by a fixed share of itself towards the size. */
static void follow_size(int64_t *usual, int64_t size, int64_t step)
{
    const int64_t change = share(*usual, step);
    *usual += size > *usual ? change : -change;
}

/* The fault that the sizes show, given the squares of the latest filtered sample. Then the levels follow. */
static int judge_size(contact *own, const contact_bounds *bounds, const int64_t *squares, int64_t usual, int disturbed)
{
    const int64_t power = squares[0], slope = squares[1], mains = squares[2];
    const int known = bounds->high || own->seen >= CHECK_N_LEARN;
    if (!(disturbed && CHECK_N_ALLOWED))
        own->mains += share(mains - own->mains, CHECK_MAINS_GAIN);
    count_while(&own->quiet, known && power < share(usual, CHECK_QUIET));
    count_while(&own->loud, disturbed && known && share(own->power, CHECK_NOISE) > usual);

    int fault = FAULT_NONE;
    const int64_t reference = usual > bounds->expected ? usual : bounds->expected;
    if (own->loud > CHECK_N_ALLOWED || (own->loud && share(own->power, CHECK_MOVEMENT) > reference)) {
        fault = FAULT_NOISE;
        own->mains = 0;
    } else if (own->quiet >= CHECK_N_QUIET) {
        fault = FAULT_FLAT;
    } else if (known && share(own->mains, own->state == FAULT_HUM ? CHECK_LASTING_HUM : CHECK_HUM) > usual) {
        fault = FAULT_HUM;
    }

    if (own->seen < CHECK_N_LEARN) {
        own->seen++;
        own->level += divided(power - own->level, own->seen);
        own->slope_level += divided(slope - own->slope_level, own->seen);
    } else if (fault <= FAULT_HUM || !bounds->high) {
        const int64_t step = is_disturbed(own, own->level) ? CHECK_DISTURBED_STEP : CHECK_FOLLOW_STEP;
        follow_size(&own->level, own->power, step);
        follow_size(&own->slope_level, own->slope, step);
    }
    return fault;
}

/* Keeps the worst fault of the last second as the state. */
static void show_fault(contact *own, int fault)
{
    own->state = FAULT_NONE;
    for (int kind = FAULT_HUM; kind <= FAULT_RAILED; kind++) {
        int32_t *timer = &own->timers[kind - FAULT_HUM];
        *timer = kind == fault ? CHECK_N_LINGER : *timer - (*timer > 0);
        if (*timer)
            own->state = kind;
    }
}

/* Judges one sample of one electrode, the age-th since a break. Returns FOUND_BAD, FOUND_DISTURBED or 0. */
static int watch_sample(contact *own, const contact_bounds *bounds, int64_t x, int64_t clip, int32_t age)
{
    if (age == 0) {
        clear(own->delays, sizeof own->delays);
        own->origin = x;
        own->power = own->slope = 0;
        own->quiet = own->last_notched = 0;
    }
    const int64_t distance = x - own->origin;
    own->origin += distance >> 8;
    const int32_t hummed = filter(saturate(distance), check_sections, own->delays, 2);
    const int32_t notched = filter(hummed, check_sections + 10, own->delays + 4, 2);
    const int32_t band = filter(notched, check_sections + 20, own->delays + 8, 2);
    const int64_t squares[] = {power_of(band), power_of(notched - own->last_notched), power_of(hummed - notched)};
    count_while(&own->stuck, age && x == own->last);
    own->last = x;
    own->last_notched = notched;

    int64_t usual = bounds->high && own->level > bounds->high ? bounds->high : own->level;
    usual = usual > bounds->low ? usual : bounds->low;
    int fault = FAULT_NONE, found = 0;
    if (clip && size_of(x) >= clip) {
        fault = FAULT_RAILED;
    } else if (own->stuck >= CHECK_N_STUCK) {
        fault = !clip && share(power_of(x), CHECK_RAIL) > usual ? FAULT_RAILED : FAULT_FLAT;
    } else if (age >= CHECK_N_SETTLE) {
        own->power += share(squares[0] - own->power, CHECK_POWER_GAIN);
        own->slope += share(squares[1] - own->slope, CHECK_POWER_GAIN);
        const int disturbed = is_disturbed(own, usual);
        fault = judge_size(own, bounds, squares, usual, disturbed);
        if (disturbed && !CHECK_N_ALLOWED)
            found = FOUND_DISTURBED;
    }
    show_fault(own, fault);
    return fault > FAULT_HUM ? found | FOUND_BAD : found;
}
