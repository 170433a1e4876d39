#include "capture/changes.h"

#include <stdlib.h>
#include <unistd.h>

#include "capture/stream.h"
#include "capture/tracking_cost.h"

#define SMALLEST_WATCHED ((uint64_t)64 << 10) /* below this, comparing is cheaper than a system call */
#define SMALLEST_PUT_OFF ((uint64_t)1 << 20)  /* below this, comparing is cheaper than mapping again */
#define LONGEST_MARKED (4 * TT_BLOCK_SIZE)
#define SHORTEST_HOT_RUN 8

/* A block's state. A watched one that keeps changing is hot: it is left unprotected and compared each time, since a
 * page fault costs ten comparisons. It cools by one with each scan that finds it unchanged. */
enum { HEAT = 0x0F, SUSPECT = 0x10, WANTED = 0x20 };

/* A block's unread state, unless it is 0. These have an array of their own, so that one memset marks a long range. */
enum { SOME_UNREAD = 1, ALL_UNREAD = 2, UNREAD = SOME_UNREAD | ALL_UNREAD };

static size_t first_block(tt_range range)
{
    return (size_t)(range.begin / TT_BLOCK_SIZE);
}

static size_t end_block(tt_range range)
{
    return tt_range_is_empty(range) ? 0 : (size_t)((range.end + TT_BLOCK_SIZE - 1) / TT_BLOCK_SIZE);
}

/* The first block from `block` on that has one of the bits, or one at `end` or past it. */
static size_t next_block_with(const uint8_t *states, size_t block, size_t end, uint8_t bits)
{
    for (uint64_t eight; block < end; block += sizeof eight) {
        memcpy(&eight, states + block, sizeof eight);
        if ((eight &= bits * 0x0101010101010101u))
            return block + (size_t)__builtin_ctzll(eight) / 8;
    }
    return end;
}

