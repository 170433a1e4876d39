/* Finds the bytes of one allocation that the program changed, and records them. The device's lock is held.
 *
 * The allocation is cut into blocks. A tracker says which may have changed. A block that has a copy, of what the
 * trace already holds, is compared with it; one that has none is recorded whole. Copies are never written back. */
#pragma once

#include "capture/layer_data.h"
#include "capture/tracker.h"
#include "format/model/memory_writes.h"

/* What the allocations of a device share. */
typedef struct {
    tt_layer_data *layer;
    size_t copied_size;
    tt_write_builder runs;
} tt_change_log;

typedef struct {
    tt_change_log *log;
    VkDeviceMemory memory;
    uint64_t size;
    uint8_t **copies; /* for each block */
    uint8_t *states;  /* likewise */

    uint8_t *address; /* of the first mapped byte, or NULL */
    tt_range mapped;
    tt_range watched; /* the whole pages within that */
    const tt_tracker *tracker;
} tt_changes;

/* Falls back to the compare tracker where `tracker` will not do, or does not pay. */
void tt_changes_map(tt_changes *changes, uint8_t *address, tt_range mapped, const tt_tracker *tracker);
void tt_changes_unmap(tt_changes *changes);

/* Unmaps it too. The log is not its own. */
void tt_changes_free(tt_changes *changes);

/* Records what changed outside `excluded`. Where only a comparison can tell, it looks at `bound` alone;
 * NULL means everywhere, for the last look before an unmapping. */
void tt_record_changes(tt_changes *changes, const tt_ranges *bound, const tt_ranges *excluded);

/* Takes a mapped range as it is now to be what a replay has too. `excluded` must hold it. */
void tt_accept_range(tt_changes *changes, tt_range range, const tt_ranges *excluded);

/* Forgets what a replay has there. */
void tt_forget_range(tt_changes *changes, tt_range range);
