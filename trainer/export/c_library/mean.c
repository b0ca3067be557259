static void mean(const int32_t *window, int32_t n, const int32_t *arguments, int32_t *outputs)
{
    outputs[0] = (int32_t)divided(sum_of(window, n, 0), arguments[0]);
}
