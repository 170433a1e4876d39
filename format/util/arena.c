#include "format/util/arena.h"

#include <stdlib.h>
#include <string.h>

#define SMALLEST_BLOCK 16384

struct tt_arena_block {
    tt_arena_block *older;
    _Alignas(8) uint8_t data[];
};

bool tt_arena_grow(tt_arena *arena, size_t size)
{
    size_t capacity = size + arena->total / 2 + SMALLEST_BLOCK;
    if (arena->total - arena->capacity + arena->used + size > TT_ARENA_LIMIT)
        return false;
    tt_arena_block *block = malloc(sizeof *block + capacity);
    arena->malloc_failed |= !block;
    if (!block)
        return false;
    block->older = arena->blocks;
    /* The header is poisoned too and then unpoisoned. GCC takes poisoning for a read, and would warn that the data is
     * uninitialised if it were poisoned alone. */
    TT_ARENA_CLOSE(block, sizeof *block + capacity);
    TT_ARENA_OPEN(block, sizeof *block);
    *arena = (tt_arena){block->data, 0, capacity, arena->total + capacity, block, arena->malloc_failed};
    return true;
}

void *tt_arena_zeroed(tt_arena *arena, size_t count, size_t size)
{
    void *memory = count <= TT_ARENA_LIMIT ? tt_arena_take(arena, (uint64_t)count * size) : NULL;
    return memory ? memset(memory, 0, count * size) : NULL;
}

void *tt_arena_copy(tt_arena *arena, const void *data, size_t size)
{
    void *memory = tt_arena_take(arena, size);
    return memory && size ? memcpy(memory, data, size) : memory;
}

static void free_blocks(tt_arena_block *block)
{
    while (block) {
        tt_arena_block *older = block->older;
        free(block);
        block = older;
    }
}

void tt_arena_release_older(tt_arena *arena)
{
    free_blocks(arena->blocks->older);
    arena->blocks->older = NULL;
    arena->total = arena->capacity;
}

void tt_arena_free(tt_arena *arena)
{
    free_blocks(arena->blocks);
    *arena = (tt_arena){0};
}
