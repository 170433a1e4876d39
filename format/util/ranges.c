#include "format/util/ranges.h"

tt_range tt_range_part(tt_range whole, uint64_t offset, uint64_t size)
{
    if (offset >= whole.end - whole.begin)
        return (tt_range){0};
    uint64_t begin = whole.begin + offset;
    return (tt_range){begin, size < whole.end - begin ? begin + size : whole.end};
}

size_t tt_first_ending_after(const void *items, size_t count, size_t item_size, uint64_t position)
{
    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (((const tt_range *)((const char *)items + middle * item_size))->end <= position)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Replaces the ranges from index `first` up to, but not including, `after` with `range`. */
static bool replace(tt_ranges *set, size_t first, size_t after, tt_range range)
{
    return TT_SPLICE(set, first, after, &range, !tt_range_is_empty(range));
}

bool tt_ranges_add(tt_ranges *set, tt_range range)
{
    if (tt_range_is_empty(range))
        return true;
    size_t first = range.begin ? TT_FIRST_ENDING_AFTER(set, range.begin - 1) : 0, after = first;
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
    size_t first = TT_FIRST_ENDING_AFTER(set, range.begin), after = first;
    while (after < set->count && set->items[after].begin < range.end)
        after++;
    if (first == after)
        return true;
    tt_range below = {set->items[first].begin, range.begin}, above = {range.end, set->items[after - 1].end};
    return replace(set, first, after, above) && replace(set, first, first, below);
}

tt_range tt_ranges_take_outside(const tt_ranges *set, tt_range *rest)
{
    size_t next = TT_FIRST_ENDING_AFTER(set, rest->begin);
    if (next < set->count && set->items[next].begin <= rest->begin)
        rest->begin = set->items[next++].end;
    tt_range outside = tt_range_overlap(*rest, (tt_range){0, next < set->count ? set->items[next].begin : UINT64_MAX});
    rest->begin = outside.end > rest->begin ? outside.end : rest->begin;
    return outside;
}
