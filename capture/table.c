#include "capture/table.h"

#include <pthread.h>
#include <stdlib.h>

static pthread_mutex_t writers = PTHREAD_MUTEX_INITIALIZER;

void tt_tables_lock(void)
{
    pthread_mutex_lock(&writers);
}

void tt_tables_unlock(void)
{
    pthread_mutex_unlock(&writers);
}

static tt_table_slot *place_of(tt_table_slots *all, uint64_t key)
{
    for (size_t i = tt_hash_key(key);; i++) {
        tt_table_slot *slot = &all->slots[i & all->mask];
        if (!slot->key || slot->key == key)
            return slot;
    }
}

/* The key is away while the value changes, which is what a reader checks for. */
static void fill(tt_table_slot *slot, uint64_t key, uint64_t value)
{
    atomic_store_explicit(&slot->key, 0, memory_order_relaxed);
    atomic_store_explicit(&slot->value, value, memory_order_release);
    atomic_store_explicit(&slot->key, key, memory_order_release);
}

uint64_t tt_table_get_locked(const tt_table *table, uint64_t key)
{
    tt_tables_lock();
    uint64_t value = place_of(table->current, key)->value;
    tt_tables_unlock();
    return value;
}

static bool make_room(tt_table *table)
{
    tt_table_slots *old = table->current;
    size_t capacity = old ? old->mask + 1 : 0;
    if (table->count * 2 < capacity)
        return true;
    size_t larger = capacity ? capacity * 2 : 32;
    tt_table_slots *all = calloc(1, sizeof *all + larger * sizeof(tt_table_slot));
    if (!all)
        return false;
    all->outgrown = old;
    all->mask = larger - 1;
    for (size_t i = 0; i < capacity; i++)
        if (old->slots[i].key)
            fill(place_of(all, old->slots[i].key), old->slots[i].key, old->slots[i].value);
    table->current = all;
    return true;
}

uint64_t tt_table_add(tt_table *table, uint64_t key, uint64_t value)
{
    tt_tables_lock();
    tt_table_slot *slot = key && make_room(table) ? place_of(table->current, key) : NULL;
    if (slot && !slot->key) {
        fill(slot, key, value);
        table->count++;
    }
    value = slot ? slot->value : 0;
    tt_tables_unlock();
    return value;
}

uint64_t tt_table_remove(tt_table *table, uint64_t key)
{
    tt_tables_lock();
    tt_table_slots *all = table->current;
    tt_table_slot *slot = all && key ? place_of(all, key) : NULL;
    uint64_t value = slot ? slot->value : 0;
    if (value) {
        size_t hole = (size_t)(slot - all->slots);
        for (size_t i = (hole + 1) & all->mask; all->slots[i].key; i = (i + 1) & all->mask) {
            if (((i - tt_hash_key(all->slots[i].key)) & all->mask) >= ((i - hole) & all->mask)) {
                fill(&all->slots[hole], all->slots[i].key, all->slots[i].value);
                hole = i;
            }
        }
        fill(&all->slots[hole], 0, 0);
        table->count--;
    }
    tt_tables_unlock();
    return value;
}

void tt_table_free(tt_table *table, void (*release)(void *context, void *value), void *context)
{
    tt_table_slots *all = table->current;
    table->current = NULL;
    table->count = 0;
    for (size_t i = 0; release && all && i <= all->mask; i++)
        if (all->slots[i].key)
            release(context, tt_pointer(all->slots[i].value));
    while (all) {
        tt_table_slots *outgrown = all->outgrown;
        free(all);
        all = outgrown;
    }
}
