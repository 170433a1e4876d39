/* Growable storage: bytes, and arrays of any type. A zeroed buffer or array is empty. */
#pragma once

#include "format/util/cursor.h"
#include "format/util/error.h"

typedef struct {
    uint8_t *data;
    size_t size;
    size_t capacity;
    bool failed; /* sticky: an allocation failed, so some bytes are missing */
} tt_buffer;

uint8_t *tt_buffer_grow(tt_buffer *buffer, uint64_t extra);

/* Makes room for `extra` more bytes and returns where they go, or NULL. The caller advances `size`. */
static inline uint8_t *tt_buffer_reserve(tt_buffer *buffer, uint64_t extra)
{
    return extra < buffer->capacity - buffer->size ? buffer->data + buffer->size : tt_buffer_grow(buffer, extra);
}

static inline bool tt_buffer_append(tt_buffer *buffer, const void *data, size_t size)
{
    uint8_t *at = tt_buffer_reserve(buffer, size);
    if (at) {
        tt_copy_bytes(at, data, size);
        buffer->size += size;
    }
    return at != NULL;
}
void tt_buffer_free(tt_buffer *buffer);

/* An array on the heap. Release it with free(array.items). */
#define TT_ARRAY(type) \
    struct { \
        type *items; \
        size_t count; \
        size_t capacity; \
    }

/* Appends the value. False if memory ran out. */
#define TT_APPEND(array, ...) \
    (((array)->count < (array)->capacity || tt_array_make_room(&(array)->items, (array)->count, &(array)->capacity, \
                                                               sizeof(__typeof__((array)->items[0])))) && \
     ((array)->items[(array)->count] = (__VA_ARGS__), ++(array)->count))

/* The same, and sets the error then. */
#define TT_ADD(error, array, ...) tt_require_memory(error, TT_APPEND(array, __VA_ARGS__))

#define TT_FOR_EACH(item, array) TT_FOR_EACH_OF (item, (array)->items, (array)->count)

/* An empty array may be NULL, to which C lets nothing be added, not even 0. */
#define TT_FOR_EACH_OF(item, items, count) \
    for (__typeof__(*(items)) *item = (items); (item) && (item) < (items) + (count); (item)++)

bool tt_array_make_room(void *items_pointer, size_t count, size_t *capacity, size_t item_size);

/* Puts the values in the place of the items from index `first` up to `after`. False if memory ran out. */
#define TT_SPLICE(array, first, after, values, value_count) \
    tt_array_splice(&(array)->items, &(array)->count, &(array)->capacity, sizeof *(array)->items, first, after, \
                    values, value_count)

bool tt_array_splice(void *items_pointer, size_t *count, size_t *capacity, size_t item_size, size_t first, size_t after,
                     const void *values, size_t value_count);
