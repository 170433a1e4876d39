#include "format/util/memo.h"

#include <stdlib.h>

#include "format/util/hash.h"

#define SLOT_COUNT 1024u
#define SMALL_RESULT 256u
#define MOST_BYTES ((size_t)8 << 20)
#define END_SIZE ((size_t)512)
#define SHORT_INPUT (32 * END_SIZE)

bool tt_may_repeat(tt_sightings *seen, const void *input, size_t size)
{
    if (size <= SHORT_INPUT)
        return true;
    uint64_t hash = XXH3_64bits_withSeed((const char *)input + size - END_SIZE, END_SIZE,
                                         XXH3_64bits_withSeed(input, END_SIZE, size));
    uint32_t *slot = &seen->ends[hash % TT_COUNT(seen->ends)], before = *slot;
    *slot = (uint32_t)(hash >> 32);
    return *slot == before;
}

uint64_t tt_memo_hash(tt_memo *memo, const void *input, size_t size, uint64_t seed)
{
    return tt_may_repeat(&memo->seen, input, size) ? tt_hash_long(input, size, seed) : 0;
}

const tt_buffer *tt_memo_find(const tt_memo *memo, uint64_t hash)
{
    const tt_memo_slot *slot = memo->slots ? &memo->slots[hash % SLOT_COUNT] : NULL;
    return slot && slot->has_result && slot->hash == hash ? &slot->result : NULL;
}

void tt_memo_offer(tt_memo *memo, uint64_t hash, tt_cursor head, tt_cursor rest)
{
    if (!hash || (!memo->slots && !(memo->slots = calloc(SLOT_COUNT, sizeof *memo->slots))))
        return;
    tt_memo_slot *slot = &memo->slots[hash % SLOT_COUNT];
    size_t size = tt_remaining(&head) + tt_remaining(&rest);
    bool is_wanted = size <= SMALL_RESULT || slot->hash == hash;
    memo->total_size -= slot->result.size;
    tt_buffer_free(&slot->result);
    *slot = (tt_memo_slot){.hash = hash};
    /* What is kept may belong to a level that the program has left. */
    if (is_wanted && size <= MOST_BYTES && memo->total_size + size > MOST_BYTES)
        tt_memo_free(memo);
    else if (is_wanted && size <= MOST_BYTES && (slot->result.data = malloc(size + 1))) {
        tt_put_bytes(tt_put_bytes(slot->result.data, head.at, tt_remaining(&head)), rest.at, tt_remaining(&rest));
        memo->total_size += slot->result.size = slot->result.capacity = size;
        slot->has_result = true;
    }
}

void tt_memo_free(tt_memo *memo)
{
    for (size_t i = 0; memo->slots && i < SLOT_COUNT; i++)
        tt_buffer_free(&memo->slots[i].result);
    free(memo->slots);
    *memo = (tt_memo){0};
}
