#include "replay/fit/stand_ins/contents.h"

#include <stdlib.h>

#define PAGE_BYTES ((size_t)4096)

typedef struct {
    tt_map pages; /* by number */
    tt_ranges doubtful;
} object_contents;

static size_t part_in_page(uint64_t offset, size_t size)
{
    return TT_MIN(size, PAGE_BYTES - (size_t)(offset % PAGE_BYTES));
}

void tt_read_contents(const tt_map *contents, uint64_t key, uint64_t offset, uint8_t *bytes, size_t size)
{
    const object_contents *object = tt_map_find(contents, key);
    for (size_t part; (part = part_in_page(offset, size)); offset += part, bytes += part, size -= part) {
        const uint8_t *page = object ? tt_map_find(&object->pages, offset / PAGE_BYTES) : NULL;
        if (page)
            memcpy(bytes, page + offset % PAGE_BYTES, part);
        else
            memset(bytes, 0, part);
    }
}

bool tt_write_contents(tt_map *contents, uint64_t key, uint64_t offset, const uint8_t *bytes, size_t size,
                       bool is_doubtful)
{
    object_contents *object = tt_map_ensure(contents, key, sizeof *object);
    tt_range range = {offset, offset + size};
    if (!object || !(is_doubtful ? tt_ranges_add : tt_ranges_remove)(&object->doubtful, range))
        return false;
    for (size_t part; (part = part_in_page(offset, size)); offset += part, bytes += part, size -= part) {
        uint8_t *page = tt_map_find(&object->pages, offset / PAGE_BYTES);
        if (!page && !bytes[0] && !memcmp(bytes, bytes + 1, part - 1))
            continue;
        if (!page && !(page = tt_map_ensure(&object->pages, offset / PAGE_BYTES, PAGE_BYTES)))
            return false;
        memcpy(page + offset % PAGE_BYTES, bytes, part);
    }
    return true;
}

bool tt_doubt_contents(tt_map *contents, uint64_t key, tt_range range)
{
    object_contents *object = tt_map_ensure(contents, key, sizeof *object);
    return object && tt_ranges_add(&object->doubtful, range);
}

bool tt_are_contents_doubtful(const tt_map *contents, uint64_t key, tt_range range)
{
    const object_contents *object = tt_map_find(contents, key);
    tt_range rest = range, sure = object ? tt_ranges_take_outside(&object->doubtful, &rest) : range;
    return sure.end - sure.begin != range.end - range.begin;
}

void tt_free_contents(void *value)
{
    object_contents *object = value;
    if (object) {
        tt_map_free(&object->pages, free);
        free(object->doubtful.items);
    }
    free(object);
}
