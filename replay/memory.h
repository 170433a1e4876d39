/* The program's allocations, laid out for this device.
 *
 * An allocation gets a backing of its recorded size when something first needs one. A resource that can lie at its
 * recorded offset there does, which keeps every overlap. Any other moves to a placement in the heap. Resources
 * that overlapped share a placement where their alignments allow. The program's writes go to the backing and to each
 * placement that they touch.
 *
 * An attachment's size changes when it is turned. So a benchmark moves all of them, at every transform, and what is
 * compared lies alike. */
#pragma once

#include "replay/heap.h"

/* Where one subresource of a linear image lay, and where it lies now. */
typedef struct {
    VkSubresourceLayout recorded, actual;
    uint64_t row_size, rows, slices;
} tt_plane;

typedef TT_ARRAY(tt_plane) tt_planes;

typedef struct tt_allocation tt_allocation;

typedef struct {
    tt_allocation *allocation; /* NULL once that is freed */
    tt_range recorded;
    tt_heap_part part;
    VkDeviceSize start; /* where `recorded.begin` lies in the block */
    tt_planes planes;   /* if the rows have moved too */
    uint32_t users;
} tt_placement;

struct tt_allocation {
    tt_object_state state;
    uint64_t key;
    VkDeviceSize size;
    tt_memory_request request; /* all but the requirements */
    bool dedicated;
    bool type_was_chosen; /* the recorded GPU had an uncached host-visible type, so the program chose whether to have
                             HOST_CACHED */
    tt_heap_part backing;
    TT_ARRAY(tt_placement *) placements;
};

/* An error past TT_MEMORY_LIMIT. Within it, no sum of sizes and offsets wraps round. */
bool tt_check_size(tt_replayer *replayer, VkDeviceSize size);

/* Makes the backing if there is none. False with no error if no type in `request` fits. */
bool tt_ensure_backing(tt_replayer *replayer, tt_allocation *allocation, tt_memory_request request);

/* Copies bytes of the recorded layout, from `offset` in the allocation on, to where the placement has them. */
void tt_write_placement(const tt_placement *placement, uint64_t offset, const uint8_t *bytes, uint64_t size);
