/* Reading mapped memory. It may be write-combined, where every load goes past the cache, so each of these reads a byte
 * only once, and with streaming loads where the processor has them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TT_PIECE_SIZE 16
#define TT_LINE_SIZE 64 /* of the cache */
#define TT_LARGEST_COMPARISON 4096

/* A bit for each piece. */
typedef struct {
    uint64_t words[TT_LARGEST_COMPARISON / TT_PIECE_SIZE / 64];
} tt_piece_mask;

void tt_read_mapped(uint8_t *copy, const uint8_t *mapped, size_t size);

/* The same, and marks the pieces in which the copy has changed. False if it has not. */
bool tt_update_copy(uint8_t *copy, const uint8_t *mapped, size_t size, tt_piece_mask *mask);

/* The next stretch of marked pieces from `*begin` on, in bytes. */
bool tt_next_difference(const tt_piece_mask *mask, size_t size, size_t *begin, size_t *end);
