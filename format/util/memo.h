/* Remembers results by a hash of their input, within a fixed amount of memory. Many programs record the same command
 * buffer in every frame, and a stage then works on it once. All zeros is empty. */
#pragma once

#include "format/util/buffer.h"

typedef struct {
    uint64_t hash;
    bool has_result;
    tt_buffer result;
} tt_memo_slot;

/* Tells long inputs that are surely new from those that are worth hashing. All zeros has seen none. */
typedef struct {
    uint32_t ends[1024];
} tt_sightings;

/* True for a short input, and for a long one whose size and both ends have been seen before. */
bool tt_may_repeat(tt_sightings *seen, const void *input, size_t size);

typedef struct {
    tt_sightings seen;
    tt_memo_slot *slots;
    size_t total_size;
} tt_memo;

/* The hash for the next two, or 0 for an input that is surely new. With 0, they find and keep nothing. */
uint64_t tt_memo_hash(tt_memo *memo, const void *input, size_t size, uint64_t seed);

/* Valid until the next call. NULL if it is not known, or has been forgotten. */
const tt_buffer *tt_memo_find(const tt_memo *memo, uint64_t hash);

/* The result is `head` followed by `rest`. Most inputs never repeat, so a large result is kept only when its hash comes
 * again. Nothing is kept if memory runs out. */
void tt_memo_offer(tt_memo *memo, uint64_t hash, tt_cursor head, tt_cursor rest);

void tt_memo_free(tt_memo *memo);
