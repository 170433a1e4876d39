#include "capture/changes.h"

#include <stdlib.h>
#include <unistd.h>

#include "capture/difference.h"
#include "capture/stream.h"

#define BLOCK 4096u
#define COPY_BUDGET ((size_t)16 << 20)        /* for blocks that a tracker watches */
#define SMALLEST_WATCHED ((uint64_t)64 << 10) /* below this, comparing is cheaper than a system call */
#define SHORTEST_HOT_RUN 8

/* A block's state. One that keeps changing is hot: it is left unprotected and compared each time, since a page
 * fault costs ten comparisons. It cools by one with each look that finds it unchanged. */
enum { HEAT = 0x0F, SUSPECT = 0x10, SEEN = 0x20 };

static size_t block_count(const tt_changes *changes)
{
    return (size_t)((changes->size + BLOCK - 1) / BLOCK);
}

static tt_range block_range(size_t block)
{
    return (tt_range){(uint64_t)block * BLOCK, (uint64_t)(block + 1) * BLOCK};
}

#define FOR_EACH_BLOCK(block, range) \
    for (size_t block = (size_t)((range).begin / BLOCK); \
         !tt_range_is_empty(range) && (uint64_t)(block)*BLOCK < (range).end; (block)++)

static uint8_t *address_of(const tt_changes *changes, uint64_t offset)
{
    return changes->address + (offset - changes->mapped.begin);
}

static uint64_t offset_of(const tt_changes *changes, const uint8_t *address)
{
    return changes->mapped.begin + (uint64_t)(address - changes->address);
}

static tt_range whole_pages(const tt_changes *changes, tt_range range)
{
    uintptr_t mask = (uintptr_t)sysconf(_SC_PAGESIZE) - 1;
    uint64_t head = -(uintptr_t)address_of(changes, range.begin) & mask;
    uint64_t tail = (uintptr_t)address_of(changes, range.end) & mask;
    return range.end - range.begin > head + tail ? (tt_range){range.begin + head, range.end - tail}
                                                 : (tt_range){range.begin, range.begin};
}

void tt_changes_map(tt_changes *changes, uint8_t *address, tt_range mapped, const tt_tracker *tracker)
{
    if (!changes->states) {
        changes->copies = calloc(block_count(changes), sizeof *changes->copies);
        changes->states = changes->copies ? calloc(block_count(changes) + sizeof(uint64_t), 1) : NULL;
    }
    if (!tt_check_memory(changes->states != NULL))
        return;
    changes->address = address;
    changes->mapped = mapped;
    tt_range pages = changes->watched = whole_pages(changes, mapped);
    bool watching = pages.end - pages.begin >= SMALLEST_WATCHED &&
                    tracker->watch(address_of(changes, pages.begin), address_of(changes, pages.end));
    changes->tracker = watching ? tracker : &tt_compare_tracker;
}

void tt_changes_unmap(tt_changes *changes)
{
    if (changes->address)
        changes->tracker->unwatch(address_of(changes, changes->watched.begin),
                                  address_of(changes, changes->watched.end));
    changes->address = NULL;
}

static void drop_copy(tt_changes *changes, size_t block)
{
    if (!changes->copies[block])
        return;
    free(changes->copies[block]);
    changes->copies[block] = NULL;
    changes->log->copied_size -= BLOCK;
}

void tt_forget_range(tt_changes *changes, tt_range range)
{
    if (changes->states)
        FOR_EACH_BLOCK (block, range)
            drop_copy(changes, block);
}

void tt_changes_free(tt_changes *changes)
{
    tt_changes_unmap(changes);
    tt_forget_range(changes, (tt_range){0, changes->size});
    free(changes->copies);
    free(changes->states);
}

static void finish_record(const tt_changes *changes)
{
    tt_flush_runs(&changes->log->runs);
    tt_check_memory(!changes->log->runs.data.failed);
}

static void add_run(const tt_changes *changes, uint64_t offset, const uint8_t *bytes, size_t size)
{
    changes->log->runs.call.device = changes->log->layer->device;
    changes->log->runs.call.memory = changes->memory;
    tt_add_run(&changes->log->runs, offset, bytes, size);
}

/* Another thread may be writing here, so what is recorded is always what the copy took. */
static bool record_differences(const tt_changes *changes, tt_range part, uint8_t *copy)
{
    const uint8_t *live = address_of(changes, part.begin);
    size_t size = (size_t)(part.end - part.begin);
    tt_piece_mask mask;
    if (!tt_find_differences(live, copy, size, &mask))
        return false;
    for (size_t begin = 0, end; tt_next_difference(&mask, size, &begin, &end); begin = end) {
        tt_copy_bytes(copy + begin, live + begin, end - begin);
        add_run(changes, part.begin + begin, copy + begin, end - begin);
    }
    return true;
}

static void look_at_block(tt_changes *changes, size_t block, const tt_ranges *excluded, bool wants_copy)
{
    tt_range rest = tt_range_overlap(block_range(block), changes->mapped);
    uint8_t *copy = changes->copies[block];
    bool is_fresh = !copy, changed = false;
    if (is_fresh && wants_copy && (copy = changes->copies[block] = calloc(1, BLOCK))) {
        changes->log->copied_size += BLOCK;
        memcpy(copy + rest.begin % BLOCK, address_of(changes, rest.begin), (size_t)(rest.end - rest.begin));
    }
    for (tt_range part; !tt_range_is_empty(part = tt_ranges_take_outside(excluded, &rest));) {
        if (is_fresh)
            add_run(changes, part.begin, copy ? copy + part.begin % BLOCK : address_of(changes, part.begin),
                    (size_t)(part.end - part.begin));
        else
            changed |= record_differences(changes, part, copy + part.begin % BLOCK);
    }
    unsigned heat = changes->states[block] & HEAT;
    changes->states[block] = (uint8_t)(SEEN | (changed ? HEAT : heat ? heat - 1 : 0));
}

