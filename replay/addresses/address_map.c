#include "replay/addresses/address_map.h"

static bool moves_alike(const tt_address_range *a, const tt_address_range *b)
{
    return a->shift == b->shift && a->owner == b->owner;
}

/* The buffers of one allocation mostly move alike. They share an entry, gaps included, so a game's ten thousand
 * buffers take a few dozen, and a new one mostly changes nothing. */
bool tt_map_addresses(tt_address_map *map, tt_address_range added)
{
    const tt_address_range *old = map->ranges.items;
    size_t count = map->ranges.count, first = TT_FIRST_ENDING_AFTER(&map->ranges, added.recorded.begin), after = first;
    while (after < count && old[after].recorded.begin < added.recorded.end)
        after++;
    bool cuts_head = first < after && old[first].recorded.begin < added.recorded.begin;
    bool cuts_tail = first < after && old[after - 1].recorded.end > added.recorded.end;
    first -= !cuts_head && first && moves_alike(&old[first - 1], &added);
    after += !cuts_tail && after < count && moves_alike(&old[after], &added);

    tt_address_range parts[3];
    size_t part_count = 0;
    if (first < after && moves_alike(&old[first], &added)) {
        added.recorded.begin = TT_MIN(added.recorded.begin, old[first].recorded.begin);
    } else if (cuts_head) {
        parts[part_count] = old[first];
        parts[part_count++].recorded.end = added.recorded.begin;
    }
    if (first < after && moves_alike(&old[after - 1], &added))
        added.recorded.end = TT_MAX(added.recorded.end, old[after - 1].recorded.end);
    parts[part_count++] = added;
    if (cuts_tail && !moves_alike(&old[after - 1], &added)) {
        parts[part_count] = old[after - 1];
        parts[part_count++].recorded.begin = added.recorded.end;
    }
    /* Shaders look only at where each range begins. */
    map->changed |= part_count != 1 || after != first + 1 || old[first].shift != added.shift ||
                    old[first].recorded.begin != added.recorded.begin;

    return TT_SPLICE(&map->ranges, first, after, parts, part_count);
}

/* A shader's table may still have the ranges, and a range that grows over them must not be cut short there. */
void tt_unmap_addresses(tt_address_map *map, uint64_t owner)
{
    size_t kept = 0;
    TT_FOR_EACH (range, &map->ranges)
        if (range->owner != owner)
            map->ranges.items[kept++] = *range;
    map->changed |= kept != map->ranges.count;
    map->ranges.count = kept;
}

uint64_t tt_live_address(const tt_address_map *map, uint64_t recorded)
{
    size_t index = TT_FIRST_ENDING_AFTER(&map->ranges, recorded);
    const tt_address_range *range = index < map->ranges.count ? &map->ranges.items[index] : NULL;
    return range && range->recorded.begin <= recorded ? recorded + range->shift : 0;
}
