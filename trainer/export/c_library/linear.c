/* A weighted sum of the features for each class. The shift brings it to Q20. */
static void linear(const int32_t *features, const int64_t *parameters, int64_t *scores)
{
    const int64_t *row = parameters + 1;
    for (int k = 0; k < N_CLASSES; k++, row += N_FEATURES + 1) {
        int64_t total = 0;
        for (int i = 0; i < N_FEATURES; i++)
            total += row[i + 1] * features[i];
        scores[k] = row[0] + shifted(total, (int)parameters[0]);
    }
}
