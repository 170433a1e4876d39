/* A map from handles or ids to values, which any thread can read without a lock. All zeros is an empty table.
 *
 * A reader looks only for objects that Vulkan's rules keep alive during its call, so a hit is always right.
 * A miss may be an entry that is being moved, and is asked again under the lock that all writers share. */
#pragma once

#include <stdatomic.h>

#include "format/util/map.h"

typedef struct {
    _Atomic uint64_t key; /* 0 where the slot is free */
    _Atomic uint64_t value;
} tt_table_slot;

typedef struct tt_table_slots {
    struct tt_table_slots *outgrown; /* kept, because a reader may still be in it */
    size_t mask;
    tt_table_slot slots[];
} tt_table_slots;

typedef struct {
    tt_table_slots *_Atomic current;
    size_t count;
} tt_table;

uint64_t tt_table_get_locked(const tt_table *table, uint64_t key);

/* 0 if the key is absent. */
static inline uint64_t tt_table_get(const tt_table *table, uint64_t key)
{
    const tt_table_slots *all = atomic_load_explicit(&table->current, memory_order_acquire);
    if (!all || !key)
        return 0;
    for (size_t i = tt_hash_key(key);; i++) {
        const tt_table_slot *slot = &all->slots[i & all->mask];
        uint64_t found = atomic_load_explicit(&slot->key, memory_order_acquire);
        if (found == key) {
            uint64_t value = atomic_load_explicit(&slot->value, memory_order_acquire);
            if (atomic_load_explicit(&slot->key, memory_order_relaxed) == key)
                return value;
        }
        if (!found)
            return tt_table_get_locked(table, key);
    }
}

static inline void *tt_table_find(const tt_table *table, uint64_t key)
{
    return tt_pointer(tt_table_get(table, key));
}

/* Stores `value` unless the key is there, and returns the value that the key then has, or 0 if memory ran out. */
uint64_t tt_table_add(tt_table *table, uint64_t key, uint64_t value);

/* Returns the value that was there. */
uint64_t tt_table_remove(tt_table *table, uint64_t key);

/* Gives each value to `release`, unless that is NULL. No other thread may use the table. */
void tt_table_free(tt_table *table, void (*release)(void *context, void *value), void *context);

/* Around fork(), so that the child finds no table half changed. */
void tt_tables_lock(void);
void tt_tables_unlock(void);
