/* From recorded device addresses to those of this run. All zeros is empty. */
#pragma once

#include "format/util/ranges.h"

typedef struct {
    tt_range recorded;
    uint64_t shift; /* added to a recorded address, modulo 2^64 */
    uint64_t owner; /* the key of the allocation or the acceleration structure */
} tt_address_range;

typedef struct {
    TT_ARRAY(tt_address_range) ranges; /* sorted, with no overlaps */
    bool changed;                      /* in a way that shaders would see */
} tt_address_map;

/* It replaces whatever had those addresses before. False if memory ran out. */
bool tt_map_addresses(tt_address_map *map, tt_address_range added);

void tt_unmap_addresses(tt_address_map *map, uint64_t owner);

/* 0 if nothing has the address. */
uint64_t tt_live_address(const tt_address_map *map, uint64_t recorded);
