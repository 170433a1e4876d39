#include "capture/tracking_cost.h"

#include <stdatomic.h>
#include <stdio.h>

static const char *const names[] = {"pagemap", "mprotect", "compare", "flushes"};
static _Atomic unsigned used; /* a bit for each of those */
static _Atomic uint64_t total_ns, total_bytes;
static _Atomic uint32_t cached_allocations;

void tt_note_tracker(const char *name)
{
    for (unsigned i = 0; i < TT_COUNT(names); i++)
        if (!strcmp(name, names[i]))
            used |= 1u << i;
}

void tt_add_tracking_cost(uint64_t nanoseconds, uint64_t bytes_read)
{
    total_ns += nanoseconds;
    total_bytes += bytes_read;
}

void tt_count_cached_allocation(void)
{
    cached_allocations++;
}

void tt_encode_tracking_cost(tt_encoder *encoder, uint32_t frames)
{
    char list[64];
    size_t length = 0;
    for (unsigned i = 0; i < TT_COUNT(names); i++)
        if (used >> i & 1)
            length += (size_t)snprintf(list + length, sizeof list - length, "%s%s", length ? "," : "", names[i]);
    if (length)
        TT_ENCODE(encoder, ttDescribeTracking, list, frames, total_ns, total_bytes, cached_allocations);
}

void tt_reset_tracking_cost(void)
{
    total_ns = total_bytes = 0;
    used = cached_allocations = 0;
}
