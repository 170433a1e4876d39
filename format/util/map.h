/* A hash map from 64-bit keys to numbers or pointers. All zeros is an empty map. Not for sharing between threads.
 * A value of zero means "absent". */
#pragma once

#include "format/util/buffer.h"

typedef struct {
    uint64_t key;
    uint64_t value;
} tt_map_entry;

typedef struct {
    tt_map_entry *entries;
    size_t capacity; /* a power of two */
    size_t count;
} tt_map;

static inline size_t tt_hash_key(uint64_t key)
{
    return (size_t)(((key ^ key >> 29) * 0x9E3779B97F4A7C15u) >> 32);
}

static inline uint64_t tt_map_get(const tt_map *map, uint64_t key)
{
    if (!map->count)
        return 0;
    for (size_t i = tt_hash_key(key);; i++) {
        const tt_map_entry *entry = &map->entries[i & (map->capacity - 1)];
        if (entry->key == key || !entry->value)
            return entry->value;
    }
}

static inline void *tt_pointer(uint64_t bits)
{
    return (void *)(uintptr_t)bits;
}

static inline void *tt_map_find(const tt_map *map, uint64_t key)
{
    return tt_pointer(tt_map_get(map, key));
}

/* False if memory ran out. Setting zero removes. */
bool tt_map_set(tt_map *map, uint64_t key, uint64_t value);

/* The same, and sets the error then. */
#define tt_map_put(error, map, key, value) tt_require_memory(error, tt_map_set(map, key, value))

/* Returns the value that was there. */
uint64_t tt_map_remove(tt_map *map, uint64_t key);

/* The pointer under `key`. If there is none, it stores and returns `size` zeroed bytes from the heap. NULL if memory
 * ran out. */
void *tt_map_ensure(tt_map *map, uint64_t key, size_t size);

/* The same, and sets the error then. */
void *tt_map_require(tt_error *error, tt_map *map, uint64_t key, size_t size);

/* Visits each entry. The map must not change meanwhile. */
#define TT_FOR_EACH_ENTRY(entry, map) \
    for (tt_map_entry *entry = tt_map_next(map, NULL); entry; (entry) = tt_map_next(map, entry))

tt_map_entry *tt_map_next(const tt_map *map, tt_map_entry *previous);

/* Gives each value to `release`, unless that is NULL. */
void tt_map_free(tt_map *map, void (*release)(void *));

/* For a map whose values are arrays on the heap. Appending is false if memory ran out. */
typedef TT_ARRAY(uint64_t) tt_key_list;
bool tt_map_append(tt_map *lists, uint64_t key, uint64_t item);

/* Releases such a value, whatever the type of its items. It may be NULL. */
void tt_free_array(void *array);
