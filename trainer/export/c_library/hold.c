/* A movement that starts, is held for long enough, and ends. Each feature becomes a Q20 share of the way from
 * rest to the movement. The class is named for a few hops after the end. */
static void hold(const int32_t *features, const int32_t *parameters, int64_t *state, int64_t *scores)
{
    enum { START = 1, END, REBOUND, LEAST, LARGEST, SHORTEST, LONGEST, N_SHOWN, LABEL, HEADER };
    enum { HELD, PEAK, RESTED, SHOWING };
    const int64_t end = parameters[END];
    int64_t low = LIMIT, high = -LIMIT;
    for (int i = 0; i < N_FEATURES; i++) {
        const int64_t away = (int64_t)features[i] - parameters[HEADER + 2 * i], span = parameters[HEADER + 2 * i + 1];
        const int64_t part = ratio(span > 0 ? away : -away, size_of(span));
        low = part < low ? part : low;
        high = part > high ? part : high;
    }
    if (state[SHOWING])
        state[SHOWING]--;
    if (state[HELD]) {
        const int64_t held = end < 0 && low > state[PEAK] ? 0 : state[HELD]; /* the eyes are timed from the peak */
        const int64_t peak = low > state[PEAK] ? low : state[PEAK];
        const int long_enough = held >= parameters[SHORTEST];
        state[HELD] = (held < parameters[LONGEST] ? held : parameters[LONGEST]) + 1;
        state[PEAK] = peak;
        const int64_t size = peak < parameters[LEAST] ? parameters[LEAST] : peak;
        if (high * Q20 <= (long_enough ? end * size : parameters[REBOUND] * peak)) {
            state[HELD] = 0;
            if (long_enough && held <= parameters[LONGEST] && peak <= parameters[LARGEST])
                state[SHOWING] = parameters[N_SHOWN];
        }
    }
    if (high <= (end > 0 ? end : 0)) {
        state[RESTED] = 1;
    } else if (low >= parameters[START] && (state[RESTED] || (end < 0 && !state[HELD]))) {
        state[HELD] = 1;
        state[PEAK] = low;
        state[RESTED] = state[SHOWING] = 0;
    }
    scores[parameters[LABEL]] = state[SHOWING] ? 4 * Q20 : -4 * Q20;
    scores[1 - parameters[LABEL]] = 0;
}
