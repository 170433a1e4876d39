#include "tools/os/memory.h"

#include <jansson.h>
#include <stdlib.h>

static _Atomic bool has_failed;

static void *allocate(size_t size)
{
    void *memory = malloc(size);
    if (!memory)
        has_failed = true;
    return memory;
}

void tt_watch_json_allocations(void)
{
    json_set_alloc_funcs(allocate, free);
}

void tt_mark_allocation_failed(void)
{
    has_failed = true;
}

bool tt_check_allocations(tt_error *error)
{
    if (!has_failed)
        return true;
    *error = (tt_error){0};
    return tt_out_of_memory(error);
}
