/* Sets of byte ranges, kept sorted and merged. All zeros is the empty set; release one with free(set.items). */
#pragma once

#include "format/util/map.h"

typedef struct {
    uint64_t begin, end;
} tt_range;

typedef TT_ARRAY(tt_range) tt_ranges;

static inline bool tt_range_is_empty(tt_range range)
{
    return range.begin >= range.end;
}

static inline tt_range tt_range_overlap(tt_range a, tt_range b)
{
    return (tt_range){a.begin > b.begin ? a.begin : b.begin, a.end < b.end ? a.end : b.end};
}

/* The `size` bytes at `offset` within `whole`, clamped to `whole`. The size may be VK_WHOLE_SIZE. */
tt_range tt_range_part(tt_range whole, uint64_t offset, uint64_t size);

/* These return false if memory ran out. tt_add_range_at adds to the set that `sets` has for `key`, or makes one. */
bool tt_add_range_at(tt_map *sets, uint64_t key, tt_range range);
bool tt_ranges_add(tt_ranges *set, tt_range range);
bool tt_ranges_remove(tt_ranges *set, tt_range range);

/* Returns the first part of `rest` that is not in the set, and moves `rest` past it. The result is empty when no such
 * part is left. */
tt_range tt_ranges_take_outside(const tt_ranges *set, tt_range *rest);

/* For a sorted array whose items start with a range: the index of the first that ends after `position`. */
size_t tt_first_ending_after(const void *items, size_t count, size_t item_size, uint64_t position);
#define TT_FIRST_ENDING_AFTER(array, position) \
    tt_first_ending_after((array)->items, (array)->count, sizeof *(array)->items, position)
