#include "capture/blocks.h"

#include <stdlib.h>
#include <xxhash.h>

#define WATCHED_COPY_BUDGET ((size_t)16 << 20)
#define COPY_BUDGET ((size_t)40 << 20)
#define SMALL_ALLOCATION ((uint64_t)256 << 10) /* whose blocks get a copy at once */
#define SCANS_WITHOUT_COPY 15

_Static_assert(TT_BLOCK_SIZE == TT_LARGEST_COMPARISON, "a block is compared in one go");

static void drop_copy(tt_change_log *log, tt_block *block)
{
    if (!block->copy)
        return;
    free(block->copy);
    block->copy = NULL;
    block->copied_lines = 0;
    log->copied_size -= TT_BLOCK_SIZE;
}

void tt_forget_lines(tt_change_log *log, tt_block *block, uint64_t lines)
{
    if (block->hash)
        block->hash = 0;
    if (block->copy && !(block->copied_lines &= ~lines))
        drop_copy(log, block);
}

static bool add_copy(const tt_scan *scan, tt_block *block)
{
    size_t budget = scan->reason == TT_SCAN_WRITTEN ? WATCHED_COPY_BUDGET : COPY_BUDGET;
    if (scan->log->copied_size >= budget || !(block->copy = malloc(TT_BLOCK_SIZE)))
        return false;
    scan->log->copied_size += TT_BLOCK_SIZE;
    block->hash = 0;
    return true;
}

/* `bytes` is a copy of the whole block, since another thread may be writing to the mapping. */
static inline void record(const tt_scan *scan, tt_range range, const uint8_t *bytes)
{
    tt_write_builder *runs = &scan->log->runs;
    if (!scan->excluded->count) {
        tt_add_run(runs, range.begin, bytes + range.begin % TT_BLOCK_SIZE, (size_t)(range.end - range.begin));
        return;
    }
    for (tt_range part; !tt_range_is_empty(part = tt_ranges_take_outside(scan->excluded, &range));)
        tt_add_run(runs, part.begin, bytes + part.begin % TT_BLOCK_SIZE, (size_t)(part.end - part.begin));
}

/* Takes the first run of neighbouring lines out of `lines`, and returns its mapped bytes. */
static tt_range take_run(const tt_scan *scan, size_t index, uint64_t *lines)
{
    uint64_t rest = *lines & (*lines + (*lines & -*lines)), run = *lines ^ rest, start = tt_block_range(index).begin;
    *lines = rest;
    return tt_range_overlap((tt_range){start + (uint64_t)__builtin_ctzll(run) * TT_LINE_SIZE,
                                       start + (uint64_t)(64 - __builtin_clzll(run)) * TT_LINE_SIZE},
                            scan->mapped);
}

static const uint8_t *start_reading(const tt_scan *scan, tt_range part)
{
    scan->log->read_size += part.end - part.begin;
    return scan->address + (part.begin - scan->mapped.begin);
}

static void read_part(const tt_scan *scan, tt_range part, uint8_t *bytes)
{
    tt_read_mapped(bytes + part.begin % TT_BLOCK_SIZE, start_reading(scan, part), (size_t)(part.end - part.begin));
}

/* A line that is only partly mapped stays unknown, since the next mapping may have the rest. */
static void note_copied(const tt_scan *scan, tt_block *block, size_t index, tt_range part)
{
    part.begin += -part.begin % TT_LINE_SIZE;
    part.end -= part.end == scan->size ? 0 : part.end % TT_LINE_SIZE;
    if (!tt_range_is_empty(part))
        block->copied_lines |= tt_lines_of(index, part);
}

/* Returns how many bytes differed. */
static size_t record_differences(const tt_scan *scan, tt_range part, uint8_t *copy)
{
    size_t size = (size_t)(part.end - part.begin), total = 0;
    tt_piece_mask mask;
    if (!tt_update_copy(copy + part.begin % TT_BLOCK_SIZE, start_reading(scan, part), size, &mask))
        return 0;
    for (size_t begin = 0, end; tt_next_difference(&mask, size, &begin, &end); begin = end) {
        record(scan, (tt_range){part.begin + begin, part.begin + end}, copy);
        total += end - begin;
    }
    return total;
}

static size_t scan_with_copy(const tt_scan *scan, tt_block *block, size_t index, uint64_t lines)
{
    size_t changed = 0;
    for (uint64_t copied = lines & block->copied_lines, fresh = lines ^ copied; copied | fresh;) {
        bool is_fresh = !copied || (fresh && __builtin_ctzll(fresh) < __builtin_ctzll(copied));
        tt_range part = take_run(scan, index, is_fresh ? &fresh : &copied);
        if (is_fresh) {
            read_part(scan, part, block->copy);
            record(scan, part, block->copy);
            note_copied(scan, block, index, part);
        } else {
            changed += record_differences(scan, part, block->copy);
        }
    }
    return changed;
}

static uint64_t hash_of(const tt_scan *scan, tt_range part, const uint8_t *bytes)
{
    return scan->reason == TT_SCAN_WRITTEN
               ? 0
               : XXH3_64bits(bytes + part.begin % TT_BLOCK_SIZE, (size_t)(part.end - part.begin)) ^ part.begin;
}

/* Most blocks are written once, so a copy is made only when a block changes again. */
static void scan_without_copy(const tt_scan *scan, tt_block *block, size_t index, uint64_t lines)
{
    _Alignas(TT_LINE_SIZE) uint8_t bytes[TT_BLOCK_SIZE];
    while (lines) {
        tt_range part = take_run(scan, index, &lines);
        read_part(scan, part, bytes);
        uint64_t hash = hash_of(scan, part, bytes);
        if (hash && hash == block->hash)
            continue;
        block->hash = hash;
        record(scan, part, bytes);
        if (block->scans_without_copy) {
            block->scans_without_copy--;
        } else if (block->is_seen && !lines && add_copy(scan, block)) {
            memcpy(block->copy + part.begin % TT_BLOCK_SIZE, bytes + part.begin % TT_BLOCK_SIZE,
                   (size_t)(part.end - part.begin));
            note_copied(scan, block, index, part);
        }
    }
}

bool tt_scan_block(const tt_scan *scan, tt_block *block, size_t index, uint64_t lines)
{
    uint64_t mapped_lines = tt_lines_of(index, scan->mapped);
    if (!(lines &= mapped_lines))
        return false;
    /* A hash cannot speak for single lines, nor tell the GPU's bytes from those that the program adds later. */
    bool needs_copy = lines != mapped_lines || scan->reason == TT_SCAN_GPU_WRITES;
    if (!block->copy && (needs_copy || (!block->is_seen && scan->size <= SMALL_ALLOCATION)))
        add_copy(scan, block);
    size_t changed = 0;
    if (block->copy)
        changed = scan_with_copy(scan, block, index, lines);
    else
        scan_without_copy(scan, block, index, scan->reason == TT_SCAN_COHERENT ? mapped_lines : lines);
    block->is_seen = true;
    /* A block that is overwritten whole, as in a staging buffer, gains nothing from a copy. */
    if (changed == TT_BLOCK_SIZE && scan->reason != TT_SCAN_GPU_WRITES && !scan->excluded->count) {
        block->hash = hash_of(scan, tt_block_range(index), block->copy);
        block->scans_without_copy = SCANS_WITHOUT_COPY;
        drop_copy(scan->log, block);
    }
    return changed && block->copy;
}
