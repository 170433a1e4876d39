/* The bytes that the trace's allocations and compressed images would hold, as far as the host and transfers have
 * written them. Only pages with a byte other than zero take memory. The map is by object key, and all zeros is empty.
 */
#pragma once

#include "format/util/ranges.h"

void tt_read_contents(const tt_map *contents, uint64_t key, uint64_t offset, uint8_t *bytes, size_t size);

/* `is_doubtful` says that the GPU may have made other bytes. These two are false if memory ran out. */
bool tt_write_contents(tt_map *contents, uint64_t key, uint64_t offset, const uint8_t *bytes, size_t size,
                       bool is_doubtful);
bool tt_doubt_contents(tt_map *contents, uint64_t key, tt_range range);

bool tt_are_contents_doubtful(const tt_map *contents, uint64_t key, tt_range range);

/* Releases a value of the map, which may be NULL. */
void tt_free_contents(void *value);
