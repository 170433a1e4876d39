#include "format/util/map.h"

#include <stdlib.h>

static tt_map_entry *place_of(const tt_map *map, uint64_t key)
{
    for (size_t i = tt_hash_key(key);; i++) {
        tt_map_entry *entry = &map->entries[i & (map->capacity - 1)];
        if (!entry->value || entry->key == key)
            return entry;
    }
}

static bool grow(tt_map *map)
{
    tt_map larger = {.capacity = map->capacity ? map->capacity * 2 : 16, .count = map->count};
    larger.entries = calloc(larger.capacity, sizeof *larger.entries);
    if (!larger.entries)
        return false;
    TT_FOR_EACH_ENTRY (entry, map)
        *place_of(&larger, entry->key) = *entry;
    free(map->entries);
    *map = larger;
    return true;
}

bool tt_map_set(tt_map *map, uint64_t key, uint64_t value)
{
    if (!value) {
        tt_map_remove(map, key);
        return true;
    }
    if (map->count * 2 >= map->capacity && !grow(map))
        return false;
    tt_map_entry *entry = place_of(map, key);
    map->count += !entry->value;
    *entry = (tt_map_entry){key, value};
    return true;
}

uint64_t tt_map_remove(tt_map *map, uint64_t key)
{
    uint64_t value = tt_map_get(map, key);
    if (!value)
        return 0;
    /* Linear probing stops at an empty slot, so later entries move back to fill the hole. */
    size_t mask = map->capacity - 1;
    size_t hole = (size_t)(place_of(map, key) - map->entries);
    for (size_t i = (hole + 1) & mask; map->entries[i].value; i = (i + 1) & mask) {
        if (((i - tt_hash_key(map->entries[i].key)) & mask) >= ((i - hole) & mask)) {
            map->entries[hole] = map->entries[i];
            hole = i;
        }
    }
    map->entries[hole] = (tt_map_entry){0};
    map->count--;
    return value;
}

void *tt_map_ensure(tt_map *map, uint64_t key, size_t size)
{
    void *value = tt_map_find(map, key);
    if (value)
        return value;
    value = calloc(1, size);
    if (value && tt_map_set(map, key, (uintptr_t)value))
        return value;
    free(value);
    return NULL;
}

void *tt_map_require(tt_error *error, tt_map *map, uint64_t key, size_t size)
{
    void *value = tt_map_ensure(map, key, size);
    tt_require_memory(error, value != NULL);
    return value;
}

tt_map_entry *tt_map_next(const tt_map *map, tt_map_entry *previous)
{
    for (size_t i = previous ? (size_t)(previous - map->entries) + 1 : 0; i < map->capacity; i++)
        if (map->entries[i].value)
            return &map->entries[i];
    return NULL;
}

void tt_map_free(tt_map *map, void (*release)(void *))
{
    if (release)
        TT_FOR_EACH_ENTRY (entry, map)
            release(tt_pointer(entry->value));
    free(map->entries);
    *map = (tt_map){0};
}

bool tt_map_append(tt_map *lists, uint64_t key, uint64_t item)
{
    tt_key_list *list = tt_map_ensure(lists, key, sizeof *list);
    return list && TT_APPEND(list, item);
}

void tt_free_array(void *array)
{
    free(array ? *(void **)array : NULL);
    free(array);
}
