/* Finds the bytes of one allocation that the program changed, and records them. The device's lock is held.
 *
 * The allocation is cut into blocks of 64 cache lines. This file chooses the lines to scan, and blocks.h scans them.
 * Where a tracker watches the mapping, those are the pages that it reports. Otherwise they are the lines that submitted
 * work may read and that may have changed: all of a coherent mapping, and else only the unread ones. A line is unread
 * from when the program flushes or unmaps it until the next scan. */
#pragma once

#include "capture/blocks.h"
#include "capture/tracker.h"

typedef struct {
    uint64_t wanted, unread; /* a bit for each line */
} tt_block_lines;

typedef struct {
    tt_change_log *log;
    VkDeviceMemory memory;
    uint64_t size;

    /* For each block, from the first mapping on. */
    tt_block *blocks;
    tt_block_lines *lines;
    uint8_t *states, *unread_states;
    tt_ranges wanted_ranges; /* those that are too long to mark line by line each time */

    uint8_t *address; /* of the first mapped byte, or NULL */
    tt_range mapped;  /* now, or last */
    tt_range watched; /* the whole pages within that */
    const tt_tracker *tracker;
    bool trusts_flushes;
} tt_changes;

/* Falls back to the compare tracker where `tracker` will not do, or does not pay. That one then scans only what was
 * flushed, if `needs_flushes`. */
void tt_changes_map(tt_changes *changes, uint8_t *address, tt_range mapped, const tt_tracker *tracker,
                    bool needs_flushes);
void tt_changes_unmap(tt_changes *changes);

/* Unmaps it too. The log is not its own. */
void tt_changes_free(tt_changes *changes);

static inline bool tt_is_watched(const tt_changes *changes)
{
    return changes->address && changes->tracker != &tt_compare_tracker;
}

void tt_mark_flushed(tt_changes *changes, tt_range range);

/* For a coherent mapping that is about to end. If it is long and unwatched, this marks it unread and returns true.
 * The layer maps the memory itself when some of those lines are wanted. */
bool tt_put_off_reading(tt_changes *changes);

/* Marks a range for tt_record_wanted. False if the program cannot have written there. */
bool tt_want_range(tt_changes *changes, tt_range range);

/* Each records what changed outside `excluded`: in the wanted ranges of unwatched memory; in the pages that the tracker
 * reports; and in `range` at least, whether it is watched or not. */
void tt_record_wanted(tt_changes *changes, const tt_ranges *excluded, bool stays_wanted);
void tt_record_written_pages(tt_changes *changes, const tt_ranges *excluded);
void tt_record_changes(tt_changes *changes, tt_range range, const tt_ranges *excluded);

/* Takes a mapped range as it is now to be what a replay has too. `excluded` must hold it. */
void tt_accept_range(tt_changes *changes, tt_range range, const tt_ranges *excluded);

/* Forgets what a replay has there. */
void tt_forget_range(tt_changes *changes, tt_range range);