#define FOR_EACH_BLOCK(block, range) \
    for (size_t block = first_block(range), block##_end = end_block(range); (block) < block##_end; (block)++)
#define FOR_EACH_BLOCK_WITH(block, range, states, bits) \
    for (size_t block = first_block(range), block##_end = end_block(range); \
         ((block) = next_block_with(states, block, block##_end, bits)) < block##_end; (block)++)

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
    return range.end > range.begin + head + tail ? (tt_range){range.begin + head, range.end - tail}
                                                 : (tt_range){range.begin, range.begin};
}

static bool allocate_blocks(tt_changes *changes)
{
    size_t count = end_block((tt_range){0, changes->size}) + sizeof(uint64_t);
    changes->blocks = changes->blocks ? changes->blocks : calloc(count, sizeof *changes->blocks);
    changes->lines = changes->lines ? changes->lines : calloc(count, sizeof *changes->lines);
    if (changes->blocks && changes->lines && !changes->states && (changes->states = calloc(count, 2)))
        changes->unread_states = changes->states + count;
    return changes->states != NULL;
}

void tt_changes_map(tt_changes *changes, uint8_t *address, tt_range mapped, const tt_tracker *tracker,
                    bool needs_flushes)
{
    if (!tt_check_memory(allocate_blocks(changes)))
        return;
    changes->address = address;
    changes->mapped = mapped;
    tt_range pages = changes->watched = whole_pages(changes, mapped);
    bool watching = pages.end - pages.begin >= SMALLEST_WATCHED &&
                    tracker->watch(address_of(changes, pages.begin), address_of(changes, pages.end));
    changes->tracker = watching ? tracker : &tt_compare_tracker;
    changes->trusts_flushes = needs_flushes && !tt_is_watched(changes);
    tt_note_tracker(changes->trusts_flushes ? "flushes" : changes->tracker->name);
    if (tt_is_watched(changes))
        FOR_EACH_BLOCK_WITH (block, mapped, changes->unread_states, UNREAD)
            changes->states[block] |= SUSPECT;
    /* A coherent mapping is compared whether it is marked or not. */
    if (end_block(mapped))
        memset(changes->unread_states + first_block(mapped), 0, end_block(mapped) - first_block(mapped));
}

void tt_changes_unmap(tt_changes *changes)
{
    if (changes->address)
        changes->tracker->unwatch(address_of(changes, changes->watched.begin),
                                  address_of(changes, changes->watched.end));
    changes->address = NULL;
}

void tt_forget_range(tt_changes *changes, tt_range range)
{
    if (changes->states)
        FOR_EACH_BLOCK (block, range)
            tt_forget_lines(changes->log, &changes->blocks[block], tt_lines_of(block, range));
}

void tt_changes_free(tt_changes *changes)
{
    tt_changes_unmap(changes);
    if (changes->states)
        FOR_EACH_BLOCK (block, ((tt_range){0, changes->size}))
            tt_forget_lines(changes->log, &changes->blocks[block], TT_ALL_LINES);
    free(changes->blocks);
    free(changes->lines);
    free(changes->states);
    free(changes->wanted_ranges.items);
}

static uint64_t unread_lines(const tt_changes *changes, size_t block)
{
    uint8_t state = changes->unread_states[block];
    return state == ALL_UNREAD ? TT_ALL_LINES : state ? changes->lines[block].unread : 0;
}

static void set_unread_lines(tt_changes *changes, size_t block, uint64_t lines)
{
    changes->lines[block].unread = lines;
    changes->unread_states[block] = lines ? SOME_UNREAD : 0;
}

static void mark_unread(tt_changes *changes, tt_range range)
{
    if (tt_range_is_empty(range))
        return;
    size_t first = first_block(range), last = end_block(range) - 1;
    set_unread_lines(changes, first, unread_lines(changes, first) | tt_lines_of(first, range));
    set_unread_lines(changes, last, unread_lines(changes, last) | tt_lines_of(last, range));
    if (last > first)
        memset(changes->unread_states + first + 1, ALL_UNREAD, last - first - 1);
}

void tt_mark_flushed(tt_changes *changes, tt_range range)
{
    if (changes->trusts_flushes)
        mark_unread(changes, tt_range_overlap(range, changes->mapped));
}

static bool is_compared_anywhere(const tt_changes *changes)
{
    return changes->address && !tt_is_watched(changes) && !changes->trusts_flushes;
}

bool tt_put_off_reading(tt_changes *changes)
{
    if (!is_compared_anywhere(changes) || changes->mapped.end - changes->mapped.begin < SMALLEST_PUT_OFF)
        return false;
    mark_unread(changes, changes->mapped);
    return true;
}

static tt_scan start_scan(const tt_changes *changes, const tt_ranges *excluded, tt_scan_reason reason)
{
    changes->log->runs.call.device = changes->log->layer->device;
    changes->log->runs.call.memory = changes->memory;
    return (tt_scan){changes->log, changes->address, changes->mapped, changes->size, excluded, reason};
}

static tt_scan start_comparing(const tt_changes *changes, const tt_ranges *excluded)
{
    return start_scan(changes, excluded, is_compared_anywhere(changes) ? TT_SCAN_COHERENT : TT_SCAN_UNREAD);
}

static bool map_for_scan(const tt_changes *changes, tt_scan *scan)
{
    tt_layer_data *layer = changes->log->layer;
    void *address;
    if (!tt_is_recording(layer))
        return false;
    if (TT_NEXT(layer, vkMapMemory)(layer->device, changes->memory, 0, VK_WHOLE_SIZE, 0, &address) != VK_SUCCESS) {
        tt_stop_recording("cannot map memory again to read what the program wrote there");
        return false;
    }
    scan->address = address;
    scan->mapped = (tt_range){0, changes->size};
    return true;
}

static void finish_scan(const tt_changes *changes, const tt_scan *scan)
{
    tt_layer_data *layer = changes->log->layer;
    tt_flush_runs(&changes->log->runs);
    tt_check_memory(!changes->log->runs.data.failed);
    if (scan->address != changes->address)
        TT_NEXT(layer, vkUnmapMemory)(layer->device, changes->memory);
}

static void compare_lines(tt_changes *changes, tt_scan *scan, size_t block, uint64_t lines)
{
    if (scan->reason == TT_SCAN_UNREAD) {
        uint64_t unread = unread_lines(changes, block);
        if (!(lines &= unread) || (!scan->address && !map_for_scan(changes, scan)))
            return;
        set_unread_lines(changes, block, unread & ~lines);
    }
    if (!tt_range_is_empty(tt_range_overlap(tt_block_range(block), scan->mapped)))
        tt_scan_block(scan, &changes->blocks[block], block, lines);
}

static inline void want_lines(tt_changes *changes, size_t block, tt_range range)
{
    changes->lines[block].wanted |= tt_lines_of(block, range);
    changes->states[block] |= WANTED;
}

bool tt_want_range(tt_changes *changes, tt_range range)
{
    if (!changes->states || tt_range_is_empty(range))
        return false;
    /* A watched mapping may be followed by one that is not, while the work still waits. That one is wanted whole. */
    if (tt_is_watched(changes))
        return true;
    if (range.end - range.begin > LONGEST_MARKED)
        return tt_check_memory(tt_ranges_add(&changes->wanted_ranges, range));
    FOR_EACH_BLOCK (block, range)
        want_lines(changes, block, range);
    return true;
}

void tt_record_wanted(tt_changes *changes, const tt_ranges *excluded, bool stays_wanted)
{
    if (tt_is_watched(changes))
        return;
    tt_scan scan = start_comparing(changes, excluded);
    TT_FOR_EACH (range, &changes->wanted_ranges) {
        if (scan.reason == TT_SCAN_COHERENT) {
            FOR_EACH_BLOCK (block, *range)
                want_lines(changes, block, *range);
        } else {
            FOR_EACH_BLOCK_WITH (block, *range, changes->unread_states, UNREAD)
                want_lines(changes, block, *range);
        }
    }
    FOR_EACH_BLOCK_WITH (block, ((tt_range){0, changes->size}), changes->states, WANTED) {
        compare_lines(changes, &scan, block, changes->lines[block].wanted);
        if (!stays_wanted) {
            changes->lines[block].wanted = 0;
            changes->states[block] &= (uint8_t)~WANTED;
        }
    }
    changes->wanted_ranges.count = stays_wanted ? changes->wanted_ranges.count : 0;
    finish_scan(changes, &scan);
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

/* Asks the tracker about all but the hot stretches. */
static void find_suspects(tt_changes *changes)
{
    uint64_t asked_up_to = changes->watched.begin;
    size_t end = end_block(changes->mapped);
    for (size_t hot = first_block(changes->mapped), after;
         (hot = next_block_with(changes->states, hot, end, HEAT)) < end; hot = after) {
        for (after = hot; after < end && changes->states[after] & HEAT; after++)
            continue;
        if (after - hot < SHORTEST_HOT_RUN)
            continue;
        tt_range blocks = {tt_block_range(hot).begin, tt_block_range(after).begin};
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

void tt_record_written_pages(tt_changes *changes, const tt_ranges *excluded)
{
    tt_scan scan = start_scan(changes, excluded, TT_SCAN_WRITTEN);
    find_suspects(changes);
    FOR_EACH_BLOCK_WITH (block, changes->mapped, changes->states, SUSPECT) {
        tt_range range = tt_block_range(block);
        bool is_watched = range.begin >= changes->watched.begin && range.end <= changes->watched.end;
        scan.reason = is_watched ? TT_SCAN_WRITTEN : TT_SCAN_COHERENT;
        bool changed = tt_scan_block(&scan, &changes->blocks[block], block, TT_ALL_LINES);
        unsigned heat = changes->blocks[block].copy ? changes->states[block] & HEAT : 0;
        changes->states[block] = (uint8_t)((changes->states[block] & WANTED) | (changed ? HEAT : heat ? heat - 1 : 0));
    }
    finish_scan(changes, &scan);
}

void tt_record_changes(tt_changes *changes, tt_range range, const tt_ranges *excluded)
{
    if (tt_is_watched(changes)) {
        tt_record_written_pages(changes, excluded);
        return;
    }
    tt_scan scan = start_comparing(changes, excluded);
    if (scan.reason == TT_SCAN_COHERENT) {
        FOR_EACH_BLOCK (block, range)
            compare_lines(changes, &scan, block, tt_lines_of(block, range));
    } else {
        FOR_EACH_BLOCK_WITH (block, range, changes->unread_states, UNREAD)
            compare_lines(changes, &scan, block, tt_lines_of(block, range));
    }
    finish_scan(changes, &scan);
}

void tt_accept_range(tt_changes *changes, tt_range range, const tt_ranges *excluded)
{
    /* A software rasteriser's writes look like the program's to a tracker. */
    if (tt_is_watched(changes))
        collect(changes, whole_pages(changes, tt_range_overlap(range, changes->watched)));
    tt_scan scan = start_scan(changes, excluded, TT_SCAN_GPU_WRITES);
    FOR_EACH_BLOCK (block, range)
        tt_scan_block(&scan, &changes->blocks[block], block, tt_lines_of(block, range));
    finish_scan(changes, &scan);
}
