/* Remembers results by a hash of their input, within a fixed amount of memory. Many programs record the same command
 * buffer in every frame, and a stage then works on it once. All zeros is empty. */
#pragma once

#include "format/util/buffer.h"

typedef struct {
    uint64_t hash;
    bool has_result;
    tt_buffer result;
} tt_memo_slot;

typedef struct {
    tt_memo_slot *slots;
    size_t total_size;
} tt_memo;

/* Valid until the next call. NULL if it is not known, or has been forgotten. */
const tt_buffer *tt_memo_find(const tt_memo *memo, uint64_t hash);

/* The result is `head` followed by `rest`. Most inputs never repeat, so a large result is kept only when its hash comes
 * again. Nothing is kept if memory runs out. */
void tt_memo_offer(tt_memo *memo, uint64_t hash, tt_cursor head, tt_cursor rest);

void tt_memo_free(tt_memo *memo);
