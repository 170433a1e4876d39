/* Comparing a block of mapped memory with its copy, in pieces of 16 bytes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TT_PIECE_SIZE 16
#define TT_LARGEST_COMPARISON 4096

/* A bit for each piece. */
typedef struct {
    uint64_t words[TT_LARGEST_COMPARISON / TT_PIECE_SIZE / 64];
} tt_piece_mask;

/* Marks the pieces that differ. False if none does. */
bool tt_find_differences(const uint8_t *a, const uint8_t *b, size_t size, tt_piece_mask *mask);

/* The next stretch of marked pieces from `*begin` on, in bytes. */
bool tt_next_difference(const tt_piece_mask *mask, size_t size, size_t *begin, size_t *end);
