#include "format/util/ranges.h"

#include <string.h>

tt_range tt_range_part(tt_range whole, uint64_t offset, uint64_t size)
{
    if (offset >= whole.end - whole.begin)
        return (tt_range){0};
    uint64_t begin = whole.begin + offset;
    return (tt_range){begin, size < whole.end - begin ? begin + size : whole.end};
}

/* The index of the first range that ends at `position` or later. */
static size_t first_reaching(const tt_ranges *set, uint64_t position)
{
    size_t low = 0, high = set->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (set->items[middle].end < position)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Replaces the ranges from index `first` up to, but not including, `after` with `range`. */
static bool replace(tt_ranges *set, size_t first, size_t after, tt_range range)
{
    if (!tt_array_make_room(&set->items, set->count, &set->capacity, sizeof range))
        return false;
    size_t added = !tt_range_is_empty(range);
    memmove(set->items + first + added, set->items + after, (set->count - after) * sizeof range);
    set->count = set->count - (after - first) + added;
    if (added)
        set->items[first] = range;
    return true;
}

bool tt_ranges_add(tt_ranges *set, tt_range range)
{
    if (tt_range_is_empty(range))
        return true;
    size_t first = first_reaching(set, range.begin), after = first;
    for (; after < set->count && set->items[after].begin <= range.end; after++) {
        range.begin = set->items[after].begin < range.begin ? set->items[after].begin : range.begin;
        range.end = set->items[after].end > range.end ? set->items[after].end : range.end;
    }
    return replace(set, first, after, range);
}

bool tt_add_range_at(tt_map *sets, uint64_t key, tt_range range)
{
    tt_ranges *set = tt_map_ensure(sets, key, sizeof *set);
    return set && tt_ranges_add(set, range);
}

bool tt_ranges_remove(tt_ranges *set, tt_range range)
{
    if (tt_range_is_empty(range))
        return true;
    size_t first = first_reaching(set, range.begin + 1), after = first;
    while (after < set->count && set->items[after].begin < range.end)
        after++;
    if (first == after)
        return true;
    tt_range below = {set->items[first].begin, range.begin}, above = {range.end, set->items[after - 1].end};
    return replace(set, first, after, above) && replace(set, first, first, below);
}

tt_range tt_ranges_take_outside(const tt_ranges *set, tt_range *rest)
{
    size_t next = first_reaching(set, rest->begin + 1);
    if (next < set->count && set->items[next].begin <= rest->begin)
        rest->begin = set->items[next++].end;
    tt_range outside = tt_range_overlap(*rest, (tt_range){0, next < set->count ? set->items[next].begin : UINT64_MAX});
    rest->begin = outside.end > rest->begin ? outside.end : rest->begin;
    return outside;
}
