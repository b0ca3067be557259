/* The product of a rule's triangular memberships, in Q60. */
static int64_t match(const int32_t *features, const int32_t *corners)
{
    int64_t all = Q30 * Q30;
    for (int i = 0; i < N_FEATURES; i++, corners += 3) {
        const int64_t x = features[i], low = corners[0], centre = corners[1], high = corners[2];
        if (x <= low || x >= high)
            return 0;
        all = share(all, x < centre ? ((x - low) << 30) / (centre - low) : ((high - x) << 30) / (high - centre));
    }
    return all;
}

/* Each voter's most active rule casts a ballot, and a class scores its ballots of the last few hops.
 * A rule is its class, then each feature's low, centre and high. The state is the slot for this hop's
 * ballots, a ring of them (a class + 1, or 0 for none), and each rule's Q60 activation. */
static void sdfasart(const int32_t *features, const int32_t *parameters, int64_t *state, int64_t *scores)
{
    enum { LEAK, FLOOR_HIGH, FLOOR_LOW, VOTE, FRAMES, N_VOTERS, HEADER };
    const int32_t n_voters = parameters[N_VOTERS], n_ballots = parameters[FRAMES] * n_voters;
    const int32_t slot = (int32_t)state[0], *rule = parameters + HEADER + n_voters;
    int64_t *ballots = state + 1, *activation = ballots + n_ballots;
    for (int32_t v = 0; v < n_voters; v++) {
        int64_t ballot = 0, best = parameters[FLOOR_HIGH] * Q30 + parameters[FLOOR_LOW];
        for (int32_t r = 0; r < parameters[HEADER + v]; r++, rule += 1 + 3 * N_FEATURES, activation++) {
            *activation += share(match(features, rule + 1) - *activation, parameters[LEAK]);
            if (*activation > best) {
                ballot = rule[0] + 1;
                best = *activation;
            }
        }
        ballots[slot * n_voters + v] = ballot;
    }
    state[0] = (slot + 1) % parameters[FRAMES];
    for (int k = 0; k < N_CLASSES; k++)
        scores[k] = 0;
    for (int32_t i = 0; i < n_ballots; i++) {
        if (ballots[i])
            scores[ballots[i] - 1] += parameters[VOTE];
    }
}