static void suspect_range(tt_changes *changes, tt_range range)
{
    FOR_EACH_BLOCK (block, range)
        changes->states[block] |= SUSPECT;
}

static void suspect_pages(void *changes, const uint8_t *begin, const uint8_t *end)
{
    suspect_range(changes, (tt_range){offset_of(changes, begin), offset_of(changes, end)});
}

static void collect(tt_changes *changes, tt_range pages)
{
    if (!tt_range_is_empty(pages))
        changes->tracker->collect(address_of(changes, pages.begin), address_of(changes, pages.end), suspect_pages,
                                  changes);
}

/* The first block from `block` on that has one of the bits, or one at `end` or past it. */
static size_t next_block_with(const tt_changes *changes, size_t block, size_t end, uint8_t bits)
{
    for (uint64_t eight; block < end; block += sizeof eight) {
        memcpy(&eight, changes->states + block, sizeof eight);
        if ((eight &= bits * 0x0101010101010101u))
            return block + (size_t)__builtin_ctzll(eight) / 8;
    }
    return end;
}

/* Asks the tracker about all but the hot stretches. */
static void find_suspects(tt_changes *changes, size_t first, size_t end)
{
    uint64_t asked_up_to = changes->watched.begin;
    for (size_t hot = first, after; (hot = next_block_with(changes, hot, end, HEAT)) < end; hot = after) {
        for (after = hot; after < end && changes->states[after] & HEAT; after++)
            continue;
        if (after - hot < SHORTEST_HOT_RUN)
            continue;
        tt_range blocks = {block_range(hot).begin, block_range(after).begin};
        tt_range skipped = whole_pages(changes, tt_range_overlap(blocks, changes->watched));
        if (tt_range_is_empty(skipped))
            continue;
        collect(changes, (tt_range){asked_up_to, skipped.begin});
        suspect_range(changes, skipped);
        asked_up_to = skipped.end;
    }
    collect(changes, (tt_range){asked_up_to, changes->watched.end});
    /* The pages at the two ends hold other things too, and are not watched. */
    suspect_range(changes, (tt_range){changes->mapped.begin, changes->watched.begin});
    suspect_range(changes, (tt_range){changes->watched.end, changes->mapped.end});
}

static bool is_watched(const tt_changes *changes, size_t block)
{
    tt_range range = block_range(block);
    return changes->tracker != &tt_compare_tracker && range.begin >= changes->watched.begin &&
           range.end <= changes->watched.end;
}

static bool has_budget(const tt_changes *changes)
{
    return changes->log->copied_size < COPY_BUDGET;
}

/* A copy speaks for a whole block, so one that was made from a part is of no use to the next mapping. */
static void drop_partial_copies(tt_changes *changes)
{
    if (changes->mapped.begin % BLOCK)
        drop_copy(changes, (size_t)(changes->mapped.begin / BLOCK));
    if (changes->mapped.end % BLOCK && changes->mapped.end != changes->size)
        drop_copy(changes, (size_t)(changes->mapped.end / BLOCK));
}

void tt_record_changes(tt_changes *changes, const tt_ranges *bound, const tt_ranges *excluded)
{
    if (!changes->address)
        return;
    size_t first = (size_t)(changes->mapped.begin / BLOCK), end = (size_t)((changes->mapped.end + BLOCK - 1) / BLOCK);
    if (changes->tracker == &tt_compare_tracker && bound) {
        TT_FOR_EACH (range, bound)
            suspect_range(changes, tt_range_overlap(*range, changes->mapped));
    } else {
        find_suspects(changes, first, end);
    }
    for (size_t block = first; (block = next_block_with(changes, block, end, SUSPECT)) < end; block++) {
        bool seen = changes->states[block] & SEEN;
        /* Most blocks are written once, so a copy is made when a block comes up again. */
        look_at_block(changes, block, excluded,
                      is_watched(changes, block) ? seen && has_budget(changes) : seen || bound);
    }
    finish_record(changes);
    if (!bound)
        drop_partial_copies(changes);
}

void tt_accept_range(tt_changes *changes, tt_range range, const tt_ranges *excluded)
{
    /* A software rasteriser's writes look like the program's to a tracker. */
    if (changes->tracker != &tt_compare_tracker)
        collect(changes, whole_pages(changes, tt_range_overlap(range, changes->watched)));
    FOR_EACH_BLOCK (block, range) {
        tt_range part = tt_range_overlap(block_range(block), range);
        bool is_whole = part.end - part.begin == BLOCK;
        if (!changes->copies[block])
            look_at_block(changes, block, excluded, !is_whole || !is_watched(changes, block) || has_budget(changes));
        else
            memcpy(changes->copies[block] + part.begin % BLOCK, address_of(changes, part.begin),
                   (size_t)(part.end - part.begin));
    }
    finish_record(changes);
}
