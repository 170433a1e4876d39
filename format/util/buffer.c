#include "format/util/buffer.h"

#include <stdlib.h>
#include <string.h>

uint8_t *tt_buffer_grow(tt_buffer *buffer, uint64_t extra)
{
    uint8_t *data = NULL;
    size_t capacity = 0;
    if (buffer->size < SIZE_MAX / 4 && extra < SIZE_MAX / 4) {
        capacity = buffer->size + buffer->size / 2 + (size_t)extra + 256;
        data = realloc(buffer->data, capacity);
    }
    if (!data) {
        buffer->failed = true;
        return NULL;
    }
    buffer->data = data;
    buffer->capacity = capacity;
    return data + buffer->size;
}

void tt_buffer_free(tt_buffer *buffer)
{
    free(buffer->data);
    *buffer = (tt_buffer){0};
}

bool tt_array_make_room(void *items_pointer, size_t count, size_t *capacity, size_t item_size)
{
    if (count < *capacity)
        return true;
    void *items;
    memcpy(&items, items_pointer, sizeof items);
    size_t larger = count * 2 + 4;
    items = larger < SIZE_MAX / 4 / item_size ? realloc(items, larger * item_size) : NULL;
    if (!items)
        return false;
    memcpy(items_pointer, &items, sizeof items);
    *capacity = larger;
    return true;
}

bool tt_array_splice(void *items_pointer, size_t *count, size_t *capacity, size_t item_size, size_t first, size_t after,
                     const void *values, size_t value_count)
{
    size_t tail_count = *count - after, new_count = first + value_count + tail_count;
    while (*capacity <= new_count)
        if (!tt_array_make_room(items_pointer, *capacity, capacity, item_size))
            return false;
    char *items;
    memcpy(&items, items_pointer, sizeof items);
    memmove(items + (first + value_count) * item_size, items + after * item_size, tail_count * item_size);
    memcpy(items + first * item_size, values, value_count * item_size);
    *count = new_count;
    return true;
}
