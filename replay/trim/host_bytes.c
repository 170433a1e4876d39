#include "replay/trim/host_bytes.h"

#include <stdlib.h>

#include "format/model/memory_writes.h"

#define PAGE 4096u

typedef struct {
    uint8_t bytes[PAGE];
    uint64_t held[PAGE / 64]; /* a bit for each */
} page;

typedef struct {
    VkDevice device;
    tt_map pages;      /* by number */
    tt_ranges numbers; /* of those pages */
} allocation;

/* The next run mostly lies in the same page. */
typedef struct {
    page *page;
    uint64_t number;
} latest_page;

static bool hold_run(allocation *memory, latest_page *latest, uint64_t offset, const uint8_t *bytes, size_t size)
{
    for (size_t done = 0, part; done < size; done += part) {
        uint64_t number = (offset + done) / PAGE;
        size_t start = (size_t)((offset + done) % PAGE);
        page *into = latest->page && latest->number == number ? latest->page : tt_map_find(&memory->pages, number);
        if (!into && !(tt_ranges_add(&memory->numbers, (tt_range){number, number + 1}) &&
                       (into = tt_map_ensure(&memory->pages, number, sizeof *into))))
            return false;
        *latest = (latest_page){into, number};
        part = TT_MIN(size - done, PAGE - start);
        tt_copy_bytes(into->bytes + start, bytes + done, part);
        for (size_t at = start, bits; at < start + part; at += bits) {
            bits = TT_MIN(start + part - at, 64 - at % 64);
            into->held[at / 64] |= UINT64_MAX >> (64 - bits) << at % 64;
        }
    }
    return true;
}

bool tt_hold_bytes(tt_host_bytes *held, const tt_ttWriteMemory *write, tt_error *error)
{
    allocation *memory = tt_map_ensure(&held->allocations, TT_ID(write->memory), sizeof *memory);
    if (!memory)
        return tt_out_of_memory(error);
    memory->device = write->device;
    if (tt_range_is_empty(tt_span_of_runs(write, INT64_MAX)))
        return tt_fail(error, TT_BAD_FILE, "a write lies outside its mapping");
    latest_page latest = {0};
    TT_FOR_EACH_RUN (run, write)
        if (!hold_run(memory, &latest, run.offset, run.bytes, run.size))
            return tt_out_of_memory(error);
    return true;
}

static void encode_write(void *out, const tt_ttWriteMemory *call)
{
    tt_encode(out, TT_ttWriteMemory, call);
}

/* Returns whether the page holds anything still. */
static bool gather_page(tt_write_builder *write, page *from, uint64_t base, tt_range range)
{
    tt_range part = tt_range_overlap(range, (tt_range){base, base + PAGE});
    for (size_t at = (size_t)(part.begin - base), size; at < part.end - base; at += size) {
        uint64_t *word = &from->held[at / 64], rest = *word >> at % 64;
        uint64_t same = rest & 1 ? ~rest : rest;
        size = TT_MIN(TT_MIN(same ? (size_t)__builtin_ctzll(same) : 64, 64 - at % 64), (size_t)(part.end - base) - at);
        if (rest & 1)
            tt_add_run(write, base + at, from->bytes + at, size);
        *word &= ~(UINT64_MAX >> (64 - size) << at % 64);
    }
    static const uint64_t none[PAGE / 64];
    return memcmp(from->held, none, sizeof none) != 0;
}

void tt_release_bytes(tt_host_bytes *held, tt_id id, tt_range range, tt_encoder *out)
{
    allocation *memory = tt_map_find(&held->allocations, id);
    if (!memory || tt_range_is_empty(range))
        return;
    tt_write_builder write = {encode_write, out, .call = {memory->device, .memory = TT_HANDLE(VkDeviceMemory, id)}};
    TT_FOR_EACH (numbers, &memory->numbers) {
        tt_range within = tt_range_overlap(*numbers, (tt_range){range.begin / PAGE, (range.end - 1) / PAGE + 1});
        for (uint64_t number = within.begin; number < within.end; number++) {
            page *each = tt_map_find(&memory->pages, number);
            if (each && !gather_page(&write, each, number * PAGE, range))
                free(tt_pointer(tt_map_remove(&memory->pages, number)));
        }
    }
    tt_flush_runs(&write);
    out->out.failed |= write.data.failed;
    tt_write_builder_free(&write);
}

static void free_allocation(void *state)
{
    allocation *memory = state;
    if (memory) {
        tt_map_free(&memory->pages, free);
        free(memory->numbers.items);
    }
    free(memory);
}

void tt_drop_bytes(tt_host_bytes *held, tt_id memory)
{
    free_allocation(tt_pointer(tt_map_remove(&held->allocations, memory)));
}

void tt_host_bytes_free(tt_host_bytes *held)
{
    tt_map_free(&held->allocations, free_allocation);
}
