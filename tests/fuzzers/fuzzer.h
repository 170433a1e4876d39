/* What the fuzz targets share. Each has libFuzzer's interface, and links with that or with seeded_run.c. */
#pragma once

#include "format/codec/decode.h"
#include "format/codec/encode.h"

/* Every input starts with these bytes, which choose what is done with the rest. */
#define CHOICES_SIZE 4

/* In the first byte of an input for the container: the rest is what its chunks decompress to, and not a file. */
#define RAW_STREAM 1
/* Likewise: the file's checksums are left as they are. */
#define WRONG_CHECKSUMS 2
/* Likewise: the stream goes into packed chunks. */
#define PACKED_STREAM 4

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed);
size_t LLVMFuzzerCustomCrossOver(const uint8_t *first, size_t first_size, const uint8_t *second, size_t second_size,
                                 uint8_t *out, size_t max_size, unsigned seed);

/* The engine's own change of plain bytes. */
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);

/* fuzzer.c */

/* Aborts unless it holds. */
void insist(bool holds, const char *claim);

/* On the heap, with nothing after it, so that a sanitizer sees a read past its end. */
void *exact_copy(const void *data, size_t size);

/* Insists that a refusal has a message and a status that bad input may cause, and counts the inputs that had none. */
void conclude(const tt_error *error);
extern size_t accepted_inputs;

/* Keeps libFuzzer from adding this input to its corpus. */
void forget_coverage(void);

typedef struct {
    uint64_t state;
} dice;

uint64_t roll_bits(dice *d);

/* Below `sides`, or 0 if that is 0. */
size_t roll(dice *d, size_t sides);

/* A number near `old`, a small one, or one at the edge of some type. */
uint64_t roll_number(dice *d, uint64_t old);

/* Makes `changed` the input, if it fits, and frees it. Returns the input's size. */
size_t adopt_input(uint8_t *data, size_t size, size_t max_size, tt_buffer *changed);

/* mutate_call.c: both append a record that decodes, or nothing. */
void mutate_call(dice *d, const tt_record *record, tt_encoder *out);
void invent_call(dice *d, bool in_body, tt_encoder *out);

/* mutate_records.c: for inputs that hold records. */
size_t mutate_records(uint8_t *data, size_t size, size_t max_size, unsigned seed);
