#include "capture/tracker.h"

#include <string.h>

#include "capture/platform.h"

static bool watch_nothing(uint8_t *begin, uint8_t *end)
{
    return begin <= end;
}

static void suspect_all(uint8_t *begin, uint8_t *end, tt_pages_found *found, void *context)
{
    found(context, begin, end);
}

static void unwatch_nothing(TT_UNUSED uint8_t *begin, TT_UNUSED uint8_t *end)
{
}

const tt_tracker tt_compare_tracker = {"compare", watch_nothing, suspect_all, unwatch_nothing};

const tt_tracker *tt_chosen_tracker(void)
{
    const tt_tracker *const all[] = {&tt_pagemap_tracker, &tt_compare_tracker, &tt_mprotect_tracker};
    char name[64];
    if (!tt_setting("track", name, sizeof name))
        return all[0];
    for (size_t i = 0; i < TT_COUNT(all); i++)
        if (!strcmp(name, all[i]->name))
            return all[i];
    tt_say("there is no tracker named '%s': using %s. The others are compare and mprotect", name, all[0]->name);
    return all[0];
}
