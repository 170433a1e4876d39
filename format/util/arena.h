/* A bump allocator: memory is taken piece by piece and released all at once. All zeros is an empty arena. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TT_ARENA_LIMIT ((size_t)256 << 20)

/* Each piece is unpoisoned separately, so that AddressSanitizer sees an overrun, or a use after a reset. */
#if defined(__SANITIZE_ADDRESS__)
#define TT_ARENA_GAP 16
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define TT_ARENA_GAP 16
#endif
#endif
#ifdef TT_ARENA_GAP
#include <sanitizer/asan_interface.h>
#define TT_ARENA_OPEN(memory, size) __asan_unpoison_memory_region(memory, size)
#define TT_ARENA_CLOSE(memory, size) __asan_poison_memory_region(memory, size)
#else
#define TT_ARENA_GAP 0
#define TT_ARENA_OPEN(memory, size) ((void)0)
#define TT_ARENA_CLOSE(memory, size) ((void)0)
#endif

typedef struct tt_arena_block tt_arena_block;

typedef struct {
    uint8_t *start; /* of the newest block */
    size_t used;
    size_t capacity;
    size_t total;
    tt_arena_block *blocks;
    bool malloc_failed; /* at some time. Otherwise a NULL means that the limit was reached. */
} tt_arena;

/* Starts a block with room for `size` bytes. */
bool tt_arena_grow(tt_arena *arena, size_t size);

/* Uninitialised memory, aligned for any Vulkan struct. NULL if memory runs out, or the arena would pass
 * TT_ARENA_LIMIT. */
static inline void *tt_arena_take(tt_arena *arena, uint64_t size)
{
    if (size > TT_ARENA_LIMIT)
        return NULL;
    size_t padded = ((size_t)size + 7 + TT_ARENA_GAP) & ~(size_t)7;
    if (padded >= arena->capacity - arena->used && !tt_arena_grow(arena, padded))
        return NULL;
    TT_ARENA_OPEN(arena->start + arena->used, (size_t)size);
    arena->used += padded;
    return arena->start + arena->used - padded;
}

void *tt_arena_zeroed(tt_arena *arena, size_t count, size_t size);
void *tt_arena_copy(tt_arena *arena, const void *data, size_t size);

void tt_arena_release_older(tt_arena *arena);

/* Releases all pieces, and keeps the newest block for reuse. */
static inline void tt_arena_reset(tt_arena *arena)
{
    TT_ARENA_CLOSE(arena->start, arena->used);
    arena->used = 0;
    if (arena->total != arena->capacity)
        tt_arena_release_older(arena);
}

void tt_arena_free(tt_arena *arena);
