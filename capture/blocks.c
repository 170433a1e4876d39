#include "capture/blocks.h"

#include <stdlib.h>
#include <xxhash.h>

#define WATCHED_COPY_BUDGET ((size_t)16 << 20)
#define COPY_BUDGET ((size_t)40 << 20)
#define SMALL_ALLOCATION ((uint64_t)256 << 10) /* whose blocks get a copy at once */
#define LOOKS_WITHOUT_COPY 15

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

static bool add_copy(const tt_look *look, tt_block *block)
{
    size_t budget = look->reason == TT_LOOK_AT_WRITTEN ? WATCHED_COPY_BUDGET : COPY_BUDGET;
    if (look->log->copied_size >= budget || !(block->copy = malloc(TT_BLOCK_SIZE)))
        return false;
    look->log->copied_size += TT_BLOCK_SIZE;
    block->hash = 0;
    return true;
}

/* `bytes` are those of the whole block. Another thread may be writing the mapping, so they are never taken from there.
 */
static inline void record(const tt_look *look, tt_range range, const uint8_t *bytes)
{
    tt_write_builder *runs = &look->log->runs;
    if (!look->excluded->count) {
        tt_add_run(runs, range.begin, bytes + range.begin % TT_BLOCK_SIZE, (size_t)(range.end - range.begin));
        return;
    }
    for (tt_range part; !tt_range_is_empty(part = tt_ranges_take_outside(look->excluded, &range));)
        tt_add_run(runs, part.begin, bytes + part.begin % TT_BLOCK_SIZE, (size_t)(part.end - part.begin));
}

/* Takes the first run of neighbouring lines out of `lines`, and returns its mapped bytes. */
static tt_range take_run(const tt_look *look, size_t index, uint64_t *lines)
{
    uint64_t rest = *lines & (*lines + (*lines & -*lines)), run = *lines ^ rest, start = tt_block_range(index).begin;
    *lines = rest;
    return tt_range_overlap((tt_range){start + (uint64_t)__builtin_ctzll(run) * TT_LINE_SIZE,
                                       start + (uint64_t)(64 - __builtin_clzll(run)) * TT_LINE_SIZE},
                            look->mapped);
}

static const uint8_t *start_reading(const tt_look *look, tt_range part)
{
    look->log->read_size += part.end - part.begin;
    return look->address + (part.begin - look->mapped.begin);
}

static void read_part(const tt_look *look, tt_range part, uint8_t *bytes)
{
    tt_read_mapped(bytes + part.begin % TT_BLOCK_SIZE, start_reading(look, part), (size_t)(part.end - part.begin));
}

/* A line that is only partly mapped stays unknown, since the next mapping may have the rest. */
static void note_copied(const tt_look *look, tt_block *block, size_t index, tt_range part)
{
    part.begin += -part.begin % TT_LINE_SIZE;
    part.end -= part.end == look->size ? 0 : part.end % TT_LINE_SIZE;
    if (!tt_range_is_empty(part))
        block->copied_lines |= tt_lines_of(index, part);
}

/* Returns how many bytes differed. */
static size_t record_differences(const tt_look *look, tt_range part, uint8_t *copy)
{
    size_t size = (size_t)(part.end - part.begin), total = 0;
    tt_piece_mask mask;
    if (!tt_update_copy(copy + part.begin % TT_BLOCK_SIZE, start_reading(look, part), size, &mask))
        return 0;
    for (size_t begin = 0, end; tt_next_difference(&mask, size, &begin, &end); begin = end) {
        record(look, (tt_range){part.begin + begin, part.begin + end}, copy);
        total += end - begin;
    }
    return total;
}

static size_t look_with_copy(const tt_look *look, tt_block *block, size_t index, uint64_t lines)
{
    size_t changed = 0;
    for (uint64_t copied = lines & block->copied_lines, fresh = lines ^ copied; copied | fresh;) {
        bool is_fresh = !copied || (fresh && __builtin_ctzll(fresh) < __builtin_ctzll(copied));
        tt_range part = take_run(look, index, is_fresh ? &fresh : &copied);
        if (is_fresh) {
            read_part(look, part, block->copy);
            record(look, part, block->copy);
            note_copied(look, block, index, part);
        } else {
            changed += record_differences(look, part, block->copy);
        }
    }
    return changed;
}

static uint64_t hash_of(const tt_look *look, tt_range part, const uint8_t *bytes)
{
    return look->reason == TT_LOOK_AT_WRITTEN
               ? 0
               : XXH3_64bits(bytes + part.begin % TT_BLOCK_SIZE, (size_t)(part.end - part.begin)) ^ part.begin;
}

/* Most blocks are written once, so a copy is made only when a block changes again. */
static void look_without_copy(const tt_look *look, tt_block *block, size_t index, uint64_t lines)
{
    _Alignas(TT_LINE_SIZE) uint8_t bytes[TT_BLOCK_SIZE];
    while (lines) {
        tt_range part = take_run(look, index, &lines);
        read_part(look, part, bytes);
        uint64_t hash = hash_of(look, part, bytes);
        if (hash && hash == block->hash)
            continue;
        block->hash = hash;
        record(look, part, bytes);
        if (block->looks_without_copy) {
            block->looks_without_copy--;
        } else if (block->is_seen && !lines && add_copy(look, block)) {
            memcpy(block->copy + part.begin % TT_BLOCK_SIZE, bytes + part.begin % TT_BLOCK_SIZE,
                   (size_t)(part.end - part.begin));
            note_copied(look, block, index, part);
        }
    }
}

bool tt_look_at_block(const tt_look *look, tt_block *block, size_t index, uint64_t lines)
{
    uint64_t mapped_lines = tt_lines_of(index, look->mapped);
    if (!(lines &= mapped_lines))
        return false;
    /* A hash cannot speak for single lines, nor tell the GPU's bytes from those that the program adds later. */
    bool needs_copy = lines != mapped_lines || look->reason == TT_LOOK_AT_GPU_WRITES;
    if (!block->copy && (needs_copy || (!block->is_seen && look->size <= SMALL_ALLOCATION)))
        add_copy(look, block);
    size_t changed = 0;
    if (block->copy)
        changed = look_with_copy(look, block, index, lines);
    else
        look_without_copy(look, block, index, look->reason == TT_LOOK_AT_COHERENT ? mapped_lines : lines);
    block->is_seen = true;
    /* A copy saves nothing where uploads stream through. */
    if (changed == TT_BLOCK_SIZE && look->reason != TT_LOOK_AT_GPU_WRITES && !look->excluded->count) {
        block->hash = hash_of(look, tt_block_range(index), block->copy);
        block->looks_without_copy = LOOKS_WITHOUT_COPY;
        drop_copy(look->log, block);
    }
    return changed && block->copy;
}
