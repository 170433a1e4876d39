/* The list of extensions that a device is created with. */
#pragma once

#include <string.h>
#include <vulkan/vulkan_core.h>

#include "format/util/arena.h"

static inline bool tt_enables_extension(const VkDeviceCreateInfo *info, const char *name)
{
    for (uint32_t i = 0; i < info->enabledExtensionCount; i++)
        if (!strcmp(info->ppEnabledExtensionNames[i], name))
            return true;
    return false;
}

/* Adds the extension or takes it out, in a new list that lives in `arena`. False if memory ran out. */
static inline bool tt_set_extension(VkDeviceCreateInfo *info, const char *name, bool enabled, tt_arena *arena)
{
    const char **names = tt_arena_zeroed(arena, info->enabledExtensionCount + (size_t)1, sizeof *names);
    uint32_t count = 0;
    if (!names)
        return false;
    for (uint32_t i = 0; i < info->enabledExtensionCount; i++)
        if (strcmp(info->ppEnabledExtensionNames[i], name) != 0)
            names[count++] = info->ppEnabledExtensionNames[i];
    names[count] = name;
    info->enabledExtensionCount = count + enabled;
    info->ppEnabledExtensionNames = names;
    return true;
}
