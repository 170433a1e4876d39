/* What the trace holds of one block of an allocation, and how the mapped block differs from that.
 *
 * A block that changes in places gets a copy, so that only those places are recorded. The copies have a budget. Any
 * other block keeps only a hash, and is recorded whole when that differs. Copies are never written back. */
#pragma once

#include "capture/difference.h"
#include "capture/layer_data.h"
#include "format/model/memory_writes.h"

#define TT_BLOCK_SIZE ((uint64_t)64 * TT_LINE_SIZE)
#define TT_ALL_LINES UINT64_MAX

/* What the allocations of a device share. */
typedef struct {
    tt_layer_data *layer;
    uint64_t copied_size;
    uint64_t read_size; /* of mapped memory, since it was last counted */
    tt_write_builder runs;
} tt_change_log;

/* All zeros is a block of which the trace holds nothing. */
typedef struct {
    uint8_t *copy;
    uint64_t copied_lines; /* a bit for each line that the copy has */
    uint64_t hash;         /* without a copy: of the bytes that were last scanned, or 0 */
    bool is_seen;
    uint8_t scans_without_copy; /* that are left, since all of the block changed at once */
} tt_block;

typedef enum {
    TT_SCAN_WRITTEN,  /* a tracker has seen a write */
    TT_SCAN_UNREAD,   /* the lines may have changed, and the rest of the block is not to be read */
    TT_SCAN_COHERENT, /* any line may have changed */
    TT_SCAN_GPU_WRITES,
} tt_scan_reason;

/* One scan of a mapping. Its blocks have to come in ascending order. */
typedef struct {
    tt_change_log *log;
    const uint8_t *address; /* of the first mapped byte */
    tt_range mapped;
    uint64_t size;             /* of the allocation */
    const tt_ranges *excluded; /* is noted, but not recorded */
    tt_scan_reason reason;
} tt_scan;

static inline tt_range tt_block_range(size_t index)
{
    return (tt_range){index * TT_BLOCK_SIZE, (index + 1) * TT_BLOCK_SIZE};
}

/* The lines of a block that a range touches. It has to touch the block. */
static inline uint64_t tt_lines_of(size_t index, tt_range range)
{
    range = tt_range_overlap(range, tt_block_range(index));
    return TT_ALL_LINES << range.begin / TT_LINE_SIZE % 64 & TT_ALL_LINES >> (63 - (range.end - 1) / TT_LINE_SIZE % 64);
}

/* Adds the changes in those lines to the log's runs. Returns whether the block has a copy, and differed from it. */
bool tt_scan_block(const tt_scan *scan, tt_block *block, size_t index, uint64_t lines);

void tt_forget_lines(tt_change_log *log, tt_block *block, uint64_t lines);
