/* Plays counts.bin through an exported model.c and writes its decisions to decisions.bin.
 * Built with -DFULL_SCALE=count it plays them through the switch, and a record holds the clock, the button and
 * each electrode's quality at the end of a hop.
 *
 * A record of the input is int32: the samples skipped at a break just before it (-1 if none), then its counts.
 * A record of the output is int64: label, probabilities, scores, features. On a Cortex-M, which reaches the
 * files by semihosting, the bytes of stack that the model used are printed.
 */
#include <stdio.h>

#define MUSWITCH_DECLARATIONS_ONLY
#include "model.c"

#ifdef FULL_SCALE
static muswitch_switch state;
#define START() muswitch_switch_init(&state, FULL_SCALE)
#define RESTART muswitch_switch_restart
#define PUSH(counts, decision) ((void)(decision), muswitch_switch_push(&state, counts))
#else
static muswitch_state state;
#define START() muswitch_init(&state)
#define RESTART muswitch_restart
#define PUSH(counts, decision) muswitch_push(&state, counts, decision)
#endif
static long deepest;

#ifdef __arm__
enum { PAINTED_WORDS = 512, PAINT = 0x5AA5C33C };

extern void _start(void);
__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    (void (*)(void))0x20010000, /* the top of the stack */
    _start,
};

static int push(const int32_t *counts, muswitch_decision *decision)
{
    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (int i = 1; i <= PAINTED_WORDS; i++)
        top[-i] = PAINT;
    const int ready = PUSH(counts, decision);
    for (long i = PAINTED_WORDS; 4 * i > deepest; i--) {
        if (top[-i] != PAINT)
            deepest = 4 * i;
    }
    return ready;
}
#else
static int push(const int32_t *counts, muswitch_decision *decision)
{
    return PUSH(counts, decision);
}
#endif

static void put(int64_t value, FILE *file)
{
    fwrite(&value, sizeof value, 1, file);
}

#ifdef FULL_SCALE
static void report(int button, const muswitch_decision *decision, FILE *out)
{
    (void)decision;
    if (state.clock % MUSWITCH_HOP)
        return;
    put(state.clock, out);
    put(button, out);
    for (int e = 0; e < MUSWITCH_N_ELECTRODES; e++)
        put(muswitch_switch_quality(&state, e), out);
}
#else
static void report(int ready, const muswitch_decision *decision, FILE *out)
{
    if (!ready)
        return;
    put(decision->label, out);
    for (int k = 0; k < MUSWITCH_N_CLASSES; k++)
        put(decision->probabilities[k], out);
    for (int k = 0; k < MUSWITCH_N_CLASSES; k++)
        put(decision->scores[k], out);
    for (int i = 0; i < MUSWITCH_N_FEATURES; i++)
        put(decision->features[i], out);
}
#endif

int main(void)
{
    FILE *in = fopen("counts.bin", "rb"), *out = fopen("decisions.bin", "wb");
    int32_t record[1 + MUSWITCH_N_ELECTRODES];
    muswitch_decision decision;
    if (!in || !out)
        return 1;
    START();
    while (fread(record, sizeof record, 1, in)) {
        if (record[0] >= 0)
            RESTART(&state, (uint32_t)record[0]);
        report(push(record + 1, &decision), &decision, out);
    }
    printf("%ld\n", deepest);
    return fclose(in) || fclose(out);
}
