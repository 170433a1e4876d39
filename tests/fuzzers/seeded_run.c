/* Stands in for libFuzzer, with no guidance by coverage: PROGRAM COUNT FILE... runs each file, and then COUNT
 * mutations of them. The same files always give the same run. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/fuzzers/fuzzer.h"

#define ROOM_TO_GROW 4096
#define MOST_CHANGES 4

static dice luck;

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size)
{
    size_t at = roll(&luck, size), way = roll(&luck, 8);
    if (size < max_size && (way == 0 || !size)) {
        memmove(data + at + 1, data + at, size++ - at);
    } else if (way == 1 && size > 1) {
        memmove(data + at, data + at + 1, --size - at);
        return size;
    }
    data[at] = (uint8_t)roll_number(&luck, size > 1 ? data[at] : 0);
    return size;
}

static tt_buffer read_input(const char *path)
{
    tt_buffer input = {0};
    FILE *file = fopen(path, "rb");
    insist(file != NULL, "an input can be opened");
    uint8_t piece[4096];
    for (size_t size; (size = fread(piece, 1, sizeof piece, file));)
        insist(tt_buffer_append(&input, piece, size), "an input fits in memory");
    fclose(file);
    return input;
}

/* In memory of just its size, so that a sanitizer sees a read past its end. */
static void run_input(const uint8_t *data, size_t size)
{
    uint8_t *exact = exact_copy(data, size);
    insist(exact != NULL, "an input fits in memory");
    LLVMFuzzerTestOneInput(exact, size);
    free(exact);
}

static void run_mutation(const tt_buffer *seed)
{
    size_t size = seed->size, max_size = size + ROOM_TO_GROW;
    tt_buffer input = {0};
    insist(tt_buffer_reserve(&input, max_size) && tt_buffer_append(&input, seed->data, size), "there is memory");
    for (size_t changes = 1 + roll(&luck, MOST_CHANGES); changes; changes--)
        size = LLVMFuzzerCustomMutator(input.data, size, max_size, (unsigned)roll_bits(&luck));
    run_input(input.data, size);
    tt_buffer_free(&input);
}

int main(int count, char **arguments)
{
    if (count < 3) {
        fprintf(stderr, "usage: %s COUNT FILE...\n", arguments[0]);
        return EXIT_FAILURE;
    }
    size_t seed_count = (size_t)count - 2, mutations = strtoul(arguments[1], NULL, 10);
    TT_ARRAY(tt_buffer) seeds = {0};
    for (size_t i = 0; i < seed_count; i++) {
        insist(TT_APPEND(&seeds, read_input(arguments[2 + i])), "there is memory");
        run_input(seeds.items[i].data, seeds.items[i].size);
    }
    size_t accepted_seeds = accepted_inputs;
    for (size_t i = 0; i < mutations; i++)
        run_mutation(&seeds.items[i % seed_count]);
    printf("accepted %zu of %zu seeds and %zu of %zu mutations\n", accepted_seeds, seed_count,
           accepted_inputs - accepted_seeds, mutations);
    TT_FOR_EACH (seed, &seeds)
        tt_buffer_free(seed);
    free(seeds.items);
    return EXIT_SUCCESS;
}
