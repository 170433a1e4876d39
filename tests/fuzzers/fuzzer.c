#include "tests/fuzzers/fuzzer.h"

#include <stdio.h>
#include <stdlib.h>

size_t accepted_inputs;

void insist(bool holds, const char *claim)
{
    if (!holds) {
        fprintf(stderr, "it is not true that %s\n", claim);
        abort();
    }
}

void *exact_copy(const void *data, size_t size)
{
    void *copy = malloc(TT_MAX(size, 1u));
    insist(copy != NULL, "there is memory");
    tt_copy_bytes(copy, data, size);
    return copy;
}

void conclude(const tt_error *error)
{
    accepted_inputs += error->status == TT_OK;
    if (getenv("FUZZ_VERBOSE"))
        fprintf(stderr, "status %d: %s\n", error->status, error->message);
    insist(!error->status || (error->message[0] && (error->status == TT_BAD_FILE || error->status == TT_UNSUPPORTED)),
           "a refusal has a message, and blames the file or the device");
}

/* The linker's names for the ends of libFuzzer's counters. Clang 15 lets a target return -1 instead. */
extern volatile uint8_t __start___sancov_cntrs[] __attribute__((weak)), __stop___sancov_cntrs[] __attribute__((weak));

__attribute__((no_sanitize("address", "undefined"))) void forget_coverage(void)
{
    for (volatile uint8_t *counter = __start___sancov_cntrs; counter != __stop___sancov_cntrs; counter++)
        *counter = 0;
}

uint64_t roll_bits(dice *d)
{
    uint64_t mixed = d->state += 0x9E3779B97F4A7C15u;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9u;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EBu;
    return mixed ^ mixed >> 31;
}

size_t roll(dice *d, size_t sides)
{
    return sides ? (size_t)(roll_bits(d) % sides) : 0;
}

uint64_t roll_number(dice *d, uint64_t old)
{
    static const uint64_t edges[] = {0, (uint64_t)1 << 16, (uint64_t)1 << 31, (uint64_t)1 << 32, (uint64_t)1 << 63};
    switch (roll(d, 7)) {
    case 0:
    case 1:
        return roll(d, 5);
    case 2:
        return old + roll(d, 5) - 2;
    case 3:
        return edges[roll(d, TT_COUNT(edges))] - roll(d, 3);
    case 4:
        return old ^ (uint64_t)1 << roll(d, roll(d, 4) ? 16 : 64);
    case 5:
        return roll(d, 2) ? old * 2 : old / 2;
    default:
        return roll(d, 130);
    }
}

size_t adopt_input(uint8_t *data, size_t size, size_t max_size, tt_buffer *changed)
{
    if (changed->size && changed->size <= max_size && !changed->failed) {
        size = changed->size;
        memcpy(data, changed->data, size);
    }
    tt_buffer_free(changed);
    return size;
}
